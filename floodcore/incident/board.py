"""The crews as they stand at one moment: where each is, what is in its way, and whether it is free."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from floodcore.clock import to_seconds
from floodcore.demand import risk_level
from floodcore.geo import LonLat
from floodcore.incident.books import Books
from floodcore.incident.reach import Reach, Start, start_at
from floodcore.incident.teams import Status, Team, point_after
from floodcore.incident.watch import Cut, Watch
from floodcore.readings import Readings, Series
from floodcore.routing.route import Route
from floodcore.routing.stops import WADING_MS


@dataclass(frozen=True, eq=False)
class Standing:
    team: Team
    name: str
    status: Status
    #: Where its engine is, and how long it would take to get going from there.
    start: Start
    #: False once the dispatcher has confirmed where it is.
    is_estimated: bool
    #: It has no job, its job is over, or it cannot get there.
    is_free: bool
    cut: Cut | None = None
    #: From where it is, if something is in its way; it may be unreachable.
    new_route: Route | None = None

    @property
    def point(self) -> LonLat:
        return self.start.place.point

    @property
    def is_stuck(self) -> bool:
        return self.new_route is not None and self.new_route.reason is not None


@dataclass(frozen=True, eq=False)
class Board:
    books: Books
    reach: Reach
    #: Whether crews at a site that has drained count as free.
    reuses_crews: bool

    @property
    def time(self) -> datetime:
        return self.reach.time

    @cached_property
    def standings(self) -> dict[str, Standing]:
        return {team.id: self._standing(team) for team in self.books.teams.values()}

    @cached_property
    def if_held_are_right(self) -> Reach:
        """With each held reading that is deeper than the one in use; if there is none, ``reach.observed`` itself."""
        known, now_s = self.reach.observed, to_seconds(self.time)
        deeper = {
            site: Series(np.array([now_s]), np.array([sensor.held[-1].depth_m]))
            for site, sensor in self.books.sensors.items()
            if sensor.held and sensor.held[-1].depth_m > known.read_depth_m(site)
        }
        if not deeper:
            return known
        readings = Readings(
            {**known.scenario.readings.series, **deeper}, np.union1d(known.scenario.readings.times_s, now_s)
        )
        return Reach(replace(known.scenario, readings=readings), self.time)

    def destination_of(self, team: Team) -> LonLat:
        scenario = self.reach.scenario
        return scenario.site(team.site).point if team.site else scenario.station(team.post or team.station).point

    def has_drained(self, team: Team) -> bool:
        """By a reading since it was sent, since a crew may have been sent to a dry site on purpose."""
        series = self.books.series.get(team.site or "")
        if not self.reuses_crews or series is None or team.site in self.books.calls:
            return False
        is_dry = risk_level(self.reach.read_depth_m(str(team.site)), self.reach.scenario.settings.demand) == 0
        return is_dry and series.times_s[-1] > to_seconds(team.since)

    def _standing(self, team: Team) -> Standing:
        name, status = self.books.team_name(team), team.status_at(self.time)
        if team.is_at_post or (team.site is None and not (team.trip and team.trip.route)):
            post = self.reach.scenario.station(team.post or team.station)
            is_in_service = not team.is_out_of_service and self.reach.scenario.in_service(post, self.time)
            return Standing(team, name, status, Start(team.kind, post), not team.is_at_post, is_in_service)
        cut, new_route = Watch(self.reach.observed).cut_ahead_of(team), None
        start = self._start(team, cut)
        if cut:
            new_route = self.reach.route(start, self.destination_of(team), may_cross=team.site in self.books.calls)
            status = "returning" if team.post == team.station else "on the way"
        is_stuck = new_route is not None and new_route.reason is not None
        is_done = team.site is None or team.site in self.books.finished or self.has_drained(team)
        is_in_service = self.reach.scenario.in_service(self.reach.scenario.station(team.station), self.time)
        is_free = is_in_service and (is_done or is_stuck)
        return Standing(team, name, status, start, team.confirmed is None, is_free, cut, new_route)

    def _start(self, team: Team, cut: Cut | None) -> Start:
        trip = team.trip
        if trip is None or not trip.route:
            return start_at(team.kind, self.destination_of(team))
        driven_s = min(team.driven_s(self.time), cut.reached_s if cut else float("inf"))
        # It may still be turning out, or have walked on from its engine.
        turning_out_s = max(trip.route[0][2] - team.driven_s(self.time), 0.0)
        walking_back_s = min(max(driven_s - trip.route[-1][2], 0.0), trip.remaining_m / WADING_MS)
        delay_min = min(turning_out_s / 60, self.reach.scenario.station(team.station).turnout_min) + walking_back_s / 60
        return start_at(team.kind, point_after(trip, driven_s), delay_min)
