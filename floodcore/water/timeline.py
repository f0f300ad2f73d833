"""Gathers readings, flood maps and closures into the road conditions for any span of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from floodcore.arrays import Floats, digest
from floodcore.cache import Memo
from floodcore.clock import to_seconds, to_time
from floodcore.network.graph import Network
from floodcore.network.snap import Access, nearest_road
from floodcore.places import Site
from floodcore.readings import Readings
from floodcore.settings import Event, FloodSettings, Vehicle
from floodcore.water.conditions import NO_HAZARDS, WATER, Conditions, Hazards, speed_cap_ms
from floodcore.water.fill import Fill, fill_for
from floodcore.water.mapped import MapOrRun, Source, Water, in_force, times_of, water_of
from floodcore.water.stretches import Stretches, under_shapes
from floodcore.water.terrain import Terrain

#: While readings change, trips are planned on a grid of this step.
STEP_S = 300.0
#: A period ends this much before the next begins.
_INSTANT_S = 1e-3
#: Conditions hold a number a road, so fewer of them are kept for a larger network.
_ROADS_REMEMBERED = 1_200_000

_shape_stretches: Memo[Stretches] = Memo(512)
_disc_stretches: Memo[Stretches] = Memo(8192)


def closure_stretches(network: Network, closure: Event) -> Stretches:
    """The whole of the road nearest to a point, or all that lies inside an area."""

    def locate() -> Stretches:
        if len(closure.points) == 1:
            road = np.array([nearest_road(network, closure.points[0])[0]])
            return Stretches(road, np.zeros(1), network.length_m[road], np.zeros(1, int))
        area = shapely.make_valid(shapely.Polygon(network.plane.to_xy(closure.points)))
        return under_shapes(network.geometry, np.array([area]))

    return _shape_stretches.get((network.ground_fingerprint, closure.points), locate)


def _only_worse(before: Hazards, after: Hazards) -> bool:
    same_stretches = all(map(np.array_equal, before[:3], after[:3]))
    return same_stretches and bool((after.cap_ms <= before.cap_ms).all())


@dataclass(frozen=True, eq=False)
class Timeline:
    """Time is cut into periods, within which nothing changes enough to plan a trip differently."""

    access: Access
    vehicle: Vehicle = field(default_factory=Vehicle)
    flood: FloodSettings = field(default_factory=FloodSettings)
    sites: Sequence[Site] = ()
    readings: Readings = field(default_factory=Readings)
    maps: Sequence[MapOrRun] = ()
    events: Sequence[Event] = ()
    terrain: Terrain | None = None

    @cached_property
    def _by_span(self) -> Memo[Conditions]:
        return Memo(min(max(_ROADS_REMEMBERED // self.access.network.road_count, 16), 512))

    @cached_property
    def _eases(self) -> Memo[bool]:
        return Memo(len(self.changes_s) + 1)

    @cached_property
    def dry(self) -> Conditions:
        return Conditions(self.access)

    @cached_property
    def _gauges(self) -> Sequence[Site]:
        return self.sites if self.flood.affects_roads and self.flood.site_radius_m > 0 else ()

    @cached_property
    def _maps(self) -> Sequence[MapOrRun]:
        return self.maps if self.flood.affects_roads else ()

    @cached_property
    def _closures(self) -> list[tuple[int, Event]]:
        return [(number, event) for number, event in enumerate(self.events) if event.kind == "closure"]

    @property
    def is_always_dry(self) -> bool:
        return not (self._gauges or self._maps or self._closures)

    @cached_property
    def changes_s(self) -> Floats:
        """Period ``p`` lasts from ``changes_s[p - 1]`` until ``changes_s[p]``; the first and last never end."""
        times = [time for _, closure in self._closures for time in (closure.start, closure.end) if time]
        changes_s = [to_seconds(time) for time in (*times, *times_of(self._maps))]
        if self._gauges:
            changes_s += [time_s for surge in self.readings.surges for time_s in (surge.start_s, surge.end_s)]
            if len(read_s := self.readings.times_s):
                changes_s += list(np.arange(read_s[0], read_s[-1] + STEP_S, STEP_S))
        return np.unique([time_s for time_s in changes_s if np.isfinite(time_s)])

    def period_of(self, time_s: float) -> int:
        return int(np.searchsorted(self.changes_s, time_s, side="right"))

    def _span_s(self, first: int, last: int) -> tuple[float, float]:
        changes_s = self.changes_s if len(self.changes_s) else np.zeros(1)
        first_s = changes_s[first - 1] if first else changes_s[0] - _INSTANT_S
        last_s = changes_s[last] - _INSTANT_S if last < len(changes_s) else changes_s[-1]
        return float(first_s), float(last_s)

    def over_periods(self, first: int, last: int, *, water: bool = True) -> Conditions:
        """The worst that each road gets from one period to another."""
        return self.between(*self._span_s(first, last), water=water)

    def eases_at(self, period: int) -> bool:
        """Whether some stretch of road may be better in this period than in the one before."""

        def compare() -> bool:
            # On terrain, rising water lies on other stretches, so the stretches cannot show that it only rises.
            if self.fill and self._only_readings_rise(period):
                return False
            before, after = self.over_periods(period - 1, period - 1), self.over_periods(period, period)
            return before.key not in (after.key, self.dry.key) and not _only_worse(before.hazards, after.hazards)

        return self._eases.get(period, compare)

    def _only_readings_rise(self, period: int) -> bool:
        before_s, after_s = self._span_s(period - 1, period - 1), self._span_s(period, period)
        others = [*times_of(self._maps), *(closure.end for _, closure in self._closures if closure.end)]
        if any(before_s[0] <= to_seconds(time) <= after_s[1] for time in others):
            return False
        before_m, after_m = self.readings_m(*before_s), self.readings_m(*after_s)
        return bool(((after_m >= before_m) | (np.isnan(before_m) & np.isnan(after_m))).all())

    def site_is_deep(self, xy: Floats, first: int, last: int) -> bool:
        """Whether a reading puts the point itself under too much water, whatever the roads near it."""
        if not self._gauges or not len(self.changes_s):
            return False
        readings_m = self._highest_m.get(
            (first, last),
            lambda: self.readings_m(*self.changes_s[np.clip([first - 1, last], 0, len(self.changes_s) - 1)]),
        )
        if self.fill and self.fill.depth_at_m(xy, readings_m) >= self.vehicle.wading_depth_m:
            return True
        flat = self._off_terrain
        near = np.hypot(*(self._gauge_xy[flat] - xy).T) <= self.flood.site_radius_m
        return bool((readings_m[flat][near] >= self.vehicle.wading_depth_m).any())

    @cached_property
    def _highest_m(self) -> Memo[Floats]:
        return Memo(256)

    @cached_property
    def _off_terrain(self) -> list[int]:
        """The gauges whose readings are spread evenly."""
        on_terrain = set(self.fill.gauges.tolist() if self.fill else ())
        return [gauge for gauge in range(len(self._gauges)) if gauge not in on_terrain]

    def between(self, first_s: float, last_s: float, *, water: bool = True) -> Conditions:
        """The worst that each road gets between two times; without ``water``, the closures alone."""
        if self.is_always_dry:
            return self.dry
        return self._by_span.get((first_s, last_s, water), lambda: self._gather(first_s, last_s, water))

    @cached_property
    def _gauge_xy(self) -> Floats:
        return self.access.network.plane.to_xy([site.point for site in self._gauges])

    @cached_property
    def _around_gauges(self) -> Stretches:
        """Kept gauge by gauge, since in an incident every call brings one more."""
        network, radius_m = self.access.network, self.flood.site_radius_m
        keys = [(network.ground_fingerprint, site.point, radius_m) for site in self._gauges]
        discs = {gauge: _disc_stretches.peek(keys[gauge]) for gauge in self._off_terrain}
        if new := [gauge for gauge, disc in discs.items() if disc is None]:
            shapes = shapely.buffer(shapely.points(self._gauge_xy[new]), radius_m, quad_segs=16)
            found = under_shapes(network.geometry, shapes)
            for position, gauge in enumerate(new):
                own = Stretches._make(part[found.cover == position] for part in found)
                discs[gauge] = _disc_stretches.put(keys[gauge], own)
        parts = [disc._replace(cover=np.full(len(disc.road), gauge)) for gauge, disc in discs.items() if disc]
        return Stretches._make(np.concatenate(column) for column in zip(*parts, strict=True))

    @cached_property
    def fill(self) -> Fill | None:
        """Of the gauges that stand on the terrain."""
        if self.terrain is None or not self._gauges:
            return None
        return fill_for(self.access.network, self.terrain, self._gauges, self.flood)

    def readings_m(self, first_s: float, last_s: float) -> Floats:
        """Each site's highest reading between two times; NaN for none."""
        return self.readings.worst_read_m([site.id for site in self._gauges], first_s, last_s)

    def water(self, first_s: float, last_s: float) -> Iterator[tuple[Source, Hazards]]:
        """The worst water between two times, by where it is from."""
        network, span, wading_m = self.access.network, (to_time(first_s), to_time(last_s)), self.vehicle.wading_depth_m
        waters = []
        if self._gauges:
            readings_m = self.readings_m(first_s, last_s)
            if self._off_terrain:
                discs = self._around_gauges
                waters.append(Water(Source.READING, discs, np.nan_to_num(readings_m)[discs.cover]))
            if self.fill:
                waters.append(Water(Source.FILL, *self.fill.on_roads(readings_m, wading_m)))
        for flood_map in in_force(self._maps, *span):
            waters += water_of(flood_map, network, span, self.flood, self.terrain, wading_m)
        return ((water.source, self._wet(water)) for water in waters)

    def _gather(self, first_s: float, last_s: float, water: bool) -> Conditions:
        first, last = to_time(first_s), to_time(last_s)
        parts = [NO_HAZARDS]
        if water:
            parts += [hazards for _, hazards in self.water(first_s, last_s)]
        for number, closure in self._closures:
            if closure.during(first, last):
                road, from_m, to_m, _ = closure_stretches(self.access.network, closure)
                nothing = np.zeros(len(road))
                parts.append(Hazards(road, from_m, to_m, nothing, nothing, np.full(len(road), number)))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        hazards = Hazards._make(column[order] for column in columns)
        # Water too shallow to slow anyone changes no trip, so it does not make conditions differ.
        binds = hazards.cap_ms < self.access.network.speed_ms[hazards.road]
        felt = (column[binds] for column in (hazards.road, hazards.from_m, hazards.to_m, hazards.cap_ms, hazards.cause))
        return Conditions(self.access, hazards, digest(*felt) if binds.any() else self.dry.key)

    def _wet(self, water: Water) -> Hazards:
        network, (source, stretches, depths_m) = self.access.network, water
        wet = ~(depths_m <= 0) & ~network.is_bridge[stretches.road]
        road, depths_m = stretches.road[wet], depths_m[wet]
        # A flood comes on top of the water that a ford always has. Where that is unknown, so is the sum.
        ford_m = network.ford_depth_m[road]
        depths_m = depths_m + np.nan_to_num(ford_m)
        cap_ms = speed_cap_ms(depths_m, self.vehicle.wading_depth_m)
        cap_ms[np.isnan(ford_m) & (depths_m > 0)] = 0.0
        # Water runs down into a tunnel, so it is deeper there than any map or gauge above shows.
        cap_ms[network.is_sunken[road] & (depths_m >= self.flood.tunnel_closes_m)] = 0.0
        if self.flood.no_data == "closed" or source == Source.EXTENT:
            cap_ms[np.isnan(depths_m)] = 0.0
        return Hazards(road, stretches.from_m[wet], stretches.to_m[wet], depths_m, cap_ms, np.full(len(road), WATER))
