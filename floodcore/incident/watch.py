"""Holds every crew's route, and its way back, against the latest news."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import shapely

from floodcore.arrays import Bools, Floats, ranges
from floodcore.cache import Memo
from floodcore.clock import to_seconds
from floodcore.geo import LonLat
from floodcore.incident.entries import Trip
from floodcore.incident.reach import Reach
from floodcore.incident.teams import Team, point_after
from floodcore.network.graph import Network
from floodcore.places import UnitKind
from floodcore.readings import Series
from floodcore.routing.blockers import cause_of_closing
from floodcore.routing.search import Legs, links_of, node_times_s, spots_of
from floodcore.scenario import Scenario
from floodcore.travel import road_conditions, router_for
from floodcore.water.conditions import Conditions, Spots
from floodcore.water.timeline import Timeline

#: How far ahead a crew's way back is looked at.
WAY_BACK_MIN = 20
#: Water this much deeper than a route was planned for is news, even if it can still be driven.
DEEPER_M = 0.15
#: A crew may be this far behind its estimate.
_LAG_S = 30.0
_STEP_M = 20.0
#: A step is looked at from this far inside its ends, so that it is never taken for the road that it meets there.
_INSET = 0.05


class Cut(NamedTuple):
    """Something in a crew's way."""

    street: str
    cause: str
    point: LonLat
    #: False for water that is deeper than planned, but can be driven.
    is_closed: bool
    #: The crew cannot be further into its trip than this.
    reached_s: float


class Steps(NamedTuple):
    """A stored route laid back onto the roads, with the seconds after departure at which each step starts and ends."""

    legs: Legs
    from_s: Floats
    to_s: Floats


_steps: Memo[Steps] = Memo(1024)


def steps_of(network: Network, trip: Trip) -> Steps:
    return _steps.get((network.fingerprint, trip), lambda: _laid_on(network, trip))


def _laid_on(network: Network, trip: Trip) -> Steps:
    vertices = np.array(trip.route)
    vertices[:, :2] = network.plane.to_xy(vertices[:, :2])
    spans = np.diff(vertices, axis=0)
    lengths_m = np.hypot(spans[:, 0], spans[:, 1])
    counts = np.ceil(lengths_m / _STEP_M).astype(int) * (lengths_m > 0.1)
    span = np.repeat(np.arange(len(spans)), counts)
    step = spans[span] / counts[span, None]
    start = vertices[span] + step * ranges(np.zeros(len(spans), int), counts)[:, None]
    geometry = network.geometry
    road = geometry.index.nearest(shapely.points((start + step / 2)[:, :2]))
    middle_m = shapely.line_locate_point(geometry.shapes[road], shapely.points((start + step / 2)[:, :2]))
    ahead_m = shapely.line_locate_point(geometry.shapes[road], shapely.points((start + step * (1 - _INSET))[:, :2]))
    half_m = np.where(ahead_m > middle_m, 1, -1) * np.maximum(lengths_m[span] / counts[span] / 2 - 0.02, 0.01)
    return Steps(Legs(road, middle_m - half_m, middle_m + half_m), start[:, 2], start[:, 2] + step[:, 2])


def _as_told(scenario: Scenario) -> Scenario:
    """Each depth stands until the next reading, so that the past is as it was known, and not filled in afterwards."""
    return scenario.with_settings(tables={"max_gap_min": 1e-6})


def _rising_on(scenario: Scenario, now: datetime) -> Scenario:
    """Each gauge that rose between its last two readings, if those are recent, goes on rising at that rate."""
    then_s, series = to_seconds(now) + WAY_BACK_MIN * 60, dict(scenario.readings.series)
    for site, (times_s, depths_m) in series.items():
        if len(times_s) > 1 and depths_m[-1] > depths_m[-2] and then_s - times_s[-1] < 3 * WAY_BACK_MIN * 60:
            # Two readings a minute apart say little about a rate.
            rate = (depths_m[-1] - depths_m[-2]) / max(times_s[-1] - times_s[-2], 300.0)
            expected_m = depths_m[-1] + rate * (then_s - times_s[-1])
            series[site] = Series(np.append(times_s, then_s), np.append(depths_m, expected_m))
    return replace(scenario, readings=replace(scenario.readings, series=series))


