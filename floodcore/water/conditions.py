"""The state of every road for one vehicle over one span of time."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints, ranges
from floodcore.compiling import compiled, inner
from floodcore.network.graph import Network, components
from floodcore.network.snap import Access, directed_ends

#: Pregnolato et al. (2017) fitted their curve to cars, which stop at this depth.
_CAR_WADING_MM = 300.0
#: An engine stops this far short of water that is too deep.
MARGIN_M = 0.5
#: In water that allows less than this, a crew may do better to get out and wade.
CRAWL_MS = 1.2
WATER = -1


def speed_cap_ms(depth_m: Floats, wading_depth_m: float) -> Floats:
    """The highest safe speed in water: unlimited when dry, 0 from the wading depth on.

    Stretching the curve for cars to another wading depth is an assumption.
    """
    # Clipped, because the parabola rises again just past the depth at which cars stop.
    mm = np.minimum(depth_m / wading_depth_m, 1.0) * _CAR_WADING_MM
    cap_ms = (0.0009 * mm**2 - 0.5529 * mm + 86.9448) / 3.6
    return np.where(depth_m >= wading_depth_m, 0.0, np.where(depth_m > 0, cap_ms, np.inf))


class RoadState(IntEnum):
    OPEN = 0
    SLOWED = 1
    FLOODED = 2
    CLOSED = 3
    NO_DATA = 4


class Hazards(NamedTuple):
    """Stretches of road that are wet, of unknown depth (NaN) or closed by hand, sorted by road."""

    road: Ints
    from_m: Floats
    to_m: Floats
    depth_m: Floats
    cap_ms: Floats
    #: ``WATER``, or the closure's position among the scenario's events.
    cause: Ints


NO_HAZARDS = Hazards(np.empty(0, int), np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty(0, int))


class Spots(NamedTuple):
    road: Ints
    along_m: Floats


class Ground(NamedTuple):
    """What compiled code needs of ``Conditions``."""

    forward: Bools
    backward: Bools
    tail: Ints
    head: Ints
    length_m: Floats
    speed_ms: Floats
    wading_depth_m: float
    hazards: Hazards


@inner()
def hazards_on(hazard_roads: Ints, road: int) -> tuple[int, int]:
    """The range of a road's hazards."""
    first, last = 0, len(hazard_roads)
    while first < last:
        middle = (first + last) >> 1
        if hazard_roads[middle] < road:
            first = middle + 1
        else:
            last = middle
    while last < len(hazard_roads) and hazard_roads[last] == road:
        last += 1
    return first, last


@inner()
def part_cap_ms(ground: Ground, road: int, from_m: float, to_m: float, water: bool) -> float:
    """``Conditions.part_cap_ms`` for one road."""
    if from_m == to_m:
        return math.inf
    if not (ground.forward[road] if to_m > from_m else ground.backward[road]):
        return 0.0
    hazards, cap_ms = ground.hazards, math.inf
    first, last = hazards_on(hazards.road, road)
    for k in range(first, last):
        overlaps = hazards.from_m[k] < max(from_m, to_m) and hazards.to_m[k] > min(from_m, to_m)
        if overlaps and (water or hazards.cause[k] != WATER):
            cap_ms = min(cap_ms, hazards.cap_ms[k])
    return cap_ms


@compiled()
def _part_caps_ms(ground: Ground, roads: Ints, from_m: Floats, to_m: Floats, water: bool) -> Floats:
    caps_ms = np.empty(len(roads))
    for k in range(len(roads)):
        caps_ms[k] = part_cap_ms(ground, roads[k], from_m[k], to_m[k], water)
    return caps_ms


@compiled(_nrt=False)
def _depth_at_m(ground: Ground, road: int, along_m: float) -> float:
    hazards, depth_m = ground.hazards, 0.0
    first, last = hazards_on(hazards.road, road)
    for k in range(first, last):
        if hazards.from_m[k] < along_m + 1e-6 and hazards.to_m[k] > along_m - 1e-6 and hazards.depth_m[k] > depth_m:
            depth_m = hazards.depth_m[k]
    return depth_m


@inner()
def is_drowned(ground: Ground, road: int, along_m: float) -> bool:
    return _depth_at_m(ground, road, along_m) >= ground.wading_depth_m


