"""What the forecast in use says of the next hour: the streets, the stations, and each crew's way there and back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Ints
from floodcore.clock import to_seconds
from floodcore.geo import LonLat
from floodcore.incident.board import Board, Standing
from floodcore.incident.reach import Reach
from floodcore.incident.teams import point_after
from floodcore.incident.watch import have_ways, steps_of
from floodcore.places import Station, UnitKind
from floodcore.readings import Readings
from floodcore.routing.search import links_of, spots_of
from floodcore.travel import road_conditions, router_for
from floodcore.water.conditions import Conditions, Spots
from floodcore.water.model_run import ModelRun

AHEAD = timedelta(hours=1)
#: Outputs that are closer than this are looked at together.
_SHORTEST_SPAN = timedelta(minutes=5)
#: A station is flooded in once it keeps less than this share of the junctions that it can drive to and back from.
_FLOODED_IN = 0.1
#: A span ends this much before the next begins.
_INSTANT_S = 1e-3


class Span(NamedTuple):
    """From one of a run's outputs to a later one. Water may come at any moment in it, so routes count it from the
    start. After the last output a span has no length, and that output stands."""

    first: datetime
    last: datetime

    @property
    def seconds(self) -> tuple[float, float]:
        return to_seconds(self.first), max(to_seconds(self.last) - _INSTANT_S, to_seconds(self.first))

    def words(self, now: datetime) -> str:
        if self.last <= now:
            return "now"
        if self.first <= now:
            return f"between now and {self.last:%H:%M}"
        return (
            f"from {self.first:%H:%M}"
            if self.first == self.last
            else f"between {self.first:%H:%M} and {self.last:%H:%M}"
        )


class Closing(NamedTuple):
    street: str
    span: Span
    #: Its deepest in that span.
    depth_m: float


def _spans(run: ModelRun, first: datetime, last: datetime, shortest: timedelta) -> list[Span]:
    """They do not move with the clock, so that what is worked out for one is kept."""
    edges = [run.times[0]]
    for time in run.times[1:]:
        if time - edges[-1] >= shortest or time == run.times[-1]:
            edges.append(time)
    spans = [Span(*pair) for pair in pairwise(edges) if pair[1] > first and pair[0] <= last]
    return spans or [Span(edges[-1], edges[-1])] * (edges[-1] <= last)


def _junctions_in_reach(conditions: Conditions, spots: Spots) -> Ints:
    leaving = links_of(conditions, spots, leaving=True)
    counts = np.where(leaving.cap_ms > 0, conditions.loop_sizes[leaving.node], 0).reshape(2, -1).max(axis=0)
    is_drowned = [conditions.drowning_depth_m(road, along_m) > 0 for road, along_m in zip(*spots, strict=True)]
    return np.where(is_drowned, 0, counts)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Only what the forecast adds: whatever is closed or cut already has an alert of its own."""

    board: Board
    #: It has times, and the scenario has roads.
    run: ModelRun

    @cached_property
    def _next_hour(self) -> list[Span]:
        return _spans(self.run, self.board.time, self.board.time + AHEAD, _SHORTEST_SPAN)

    @cached_property
    def _run_alone(self) -> Reach:
        """The same from one state of the incident to the next, so its conditions are worked out once."""
        scenario = replace(self.board.books.opening, readings=Readings(), flood_maps=(self.run,))
        return Reach(scenario.with_settings(events=(), flood={"site_radius_m": 0, "no_data": "open"}), self.board.time)

    def _alone(self, kind: UnitKind, span: Span) -> Conditions:
        return router_for(self._run_alone.view(kind)).timeline.between(*span.seconds)

    def _with_what_is_known(self, kind: UnitKind) -> Iterator[tuple[Span, Conditions]]:
        timeline, now_s = router_for(self.board.reach.view(kind)).timeline, to_seconds(self.board.time)
        for span in self._next_hour:
            if (self._alone(kind, span).hazards.cap_ms == 0).any():
                yield span, timeline.between(*(max(time_s, now_s) for time_s in span.seconds))

    def _known(self, kind: UnitKind) -> Conditions:
        return road_conditions(self.board.reach.observed.view(kind), self.board.time)

    @cached_property
    def _closing(self) -> tuple[list[Closing], Bools]:
        known = self._known("engine")
        is_closed, streets = known.cap_ms == 0, dict[str, Closing]()
        for span in self._next_hour:
            hazards = self._alone("engine", span).hazards
            new = np.flatnonzero((hazards.cap_ms == 0) & ~is_closed[hazards.road])
            deepest_first = new[np.argsort(-hazards.depth_m[new], kind="stable")]
            for hazard in deepest_first[np.sort(np.unique(hazards.road[deepest_first], return_index=True)[1])]:
                street = known.network.name(int(hazards.road[hazard]))
                streets.setdefault(street, Closing(street, span, float(hazards.depth_m[hazard])))
            is_closed[hazards.road[new]] = True
        return list(streets.values()), is_closed & (known.cap_ms > 0)

    @property
    def streets(self) -> list[Closing]:
        """Those that close to an engine: the soonest first, and then the deepest."""
        return self._closing[0]

    @property
    def is_closing(self) -> Bools:
        """For each road."""
        return self._closing[1]

    @cached_property
    def stations(self) -> list[tuple[Station, Span]]:
        """Those in service that will be flooded, or flooded in; the soonest first."""
        scenario = self.board.reach.scenario
        if not (serving := [one for one in scenario.stations if scenario.in_service(one, self.board.time)]):
            return []
        spots = spots_of(*(router_for(scenario).snap(one.point, "origin") for one in serving))
        at_present, found = _junctions_in_reach(self._known("engine"), spots), dict[Station, Span]()
        for span, conditions in self._with_what_is_known("engine"):
            counts = _junctions_in_reach(conditions, spots)
            for position in np.flatnonzero((counts < at_present) & (counts <= np.maximum(_FLOODED_IN * at_present, 1))):
                found.setdefault(serving[position], span)
        return list(found.items())

    def ahead_of(self, standing: Standing) -> tuple[Closing, LonLat] | None:
        """The first place on what is left of its route that will be too deep when it gets there."""
        team, now_s = standing.team, to_seconds(self.board.time)
        if not team.trip or len(team.trip.route) < 2 or team.confirmed or (standing.cut and standing.cut.is_closed):
            return None
        left_s, end = to_seconds(team.trip.departure), team.trip.departure + timedelta(seconds=team.trip.route[-1][2])
        if end <= self.board.time:
            return None
        steps = steps_of(self.board.reach.scenario.require_network(), team.trip)
        for span in _spans(self.run, self.board.time, end, timedelta(0)):
            conditions, passed_s = self._alone(team.kind, span), left_s + steps.to_s
            is_met = (passed_s >= max(now_s, span.seconds[0])) & conditions.is_stopped_on(*steps.legs)
            if span.last < self.run.times[-1]:
                is_met &= left_s + steps.from_s < to_seconds(span.last)
            if is_met.any():
                step = int(is_met.argmax())
                depth_m = float(conditions.part_depth_m(*steps.legs)[0][is_met].max())
                street = conditions.network.name(int(steps.legs.road[step]))
                return Closing(street, span, depth_m), point_after(team.trip, steps.from_s[step])
        return None

    def ways_back(self, out: list[tuple[Standing, LonLat]]) -> list[tuple[Standing, Span]]:
        """Of crews, each given with where its engine stands or will, those that lose the way to their station."""
        found: dict[Standing, Span] = {}
        for kind in sorted({one.team.kind for one, _ in out}):
            own, view = [pair for pair in out if pair[0].team.kind == kind], self.board.reach.view(kind)
            router = router_for(view)
            here = spots_of(*(router.snap(point, "origin") for _, point in own))
            home = spots_of(*(router.snap(view.station(one.team.station).point, "destination") for one, _ in own))
            left = np.flatnonzero(have_ways(self._known(kind), here, home))
            for span, conditions in self._with_what_is_known(kind):
                if not len(left):
                    break
                has_way = have_ways(conditions, *(Spots(one.road[left], one.along_m[left]) for one in (here, home)))
                found |= {own[position][0]: span for position in left[~has_way]}
                left = left[has_way]
        return list(found.items())
