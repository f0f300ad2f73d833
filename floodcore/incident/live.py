"""An incident that several dispatchers run together."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import RLock

from floodcore import clock
from floodcore.cache import Memo
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import Findings, InputError, bad_input, some
from floodcore.files.scenario.load import load_scenario
from floodcore.files.scenario.save import scenario_zip
from floodcore.files.water.models import model_bytes, read_model
from floodcore.geo import LonLat, on_earth
from floodcore.incident import entries, forecasts, overtaken
from floodcore.incident.books import Books
from floodcore.incident.doubts import CLOCK_SLACK
from floodcore.incident.entries import Entry, ToldStatus
from floodcore.incident.holds import ruling
from floodcore.incident.intake import Receipt, Seen, take_in
from floodcore.incident.log import ConflictError, Log, Logged, Setup, conflict, incidents_folder
from floodcore.incident.move_up import Move
from floodcore.incident.ordering import as_crew
from floodcore.incident.reach import Start, start_at
from floodcore.incident.state import FARTHEST_CALL_M, State
from floodcore.network.snap import nearest_road
from floodcore.places import UnitKind
from floodcore.readings import Readings
from floodcore.scenario import Scenario
from floodcore.settings import Event, FloodMapSettings, Priority, TableSettings, parse_section
from floodcore.water.model_run import ModelRun

_openings: Memo[tuple[Scenario, Setup]] = Memo(4)
_states: Memo[State] = Memo(8)
#: For each log: the last few entries that have been added up, each with the books after it.
_books: Memo[tuple[tuple[Logged, Books], ...]] = Memo(8)
_BOOKS_KEPT = 16
#: Within a server, writers take turns. Else a busy feed could get in ahead of a slow commit at every try.
_turns: Memo[RLock] = Memo(64)
_seen: Memo[Seen] = Memo(8)
_SOURCE = "The incident"
#: Desks that look within this time of one another share one state, and so one plan.
_TICK_S = 15


def _same_crews(some: Sequence[Order], others: Sequence[Order]) -> bool:
    def crews(orders: Sequence[Order]) -> list[tuple[object, ...]]:
        return sorted((one.site, one.station, one.team or "", one.firefighters, one.engines) for one in orders)

    return crews(some) == crews(others)


@dataclass(frozen=True)
class Incident:
    """A handle on a log file; it holds no state of its own, so any number may be open at once.

    Methods that change the incident raise ``InputError`` and record nothing if the change is not possible. Their
    entries carry the name ``operator``.
    """

    path: Path
    operator: str = ""

    @classmethod
    def start(
        cls,
        scenario: Scenario,
        *,
        name: str = "",
        at: datetime | None = None,
        keep_storm: bool = True,
        folder: str | Path | None = None,
        live: bool = False,
    ) -> "Incident":
        """Begin at ``at``. Of the scenario's storm, only what is known by then comes along.

        Without ``keep_storm`` none of it does: that is a new flood in the same city. A ``live`` incident is real: it
        begins now unless ``at`` is earlier, runs on the wall clock, and aims at the earliest arrival. Any other is a
        drill, whose clock moves with its entries.
        """
        setup = Setup(live=live, utc_offset_s=clock.utc_offset_s(scenario.settings.tables.timezone) if live else 0)
        if live and at and at > _wall_clock(setup) + CLOCK_SLACK:
            raise _in_the_future("its start", at, _wall_clock(setup))
        at = at or (_wall_clock(setup) if live else scenario.start)
        opening = scenario.as_known_at(at).read_until(at)
        # A trainer's calls come in as a drill's clock reaches them, and never in a real incident.
        calls = () if live else tuple(one for one in scenario.settings.events if one.kind == "call")
        opening = opening.with_settings(
            events=(*(one for one in opening.settings.events if one.kind != "call"), *calls)
        )
        if not keep_storm:
            standing = tuple(
                one for one in opening.settings.events if one.kind == "closure" and not (one.start or one.end)
            )
            opening = replace(scenario, readings=Readings(), flood_maps=()).with_settings(events=standing)
        dispatch = {"start": at, "stages": 1} | ({"objective": "arrival"} if live else {})
        opening = opening.with_settings(dispatch=dispatch, notes=(), lesson=None)
        opening = _with_the_same_places(opening)
        if not opening.stations:
            raise bad_input(
                scenario.name, "", "there are no stations to run an incident with", "Add them on the Data page"
            )
        folder = Path(folder or incidents_folder())
        return cls(Log.create(folder, name or scenario.name, scenario_zip(opening), setup).path)

    @property
    def log(self) -> Log:
        return Log(Path(self.path))

    def _opening(self) -> tuple[Scenario, Setup]:
        with TemporaryDirectory(prefix="floodcore-") as folder:
            (path := Path(folder) / "scenario.zip").write_bytes(self.log.scenario_zip())
            return load_scenario(path), self.log.setup()

    def _state(self, tick_s: int) -> State:
        (opening, setup), log = _openings.get(self.path, self._opening), self.log.entries()
        now = _wall_clock(setup, tick_s) if setup.live else None

        def make() -> State:
            state = self._state_of(opening, log, now)
            if log:
                kept = [one for one in _books.peek(self.path) or () if one[0].number < len(log)]
                _books.replace(self.path, (*kept[-_BOOKS_KEPT:], (log[-1], state.books)))
            return state

        return _states.get((self.path, log[-1:], now), make)

    def _state_of(self, opening: Scenario, log: tuple[Logged, ...], now: datetime | None) -> State:
        """Carries on from the latest books that are of this log."""
        runs = partial(forecasts.stored_run, self.log)
        for last, books in reversed(_books.peek(self.path) or ()):
            if books.opening is opening and log[last.number - 1 : last.number] == (last,):
                return State(opening, log, now, (last.number, books), runs)
        return State(opening, log, now, runs=runs)

    def state(self) -> State:
        """The incident as the log stands now. A real incident's clock is at most a few seconds behind the wall's."""
        return self._state(_TICK_S)

    def _record(self, make: Callable[[State], Entry], version: int | None = None, *, run: bytes = b"") -> Entry:
        """Check an entry against the log and add it. With no ``version``, another's write only means a retry."""
        with _turns.get(self.path, RLock):
            while True:
                state = self._state(1)
                entry = make(state) if version in (None, state.version) else self._despite_feeds(make, state, version)
                if self._appended(state, entry := entry.changed(by=self.operator), run):
                    return entry

    def _as_seen(self, state: State, version: int) -> State:
        """The state that a dispatcher acted on. Raises ``ConflictError`` if a person has recorded anything since."""
        since = state.log[version:]
        if not 0 <= version <= state.version or not all(isinstance(one.entry, entries.Fed) for one in since):
            raise conflict()
        return self._state_of(state.opening, state.log[:version], state.time if state.is_live else None)

    def _despite_feeds(self, make: Callable[[State], Entry], state: State, version: int | None) -> Entry:
        """The entry that was decided on at an earlier version, if the readings since leave its meaning as it was."""
        seen = self._as_seen(state, version or 0)
        shown = make(seen)
        try:
            entry = make(state)
        except InputError as error:
            causes = [f"{problem.place}: {problem.cause}".removeprefix(": ") for problem in error.problems]
        else:
            causes = overtaken.changes(seen, state, shown, entry)
        if causes:
            raise conflict(f"readings have just come in, and {some(causes, 3)}")
        if isinstance(entry, entries.Commit) and isinstance(shown, entries.Commit) and not entry.as_recommended:
            # The dispatcher is held to the advice that was on the screen.
            return entry.changed(as_recommended=shown.as_recommended, advised=shown.advised)
        return entry

    def _appended(self, state: State, entry: Entry, run: bytes = b"") -> bool:
        """False if the log has moved on from that state."""
        logged = Logged(state.version + 1, datetime.min, entry)
        replace(state, log=(*state.log, logged), earlier=(state.version, state.books)).check_log()
        try:
            self.log.append(entry, after=state.version, run=run)
        except ConflictError:
            return False
        return True

    def _note(self, kind: type[Entry], version: int | None = None, **told: object) -> None:
        self._record(lambda state: parse_section(kind, {"time": state.time, **told}, _SOURCE), version)

    def add_readings(self, readings: Iterable[tuple[datetime, str, float]], *, confirmed: bool = False) -> None:
        """``(time, site or call id, depth in metres)``. A drill's clock moves on to the latest of them; a real
        incident refuses one from the future. An implausible depth raises an alert unless it is ``confirmed``."""
        rows = [{"time": time, "site": site, "depth_m": depth_m} for time, site, depth_m in readings]

        def make(state: State) -> Entry:
            told = {"time": state.time, "readings": rows, "confirmed": confirmed}
            entry = parse_section(entries.NewReadings, told, _SOURCE)
            latest = max(reading.time for reading in entry.readings)
            if not state.is_live:
                return entry.changed(time=latest)
            if latest > state.time + CLOCK_SLACK:
                raise _in_the_future("a reading", latest, state.time)
            return entry.changed(readings=[one.changed(time=min(one.time, state.time)) for one in entry.readings])

        self._record(make)

    def clock_time(self, time: datetime) -> datetime:
        """A time with a zone, on this incident's clock. A real incident keeps the offset that it began with."""
        if time.utcoffset() is None:
            raise bad_input(_SOURCE, "", f"{time} has no time zone", "Give a time with a zone")
        opening, setup = _openings.get(self.path, self._opening)
        zone = opening.settings.tables.timezone
        if setup.live:
            return time.astimezone(timezone(timedelta(seconds=setup.utc_offset_s))).replace(tzinfo=None)
        return time.astimezone(clock.zone_named(zone) if zone else None).replace(tzinfo=None)

    def _seen_in(self, log: Sequence[Logged]) -> Seen:
        seen = (_seen.peek(self.path) or Seen()).brought_up_to(log)
        _seen.replace(self.path, seen)
        return seen

    def received_until(self, feed: str) -> dict[str, datetime]:
        """By site, the latest time that this feed has logged, leaving out times that lay in the future."""
        return dict(self._seen_in(self.log.entries()).until.get(feed, {}))

    def receive(self, feed: str, readings: Iterable[tuple[datetime, str, float]]) -> Receipt:
        """Log what is new among a feed's ``(time, site, depth in metres)``, with times on this incident's clock.

        No reading is logged twice, whoever else is writing. A doubtful one is logged but held: see ``state().holds``.
        """
        rows = list(readings)
        if zoned := next((time for time, _, _ in rows if time.tzinfo), None):
            raise bad_input(feed, "", f"{zoned} is not on the incident's clock", "Convert it with clock_time")
        with _turns.get(self.path, RLock):
            while True:
                state = self._state(1)
                entry, receipt = take_in(state.books, self._seen_in(state.log), feed, state.time, rows)
                if entry is None or self._appended(state, entry):
                    return receipt

    def accept(self, site: str, *, version: int | None = None) -> None:
        """Put a sensor's held readings into use. One with a wrong clock counts from then on as its readings come."""
        self._rule(site, "accepted", version)

    def reject(self, site: str, *, version: int | None = None) -> None:
        """Leave a sensor's held readings unused, and more like them, until it reads sensibly again.

        Of a sensor that is stuck, was released, or is not held at all, the readings in question go out of use.
        """
        self._rule(site, "rejected", version)

    def _rule(self, site: str, verdict: entries.Verdict, version: int | None) -> None:
        """With a ``version``, only a change in this sensor's own case refuses the word."""

        def make(state: State) -> Entry:
            name, entry = state.books.site_name(site), ruling(state.books, state.time, site, verdict)
            if version not in (None, state.version):
                seen = self._state_of(state.opening, state.log[:version], state.time if state.is_live else None)
                if not overtaken.is_same_case(seen, state, ruling(seen.books, seen.time, site, verdict), entry):
                    raise conflict(f"there is news of the sensor at {name}")
            if entry is None:
                raise bad_input(_SOURCE, name, "no reading of its sensor is in question", "Choose another site")
            return entry

        self._record(make)

    def table_settings(self) -> TableSettings:
        """For reading a file, so that times with a zone come out on this incident's clock."""
        opening, setup = _openings.get(self.path, self._opening)
        return forecasts.on_the_clock(opening.settings.tables, setup)

    def load_forecast(self, run: str | Path | ModelRun, *, confirmed: bool = False, **stated: object) -> list[str]:
        """Use a flood model's run, a NetCDF file, in the place of any earlier one. Returns what had to be assumed.

        ``stated`` gives what the file does not: ``crs``, ``variable``, ``bed_variable``, ``unit``, ``timezone`` or
        ``time``. A run that is older than the one in use, is over, or is hours ahead is refused unless ``confirmed``.
        """
        findings = Findings()
        if not isinstance(run, ModelRun):
            listing = parse_section(FloodMapSettings, {"file": Path(run).name, **stated}, "The forecast")
            run = read_model(Path(run), listing, self.table_settings(), findings)
        elif stated:
            raise bad_input(run.name, min(stated), "this run has been read already", "Give its file instead")
        data = model_bytes(run)
        self._record(partial(forecasts.entry_for, run=run, data=data, confirmed=confirmed), run=data)
        return list(findings.warnings)

    def drop_forecast(self) -> None:
        """Go by what is known alone."""

        def make(state: State) -> Entry:
            if state.forecast is None:
                raise bad_input(_SOURCE, "", "no forecast is in use", "Load one first")
            return entries.ForecastDropped(time=state.time)

        self._record(make)

    def report(self, event: Event) -> None:
        """A closure, a station out of service or a new site; from now, unless the event says when."""
        self._record(
            lambda state: entries.Report(time=state.time, event=event.changed(start=event.start or state.time))
        )

    def lift(self, event: Event) -> None:
        """End one of ``state().liftable``."""

        def make(state: State) -> Entry:
            if event not in state.liftable:
                raise conflict()
            return entries.Lifted(time=state.time, event=event)

        self._record(make)

    def replan(self, at: datetime | None = None, **dispatch: object) -> None:
        """Ask again with no new facts: with other ``[dispatch]`` settings, or in a drill at a later time."""

        def make(state: State) -> Entry:
            if state.is_live and at and at > state.time + CLOCK_SLACK:
                raise _in_the_future("the time to plan for", at, state.time)
            settings = state.scenario.with_settings(dispatch=dispatch).settings.dispatch if dispatch else None
            time = state.time if state.is_live else max(at or state.time, state.time)
            return entries.Replan(time=time, dispatch=settings)

        self._record(make)

    def add_call(
        self,
        point: LonLat,
        *,
        name: str = "",
        priority: Priority = "urgent",
        people: int | None = None,
        depth_m: float | None = None,
        crews: int | None = None,
        needs: UnitKind | None = None,
        where: str = "",
        confirmed: bool = False,
    ) -> str:
        """Take a call at a (longitude, latitude), and return its id, which its orders have as their ``site``.

        ``name`` says what it is, and ``where`` the address if one was given. ``priority`` is ``life``, ``urgent`` or
        ``routine``. ``crews`` asks for a number of crews and ``needs`` for a kind; else they follow from ``people``
        and the water. A ``depth_m`` counts as a reading, so it floods the roads round the call.
        """
        told = {"priority": priority, "people": people, "depth_m": depth_m, "crews": crews, "needs": needs}

        def make(state: State) -> Entry:
            taken = {*state.opening.names[1], *state.books.calls, *(event.site for event in state.books.events)}
            site = next(one for number in count(len(state.story) + 1) if (one := f"C{number}") not in taken)
            place = {"site": site, "point": point, "road_gap_m": _road_gap_m(state.opening, point), "where": where}
            words = {"name": " ".join(name.split()) or f"Call {site}", "confirmed": confirmed}
            return parse_section(entries.CallTaken, {"time": state.time, **place, **words, **told}, "The call")

        entry = self._record(make)
        assert isinstance(entry, entries.CallTaken)
        return entry.site

    def update_call(self, call: str, **changes: object) -> None:
        """Change any of ``add_call``'s arguments but the place."""

        def make(state: State) -> Entry:
            if call not in state.books.calls:
                raise bad_input(_SOURCE, "", f"there is no call '{call}'", "Use the id that add_call gave")
            if fixed := changes.keys() & {"time", "kind", "site", "point", "road_gap_m", "is_update"}:
                raise bad_input("The call", min(fixed), "this cannot be changed", "Finish the call and take a new one")
            return state.books.calls[call].told.changed(**changes, time=state.time, is_update=True)

        self._record(make)

    def finish(self, site: str) -> None:
        """A call or a site needs nobody more. Its crews are offered for the next job from where they stand."""
        self._note(entries.Finished, site=site)

    def reopen(self, site: str) -> None:
        self._note(entries.Reopened, site=site)

    def commit(self, orders: Sequence[Order], *, version: int) -> None:
        """Send these orders. ``version`` is that of the state they were decided on; if a person has recorded anything
        since, ``ConflictError`` is raised, which is what stops two dispatchers answering one call twice. A feed's
        readings raise it only if they change what the orders mean, as by cutting a route.

        An order with ``units`` or a ``team`` takes those from wherever they are, which is how a crew is diverted.
        """

        def make(state: State) -> Entry:
            review, advised = state.check(orders), state.recommendation.orders
            if review.problems:
                raise InputError(*review.problems)
            # Committing the orders for one call, and leaving the rest for later, is still following the advice.
            sites = {order.site for order in review.orders}
            is_partial = state.books.uses_desk and sites
            compared = [order for order in advised if order.site in sites] if is_partial else advised
            as_recommended = _same_crews(review.orders, compared)
            return entries.Commit(
                time=state.time,
                orders=tuple(as_crew(state.board, order) for order in review.orders),
                as_recommended=as_recommended,
                advised=None if as_recommended else tuple(entries.Crew.of(order) for order in compared),
            )

        self._record(make, version)

    def release(
        self, station: str, site: str, firefighters: int, engines: int, *, version: int, team: str | None = None
    ) -> None:
        """These are back at their station. A site that is not finished counts them as gone, and may call for more.

        Of several crews that the station has there, they are taken from ``team`` if it is given.
        """
        if not (firefighters or engines):
            raise bad_input(_SOURCE, "", "nobody would be released", "Give a number of firefighters or engines")
        crew = {"station": station, "site": site, "firefighters": firefighters, "engines": engines, "team": team}
        self._note(entries.Release, version, crew=crew)

    def set_status(self, team: str, status: ToldStatus, *, version: int | None = None) -> None:
        """Confirm that a crew is ``on scene``, ``available`` at its station, or ``out of service``."""
        self._note(entries.StatusTold, version, team=team, status=status)

    def reroute(self, team: str, *, position: LonLat | None = None, version: int | None = None) -> None:
        """Give a crew the best route to its destination, from the ``position`` that it reports or else its estimate."""

        def make(state: State) -> Entry:
            own = state.books.team(team)
            if own.trip is None:
                raise bad_input(_SOURCE, team, "it is not going anywhere", "Give it an order first")
            start = start_at(own.kind, position) if position else state.board.standings[team].start
            trip = _trip(state, start, state.board.destination_of(own), may_cross=own.site in state.books.calls)
            return entries.Rerouted(time=state.time, team=team, trip=trip)

        self._record(make, version)

    def move(self, team: str, *, to: str | None = None, version: int | None = None) -> None:
        """Send a crew back to its own station, leaving any job, or up to cover the station ``to``."""

        def make(state: State) -> Entry:
            post = state.scenario.station(to or state.books.team(team).station)
            trip = _trip(state, state.board.standings[state.books.team(team).id].start, post.point)
            return entries.Moved(time=state.time, team=team, post=post.id, trip=trip)

        self._record(make, version)

    def make_move(self, move: Move, *, version: int | None = None) -> None:
        """Carry out one of ``state().cover.moves``."""
        if move.team:
            self.move(move.team, to=move.to, version=version)
            return

        def make(state: State) -> Entry:
            start, end = (state.scenario.station(station) for station in (move.station, move.to))
            crew = entries.Counted(station=start.id, firefighters=move.firefighters)
            trip = _trip(state, Start("engine", start), end.point)
            return entries.Moved(time=state.time, crew=crew, post=end.id, trip=trip)

        self._record(make, version)

    def end(self) -> None:
        """Stop the clock. Nothing more can be recorded, unless this entry is undone."""
        self._note(entries.Ended)

    def undo(self, number: int) -> None:
        """Cancel an entry by adding one that says so; the log keeps both."""

        def make(state: State) -> Entry:
            if number not in {one.number for one in state.in_force}:
                raise bad_input(_SOURCE, f"entry {number}", "it is not an entry in force", "Choose another")
            if state.ended and not isinstance(state.log[number - 1].entry, entries.Ended):
                raise bad_input(_SOURCE, "", "it has ended", "Undo that entry first")
            return entries.Undo(time=state.time, entry=number)

        self._record(make)