@dataclass(frozen=True, eq=False)
class Conditions:
    access: Access
    hazards: Hazards = NO_HAZARDS
    #: Equal keys mean equal conditions, within one scenario.
    key: str = "dry"

    @property
    def network(self) -> Network:
        return self.access.network

    @cached_property
    def ground(self) -> Ground:
        access, network = self.access, self.network
        roads = (network.tail, network.head, network.length_m, network.speed_ms)
        return Ground(access.forward, access.backward, *roads, float(access.vehicle.wading_depth_m), self.hazards)

    @cached_property
    def cap_ms(self) -> Floats:
        """The speed limit of each road, set by its deepest water; 0 is closed."""
        cap_ms = np.where(self.access.allowed, np.inf, 0.0)
        np.minimum.at(cap_ms, self.hazards.road, self.hazards.cap_ms)
        return cap_ms

    def _overlapping(self, roads: Ints, one_end_m: Floats, other_end_m: Floats) -> tuple[Ints, Ints]:
        """Pairs of a position in ``roads`` and a hazard on that part of that road."""
        first = np.searchsorted(self.hazards.road, roads)
        counts = np.searchsorted(self.hazards.road, roads, side="right") - first
        hazard, part = ranges(first, counts), np.repeat(np.arange(len(roads)), counts)
        low_m, high_m = np.minimum(one_end_m, other_end_m)[part], np.maximum(one_end_m, other_end_m)[part]
        overlaps = (self.hazards.from_m[hazard] < high_m) & (self.hazards.to_m[hazard] > low_m)
        return part[overlaps], hazard[overlaps]

    def part_cap_ms(self, roads: Ints, from_m: Floats, to_m: Floats, *, water: bool = True) -> Floats:
        """The speed limit for driving part of each road, in that direction; 0 where that cannot be done."""
        # Copied, so that the kernel is compiled for one layout of array only.
        roads, from_m, to_m = np.array(roads, np.int64), np.array(from_m, float), np.array(to_m, float)
        return _part_caps_ms(self.ground, roads, from_m, to_m, water)

    def part_depth_m(self, roads: Ints, from_m: Floats, to_m: Floats) -> tuple[Floats, Bools]:
        """The deepest known water on part of each road, and whether some of that part has no data."""
        part, hazard = self._overlapping(roads, from_m, to_m)
        depth_m = np.zeros(len(roads))
        np.fmax.at(depth_m, part, self.hazards.depth_m[hazard])
        return depth_m, np.bincount(part, np.isnan(self.hazards.depth_m[hazard]), minlength=len(roads)) > 0

    @cached_property
    def _too_deep(self) -> Bools:
        return np.asarray((self.hazards.cap_ms == 0) & (self.hazards.cause == WATER))

    @cached_property
    def _at_most_a_crawl(self) -> Bools:
        return np.asarray((self.hazards.cap_ms < CRAWL_MS) & (self.hazards.cause == WATER))

    @cached_property
    def water_edges(self) -> Spots:
        """Where a vehicle coming from either end of a flooded road has to stop, or had better."""
        hazards, road, along_m = self.hazards, [], []
        for deep in (self._too_deep, self._at_most_a_crawl & ~self._too_deep):
            roads, starts = np.unique(hazards.road[deep], return_index=True)
            road += [roads, roads]
            along_m.append(np.minimum.reduceat(hazards.from_m[deep], starts) - MARGIN_M)
            along_m.append(np.maximum.reduceat(hazards.to_m[deep], starts) + MARGIN_M)
        every = np.concatenate(road)
        return Spots(every, np.clip(np.concatenate(along_m), 0, self.network.length_m[every]))

    @cached_property
    def has_deep_water(self) -> bool:
        return bool(self._at_most_a_crawl.any())

    @cached_property
    def slows_anyone(self) -> bool:
        return bool((self.hazards.cap_ms < self.network.speed_ms[self.hazards.road]).any())

    def depth_at_m(self, road: int, along_m: float) -> float:
        return float(_depth_at_m(self.ground, int(road), float(along_m)))

    def drowning_depth_m(self, road: int, along_m: float) -> float:
        """The water at a spot if it is too deep for the vehicle to stand in; else 0."""
        depth_m = self.depth_at_m(road, along_m)
        return depth_m if depth_m >= self.access.vehicle.wading_depth_m else 0.0

    def is_stopped_on(self, roads: Ints, from_m: Floats, to_m: Floats) -> Bools:
        """Whether water or a closure stops a vehicle on part of each road."""
        part, hazard = self._overlapping(roads, from_m, to_m)
        return np.bincount(part, self.hazards.cap_ms[hazard] == 0, minlength=len(roads)) > 0

    @cached_property
    def loops(self) -> Ints:
        """A label for each node, shared by those between which one can drive both ways."""
        is_open = self.cap_ms > 0
        arcs = directed_ends(self.network, self.access.forward & is_open, self.access.backward & is_open)
        return components(*arcs, self.network.node_count, strong=True)

    @cached_property
    def loop_sizes(self) -> Ints:
        """For each node, how many nodes one can drive to and back from."""
        return np.bincount(self.loops)[self.loops]

    def closures_on(self, road: int) -> Ints:
        return np.unique(self.hazards.cause[(self.hazards.road == road) & (self.hazards.cause != WATER)])

    @cached_property
    def states(self) -> Ints:
        """Each road's ``RoadState``."""
        hazards = self.hazards
        states = np.zeros(self.network.road_count, dtype=np.uint8)
        states[hazards.road[np.isnan(hazards.depth_m)]] = RoadState.NO_DATA
        states[self.cap_ms < self.network.speed_ms] = RoadState.SLOWED
        states[self.cap_ms == 0] = RoadState.CLOSED
        states[hazards.road[self._too_deep]] = RoadState.FLOODED
        states[hazards.road[hazards.cause != WATER]] = RoadState.CLOSED
        return states
