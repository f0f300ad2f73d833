"""What a log's entries add up to. Nothing here looks at a road or the clock, so a replay always gives the same."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count

import numpy as np

from floodcore.arrays import Floats
from floodcore.clock import to_seconds, to_time
from floodcore.errors import InputError, bad_input, suggest
from floodcore.incident import entries
from floodcore.incident.entries import Crew
from floodcore.incident.log import Logged
from floodcore.incident.sensors import SOUND, Sample, Sensor
from floodcore.incident.teams import Team
from floodcore.places import Site
from floodcore.readings import DEPTH_DECIMALS, Series
from floodcore.scenario import Scenario
from floodcore.settings import Event

_NO_READINGS = Series(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Call:
    """``told`` is the latest that is known of it."""

    id: str
    told: entries.CallTaken
    taken: datetime
    #: Of the entry that took it.
    number: int


def refused(cause: str) -> InputError:
    return bad_input("The incident", "", cause, "Correct it, or first undo the later entry that depends on this")


def injected_calls(scenario: Scenario) -> dict[str, Event]:
    """A trainer's calls in the order that they come in, by the ids that they get."""
    taken = {*scenario.names[1], *(place.id for place in scenario.left_out)}
    ids = (name for number in count(1) if (name := f"L{number}") not in taken)
    calls = [event for event in scenario.settings.events if event.kind == "call"]
    return dict(zip(ids, sorted(calls, key=lambda event: event.start or scenario.start), strict=False))