def _with_the_same_places(scenario: Scenario) -> Scenario:
    """So that reopening it from the log neither leaves out a station that is in use, nor brings another back."""
    stations = scenario.names[0]
    return replace(
        scenario,
        left_out=(),
        units=tuple(unit for unit in scenario.units if unit.station in stations),
        readings=scenario.readings.only(scenario.names[1]),
    ).with_settings(roads={"station_limit_m": scenario.settings.roads.snap_limit_m})


def _wall_clock(setup: Setup, tick_s: int = 1) -> datetime:
    """The city's time, at the offset that it had when the incident began: a log's clock must never go back."""
    now = clock.utc_now().astimezone(UTC).replace(tzinfo=None, microsecond=0) + timedelta(seconds=setup.utc_offset_s)
    return now - timedelta(seconds=now.second % tick_s)


def _in_the_future(what: str, time: datetime, now: datetime) -> InputError:
    cause = f"{what} is dated {time:%d %b %Y %H:%M}, in the future; it is {now:%d %b %Y %H:%M} now"
    return bad_input(_SOURCE, "", cause, "Correct the date, the time or the time zone")


def _road_gap_m(scenario: Scenario, point: LonLat) -> float:
    if scenario.network is None or not on_earth(*point):
        return 0.0
    gap_m = nearest_road(scenario.network, point)[1]
    if gap_m > FARTHEST_CALL_M:
        is_swapped = on_earth(point[1], point[0]) and nearest_road(scenario.network, point[::-1])[1] <= FARTHEST_CALL_M
        remedy = "Longitude and latitude look swapped: give the longitude first" if is_swapped else "Check the place"
        raise bad_input("The call", f"{point[0]:.5f}, {point[1]:.5f}", "it is far from every road of this city", remedy)
    return round(gap_m, 1)


def _trip(state: State, start: Start, end: LonLat, *, may_cross: bool = False) -> entries.Trip:
    route = state.board.reach.route(start, end, may_cross=may_cross)
    if route and route.reason:
        raise bad_input(_SOURCE, "", f"there is no route ({route.reason})", "Give the crew's true position, or wait")
    return state.board.reach.trip(start, route)
