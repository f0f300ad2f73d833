"""An incident at one moment: what its log adds up to, and what to do next."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from floodcore.dispatch.problem.case import Case
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.dispatch.problem.plan import Order, Plan, Stage
from floodcore.errors import bad_input
from floodcore.files.scenario.load import checked
from floodcore.geo import LonLat
from floodcore.incident import doubts, ordering
from floodcore.incident.advice import advise, ledger_for
from floodcore.incident.alerts import Alert, alerts_of
from floodcore.incident.board import Board, Standing
from floodcore.incident.books import Books, Call
from floodcore.incident.calls import Answers, CallStatus, answer_calls
from floodcore.incident.entries import Commit, Crew, Fed, Replan, Report, Undo
from floodcore.incident.holds import Hold, holds_of
from floodcore.incident.log import Logged
from floodcore.incident.move_up import Cover, cover_after
from floodcore.incident.outlook import Outlook
from floodcore.incident.reach import Reach
from floodcore.places import Site
from floodcore.planning import case_of
from floodcore.readings import Readings
from floodcore.scenario import Scenario
from floodcore.settings import Event
from floodcore.water.mapped import MapOrRun
from floodcore.water.model_run import ModelRun

#: Finishing a call does not drain its street. Its last depth stays on the roads for this long.
WATER_OUTLASTS_CALL = timedelta(hours=3)
#: A call is taken this far from any road, and the rest of the way is a walk.
FARTHEST_CALL_M = 3000.0


@dataclass(frozen=True, eq=False)
class State:
    #: The scenario as it was when the incident began.
    opening: Scenario
    log: tuple[Logged, ...] = ()
    #: The wall clock, in a real incident. A drill's clock moves with its entries.
    now: datetime | None = None
    #: A number of the log's first entries, and their books, to carry on from.
    earlier: tuple[int, Books] | None = field(default=None, repr=False)
    #: Gives the model run that a forecast's entry names.
    runs: Callable[[str], ModelRun] | None = field(default=None, repr=False)

    @property
    def version(self) -> int:
        return len(self.log)

    @property
    def is_live(self) -> bool:
        """A real incident, as against a drill."""
        return self.now is not None

    @cached_property
    def in_force(self) -> tuple[Logged, ...]:
        """The entries that have not been undone."""
        undone = {one.entry.entry for one in self.log if isinstance(one.entry, Undo)}
        return tuple(one for one in self.log if one.number not in undone and not isinstance(one.entry, Undo))

    @cached_property
    def story(self) -> tuple[Logged, ...]:
        """The log without the feeds' routine readings."""
        return tuple(one for one in self.log if not isinstance(one.entry, Fed) or one.entry.news)

    @cached_property
    def books(self) -> Books:
        """Raises ``InputError`` if at any point the entries do not add up."""
        if self.earlier and not any(isinstance(one.entry, Undo) for one in self.log[self.earlier[0] :]):
            return self.earlier[1].after(self.log[self.earlier[0] :])
        return Books(self.opening).after(self.in_force)

    def check_log(self) -> None:
        """Raises ``InputError`` unless the last entry can follow the others."""
        books = self.books
        if isinstance(self.log[-1].entry, Report | Replan | Undo) and not books.ended:
            checked(replace(self.scenario, calls=()))

    @property
    def ended(self) -> datetime | None:
        return self.books.ended

    @cached_property
    def time(self) -> datetime:
        return self.ended or max(self.books.time, self.now or self.books.time)

    @cached_property
    def commits(self) -> tuple[tuple[int, Commit], ...]:
        """Each committed stage, with its entry's number."""
        return tuple((one.number, one.entry) for one in self.in_force if isinstance(one.entry, Commit))

    @property
    def awaits_news(self) -> bool:
        """No person has recorded anything since the last commit. Asking again would only send the last tenth."""
        last = next((one.entry for one in reversed(self.in_force) if not isinstance(one.entry, Fed)), None)
        return isinstance(last, Commit)

    def before(self, number: int, *, at: datetime | None = None) -> "State":
        """Without that entry and those after it. A real incident's clock is at that entry's time, or ``at``."""
        made = at or (self.log[number - 1].entry.time if number <= len(self.log) else self.now)
        return State(self.opening, self.log[: number - 1], made if self.is_live else None, runs=self.runs)

    def _calls_in_play(self) -> tuple[Site, ...]:
        books = self.books
        attended = {team.site for team in books.teams.values()}

        def is_in_play(call: Call) -> bool:
            if call.id not in books.finished or call.id in attended:
                return True
            is_wet = call.id in books.series and books.series[call.id].depths_m[-1] > 0
            return is_wet and self.time - books.finished[call.id] < WATER_OUTLASTS_CALL

        return tuple(
            Site(call.id, call.told.name, *call.told.point) for call in books.calls.values() if is_in_play(call)
        )

    @cached_property
    def _flood_maps(self) -> tuple[MapOrRun, ...]:
        """A forecast takes the place of any run that the scenario came with."""
        if not self.books.has_own_forecast:
            return self.opening.flood_maps
        maps = tuple(one for one in self.opening.flood_maps if not (isinstance(one, ModelRun) and one.times))
        if self.books.forecast is None:
            return maps
        if self.runs is None:
            raise bad_input("The incident", "", "its forecast is not at hand", "Get the state from Incident.state")
        return (*maps, self.runs(self.books.forecast.run))

    @property
    def forecast(self) -> ModelRun | None:
        """The model run in use: the last that was loaded, or else the scenario's own."""
        runs = [one for one in self._flood_maps if isinstance(one, ModelRun) and one.times]
        return max(runs, key=lambda run: run.times[0], default=None)

    @cached_property
    def outlook(self) -> Outlook | None:
        """What the forecast says of the next hour."""
        is_felt = self.opening.network is not None and self.opening.settings.flood.affects_roads
        return Outlook(self.board, self.forecast) if self.forecast and is_felt else None

    @cached_property
    def scenario(self) -> Scenario:
        """Everything reported so far, with a single stage: now."""
        books, calls, roads = self.books, self._calls_in_play(), self.opening.settings.roads
        gone = books.calls.keys() - {call.id for call in calls}
        series = {site: books.series[site] for site in sorted(books.series) if site not in gone}
        times_s = np.unique(np.concatenate([self.opening.readings.times_s, *(one.times_s for one in series.values())]))
        farthest_m = max((books.calls[call.id].told.road_gap_m for call in calls), default=0.0)
        told = replace(self.opening, readings=Readings(series, times_s), calls=calls, flood_maps=self._flood_maps)
        return told.with_settings(
            events=tuple(event.changed(depth_m=0.0) if event.kind == "new_site" else event for event in books.events),
            dispatch=books.dispatch.changed(start=self.time, stages=1),
            roads=roads.changed(snap_limit_m=FARTHEST_CALL_M + 1) if farthest_m >= roads.snap_limit_m - 1 else roads,
        )

    @property
    def liftable(self) -> list[Event]:
        """The closures and outages that hold now."""
        events = self.scenario.settings.events
        return [
            event for event in events if event.kind in ("closure", "station_out") and event.during(self.time, self.time)
        ]

    @cached_property
    def away(self) -> tuple[Crew, ...]:
        """Who is at, or on the way to, each site or call, by station."""
        out: dict[tuple[str, str], tuple[int, int]] = {}
        for team in self.books.teams.values():
            if team.site is not None:
                firefighters, engines = out.get((team.station, team.site), (0, 0))
                out[team.station, team.site] = firefighters + team.firefighters, engines + team.engines
        return tuple(
            Crew(station=station, site=site, firefighters=firefighters, engines=engines)
            for (station, site), (firefighters, engines) in out.items()
        )

    @cached_property
    def board(self) -> Board:
        reuses_crews = self.is_live or self.books.uses_desk or self.books.dispatch.reuse_crews
        return Board(self.books, Reach(self.scenario, self.time), reuses_crews)

    @property
    def crews(self) -> tuple[Standing, ...]:
        """Every named unit, and every other crew that is out: its status, its position and what is in its way."""
        return tuple(self.board.standings.values())

    @cached_property
    def _case(self) -> Case:
        # A dispatcher may order a trip of any length.
        case = case_of(self.scenario, search_min=np.inf)
        # Nobody knows when an incident ends, or the rest of its storm.
        policy = "stagewise" if case.dispatch.policy == "stagewise" else "lookahead"
        return replace(case, dispatch=case.dispatch.changed(stages=None, policy=policy))

    @cached_property
    def ledger(self) -> Ledger:
        """The stations and the monitored sites; calls are not in it."""
        return ledger_for(self.board, self._case, is_live=self.is_live)

    @cached_property
    def _answers(self) -> Answers:
        return answer_calls(self.board)

    @property
    def calls(self) -> tuple[CallStatus, ...]:
        """The open calls, by priority and then the oldest first."""
        return tuple(self._answers.calls)

    @cached_property
    def advice(self) -> Plan:
        """The recommendation as a plan of one stage, with its warnings."""
        return advise(self.board, self._case, self._answers.orders, is_live=self.is_live)

    @property
    def recommendation(self) -> Stage:
        """The calls' orders come first."""
        return self.advice.stages[0]

    @cached_property
    def holds(self) -> tuple[Hold, ...]:
        """The sensors that are, or lately were, in doubt; the most urgent first."""
        return holds_of(self.books, self.time)

    @cached_property
    def alerts(self) -> tuple[Alert, ...]:
        """The gravest first; each has a ``kind`` and a ``text``."""
        return () if self.ended else alerts_of(self.board, self._answers, self.recommendation, self.holds, self.outlook)

    @cached_property
    def cover(self) -> Cover:
        """What the recommendation would leave uncovered, and the moves that would restore the most."""
        return cover_after(self.board, self.recommendation.orders)

    def check(self, orders: Sequence[Order]) -> ordering.Checked:
        """What ``Incident.commit`` would make of these orders."""
        return ordering.check(self.board, self.ledger, orders)

    def doubts_about_orders(self, orders: Sequence[Order]) -> list[str]:
        is_held = self.board.if_held_are_right is not self.board.reach.observed
        routes = doubts.about_routes(self.board, self.check(orders).orders) if is_held else []
        return [*routes, *doubts.about_orders(self.board, orders)]

    def doubts_about_readings(self, readings: Iterable[tuple[datetime, str, float]]) -> list[str]:
        return doubts.about_readings(self.board, readings)

    def doubts_about_forecast(self, run: ModelRun) -> list[str]:
        return doubts.about_forecast(self.scenario, self.time, run, self.forecast) if run.times else []

    def likely_duplicates(self, point: LonLat, name: str = "") -> list[Call]:
        """The calls that a new one at this place may repeat."""
        return doubts.likely_duplicates(self.books, self.time, point, name, self.books.calls.values())


def as_orders(crews: Sequence[Crew]) -> tuple[Order, ...]:
    return tuple(Order(0, **{name: value for name, value in crew if name != "trip"}) for crew in crews)