@dataclass(frozen=True, eq=False)
class Watch:
    reach: Reach

    def cut_ahead_of(self, team: Team) -> Cut | None:
        """The first thing in its way that it had not passed when the news came. That stands until the crew is given a
        new route or is confirmed there: its estimate must not drive on through a closed road."""
        trip, now = team.trip, self.reach.time
        if trip is None or len(trip.route) < 2 or team.confirmed or self.reach.scenario.network is None:
            return None
        view = self.reach.view(team.kind)
        timeline, now_s, left_s = router_for(view).timeline, to_seconds(now), to_seconds(trip.departure)
        periods = [timeline.period_of(max(now_s, left_s + trip.route[end][2])) for end in (0, -1)]
        is_under_way = now_s < left_s + trip.route[-1][2]
        conditions = timeline.over_periods(*periods) if is_under_way else timeline.between(now_s, now_s)
        if not len(conditions.hazards.road):
            return None
        steps = steps_of(conditions.network, trip)
        for is_closed in (True, False):
            step = self._first_met(view, conditions, steps, trip, is_closed=is_closed)
            if step is not None and (is_closed or is_under_way):
                return _cut(timeline, conditions, steps, step, trip, is_closed=is_closed)
        return None

    def closed_on(self, kind: UnitKind, trip: Trip) -> str | None:
        """The first street that is closed now on what is left of a trip."""
        if len(trip.route) < 2 or (network := self.reach.scenario.network) is None:
            return None
        steps, driven_s = steps_of(network, trip), (self.reach.time - trip.departure).total_seconds()
        is_stopped = road_conditions(self.reach.view(kind), self.reach.time).is_stopped_on(*steps.legs)
        roads = steps.legs.road[is_stopped & (steps.to_s + _LAG_S >= driven_s)]
        return network.name(int(roads[0])) if len(roads) else None

    def _first_met(
        self, view: Scenario, conditions: Conditions, steps: Steps, trip: Trip, *, is_closed: bool
    ) -> int | None:
        def is_bad(under: Conditions, legs: Legs) -> Bools:
            if is_closed:
                return under.is_stopped_on(*legs)
            return under.part_depth_m(*legs)[0] >= trip.deepest_water_m + DEEPER_M

        now_s, left_s = to_seconds(self.reach.time), to_seconds(trip.departure)
        for step in np.flatnonzero(is_bad(conditions, steps.legs)).tolist():
            passed_s = left_s + steps.to_s[step] + _LAG_S
            if passed_s >= now_s:
                return step
            then = router_for(self.reach.once("as told", view, _as_told)).timeline.between(passed_s, passed_s)
            if is_bad(then, Legs._make(part[[step]] for part in steps.legs))[0]:
                return step
        return None

    def trapped(self, teams: Sequence[tuple[Team, LonLat]]) -> dict[str, bool]:
        """The crews, each given with where its engine stands or will, whose way back to their station is about to be
        cut (false) or is cut already (true)."""
        now, now_s = self.reach.time, to_seconds(self.reach.time)
        found: dict[str, bool] = {}
        for kind in sorted({team.kind for team, _ in teams}):
            own, view = [pair for pair in teams if pair[0].kind == kind], self.reach.view(kind)
            router = router_for(view)
            soon = router_for(_rising_on(view, now)).timeline.between(now_s, now_s + WAY_BACK_MIN * 60)
            if not (soon.hazards.cap_ms == 0).any():
                continue
            here = spots_of(*(router.snap(point, "origin") for _, point in own))
            home = spots_of(*(router.snap(view.station(team.station).point, "destination") for team, _ in own))
            when_dry, at_present, later = (
                have_ways(conditions, here, home)
                for conditions in (router.timeline.dry, router.timeline.between(now_s, now_s), soon)
            )
            found |= {own[k][0].id: not at_present[k] for k in np.flatnonzero(when_dry & ~(at_present & later))}
        return found


def have_ways(conditions: Conditions, here: Spots, home: Spots) -> Bools:
    leaving, arriving = links_of(conditions, here, leaving=True), links_of(conditions, home, leaving=False)
    starts = np.where(leaving.cap_ms > 0, conditions.loops[leaving.node], -1).reshape(2, 1, -1)
    ends = np.where(arriving.cap_ms > 0, conditions.loops[arriving.node], -2).reshape(1, 2, -1)
    has_way = (starts == ends).any(axis=(0, 1))
    has_way |= (here.road == home.road) & (conditions.part_cap_ms(here.road, here.along_m, home.along_m) > 0)
    # One-way streets can still lead home from where there is no driving both ways.
    for k in np.flatnonzero(~has_way & (starts >= 0).any(axis=(0, 1))):
        time_s = node_times_s(conditions, Spots(here.road[[k]], here.along_m[[k]]))
        sides = [k, k + len(here.road)]
        has_way[k] = (np.isfinite(time_s[arriving.node[sides]]) & (arriving.cap_ms[sides] > 0)).any()
    depths_m = conditions.part_depth_m(here.road, here.along_m - 1e-6, here.along_m + 1e-6)[0]
    return has_way & (depths_m < conditions.access.vehicle.wading_depth_m)


def _cut(timeline: Timeline, conditions: Conditions, steps: Steps, step: int, trip: Trip, *, is_closed: bool) -> Cut:
    road, point = int(steps.legs.road[step]), point_after(trip, steps.from_s[step])
    if not is_closed:
        depth_m = conditions.part_depth_m(*steps.legs)[0][step:].max()
        return Cut(conditions.network.name(road), f"{depth_m:.2f} m of water", point, False, np.inf)
    # A crew that is on the closed stretch already has to leave it by the way that it came.
    is_stopped = conditions.is_stopped_on(*steps.legs)
    while step and is_stopped[step - 1]:
        step -= 1
    cause = cause_of_closing(timeline, conditions, road)
    return Cut(conditions.network.name(road), cause, point, True, float(steps.from_s[step]))
