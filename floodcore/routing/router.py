"""Routes and travel-time matrices between points, at a time, through whatever water there is."""

import math
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.cache import Memo
from floodcore.clock import to_seconds, to_time
from floodcore.errors import InputError, bad_input, suggest
from floodcore.geo import LonLat, on_earth
from floodcore.network.snap import Role, Snap, Snaps, nearest_road
from floodcore.routing.blockers import explain
from floodcore.routing.route import Route
from floodcore.routing.schedule import Attempt, schedule, schedule_in_parts
from floodcore.routing.search import (
    ALGORITHMS,
    Algorithm,
    Legs,
    Path,
    arrivals_at,
    find_best_end,
    find_path,
    graph_under,
    spots_of,
)
from floodcore.routing.spread import Found, Goals, best_stops, needless_states
from floodcore.routing.stops import WADING_MS, Approaches, Stops, at_the_places
from floodcore.settings import Scatter
from floodcore.threads import core_count, map_on_all_cores
from floodcore.water.conditions import Conditions, Spots
from floodcore.water.timeline import Drowning, Timeline

_NO_LEGS = Legs(np.empty(0, np.int64), np.empty(0), np.empty(0))
#: A storm's stages need many of the same conditions. This many trips' times are kept for them, at 13 bytes each.
_TRIPS_REMEMBERED = 500_000

_served: Memo[Bools | None] = Memo(12)


class Matrix(NamedTuple):
    """A row an origin and a column a destination; inf is unreachable, or beyond the limit asked for."""

    travel_s: Floats
    remaining_m: Floats


class _Destinations:
    """Where trips to some places may end, under any conditions."""

    def __init__(self, timeline: Timeline, snaps: Snaps) -> None:
        self._timeline, self.snaps, flood = timeline, snaps, timeline.flood
        # The published method ends every trip on the nearest road.
        self._approaches = Approaches(timeline.dry, snaps, flood.walk_reach_m) if flood.affects_roads else None

    @cached_property
    def _stops(self) -> Memo[Stops]:
        return Memo(32)

    @cached_property
    def _drowning(self) -> Drowning:
        return self._timeline.drowning_readings(self.snaps.xy)

    def stops(self, conditions: Conditions, periods: tuple[int, int] | None) -> tuple[Hashable, Stops]:
        """With a key that is equal wherever the conditions and the stops are."""
        approaches = self._approaches
        if approaches is None or not conditions.slows_anyone:
            return conditions.key, approaches.always if approaches else at_the_places(self.snaps)
        is_deep = np.zeros(len(self.snaps.road), bool)
        if periods and conditions.has_deep_water:
            is_deep = self._timeline.are_deep(self._drowning, len(is_deep), *periods)
        key = (conditions.key, is_deep.tobytes())
        return key, self._stops.get(key, lambda: approaches.stops(conditions, is_deep))


