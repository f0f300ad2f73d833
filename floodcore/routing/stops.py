"""Where an engine may stop for its crew to go on, on foot or by boat.

The stops within walking reach of a place, and the pace, are the same at any depth. Water only takes drives away or
slows them, which is why deeper water never brings a crew sooner. A flood wider than that reach is crossed along the
streets that the engine would have driven, so that is never a short cut either.
"""

import math
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.compiling import compiled, inner
from floodcore.network.segments import Segments, between, gap_m, segment_at, segments_near, share_along
from floodcore.network.snap import Snaps
from floodcore.routing.shores import Walker, shores, walker_for
from floodcore.water.conditions import CRAWL_MS, MARGIN_M, WATER, Conditions, Ground, Spots, hazards_on

#: An assumed pace with equipment, through water or over ground that nobody has checked. It is a little under the
#: slowest that an engine drives in water.
WADING_MS = 0.5
#: Less than this is no walk. Reach is stretched by as much, to take in the stop just short of a flood as wide as it.
_NO_WALK_M = 1.0
#: A crew that has crossed the water by boat walks this far along dry streets.
_BEYOND_WATER_M = 1500.0
#: A place is in the flood if the water is too deep on a road this much further off than its own.
_BESIDE_M = 30.0
#: A place, a road, the position along it, and the walk.
_Row = tuple[int, int, float, float]


class Stops(NamedTuple):
    road: Ints
    along_m: Floats
    walk_m: Floats
    #: Whether it is in front of water or a closure, and not merely near the place.
    at_edge: Bools
    #: Which of the places it is for. A place's own spot comes before its other stops.
    place: Ints

    @property
    def spots(self) -> Spots:
        return Spots(self.road, self.along_m)

    def only(self, stop: int) -> "Stops":
        one = slice(stop, stop + 1)
        return Stops(self.road[one], self.along_m[one], self.walk_m[one], self.at_edge[one], self.place[one])


@inner(allocates=True)
def _as_stops(rows: list[_Row], at_edge: bool) -> Stops:
    count = len(rows)
    stops = Stops(
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(count),
        np.empty(count, np.bool_),
        np.empty(count, np.int64),
    )
    for k in range(count):
        stops.place[k], stops.road[k], stops.along_m[k], stops.walk_m[k] = rows[k]
        stops.at_edge[k] = at_edge
    return stops


def at_the_places(snaps: Snaps) -> Stops:
    count = len(snaps.road)
    return Stops(snaps.road, snaps.along_m, np.zeros(count), np.zeros(count, bool), np.arange(count))


@compiled()
def _within_reach(
    segments: Segments, ground: Ground, piece: Ints, is_off_ground: Bools, snaps: Snaps, reach_m: float
) -> tuple[Stops, Stops]:
    """The stops that there are in any weather, and a row for each road within reach of each place.

    The stops are the junctions, and every spot at which a road stops coming nearer to the place.
    """
    xy, along_m = segments.xy, segments.along_m
    stops, roads = [(0, 0, 0.0, 0.0) for _ in range(0)], [(0, 0, 0.0, 0.0) for _ in range(0)]
    seen_road, seen_node = np.zeros(len(piece), np.int32), np.zeros(2 * len(piece), np.int32)
    for place in range(len(snaps.road)):
        x, y, own, moved_m = snaps.xy[place, 0], snaps.xy[place, 1], snaps.road[place], snaps.moved_m[place]
        within_m = moved_m + reach_m + _NO_WALK_M
        stops.append((place, own, snaps.along_m[place], moved_m if moved_m >= _NO_WALK_M else 0.0))
        for near in segments_near(segments, x, y, within_m):
            road = segments.line[near]
            # Nobody walks onto or off a flyover or a tunnel from its side, or over whatever parts two networks.
            is_walkable = road == own or (piece[road] == piece[own] and not (is_off_ground[road] or is_off_ground[own]))
            if (
                seen_road[road] > place
                or not is_walkable
                or gap_m(xy, near, share_along(xy, near, x, y), x, y) > within_m
            ):
                continue
            seen_road[road], came_nearer = place + 1, False
            roads.append((place, road, 0.0, within_m))
            first, last = segments.first[road], segments.last[road]
            for vertex in range(first, last):
                share = share_along(xy, vertex, x, y)
                if 0 < share < 1 or (share <= 0 and came_nearer):
                    walk_m = gap_m(xy, vertex, share, x, y)
                    if _NO_WALK_M <= walk_m <= within_m:
                        stops.append((place, road, between(along_m[vertex], along_m[vertex + 1], share), walk_m))
                came_nearer = share >= 1
            for node, vertex, share in ((ground.tail[road], first, 0.0), (ground.head[road], last - 1, 1.0)):
                walk_m = gap_m(xy, vertex, share, x, y)
                if seen_node[node] <= place and _NO_WALK_M <= walk_m <= within_m:
                    seen_node[node] = place + 1
                    stops.append((place, road, share * ground.length_m[road], walk_m))
    return _as_stops(stops, False), _as_stops(roads, False)