class Books:
    """``after`` raises ``InputError`` for an entry that cannot follow those before it."""

    def __init__(self, opening: Scenario) -> None:
        self.opening, self.time, self.dispatch = opening, opening.start, opening.settings.dispatch
        self.events = [event for event in opening.settings.events if event.kind != "call"]
        self._calls_to_come = injected_calls(opening)
        self.series = dict(opening.readings.series)
        #: The times of each site's readings that came from its sensor, and not from a person.
        self._fed_s: dict[str, Floats] = {}
        #: By site, each sensor that a feed has brought readings of.
        self.sensors: dict[str, Sensor] = {}
        self.forecast: entries.Forecast | None = None
        #: Whether the runs that the scenario came with have given way to a forecast.
        self.has_own_forecast = False
        #: The time of each site's last reading that the dispatcher stood by when asked, or a feed's checks let by.
        self.vouched: dict[str, datetime] = {}
        self.calls: dict[str, Call] = {}
        self.finished: dict[str, datetime] = {}
        self.ended: datetime | None = None
        #: Whether anything has been recorded that a drill in the paper's manner does not know.
        self.uses_desk = bool(opening.units)
        self.teams = {
            unit.id: Team(unit.id, unit.station, unit.kind, unit.firefighters, 1, is_unit=True, post=unit.station)
            for unit in opening.units
            if unit.station in opening.names[0]
        }
        #: Firefighters and engines at each station that has no named units.
        self.counts = {
            station.id: (station.free_firefighters, station.free_engines)
            for station in opening.stations
            if station.id not in {unit.station for unit in opening.units}
        }
        # An earlier release may have taken readings at a site that this one leaves out.
        self._site_names = {one.id: one.name for one in opening.left_out if isinstance(one, Site)} | opening.names[1]
        for event in self.events:
            self._note_new_site(event)
        self._take_calls_due(0)

    def after(self, logged: Iterable[Logged]) -> "Books":
        """A copy with these recorded; none of them may be an undo, or undone."""
        books = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, dict | list):
                setattr(books, name, value.copy())
        for one in logged:
            books._record(one.number, one.entry)
        return books

    def may_have_sensor(self, site: str) -> bool:
        """Not a call, whose id a sensor's might match by chance."""
        return site in self._site_names and site not in self.calls

    def fed_since(self, site: str, since: datetime) -> tuple[Sample, ...]:
        """The sensor's readings that are in use, from that time on."""
        times_s, depths_m = self.series.get(site, _NO_READINGS)
        own = (times_s >= to_seconds(since)) & np.isin(times_s, self._fed_s.get(site, ()))
        times = map(to_time, times_s[own])
        return tuple(
            Sample(time, depth_m, None, time) for time, depth_m in zip(times, depths_m[own].tolist(), strict=True)
        )

    def site_name(self, site: str) -> str:
        """Of a site or a call, open or finished."""
        if site not in self._site_names:
            raise bad_input(self.opening.name, "", f"there is no site '{site}'", suggest(site, self._site_names))
        return self._site_names[site]

    def team(self, team_id: str) -> Team:
        if team_id not in self.teams:
            raise bad_input("The incident", "", f"there is no crew '{team_id}'", "Choose one that is listed now")
        return self.teams[team_id]

    def team_name(self, team: Team) -> str:
        return team.id if team.is_unit else f"{self.opening.station(team.station).name}'s crew of {team.firefighters}"

    def _record(self, number: int, entry: entries.Entry) -> None:
        if self.ended:
            raise bad_input("The incident", "", "it has ended", "Undo that entry in the log, or start a new incident")
        self.time = max(self.time, entry.time)
        self._take_calls_due(number)
        match entry:
            case entries.NewReadings():
                for reading in entry.readings:
                    self._read(reading.site, reading.time, reading.depth_m, is_vouched=entry.confirmed)
            case entries.Fed():
                self._receive(entry)
            case entries.Ruled():
                self._rule(entry)
            case entries.Forecast() | entries.ForecastDropped():
                self.forecast, self.has_own_forecast = entry if isinstance(entry, entries.Forecast) else None, True
            case entries.Report():
                if entry.event.kind == "call":
                    raise bad_input("The incident", "", "a call cannot be reported as an event", "Take it as a call")
                self.events.append(entry.event)
                self._note_new_site(entry.event)
            case entries.Lifted():
                self.events = [event for event in self.events if event != entry.event]
            case entries.Replan():
                self.dispatch = entry.dispatch or self.dispatch
            case entries.Commit():
                for position, crew in enumerate(entry.orders, 1):
                    self._send(crew, entry.time, number, f"#{number}.{position}")
            case entries.Release():
                self._release(entry.crew)
            case _:
                self.uses_desk = True
                self._record_at_desk(number, entry)

    def _record_at_desk(self, number: int, entry: entries.Entry) -> None:
        match entry:
            case entries.CallTaken():
                self._take(entry, number)
            case entries.Finished():
                self.site_name(entry.site)
                self.finished[entry.site] = entry.time
            case entries.Reopened():
                if self.finished.pop(entry.site, None) is None:
                    raise refused(f"{self.site_name(entry.site)} is not finished")
            case entries.Moved():
                self._move(entry, number)
            case entries.Rerouted():
                team = self.team(entry.team)
                self.teams[team.id] = replace(team, trip=entry.trip, entry=number, confirmed=None)
            case entries.StatusTold():
                self._set_status(entry)
            case entries.Ended():
                self.ended = entry.time

    def _read(self, site: str, time: datetime, depth_m: float, *, is_vouched: bool = False) -> None:
        self.site_name(site)
        self._put(site, {to_seconds(time): depth_m})
        if site in self._fed_s:
            self._fed_s[site] = self._fed_s[site][self._fed_s[site] != to_seconds(time)]
        if is_vouched:
            self.vouched[site] = time

    def _put(self, site: str, depths_m: dict[float, float]) -> None:
        """By time in seconds; each takes the place of any reading at its time."""
        old, times_s = self.series.get(site, _NO_READINGS), sorted(depths_m)
        new_m = [round(max(depths_m[time_s], 0.0), DEPTH_DECIMALS) for time_s in times_s]
        series = Series(np.concatenate([old.times_s, times_s]), np.concatenate([old.depths_m, new_m]))
        if len(old.times_s) and times_s[0] <= old.times_s[-1]:
            distinct_s, from_the_end = np.unique(series.times_s[::-1], return_index=True)
            series = Series(distinct_s, series.depths_m[::-1][from_the_end])
        self.series[site] = series

    def _use(self, site: str, samples: Sequence[Sample]) -> None:
        if samples:
            self._put(site, depths_m := {to_seconds(one.time): one.depth_m for one in samples})
            self._fed_s[site] = np.concatenate([self._fed_s.get(site, ()), list(depths_m)])
            if (latest_s := max(depths_m)) == self.series[site].times_s[-1]:
                self.vouched[site] = to_time(latest_s)

    def _receive(self, entry: entries.Fed) -> None:
        used: dict[str, list[Sample]] = {}
        # Nobody can undo a night's readings one by one, so they must not stand in the way of undoing their site.
        for reading in entry.readings:
            if self.may_have_sensor(site := reading.site):
                self.sensors[site], samples = self.sensors.get(site, SOUND).after(reading, entry.time)
                used.setdefault(site, []).extend(samples)
        for site, own in used.items():
            self._use(site, own)

    def _rule(self, entry: entries.Ruled) -> None:
        if (sensor := self.sensors.get(site := entry.site)) is None:
            return
        if entry.verdict == "accepted":
            self.sensors[site], samples = sensor.accepted()
            self._use(site, samples)
            return
        withdrawn = self.fed_since(site, entry.withdraws_from) if entry.withdraws_from else ()
        self.sensors[site] = sensor.rejected(entry.time, withdrawn)
        if withdrawn:
            times_s, depths_m = self.series.pop(site)
            if (is_kept := ~np.isin(times_s, [to_seconds(one.time) for one in withdrawn])).any():
                self.series[site] = Series(times_s[is_kept], depths_m[is_kept])
                self.vouched[site] = to_time(times_s[is_kept][-1])

    def _note_new_site(self, event: Event) -> None:
        """Its first depth is a reading like any other, which later ones may lower."""
        if event.kind != "new_site":
            return
        site, time = str(event.site), event.start or self.opening.start
        if site in self.calls:
            raise refused(f"the id '{site}' belongs to a call")
        self._site_names[site] = event.name or site
        if site not in self.series or to_seconds(time) not in self.series[site].times_s:
            self._read(site, time, event.depth_m or 0.0)

    def _take_calls_due(self, number: int) -> None:
        """They follow from the opening and the clock, so they need no entry of their own."""
        for site, event in list(self._calls_to_come.items()):
            if event.start and event.priority and event.start <= self.time:
                told = entries.CallTaken(
                    time=event.start,
                    site=site,
                    point=event.points[0],
                    name=event.name.strip() or f"Call {site}",
                    priority=event.priority,
                    people=event.people,
                    depth_m=event.depth_m,
                    confirmed=True,
                )
                self._take(told, number)
                self.uses_desk = True
                del self._calls_to_come[site]

    def _take(self, entry: entries.CallTaken, number: int) -> None:
        earlier = self.calls.get(entry.site)
        if entry.is_update != (earlier is not None) or (earlier is None and entry.site in self._site_names):
            raise refused(f"there is no call '{entry.site}'" if entry.is_update else f"'{entry.site}' is taken")
        self.calls[entry.site] = (
            replace(earlier, told=entry) if earlier else Call(entry.site, entry, entry.time, number)
        )
        self._site_names[entry.site] = entry.name
        if entry.depth_m is not None and (earlier is None or earlier.told.depth_m != entry.depth_m):
            self._read(entry.site, entry.time, entry.depth_m, is_vouched=entry.confirmed)

    def _send(self, crew: Crew, time: datetime, number: int, new_id: str) -> None:
        station = self.opening.station(crew.station)
        self.site_name(crew.site)
        if crew.team is None:
            team = self._from_counts(station.id, crew.firefighters, crew.engines, new_id)
        else:
            team = self.team(crew.team)
            if team.is_out_of_service or team.site != crew.from_site or team.entry == number:
                raise refused(f"{self.team_name(team)} would be sent from where it is not, or while out of service")
            if not team.is_unit:
                self._take_from(team, crew.firefighters, crew.engines)
                team = replace(team, id=new_id, firefighters=crew.firefighters, engines=crew.engines)
        # Format 1 kept no route, only how long the trip would take.
        trip = crew.trip or entries.Trip(departure=time, arrival_min=crew.travel_time_min)
        self.teams[team.id] = replace(
            team, site=crew.site, post=None, trip=trip, entry=number, since=time, confirmed=None
        )

    def _take_from(self, team: Team, firefighters: int, engines: int) -> None:
        left = replace(team, firefighters=team.firefighters - firefighters, engines=team.engines - engines)
        if min(left.firefighters, left.engines) < 0:
            raise refused(f"more would be taken from {self.team_name(team)} than it has")
        if left.firefighters or left.engines:
            self.teams[team.id] = left
        else:
            del self.teams[team.id]

    def _come_home(self, team: Team, firefighters: int, engines: int) -> None:
        if team.is_unit:
            self.teams[team.id] = Team(team.id, team.station, team.kind, team.firefighters, 1, True, post=team.station)
            return
        self._take_from(team, firefighters, engines)
        there = self.counts[team.station]
        self.counts[team.station] = there[0] + firefighters, there[1] + engines

    def _release(self, crew: Crew) -> None:
        station, site = self.opening.station(crew.station), self.site_name(crew.site)
        there = [team for team in self.teams.values() if (team.station, team.site) == (station.id, crew.site)]
        there = [team for team in there if crew.team in (None, team.id)]
        firefighters, engines = crew.firefighters, crew.engines
        if firefighters > sum(team.firefighters for team in there) or engines > sum(team.engines for team in there):
            raise refused(f"more would come back from {site} than {station.name} has there")
        if engines == 1:
            there.sort(key=lambda team: team.is_unit and team.firefighters != firefighters)
        for team in there:
            back = min(firefighters, team.firefighters), min(engines, team.engines)
            if not team.is_unit or back == (team.firefighters, team.engines):
                self._come_home(team, *back)
                firefighters, engines = firefighters - back[0], engines - back[1]
        if firefighters or engines:
            raise refused(f"that is not a number of {station.name}'s whole units at {site}")

    def _move(self, entry: entries.Moved, number: int) -> None:
        post = self.opening.station(entry.post).id
        if crew := entry.crew:
            team = self._from_counts(crew.station, crew.firefighters, 1, f"#{number}.1")
        else:
            team = self.team(str(entry.team))
        if team.is_out_of_service:
            raise refused(f"{self.team_name(team)} is out of service")
        self.teams[team.id] = replace(
            team, site=None, post=post, trip=entry.trip, entry=number, since=entry.time, confirmed=None
        )

    def _from_counts(self, station_id: str, firefighters: int, engines: int, team_id: str) -> Team:
        station, there = self.opening.station(station_id), self.counts.get(station_id, (0, 0))
        if firefighters > there[0] or engines > there[1]:
            raise refused(f"{station.name} would have sent more than it has")
        self.counts[station_id] = there[0] - firefighters, there[1] - engines
        return Team(team_id, station_id, "engine", firefighters, engines, is_unit=False)

    def _set_status(self, entry: entries.StatusTold) -> None:
        team = self.team(entry.team)
        if entry.status == "out of service":
            self.teams[team.id] = replace(team, site=None, post=team.station, trip=None, is_out_of_service=True)
        elif entry.status == "on scene":
            if team.site is None:
                raise refused(f"{self.team_name(team)} has no job to be on scene at")
            self.teams[team.id] = replace(team, confirmed=entry.time)
        elif team.post in (None, team.station):
            self._come_home(team, team.firefighters, team.engines)
        else:
            self.teams[team.id] = replace(team, confirmed=entry.time)
