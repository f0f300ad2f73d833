"""The edges of a place's own flood: those with no more dry road on the way to it than a walk's reach.

The way is along the streets, in the direction that they may be driven, whatever the water, and never past a closure.
"""

import math
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.compiling import inner
from floodcore.network.graph import Arcs
from floodcore.network.snap import Access
from floodcore.routing.kernel import sift
from floodcore.water.conditions import CRAWL_MS, MARGIN_M, WATER, Ground, hazards_on, part_cap_ms

_UNSEEN, _DONE = 0, 1


class Walker(NamedTuple):
    """The streets, and room for one small search after another. Each leaves ``status`` and ``is_near`` clear."""

    arcs: Arcs
    reversed_arcs: Arcs
    allowed: Bools
    #: ``_UNSEEN``, ``_DONE``, or 2 while waiting; ``node_m`` means nothing for an unseen node.
    status: Ints
    node_m: Floats
    heap: Ints
    keys: Floats
    slots: Ints
    #: The nodes within a walk's reach of dry road, and the roads that have been looked at for edges.
    is_near: Bools
    is_listed: Bools


def walker_for(access: Access) -> Walker:
    network, count = access.network, access.network.node_count
    search = np.zeros(count, np.int8), np.empty(count), np.empty(count, np.int32), np.empty(count)
    marks = np.empty(count, np.int32), np.zeros(count, bool), np.zeros(network.road_count, bool)
    return Walker(network.arcs, network.reversed_arcs, access.allowed, *search, *marks)


@inner()
def _way_m(ground: Ground, road: int, from_m: float, to_m: float, only_dry: bool) -> float:
    """The length of part of a road, or of that outside its deep water; inf if it may not be passed."""
    if part_cap_ms(ground, road, from_m, to_m, False) == 0:
        return math.inf
    low_m, high_m, deep_from_m, deep_to_m = min(from_m, to_m), max(from_m, to_m), math.inf, -math.inf
    if only_dry:
        hazards = ground.hazards
        first, last = hazards_on(hazards.road, road)
        for k in range(first, last):
            if hazards.cap_ms[k] < CRAWL_MS and hazards.cause[k] == WATER:
                deep_from_m, deep_to_m = min(deep_from_m, hazards.from_m[k]), max(deep_to_m, hazards.to_m[k])
    return high_m - low_m - max(min(high_m, deep_to_m) - max(low_m, deep_from_m), 0.0)


@inner(allocates=True)
def _walk_back(ground: Ground, walker: Walker, own: int, own_m: float, only_dry: bool, limit_m: float) -> list[int]:
    """Dijkstra's search from the place, against the streets' direction; gives the nodes that it reached.

    With ``only_dry``, it measures dry road alone. Without, it keeps to the roads that touch a node marked near.
    """
    _, (first, heads, roads), allowed, status, node_m, heap, keys, slots, is_near, _ = walker
    reached, size = [0 for _ in range(0)], 0
    offers = [
        (np.int64(ground.tail[own]), _way_m(ground, own, 0.0, own_m, only_dry)),
        (np.int64(ground.head[own]), _way_m(ground, own, ground.length_m[own], own_m, only_dry)),
    ]
    while True:
        for node, way_m in offers:
            if way_m <= limit_m and way_m < (math.inf if status[node] == _UNSEEN else node_m[node]):
                if status[node] == _UNSEEN:
                    reached.append(node)  # type: ignore[arg-type]
                    slots[node], size = size, size + 1
                status[node], node_m[node] = 2, way_m
                sift(heap, keys, slots, size, slots[node], node, way_m)  # type: ignore[arg-type]
        offers.clear()
        if not size:
            return reached
        node, size = heap[0], size - 1
        sift(heap, keys, slots, size, 0, heap[size], keys[size])
        status[node] = _DONE
        for arc in range(first[node], first[node + 1]):
            road, other = roads[arc], heads[arc]
            if allowed[road] and status[other] != _DONE and (only_dry or is_near[node] or is_near[other]):
                start_m = 0.0 if ground.tail[road] == other else ground.length_m[road]
                way_m = _way_m(ground, road, start_m, ground.length_m[road] - start_m, only_dry)
                offers.append((np.int64(other), node_m[node] + way_m))


@inner()
def _from_spot_m(
    ground: Ground, walker: Walker, spot: tuple[int, float], own: int, own_m: float, only_dry: bool
) -> float:
    road, along_m = spot
    least_m = _way_m(ground, road, along_m, own_m, only_dry) if road == own else math.inf
    for node, end_m in ((ground.tail[road], 0.0), (ground.head[road], ground.length_m[road])):
        if walker.status[node] != _UNSEEN:
            least_m = min(least_m, _way_m(ground, road, along_m, end_m, only_dry) + walker.node_m[node])
    return least_m


@inner(allocates=True)
def _add_edges(ground: Ground, road: int, edges: list[tuple[int, float]]) -> None:
    """Where a vehicle coming from either end has to stop, and where it had better."""
    hazards = ground.hazards
    first, last = hazards_on(hazards.road, road)
    for is_too_deep in (True, False):
        from_m, to_m = math.inf, -math.inf
        for k in range(first, last):
            if hazards.cause[k] == WATER and hazards.cap_ms[k] < CRAWL_MS and (hazards.cap_ms[k] == 0) == is_too_deep:
                from_m, to_m = min(from_m, hazards.from_m[k]), max(to_m, hazards.to_m[k])
        if from_m < math.inf:
            edges.append((road, max(from_m - MARGIN_M, 0.0)))
            edges.append((road, min(to_m + MARGIN_M, ground.length_m[road])))


@inner(allocates=True)
def shores(ground: Ground, walker: Walker, own: int, own_m: float, most_dry_m: float) -> list[tuple[int, float, float]]:
    """Each as a road, the position along it, and the length of the way from there to the place's own spot."""
    near, roads, edges = _walk_back(ground, walker, own, own_m, True, most_dry_m), [own], [(0, 0.0) for _ in range(0)]
    walker.is_listed[own] = True
    for node in near:
        for arcs in (walker.arcs, walker.reversed_arcs):
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if not walker.is_listed[arcs.road[arc]]:
                    walker.is_listed[arcs.road[arc]] = True
                    roads.append(np.int64(arcs.road[arc]))  # type: ignore[arg-type]
    for road in roads:
        walker.is_listed[road] = False
        _add_edges(ground, road, edges)
    edges = [edge for edge in edges if _from_spot_m(ground, walker, edge, own, own_m, True) <= most_dry_m]
    for node in near:
        walker.status[node], walker.is_near[node] = _UNSEEN, True
    reached = _walk_back(ground, walker, own, own_m, False, math.inf)
    found = [(edge[0], edge[1], _from_spot_m(ground, walker, edge, own, own_m, False)) for edge in edges]
    for node in reached:
        walker.status[node] = _UNSEEN
    for node in near:
        walker.is_near[node] = False
    return [shore for shore in found if shore[2] < math.inf]
