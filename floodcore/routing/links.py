"""The parts of roads that join spots in mid-road to the states of the vehicle's graph."""

from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.compiling import compiled
from floodcore.network.ways import Junctions
from floodcore.routing.kernel import Links
from floodcore.water.conditions import Ground, Spots, part_cap_ms


class Arrivals(NamedTuple):
    """The open links from the states of the vehicle's graph to some spots."""

    links: Links
    spot: Ints
    from_head: Bools
    #: For turning onto each.
    turn_s: Floats


@compiled()
def leaving_links(ground: Ground, state_after: Ints, spots: Spots) -> Links:
    """Link ``k`` leads from spot ``k`` to its road's tail, and link ``count + k`` to its head."""
    count = len(spots.road)
    links = Links(
        np.empty(2 * count, np.int64), np.empty(2 * count, np.int64), np.empty(2 * count), np.empty(2 * count)
    )
    for link in range(2 * count):
        road, along_m, to_head = spots.road[link % count], spots.along_m[link % count], link >= count
        node_m = ground.length_m[road] if to_head else 0.0
        if node_m == along_m:
            links.node[link] = ground.head[road] if to_head else ground.tail[road]
        else:
            links.node[link] = state_after[2 * road + (not to_head)]
        links.road[link], links.length_m[link] = road, abs(node_m - along_m)
        links.cap_ms[link] = part_cap_ms(ground, road, along_m, node_m, True)
    return links


@compiled()
def arriving_links(ground: Ground, junctions: Junctions, spots: Spots) -> Arrivals:
    """With many spots, one at a junction is joined to that alone: the way to it along its own road is an arc."""
    first_state, states, first_arc, arms, arc_turn_s = junctions
    most = 0
    for road in spots.road:
        for node in (ground.tail[road], ground.head[road]):
            most += first_state[node + 1] - first_state[node]
    link_state, link_road, link_spot = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    length_m, cap_ms, turn_s, is_from_head = np.empty(most), np.empty(most), np.empty(most), np.empty(most, np.bool_)
    count = 0
    for spot in range(len(spots.road)):
        road, along_m = spots.road[spot], spots.along_m[spot]
        for from_head in (False, True):
            node, node_m = (ground.head[road], ground.length_m[road]) if from_head else (ground.tail[road], 0.0)
            if len(spots.road) > 1 and abs(node_m - along_m) == ground.length_m[road]:
                continue
            own_cap_ms = part_cap_ms(ground, road, node_m, along_m, True)
            for k in range(first_state[node], first_state[node + 1] if own_cap_ms > 0 else 0):
                is_allowed, own_turn_s = node_m == along_m, 0.0
                for arc in range(first_arc[states[k]], 0 if is_allowed else first_arc[states[k] + 1]):
                    if arms[arc] == 2 * road + from_head:
                        is_allowed, own_turn_s = True, arc_turn_s[arc] if len(arc_turn_s) else 0.0
                if is_allowed:
                    link_state[count], link_road[count], link_spot[count] = states[k], road, spot
                    length_m[count], cap_ms[count] = abs(node_m - along_m), own_cap_ms
                    turn_s[count], is_from_head[count] = own_turn_s, from_head
                    count += 1
    links = Links(link_state[:count], link_road[:count], length_m[:count], cap_ms[:count])
    return Arrivals(links, link_spot[:count], is_from_head[:count], turn_s[:count])
