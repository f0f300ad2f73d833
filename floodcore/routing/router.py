"""Routes and travel-time matrices between points, at a time, through whatever water there is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.cache import Memo
from floodcore.clock import to_seconds, to_time
from floodcore.errors import bad_input, suggest
from floodcore.geo import LonLat, on_earth
from floodcore.network.snap import Role, Snap, nearest_road
from floodcore.routing.blockers import explain
from floodcore.routing.kernel import Links
from floodcore.routing.route import Route
from floodcore.routing.schedule import Attempt, schedule
from floodcore.routing.search import (
    ALGORITHMS,
    Algorithm,
    Legs,
    Path,
    find_path,
    links_of,
    node_times_s,
    spot_times_s,
    spots_of,
)
from floodcore.threads import map_on_all_cores
from floodcore.water.conditions import Conditions, Spots
from floodcore.water.timeline import Timeline

#: An assumed pace on foot or by boat. It only weighs a longer drive against a shorter way through water.
WADING_MS = 0.5
#: A place is in the flood if the water is too deep on a road this much further off than its own.
_BESIDE_M = 30.0
_NO_LEGS = Legs(np.empty(0, np.int64), np.empty(0), np.empty(0))


class Matrix(NamedTuple):
    """A row an origin and a column a destination; inf is unreachable, or beyond the limit asked for."""

    travel_s: Floats
    remaining_m: Floats


class _Destinations:
    """What many origins share about the same destinations."""

    def __init__(self, timeline: Timeline, snaps: Sequence[Snap]) -> None:
        self._timeline, self._snaps = timeline, snaps
        self.spots = spots_of(*snaps)
        self.xy = timeline.access.network.plane.to_xy([snap.asked for snap in snaps])
        self._links: Memo[Links] = Memo(64)
        self._flooded: Memo[Bools] = Memo(64)

    def links(self, conditions: Conditions, *, to_edges: bool = False) -> Links:
        return self._links.get(
            (conditions.key, to_edges),
            lambda: links_of(conditions, conditions.water_edges if to_edges else self.spots, leaving=False),
        )

    def flooded(self, conditions: Conditions, periods: tuple[int, int]) -> Bools:
        def look() -> Bools:
            return np.array(
                [
                    conditions.deep_water_near(xy, snap.moved_m + _BESIDE_M)
                    or self._timeline.site_is_deep(xy, *periods)
                    for snap, xy in zip(self._snaps, self.xy, strict=True)
                ]
            )

        return self._flooded.get(periods, look)


class _Origin:
    """One origin's searches: one for each distinct set of conditions that its trips may meet."""

    def __init__(self, timeline: Timeline, snap: Snap, destinations: _Destinations, limit_s: float) -> None:
        self._timeline, self._to, self._limit_s = timeline, destinations, limit_s
        self.spot = spots_of(snap)
        self._at_nodes_s: Memo[Floats] = Memo(8)

    def _times_s(self, conditions: Conditions, *, to_edges: bool = False) -> Floats:
        at_nodes_s = self._at_nodes_s.get(conditions.key, lambda: node_times_s(conditions, self.spot, self._limit_s))
        spots = conditions.water_edges if to_edges else self._to.spots
        time_s = spot_times_s(conditions, self.spot, at_nodes_s, spots, self._to.links(conditions, to_edges=to_edges))
        return np.where(time_s <= self._limit_s, time_s, np.inf)

    def to_edges(self, conditions: Conditions, periods: tuple[int, int], all_the_way_s: Floats) -> tuple[Attempt, Ints]:
        """Trips that stop at the best edge of the water, for flooded destinations that this reaches sooner."""
        count = len(all_the_way_s)
        result, chosen = Attempt(all_the_way_s.copy(), np.zeros(count)), np.zeros(count, int)
        if not len(conditions.water_edges.road) or not (flooded := self._to.flooded(conditions, periods)).any():
            return result, chosen
        drive_s = self._times_s(conditions, to_edges=True)
        if not len(reached := np.flatnonzero(np.isfinite(drive_s))):
            return result, chosen
        # Crews wade through water, but not past a closure.
        not_closed_off = np.isfinite(self._times_s(self._timeline.over_periods(*periods, water=False)))
        for column in np.flatnonzero(flooded & not_closed_off):
            left_m = np.hypot(*(conditions.water_edge_xy[reached] - self._to.xy[column]).T)
            total_s = drive_s[reached] + left_m / WADING_MS
            if total_s[best := total_s.argmin()] < all_the_way_s[column]:
                chosen[column] = reached[best]
                result.drive_s[column], result.remaining_m[column] = drive_s[reached[best]], max(left_m[best], 1.0)
        return result, chosen

    def attempt(self, conditions: Conditions, periods: tuple[int, int] | None) -> Attempt:
        drive_s = self._times_s(conditions)
        return self.to_edges(conditions, periods, drive_s)[0] if periods else Attempt(drive_s, np.zeros(len(drive_s)))


