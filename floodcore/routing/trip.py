"""One whole trip in compiled code, from a spot to the best of some others: on a town's roads, the Python between
the steps would take longer than the search."""

import math
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.compiling import compiled, inner
from floodcore.network.graph import Arcs
from floodcore.network.ways import Junctions
from floodcore.routing.kernel import CLOSED, LANDMARKS, Estimate, drive_s, search, trace
from floodcore.routing.links import Arrivals, arriving_links, leaving_links
from floodcore.water.conditions import Ground, Spots, part_cap_ms


class Course(NamedTuple):
    """What a trip needs of ``Conditions``, and of its ``Ways``."""

    ground: Ground
    cap_ms: Floats
    arcs: Arcs
    junctions: Junctions
    state_after: Ints
    node_of: Ints
    arc_tail: Ints
    node_count: int


@inner(allocates=True)
def _aimed(course: Course, estimate: Estimate, arrivals: Arrivals) -> Estimate:
    """With the landmarks' offsets for these ends, by the triangle inequality."""
    landmarks, links = estimate.landmarks, arrivals.links
    offsets_s = np.empty(landmarks.shape[1] if estimate.kind == LANDMARKS else 0)
    offsets_s[:] = math.inf
    for link in range(len(links.node)):
        node, last_leg_s = (
            course.node_of[links.node[link]],
            links.length_m[link] / course.ground.speed_ms[links.road[link]],
        )
        for k in range(len(offsets_s)):
            offsets_s[k] = min(offsets_s[k], last_leg_s - landmarks[node, k])
    kind, node_xy, goal_xy, speed_ms, decay_per_s, _, _, _, steady_s = estimate
    kind *= len(links.node) > 0
    return Estimate(kind, node_xy, goal_xy, speed_ms, decay_per_s, landmarks, offsets_s, course.node_of, steady_s)


@inner(allocates=True)
def _explored(course: Course, slots: Ints) -> Ints:
    is_listed, nodes, count = np.zeros(course.node_count, np.bool_), np.empty(course.node_count, np.int64), 0
    node_of = course.node_of
    for state in range(len(node_of)):
        if slots[state] == CLOSED and not is_listed[node_of[state]]:
            is_listed[node_of[state]], nodes[count], count = True, node_of[state], count + 1
    return nodes[:count].copy()


@compiled(error_model="numpy")
def best_trip(
    course: Course, roads: Floats, origin: Spots, ends: Spots, after_s: Floats, estimate: Estimate, by_grade: bool
) -> tuple[float, int, Ints, Floats, Floats, Ints]:
    """The drive (inf if there is none), which end it goes to, its legs' roads and ends, and the nodes explored."""
    ground, first_road, start_m = course.ground, origin.road[0], origin.along_m[0]
    direct_s, end = math.inf, 0
    for other in range(len(ends.road)):
        if ends.road[other] == first_road:
            cap_ms = part_cap_ms(ground, first_road, start_m, ends.along_m[other], True)
            own_s = drive_s(roads, first_road, 0.0, abs(ends.along_m[other] - start_m), cap_ms)
            if own_s + after_s[other] < direct_s + after_s[end]:
                direct_s, end = own_s, other
    arrivals = arriving_links(ground, course.junctions, ends)
    if direct_s == math.inf and not len(arrivals.spot):
        return math.inf, 0, np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, np.int64)
    links_after_s = np.empty(len(arrivals.spot))
    for link in range(len(arrivals.spot)):
        links_after_s[link] = after_s[arrivals.spot[link]]
    time_s, via, slots = search(
        course.arcs,
        roads,
        course.cap_ms,
        leaving_links(ground, course.state_after, origin),
        arrivals.links,
        links_after_s,
        direct_s + after_s[end],
        _aimed(course, estimate, arrivals),
        by_grade,
        course.junctions.turn_s,
        arrivals.turn_s,
    )
    explored, link = _explored(course, slots), via[-1]
    if time_s[-1] == math.inf:
        return math.inf, 0, np.empty(0, np.int64), np.empty(0), np.empty(0), explored
    legs, total_s = [(first_road, start_m, ends.along_m[end])], direct_s
    if link >= 0:
        end, length_m = arrivals.spot[link], ground.length_m
        arcs, start_link = trace(via, course.arc_tail, arrivals.links.node[link])
        legs[0], total_s = (first_road, start_m, length_m[first_road] * start_link), time_s[-1] - after_s[end]
        for arc in arcs:
            road, is_against = divmod(np.int64(course.junctions.arm[arc]), 2)
            legs.append((road, length_m[road] * is_against, length_m[road] * (1 - is_against)))
        legs.append((ends.road[end], length_m[ends.road[end]] * arrivals.from_head[link], ends.along_m[end]))
    legs = [leg for leg in legs if leg[1] != leg[2]]
    leg_road, from_m, to_m = np.empty(len(legs), np.int64), np.empty(len(legs)), np.empty(len(legs))
    for k in range(len(legs)):
        leg_road[k], from_m[k], to_m[k] = legs[k]
    return total_s, end, leg_road, from_m, to_m, explored
