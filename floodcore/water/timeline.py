"""Gathers readings, flood maps and closures into the road conditions for any span of time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from floodcore.arrays import Bools, Floats, Ints, digest
from floodcore.cache import Memo
from floodcore.clock import to_seconds, to_time
from floodcore.network.graph import Network
from floodcore.network.snap import Access, nearest_road
from floodcore.places import Site
from floodcore.readings import Readings
from floodcore.settings import Event, FloodSettings, Vehicle
from floodcore.water.conditions import NO_HAZARDS, WATER, Conditions, Hazards, speed_cap_ms
from floodcore.water.discs import under_discs
from floodcore.water.fill import Fill, fill_for
from floodcore.water.mapped import MapOrRun, Source, Water, in_force, times_of, water_of
from floodcore.water.model_run import ModelRun
from floodcore.water.stretches import Stretches, under_shapes
from floodcore.water.terrain import Terrain

#: While readings change, trips are planned on a grid of this step.
STEP_S = 300.0
#: A period ends this much before the next begins.
_INSTANT_S = 1e-3
#: Conditions hold a number a road, so fewer of them are kept for a larger network.
_ROADS_REMEMBERED = 1_200_000
_MOST_PERIODS_JOINED = 40

_shape_stretches: Memo[Stretches] = Memo(512)


def closure_stretches(network: Network, closure: Event) -> Stretches:
    """The whole of the road nearest to a point, or all that lies inside an area."""

    def locate() -> Stretches:
        if len(closure.points) == 1:
            road = np.array([nearest_road(network, closure.points[0])[0]])
            return Stretches(road, np.zeros(1), network.length_m[road], np.zeros(1, int))
        area = shapely.make_valid(shapely.Polygon(network.plane.to_xy(closure.points)))
        return under_shapes(network.geometry, np.array([area]))

    return _shape_stretches.get((network.ground_fingerprint, closure.points), locate)


class _Part(NamedTuple):
    """The hazards from one source. The key covers those that slow anyone, and is empty if none does."""

    hazards: Hazards
    key: str


class Drowning(NamedTuple):
    """Point ``place[k]`` is under too much water once ``gauge[k]`` reads ``reading_m[k]``."""

    place: Ints
    gauge: Ints
    reading_m: Floats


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

    @cached_property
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
        return self.dry if self.is_always_dry else self.between(*self._span_s(first, last), water=water)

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

    def drowning_readings(self, xy: Floats) -> Drowning:
        """The readings that would put each of these points under too much water."""
        flat, wading_m = np.array(self._off_terrain, dtype=int), self.vehicle.wading_depth_m
        gauge_xy = self._gauge_xy[flat] if len(flat) else np.empty((0, 2))
        place, near = np.nonzero(cdist(xy, gauge_xy) <= self.flood.site_radius_m)
        parts: list[tuple[Ints, Ints, Floats]] = [(place, flat[near], np.full(len(place), wading_m))]
        if self.fill:
            parts.append(self.fill.drowning_readings(xy, wading_m))
        return Drowning._make(np.concatenate(column) for column in zip(*parts, strict=True))

    def are_deep(self, drowning: Drowning, count: int, first: int, last: int) -> Bools:
        """Which points a reading puts under too much water in these periods, whatever the roads near them."""
        is_deep = np.zeros(count, bool)
        if len(drowning.place) and len(self.changes_s):
            ends_s = self.changes_s[max(first - 1, 0)], self.changes_s[min(last, len(self.changes_s) - 1)]
            is_deep[drowning.place[self.readings_m(*ends_s)[drowning.gauge] >= drowning.reading_m]] = True
        return is_deep

    @cached_property
    def _highest_m(self) -> Memo[Floats]:
        return Memo(1024)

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
        flat = np.array(self._off_terrain, dtype=int)
        discs = under_discs(self.access.network.geometry.segments, self._gauge_xy[flat], self.flood.site_radius_m)
        return discs._replace(cover=flat[discs.cover])

    @cached_property
    def fill(self) -> Fill | None:
        """Of the gauges that stand on the terrain."""
        if self.terrain is None or not self._gauges:
            return None
        return fill_for(self.access.network, self.terrain, self._gauges, self.flood)

    def readings_m(self, first_s: float, last_s: float) -> Floats:
        """Each site's highest reading between two times; NaN for none."""
        ids, changes_s = [site.id for site in self._gauges], self.changes_s
        # Spans overlap, so each is put together from its periods, unless those are too many to be worth it.
        inside_s = changes_s[self.period_of(first_s) : self.period_of(last_s)].tolist()
        inside_s = inside_s if len(inside_s) <= _MOST_PERIODS_JOINED else []
        parts = zip([first_s, *inside_s], [*(time_s - _INSTANT_S for time_s in inside_s), last_s], strict=True)
        highest_m = [
            self._highest_m.get(span, partial(self.readings.worst_read_m, ids, span[0], max(span))) for span in parts
        ]
        return np.asarray(np.fmax.reduce(highest_m))

    def _water_parts(self, first_s: float, last_s: float) -> list[tuple[Source, _Part]]:
        span, parts = (to_time(first_s), to_time(last_s)), []
        if self._gauges:
            readings_m = self.readings_m(first_s, last_s)
            parts += self._read_parts.get(readings_m.tobytes(), lambda: self._parts(self._from_readings(readings_m)))
        for flood_map in in_force(self._maps, *span):
            # A run's water depends on the span; any other map's is the same whenever it holds.
            key = (flood_map, span if isinstance(flood_map, ModelRun) else None)
            ground = (self.flood, self.terrain, self.vehicle.wading_depth_m)
            waters = water_of(flood_map, self.access.network, span, *ground)
            parts += self._map_parts.get(key, partial(self._parts, waters))
        return parts

    def _from_readings(self, readings_m: Floats) -> Iterator[Water]:
        if self._off_terrain and (readings_m > 0).any():
            yield Water(Source.READING, self._around_gauges, np.nan_to_num(readings_m)[self._around_gauges.cover])
        if self.fill:
            yield Water(Source.FILL, *self.fill.on_roads(readings_m, self.vehicle.wading_depth_m))

    @cached_property
    def _read_parts(self) -> Memo[list[tuple[Source, _Part]]]:
        return Memo(32)

    @cached_property
    def _map_parts(self) -> Memo[list[tuple[Source, _Part]]]:
        return Memo(32)

    def _parts(self, waters: Iterable[Water]) -> list[tuple[Source, _Part]]:
        return [(water.source, self._part(self._wet(water))) for water in waters]

    def _part(self, hazards: Hazards) -> _Part:
        order = np.argsort(hazards.road, kind="stable")
        hazards = Hazards._make(column[order] for column in hazards)
        # Water too shallow to slow anyone changes no trip, so it does not make conditions differ.
        binds = np.flatnonzero(hazards.cap_ms < self.access.network.speed_ms[hazards.road])
        felt = (column[binds] for column in (hazards.road, hazards.from_m, hazards.to_m, hazards.cap_ms, hazards.cause))
        return _Part(hazards, digest(*felt) if len(binds) else "")

    def water(self, first_s: float, last_s: float) -> Iterator[tuple[Source, Hazards]]:
        """The worst water between two times, by where it is from."""
        return ((source, part.hazards) for source, part in self._water_parts(first_s, last_s))

    def _gather(self, first_s: float, last_s: float, water: bool) -> Conditions:
        parts = [part for _, part in self._water_parts(first_s, last_s)] if water else []
        for number, closure in self._closures:
            if closure.during(to_time(first_s), to_time(last_s)):
                road, from_m, to_m, _ = closure_stretches(self.access.network, closure)
                nothing = np.zeros(len(road))
                parts.append(self._part(Hazards(road, from_m, to_m, nothing, nothing, np.full(len(road), number))))
        columns = [np.concatenate(column) for column in zip(NO_HAZARDS, *(one.hazards for one in parts), strict=True)]
        if len(parts) > 1:
            order = np.argsort(columns[0], kind="stable")
            columns = [column[order] for column in columns]
        keys = sorted({part.key for part in parts if part.key})
        return Conditions(self.access, Hazards._make(columns), digest(keys) if keys else self.dry.key)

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