class _Trips:
    """The fastest trips from some origins to some destinations, each searched for once under any one conditions."""

    def __init__(self, origins: Snaps, destinations: _Destinations, limit_s: float) -> None:
        self._origins, self._destinations, self._limit_s = Spots(origins.road, origins.along_m), destinations, limit_s
        self.shape = (len(origins.road), len(destinations.snaps.road))
        self._found: Memo[Found] = Memo(max(_TRIPS_REMEMBERED // math.prod(self.shape), 2))
        self._one_at_a_time = threading.Lock()

    def _nothing_found(self) -> Found:
        return Found(np.empty(self.shape), np.empty(self.shape, np.int32), np.zeros(self.shape, bool))

    def attempt(self, conditions: Conditions, periods: tuple[int, int] | None, due: Ints) -> Attempt:
        key, stops = self._destinations.stops(conditions, periods)
        found, start_s = self._found.get(key, self._nothing_found), conditions.network.pace.start_s
        with self._one_at_a_time:
            is_due = np.zeros(self.shape, bool)
            is_due.ravel()[due] = ~found.is_known.ravel()[due]
            if len(rows := np.flatnonzero(is_due.any(axis=1))):
                self._search(conditions, stops, rows, is_due, found)
            drive_s, stop = found.drive_s.ravel()[due], found.stop.ravel()[due]
        is_reached = drive_s < np.inf
        return Attempt(start_s + drive_s, stops.walk_m[stop] * is_reached, stops.at_edge[stop] & is_reached)

    def _search(self, conditions: Conditions, stops: Stops, rows: Ints, is_due: Bools, found: Found) -> None:
        goals = Goals(
            stops.spots, stops.place, stops.walk_m / WADING_MS, arrivals_at(conditions, stops.spots), self.shape[1]
        )
        ground, ways, roads = conditions.ground, conditions.access.ways, np.append(self._origins.road, stops.road)
        is_needless = needless_states(ground, conditions.network.way_out, ways.node, roads)
        shared = graph_under(conditions), ground, ways.state_after, is_needless, self._origins
        limit_s, count = self._limit_s - conditions.network.pace.start_s, min(core_count(), len(rows))
        map_on_all_cores(
            lambda own: best_stops(*shared, own, goals, is_due, found, limit_s),
            [rows[part::count].copy() for part in range(count)],
        )


def _is_drowned(conditions: Conditions, origin: Spots) -> bool:
    return len(conditions.hazards.road) > 0 and conditions.drowning_depth_m(origin.road[0], origin.along_m[0]) > 0


def _trip(
    conditions: Conditions, origin: Spots, stops: Stops, algorithm: Algorithm, extra_s: float
) -> tuple[Path, Stops]:
    """Every algorithm drives to the same stop, the one that is soonest by the fastest way."""
    if _is_drowned(conditions, origin):
        return Path(None, np.inf, np.empty(0, np.int64)), stops.only(0)
    if len(stops.road) > 1:
        fastest = find_best_end(conditions, origin, stops.spots, stops.walk_m / WADING_MS)
        stops = stops.only(fastest.end)
        if algorithm == "landmark":
            return fastest, stops
    return find_path(conditions, origin, stops.spots, algorithm, extra_s), stops


@dataclass(frozen=True, eq=False)
class Router:
    timeline: Timeline
    snap_limit_m: float
    #: Sites are tied to roads that an engine from one of these can reach.
    stations: Sequence[LonLat] = ()
    #: Of real drives about their times, where the speeds were fitted to some.
    scatter: Scatter | None = None
    _destinations: Memo[_Destinations] = field(default_factory=lambda: Memo(256), init=False)
    _trips: Memo[_Trips] = field(default_factory=lambda: Memo(2), init=False)

    @cached_property
    def served(self) -> Bools | None:
        """The roads that some station reaches when dry; ``None`` without stations."""
        access = self.timeline.access

        def reach() -> Bools | None:
            roads = access.snap_all(self.stations, "origin", self.snap_limit_m).road
            return access.reached_from(roads[roads >= 0]) if (roads >= 0).any() else None

        key = (access.network.layout_fingerprint, access.vehicle, self.snap_limit_m, tuple(self.stations))
        return _served.get(key, reach) if self.stations else None

    @cached_property
    def _sites(self) -> set[LonLat]:
        return {site.point for site in self.timeline.sites} if self.timeline.flood.affects_roads else set()

    def snap_all(self, points: Sequence[LonLat], role: Role) -> Snaps:
        """Raises ``InputError`` if a point is too far from any road."""
        served = is_site = None
        if role == "destination" and self._sites:
            is_site = np.array([tuple(point) in self._sites for point in points])
            served = self.served if is_site.any() else None
        snaps = self.timeline.access.snap_all(points, role, self.snap_limit_m, served, is_site)
        for point, road in zip(points, snaps.road.tolist(), strict=True):
            if road < 0 or not on_earth(*point):
                raise self._too_far(point, role)
        return snaps

    def snap(self, point: LonLat, role: Role) -> Snap:
        """Raises ``InputError`` if the point is too far from any road."""
        return self.snap_all([point], role).one(0, point, self.timeline.access.network)

    def _too_far(self, point: LonLat, role: Role) -> InputError:
        access, (lon, lat) = self.timeline.access, point
        swapped = on_earth(lat, lon) and access.snap((lat, lon), role, self.snap_limit_m)
        distance_m = nearest_road(access.network, point)[1] if on_earth(lon, lat) else np.inf
        cause = f"it is {distance_m:,.0f} m from the nearest road" if distance_m < 1e6 else "it is far from every road"
        remedy = (
            "Longitude and latitude look swapped: give the longitude first" if swapped else "Pick a point nearer a road"
        )
        return bad_input(
            f"The {role}", f"{lon:.5f}, {lat:.5f}", f"{cause}; the limit is {self.snap_limit_m:g} m", remedy
        )

    def _ends(self, points: Sequence[LonLat]) -> _Destinations:
        def make() -> _Destinations:
            return _Destinations(self.timeline, self.snap_all(points, "destination"))

        return self._destinations.get(tuple(map(tuple, points)), make)

    def gaps_m(self, destinations: Sequence[LonLat]) -> Floats:
        """From each to its street."""
        return self._ends(destinations).snaps.moved_m

    def route(
        self, origin: LonLat, destination: LonLat, at: datetime, algorithm: Algorithm = "landmark", extra_s: float = 0.0
    ) -> Route:
        if algorithm not in ALGORITHMS:
            raise bad_input("algorithm", "", f"'{algorithm}' is unknown", suggest(algorithm, ALGORITHMS))
        network, origins, ends = (
            self.timeline.access.network,
            self.snap_all([origin], "origin"),
            self._ends([destination]),
        )
        start, end = origins.one(0, origin, network), ends.snaps.one(0, destination, network)
        source, trips = Spots(origins.road, origins.along_m), dict[Hashable, tuple[Path, Stops]]()

        def trip(conditions: Conditions, periods: tuple[int, int] | None) -> tuple[Path, Stops]:
            key, stops = ends.stops(conditions, periods)
            if key not in trips:
                trips[key] = _trip(conditions, source, stops, algorithm, extra_s)
            return trips[key]

        def attempt(conditions: Conditions, periods: tuple[int, int] | None) -> Attempt:
            path, stop = trip(conditions, periods)
            return Attempt(np.array([path.drive_s]), stop.walk_m, stop.at_edge)

        at_s, changes_s = to_seconds(at), self.timeline.changes_s
        wait_s, periods = 0.0, (len(changes_s), len(changes_s))
        if may_change := bool(len(changes_s) and at_s < changes_s[-1]):
            planned = schedule(self.timeline, at_s, 1, attempt)
            wait_s, periods = float(planned.wait_s[0]), (int(planned.first[0]), int(planned.last[0]))
        conditions = self.timeline.over_periods(*periods)
        path, stop = trip(conditions, periods)
        reason, blockers = (
            explain(self.timeline, conditions, source, spots_of(end)) if path.legs is None else (None, ())
        )
        worsens = may_change and conditions.key != self.timeline.between(at_s + wait_s, at_s + wait_s).key
        until = to_time(changes_s[min(periods[1], len(changes_s) - 1)]) if worsens else None
        if reason and until:
            reason += f". That is the worst expected by {until:%H:%M}, while the trip would last"
        return Route(
            algorithm,
            start,
            end,
            at,
            wait_s + path.drive_s,
            wait_s,
            0.0 if reason else float(stop.walk_m[0]),
            reason,
            blockers,
            until,
            stops_at_edge=bool(stop.at_edge[0]),
            _conditions=conditions,
            _legs=path.legs or _NO_LEGS,
            _explored=path.explored,
            _scatter=self.scatter,
        )

    def matrix(
        self, origins: Sequence[LonLat], destinations: Sequence[LonLat], at: datetime, limit_s: float = np.inf
    ) -> Matrix:
        """The times of the fastest routes: one search an origin, for each state of the water."""
        if not (origins and destinations):
            return Matrix(*np.zeros((2, len(origins), len(destinations))))
        ends = self._ends(destinations)
        trips = self._trips.get(
            (tuple(map(tuple, origins)), ends, limit_s),
            lambda: _Trips(self.snap_all(origins, "origin"), ends, float(limit_s)),
        )
        planned = schedule_in_parts(self.timeline, to_seconds(at), math.prod(trips.shape), trips.attempt)
        return Matrix((planned.wait_s + planned.drive_s).reshape(trips.shape), planned.remaining_m.reshape(trips.shape))
