"""A route as people read it: time, length, streets, and what lies in the way."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import groupby
from typing import Literal

import numpy as np

from floodcore.arrays import Floats, Ints, ranges
from floodcore.network.graph import GRADE_NAMES, PRIMARY
from floodcore.network.snap import Snap
from floodcore.routing.notices import Notice, notices_on
from floodcore.routing.search import Legs, leg_exits_s
from floodcore.routing.stops import WADING_MS
from floodcore.scatter import usual_range_s
from floodcore.settings import Scatter, Vehicle
from floodcore.water.conditions import Conditions


@dataclass(frozen=True)
class Street:
    """Consecutive roads of one name and grade."""

    name: str
    grade: str
    length_m: float
    time_s: float
    deepest_water_m: float


@dataclass(frozen=True)
class Blocker:
    """A closed road that helps to cut a place off."""

    street: str
    cause: str
    geometry: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Route:
    """The result of a search. An unreachable route has a ``reason``, no legs and an infinite time."""

    algorithm: str
    origin: Snap
    destination: Snap
    departure: datetime
    #: The drive, with ``wait_s`` and without the walk.
    travel_time_s: float
    #: Time spent at the start because a road is about to reopen.
    wait_s: float = 0.0
    #: Left on foot or by boat, from where the engine stops to the destination itself.
    remaining_m: float = 0.0
    reason: str | None = None
    blockers: tuple[Blocker, ...] = ()
    #: Where conditions worsen during the trip: the route is planned for the worst until this time.
    planned_until: datetime | None = None
    #: Whether the engine stops in front of water or a closure.
    stops_at_edge: bool = False
    _conditions: Conditions = field(kw_only=True, repr=False)
    _legs: Legs = field(kw_only=True, repr=False)
    _explored: Ints = field(kw_only=True, repr=False)
    _scatter: Scatter | None = field(default=None, kw_only=True, repr=False)

    @property
    def status(self) -> Literal["ok", "unreachable"]:
        return "ok" if self.reason is None else "unreachable"

    @property
    def travel_time_min(self) -> float:
        return self.travel_time_s / 60

    @property
    def range_min(self) -> tuple[float, float] | None:
        """The low and high ``travel_time_min`` that hold 80% of such drives on an ordinary day.

        ``None`` unless the speeds were fitted to past trips, and where there is no route.
        """
        if self._scatter is None or self.reason:
            return None
        low_s, high_s = usual_range_s(self._scatter, self.travel_time_s - self.wait_s)
        return (self.wait_s + low_s) / 60, (self.wait_s + high_s) / 60

    @property
    def vehicle(self) -> Vehicle:
        return self._conditions.access.vehicle

    @property
    def walk_min(self) -> float:
        """``remaining_m``, at an assumed pace."""
        return self.remaining_m / WADING_MS / 60

    @property
    def arrival_min(self) -> float:
        """From the departure time until the crew is at the destination: the drive and the walk together."""
        return self.travel_time_min + self.walk_min

    @property
    def arrival_range_min(self) -> tuple[float, float] | None:
        """``range_min`` with the walk."""
        drive_min = self.range_min
        return drive_min and (drive_min[0] + self.walk_min, drive_min[1] + self.walk_min)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """What the driver has to know, in the order met."""
        return notices_on(self._conditions, self._legs)

    @property
    def length_m(self) -> float:
        return float(self._legs.length_m.sum())

    @property
    def legs(self) -> Legs:
        """The part of each of ``roads`` that is driven."""
        return self._legs

    @property
    def roads(self) -> Ints:
        """The network's roads that are driven, in order."""
        return self._legs.road

    @property
    def primary_share(self) -> float:
        """By length."""
        on_primary = self._conditions.network.grade[self.roads] == PRIMARY
        return float(self._legs.length_m[on_primary].sum() / self.length_m) if self.length_m else 0.0

    @property
    def primary_section_share(self) -> float:
        """By the number of road sections, as in the paper's Tables 5 to 7."""
        return float(np.mean(self._conditions.network.grade[self.roads] == PRIMARY)) if len(self.roads) else 0.0

    @property
    def nodes_explored(self) -> int:
        return len(self._explored)

    @property
    def explored_points(self) -> Floats:
        network = self._conditions.network
        return network.plane.to_lonlat(network.node_xy[self._explored])

    @property
    def deepest_water_m(self) -> float:
        return float(self._depths_m.max(initial=0.0))

    @property
    def _depths_m(self) -> Floats:
        return np.fmax(self._conditions.part_depth_m(*self._legs)[0], self._conditions.network.ford_depth_m[self.roads])

    @property
    def unknown_depth_m(self) -> float:
        """The length driven on roads for which the flood map has no data."""
        return float(self._legs.length_m[self._conditions.part_depth_m(*self._legs)[1]].sum())

    @cached_property
    def _exits_s(self) -> Floats:
        return leg_exits_s(self._conditions, self._legs)

    @cached_property
    def streets(self) -> tuple[Street, ...]:
        network, lengths_m = self._conditions.network, self._legs.length_m
        times_s, depths_m = np.diff(self._exits_s, prepend=0.0), self._depths_m
        labels = [(network.name(road), GRADE_NAMES[int(network.grade[road])]) for road in self.roads]
        runs = [(label, list(legs)) for label, legs in groupby(range(len(labels)), key=labels.__getitem__)]
        return tuple(
            Street(*label, float(lengths_m[legs].sum()), float(times_s[legs].sum()), float(depths_m[legs].max()))
            for label, legs in runs
        )

    @cached_property
    def _xy(self) -> Floats:
        lines, legs = self._conditions.network.geometry, self._legs
        if not len(legs.road):
            return np.tile(self._conditions.network.plane.to_xy(self.origin.point), (2 * (self.reason is None), 1))
        # Only the first and last legs can be parts of roads.
        first, last = (lines.stretch(legs.road[leg], legs.from_m[leg], legs.to_m[leg]) for leg in (0, -1))
        road, as_drawn = legs.road[1:-1], (legs.to_m > legs.from_m)[1:-1]
        counts = lines.last[road] - lines.first[road]
        steps = ranges(np.ones(len(road), int), counts) * np.repeat(np.where(as_drawn, 1, -1), counts)
        middle = lines.xy[np.repeat(np.where(as_drawn, lines.first[road], lines.last[road]), counts) + steps]
        return first if len(legs.road) == 1 else np.vstack([first, middle, last[1:]])

    @cached_property
    def geometry(self) -> Floats:
        """Longitude and latitude, from start to end."""
        return self._conditions.network.plane.to_lonlat(self._xy)

    @property
    def vertex_times_s(self) -> Floats:
        """When each point of ``geometry`` is passed, in seconds after the departure time."""
        along_m = np.cumsum(np.hypot(*np.diff(self._xy, axis=0, prepend=self._xy[:1]).T))
        leg_ends_m = np.cumsum(np.append(0.0, self._legs.length_m))
        return self.wait_s + np.interp(along_m, leg_ends_m, np.append(0.0, self._exits_s))


def verdict(fastest: Route, other: Route) -> str:
    """One line on what the other route costs and buys."""
    if other.reason or fastest.reason:
        return other.reason or fastest.reason or ""
    on_primary = f"{other.primary_share:.0%} on primary roads"
    if np.array_equal(fastest.roads, other.roads):
        return f"The same route, {on_primary}"
    slower_min = other.travel_time_min - fastest.travel_time_min
    return f"{slower_min:.1f} min slower, {on_primary}" if slower_min >= 0.05 else f"As fast, {on_primary}"
