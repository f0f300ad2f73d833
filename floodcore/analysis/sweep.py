"""Plans over a grid of settings."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from floodcore.analysis.workers import Workers
from floodcore.cache import Memo
from floodcore.dispatch.policies.run import plan_case
from floodcore.dispatch.problem.case import Case
from floodcore.dispatch.problem.plan import Plan
from floodcore.errors import bad_input, suggest
from floodcore.planning import build_case, plan_dispatch
from floodcore.scenario import Scenario
from floodcore.settings import DispatchSettings

MOST_CELLS = 200_000

_cases: Memo[Case] = Memo(16)


class Cell(NamedTuple):
    """One run's settings. ``staffing`` and ``speed`` multiply every station's forces and every road's speed."""

    eta: float
    lambda_: float
    time_limit_min: float
    engine_capacity: int
    staffing: float = 1.0
    speed: float = 1.0

    @classmethod
    def of(cls, settings: DispatchSettings) -> "Cell":
        return cls(settings.eta, settings.lambda_, settings.time_limit_min, settings.engine_capacity)

    @property
    def dispatch(self) -> dict[str, float]:
        return dict(zip(self._fields[:4], self[:4], strict=True))


@dataclass(frozen=True)
class Run:
    cell: Cell
    total_travel_min: float
    mean_arrival_min: float
    firefighters: int
    engines: int
    shortfall: int
    #: The published model, stage by stage, has no solution at some stage.
    published_infeasible: bool
    optimal: bool
    #: Firefighters sent at each stage, by site id.
    sent: Mapping[str, tuple[int, ...]]


def steps(start: float, stop: float, step: float) -> list[float]:
    """From ``start`` to ``stop``, both included, without the drift of adding floats."""
    if not (all(map(math.isfinite, (start, stop, step))) and step > 0 and start <= stop):
        raise bad_input(
            "The range",
            f"{start:g}:{stop:g}:{step:g}",
            "it does not go up in positive steps",
            "Write it like 0.5:1:0.05",
        )
    if (stop - start) / step > MOST_CELLS:
        raise bad_input(
            "The range", f"{start:g}:{stop:g}:{step:g}", f"it has over {MOST_CELLS:,} values", "Use a larger step"
        )
    first, last, size = (Decimal(f"{value:.12g}") for value in (start, stop, step))
    return [float(first + k * size) for k in range(int((last - first) / size) + 1)]


def varied(scenario: Scenario, cell: Cell) -> Scenario:
    """The scenario whose single dispatch is this cell."""
    scenario = scenario.with_settings(dispatch=cell.dispatch)
    if cell.staffing != 1:
        stations = tuple(station.scaled(cell.staffing) for station in scenario.stations)
        # Named units would set the counts back when the scenario is next opened.
        dropped = ("Staffing is scaled, so the stations have counts and no named units.",) if scenario.units else ()
        scenario = replace(scenario, stations=stations, units=(), warnings=(*scenario.warnings, *dropped))
    if cell.speed != 1:
        table, factor = scenario.travel_table_min, scenario.settings.speeds.factor * cell.speed
        scenario = replace(
            scenario.with_settings(speeds={"factor": factor}),
            travel_table_min=table and {pair: minutes / cell.speed for pair, minutes in table.items()},
        )
    return scenario


def _plan(scenario: Scenario, cell: Cell, **dispatch: object) -> Plan:
    settings = scenario.settings.dispatch.changed(**cell.dispatch, **dispatch)
    if settings.policy != "stagewise":
        return plan_dispatch(varied(scenario, cell))
    # η, λ and engine capacity change no travel time, so most cells share one case.
    key = (scenario.fingerprint, cell.time_limit_min, cell.staffing, cell.speed)
    case = _cases.get(key, lambda: build_case(varied(scenario, cell).with_settings(dispatch={"policy": "stagewise"})))
    return plan_case(replace(case, dispatch=settings))