@compiled()
def _slowing_edges(segments: Segments, ground: Ground, snaps: Snaps, near: Stops) -> Stops:
    """Just short of each place where a vehicle coming from either end of a road would have to go slower still."""
    _, from_m, to_m, _, cap_ms, _ = ground.hazards
    edges = [(0, 0, 0.0, 0.0) for _ in range(0)]
    for k in range(len(near.road)):
        road, place = near.road[k], near.place[k]
        first, last = hazards_on(ground.hazards.road, road)
        for sign in (1.0, -1.0):
            speed_ms = ground.speed_ms[road]
            while True:
                met_m, slower_ms = math.inf, speed_ms
                for hazard in range(first, last):
                    at_m = from_m[hazard] if sign > 0 else -to_m[hazard]
                    if cap_ms[hazard] < speed_ms and (at_m < met_m or (at_m == met_m and cap_ms[hazard] < slower_ms)):
                        met_m, slower_ms = at_m, cap_ms[hazard]
                if met_m == math.inf:
                    break
                speed_ms, stop_m = slower_ms, min(max(sign * (met_m - MARGIN_M), 0.0), ground.length_m[road])
                vertex, share = segment_at(segments.along_m, segments.first[road], segments.last[road], stop_m)
                walk_m = gap_m(segments.xy, vertex, share, snaps.xy[place, 0], snaps.xy[place, 1])
                if walk_m <= near.walk_m[k]:
                    edges.append((place, road, stop_m, max(walk_m, _NO_WALK_M)))
    return _as_stops(edges, True)


@inner(allocates=True)
def _has_deep_water_near(segments: Segments, ground: Ground, x: float, y: float, within_m: float) -> bool:
    """Whether some road within reach of the point is too deep, or nearly, just there."""
    hazards, along_m = ground.hazards, segments.along_m
    for vertex in segments_near(segments, x, y, within_m):
        share = share_along(segments.xy, vertex, x, y)
        if gap_m(segments.xy, vertex, share, x, y) <= within_m:
            at_m = between(along_m[vertex], along_m[vertex + 1], share)
            first, last = hazards_on(hazards.road, segments.line[vertex])
            for k in range(first, last):
                is_there = hazards.from_m[k] < at_m + within_m and hazards.to_m[k] > at_m - within_m
                if is_there and hazards.cap_ms[k] < CRAWL_MS and hazards.cause[k] == WATER:
                    return True
    return False


@compiled()
def _own_shores(
    segments: Segments, ground: Ground, walker: Walker, snaps: Snaps, is_deep: Bools, most_dry_m: float
) -> Stops:
    stops = [(0, 0, 0.0, 0.0) for _ in range(0)]
    for place in range(len(snaps.road)):
        x, y, moved_m = snaps.xy[place, 0], snaps.xy[place, 1], snaps.moved_m[place]
        if is_deep[place] or _has_deep_water_near(segments, ground, x, y, moved_m + _BESIDE_M):
            for road, along_m, walk_m in shores(ground, walker, snaps.road[place], snaps.along_m[place], most_dry_m):
                stops.append((place, road, along_m, max(walk_m + moved_m, _NO_WALK_M)))
    return _as_stops(stops, True)


class Approaches:
    """The stops for several destinations. It keeps no network, so that a cache of these keeps no city in memory."""

    def __init__(self, dry: Conditions, snaps: Snaps, reach_m: float) -> None:
        network, self._snaps, self._reach_m = dry.network, snaps, reach_m
        self.always, self._near = _within_reach(
            network.geometry.segments, dry.ground, network.piece, network.is_off_ground, snaps, float(reach_m)
        )

    def stops(self, conditions: Conditions, is_deep: Bools) -> Stops:
        """``is_deep`` marks the places that a reading puts under too much water, whatever the roads near them."""
        network = conditions.network
        segments, crosses_water = network.geometry.segments, conditions.access.vehicle.crosses_water
        parts = [self.always, _slowing_edges(segments, conditions.ground, self._snaps, self._near)]
        if conditions.has_deep_water:
            most_dry_m = max(self._reach_m, _BEYOND_WATER_M if crosses_water else 0) + _NO_WALK_M
            walker = walker_for(conditions.access)
            parts.append(
                _own_shores(segments, conditions.ground, walker, self._snaps, is_deep | crosses_water, most_dry_m)
            )
        return Stops._make(np.concatenate(column) for column in zip(*parts, strict=True))
