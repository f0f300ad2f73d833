"""Routes and times for each kind of unit, from wherever it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats
from floodcore.cache import Memo
from floodcore.clock import to_seconds
from floodcore.geo import LonLat
from floodcore.incident.entries import Trip
from floodcore.places import Site, Station, UnitKind
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.settings import Vehicle
from floodcore.travel import find_route, router_for, travel_times
from floodcore.water.model_run import ModelRun


class Start(NamedTuple):
    """Where a vehicle sets out from. The place's ``turnout_min`` is how long it takes to get going."""

    kind: UnitKind
    place: Station


class Times(NamedTuple):
    """A row a start and a column a destination; inf where there is no way."""

    arrival_s: Floats
    remaining_m: Floats


def start_at(kind: UnitKind, point: LonLat, delay_min: float = 0.0) -> Start:
    return Start(kind, Station("", "", *point, 0, 0, turnout_min=delay_min))


@dataclass(frozen=True, eq=False)
class Reach:
    scenario: Scenario
    time: datetime
    _views: Memo[Scenario] = field(default_factory=lambda: Memo(16), init=False)

    @cached_property
    def observed(self) -> "Reach":
        """Without any flood model's run: what is known, as against what is forecast."""
        maps = tuple(one for one in self.scenario.flood_maps if not (isinstance(one, ModelRun) and one.times))
        is_the_same = len(maps) == len(self.scenario.flood_maps)
        return self if is_the_same else Reach(replace(self.scenario, flood_maps=maps), self.time)

    def vehicle(self, kind: UnitKind) -> Vehicle:
        """Engines are the scenario's vehicle; the other kinds are their profiles."""
        own = self.scenario.settings.vehicle
        if kind in ("engine", own.profile):
            return own
        return Vehicle(profile=kind, obeys_turn_restrictions=own.obeys_turn_restrictions)

    def view(self, kind: UnitKind, *, crossing: bool = False) -> Scenario:
        """The scenario for one kind. With ``crossing``, its crew goes on from the edge of any water, like a boat's."""

        def make() -> Scenario:
            vehicle = self.vehicle(kind)
            vehicle = vehicle.changed(crosses_water=True) if crossing else vehicle
            is_the_same = vehicle == self.scenario.settings.vehicle
            return self.scenario if is_the_same else self.scenario.with_settings(vehicle=vehicle)

        return self._views.get((kind, crossing), make)

    def once(self, name: str, view: Scenario, change: Callable[[Scenario], Scenario]) -> Scenario:
        """A variant of a view, made only the first time that it is asked for by this name."""
        return self._views.get((name, view.settings.vehicle), lambda: change(view))

    def times(self, starts: Sequence[Start], sites: Sequence[Site], *, crossing: bool = False) -> Times:
        times = Times(np.full((len(starts), len(sites)), np.inf), np.zeros((len(starts), len(sites))))
        for kind in sorted({start.kind for start in starts}):
            rows = [row for row, start in enumerate(starts) if start.kind == kind]
            places = list(dict.fromkeys(starts[row].place for row in rows))
            found = travel_times(self.view(kind, crossing=crossing), at=self.time, origins=places, sites=sites)
            own = [places.index(starts[row].place) for row in rows]
            times.arrival_s[rows], times.remaining_m[rows] = found.arrival_s[own], found.remaining_m[own]
        return times

    def read_depth_m(self, site: str) -> float:
        """0 if it has no reading."""
        return float(self._read_depths_m.get(site, 0.0))

    @cached_property
    def _read_depths_m(self) -> dict[str, float]:
        sites, at_s = [site.id for site in self.scenario.all_sites], to_seconds(self.time)
        return dict(zip(sites, self.scenario.storm.worst_m(sites, at_s, at_s).tolist(), strict=True))

    def depth_at_m(self, site: Site) -> float:
        """The deeper of its own reading and the water on its street; 0 if neither is known."""
        at_s, depth_m = to_seconds(self.time), self.read_depth_m(site.id)
        if self.scenario.network is None:
            return depth_m
        router = router_for(self.scenario)
        snap = router.snap(site.point, "destination")
        return max(depth_m, router.timeline.between(at_s, at_s).depth_at_m(snap.road, snap.along_m))

    def is_depth_forecast(self, site: Site) -> bool:
        """Whether ``depth_at_m`` gives the forecast's depth, and not one that is known."""
        return self.observed is not self and self.depth_at_m(site) > self.observed.depth_at_m(site)

    def route(self, start: Start, end: LonLat, *, may_cross: bool = False) -> Route | None:
        """For the time at which it gets going; ``None`` without roads. The route may be an unreachable one."""
        if self.scenario.network is None:
            return None
        leaving = self.time + timedelta(minutes=start.place.turnout_min)
        for crossing in (False, True) if may_cross else (False,):
            for at in dict.fromkeys((leaving, self.time)):
                route = find_route(self.view(start.kind, crossing=crossing), start.place.point, end, at=at)
                if not route.reason:
                    return route
        return route

    def trip(self, start: Start, route: Route | None, arrival_min: float | None = None) -> Trip:
        """A route as the log keeps it. ``arrival_min`` is a table's time, to which the route is then stretched."""
        delay_s = start.place.turnout_min * 60
        if route is None or route.reason:
            return Trip(departure=self.time, arrival_min=arrival_min or 0.0)
        passed_s = route.vertex_times_s
        if arrival_min is None:
            arrival_min = start.place.turnout_min + route.arrival_min
        elif passed_s[-1] > 0:
            passed_s = passed_s * max(arrival_min * 60 - delay_s, 0) / passed_s[-1]
        vertices = np.column_stack([route.geometry.round(7), (delay_s + passed_s).round(1)])
        return Trip(
            departure=self.time,
            arrival_min=arrival_min,
            route=tuple(map(tuple, vertices.tolist())),
            remaining_m=route.remaining_m,
            deepest_water_m=route.deepest_water_m,
            crosses_water=route.vehicle.crosses_water and route.stops_at_edge,
        )