def run_cell(scenario: Scenario, cell: Cell) -> Run:
    plan, settings = _plan(scenario, cell), scenario.settings.dispatch
    is_published = (settings.policy, settings.objective, settings.keep_at_station) == ("stagewise", "total", 0)
    published = plan
    if settings.reuse_crews or not is_published:
        published = _plan(scenario, cell, policy="stagewise", objective="total", keep_at_station=0, reuse_crews=False)
    by_stage = [{site.site: site.sent for site in stage.sites} for stage in plan.stages]
    return Run(
        cell,
        plan.total_travel_min,
        plan.mean_arrival_min,
        plan.firefighters,
        plan.engines,
        plan.shortfall,
        published.shortfall > 0,
        all(stage.optimal for stage in plan.stages),
        {site.id: tuple(sent.get(site.id, 0) for sent in by_stage) for site in scenario.all_sites},
    )


def grid(scenario: Scenario, **values: Iterable[float]) -> list[Cell]:
    """Every combination of the values given for ``Cell``'s fields; the rest are the scenario's."""
    for name in values.keys() - set(Cell._fields):
        raise bad_input("The sweep", name, "this cannot be swept", suggest(name, Cell._fields))
    axes = [list(values.get(name, [usual])) for name, usual in Cell.of(scenario.settings.dispatch)._asdict().items()]
    if math.prod(map(len, axes)) > MOST_CELLS:
        raise bad_input("The sweep", "", f"it has over {MOST_CELLS:,} runs", "Use larger steps")
    for name, axis in zip(Cell._fields, axes, strict=True):
        for position, value in enumerate(axis):
            if name in DispatchSettings.model_fields:
                axis[position] = getattr(scenario.settings.dispatch.changed(**{name: value}), name)
            elif not 0 < value <= 10:
                raise bad_input(
                    "The sweep", name, f"{value:g} is not a factor above 0 and up to 10", "Use 1 for no change"
                )
    return [Cell._make(cell) for cell in itertools.product(*axes)]


def run_cells(scenario: Scenario, cells: Sequence[Cell], workers: Workers) -> Iterator[Run]:
    """Runs as they finish."""
    # Every cell sets these itself. Clearing them lets results be reused after one cell's settings are adopted.
    neutral = scenario.with_settings(dispatch=Cell.of(DispatchSettings()).dispatch)
    for _, run in workers.run(run_cell, neutral, cells):
        yield run


def sweep(scenario: Scenario, *, workers: Workers | None = None, **values: Iterable[float]) -> list[Run]:
    """A run for each combination of ``eta``, ``lambda_``, ``time_limit_min``, ``engine_capacity``, ``staffing``
    and ``speed``, in that order. Each equals a single dispatch with those settings."""
    cells = grid(scenario, **values)
    runs = {run.cell: run for run in run_cells(scenario, cells, workers or Workers())}
    return [runs[cell] for cell in cells]


def one_at_a_time(scenario: Scenario, reach: float) -> dict[str, list[Cell]]:
    """Each setting alone, in five steps from ``reach`` (a share) below its value to as far above."""
    usual = Cell.of(scenario.settings.dispatch)
    cells = {}
    for name, value in usual._asdict().items():
        values = [round(value * (1 + reach * step / 2), 4) for step in range(-2, 3)]
        if name in ("eta", "lambda_"):
            values = [min(one, 1.0) for one in values]
        elif name == "engine_capacity":
            values = [max(round(one), 1) for one in values]
        cells[name] = grid(scenario, **{name: sorted(set(values))})
    return cells


def ranked(cells: Mapping[str, Sequence[Cell]], runs: Iterable[Run], outcome: str) -> list[tuple[str, Run, Run]]:
    """Each setting with its runs of lowest and highest ``outcome``, the widest swing first."""
    by_cell = {run.cell: run for run in runs}
    swings = []
    for name, own in cells.items():
        if done := sorted((by_cell[cell] for cell in own if cell in by_cell), key=lambda run: getattr(run, outcome)):
            swings.append((name, done[0], done[-1]))
    return sorted(swings, key=lambda swing: getattr(swing[1], outcome) - getattr(swing[2], outcome))