@dataclass(frozen=True, eq=False)
class Router:
    timeline: Timeline
    snap_limit_m: float
    _snaps: Memo[Snap] = field(default_factory=lambda: Memo(4096), init=False)

    def snap(self, point: LonLat, role: Role) -> Snap:
        """Raises ``InputError`` if the point is too far from any road."""
        return self._snaps.get((tuple(point), role), lambda: self._snap(point, role))

    def _snap(self, point: LonLat, role: Role) -> Snap:
        access, (lon, lat) = self.timeline.access, point
        if on_earth(lon, lat) and (snap := access.snap((lon, lat), role, self.snap_limit_m)):
            return snap
        swapped = on_earth(lat, lon) and access.snap((lat, lon), role, self.snap_limit_m)
        distance_m = nearest_road(access.network, point)[1] if on_earth(lon, lat) else np.inf
        cause = f"it is {distance_m:,.0f} m from the nearest road" if distance_m < 1e6 else "it is far from every road"
        remedy = (
            "Longitude and latitude look swapped: give the longitude first" if swapped else "Pick a point nearer a road"
        )
        raise bad_input(
            f"The {role}", f"{lon:.5f}, {lat:.5f}", f"{cause}; the limit is {self.snap_limit_m:g} m", remedy
        )

    def route(
        self, origin: LonLat, destination: LonLat, at: datetime, algorithm: Algorithm = "landmark", extra_s: float = 0.0
    ) -> Route:
        if algorithm not in ALGORITHMS:
            raise bad_input("algorithm", "", f"'{algorithm}' is unknown", suggest(algorithm, ALGORITHMS))
        start, end = self.snap(origin, "origin"), self.snap(destination, "destination")
        to = _Destinations(self.timeline, [end])
        source = _Origin(self.timeline, start, to, np.inf)
        paths: Memo[Path] = Memo(16)

        def trip(conditions: Conditions, periods: tuple[int, int] | None) -> tuple[Path, float]:
            path = paths.get(conditions.key, lambda: find_path(conditions, source.spot, to.spots, algorithm, extra_s))
            if periods is not None:
                edges, chosen = source.to_edges(conditions, periods, np.array([path.drive_s]))
                if edges.remaining_m[0]:
                    edge = Spots._make(part[chosen] for part in conditions.water_edges)
                    to_edge = paths.get(
                        (conditions.key, "edge"), lambda: find_path(conditions, source.spot, edge, algorithm, extra_s)
                    )
                    return to_edge, float(edges.remaining_m[0])
            return path, 0.0

        def attempt(conditions: Conditions, periods: tuple[int, int] | None) -> Attempt:
            path, remaining_m = trip(conditions, periods)
            return Attempt(np.array([path.drive_s]), np.array([remaining_m]))

        planned = schedule(self.timeline, to_seconds(at), 1, attempt)
        wait_s, periods = float(planned.wait_s[0]), (int(planned.first[0]), int(planned.last[0]))
        conditions = self.timeline.over_periods(*periods)
        path, remaining_m = trip(conditions, None if wait_s else periods)
        reason, blockers = (
            explain(self.timeline, conditions, source.spot, to.spots) if path.legs is None else (None, ())
        )
        worsens = conditions.key != self.timeline.between(*[to_seconds(at) + wait_s] * 2).key
        changes_s = self.timeline.changes_s
        until = to_time(changes_s[min(periods[1], len(changes_s) - 1)]) if worsens and len(changes_s) else None
        if reason and until:
            reason += f". That is the worst expected by {until:%H:%M}, while the trip would last"
        return Route(
            algorithm,
            start,
            end,
            at,
            wait_s + path.drive_s,
            wait_s,
            remaining_m,
            reason,
            blockers,
            until,
            _conditions=conditions,
            _legs=path.legs or _NO_LEGS,
            _explored=path.explored,
        )

    def matrix(
        self, origins: Sequence[LonLat], destinations: Sequence[LonLat], at: datetime, limit_s: float = np.inf
    ) -> Matrix:
        """The times of the fastest routes: one search an origin, for each state of the water."""
        if not (origins and destinations):
            return Matrix(*np.zeros((2, len(origins), len(destinations))))
        to = _Destinations(self.timeline, [self.snap(point, "destination") for point in destinations])

        def row(start: Snap) -> tuple[Floats, Floats]:
            source = _Origin(self.timeline, start, to, limit_s)
            planned = schedule(self.timeline, to_seconds(at), len(destinations), source.attempt)
            return planned.wait_s + planned.drive_s, planned.remaining_m

        rows = map_on_all_cores(row, [self.snap(point, "origin") for point in origins])
        return Matrix._make(np.array(part) for part in zip(*rows, strict=True))
