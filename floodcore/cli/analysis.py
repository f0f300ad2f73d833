"""The commands that run many plans."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from floodcore.cli import options
from floodcore.errors import bad_input

Result = TypeVar("Result")
_RANGE = "START:STOP:STEP"
Count = Annotated[
    int | None, typer.Option("--workers", min=1, max=256, help="Local processes; one a core if left out.")
]
CsvFile = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Also write tidy CSV, with the settings.")]


def _values(text: str) -> list[float]:
    from floodcore.analysis.sweep import steps

    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 3):
        raise bad_input("The range", f"'{text}'", f"it is neither a number nor {_RANGE}", "Write it like 0.5:1:0.05")
    return steps(*numbers) if len(numbers) == 3 else numbers


def _with_progress(results: Iterator[Result], total: int) -> list[Result]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return list(track(results, "Planning", total, console=console, transient=True, disable=not console.is_terminal))


def sweep(
    source: options.Source,
    eta: Annotated[str | None, typer.Option(metavar=_RANGE)] = None,
    lambda_: Annotated[str | None, typer.Option("--lambda", metavar=_RANGE)] = None,
    time_limit: Annotated[str | None, typer.Option(metavar=_RANGE, help="Minutes.")] = None,
    engine_capacity: Annotated[str | None, typer.Option(metavar=_RANGE)] = None,
    staffing: Annotated[str | None, typer.Option(metavar=_RANGE, help="A factor on every station's forces.")] = None,
    speed: Annotated[str | None, typer.Option(metavar=_RANGE, help="A factor on every road's speed.")] = None,
    policy: options.PolicyName = None,
    objective: options.ObjectiveName = None,
    count: Count = None,
    scheduler: options.Scheduler = None,
    csv: CsvFile = None,
    as_json: options.AsJson = False,
) -> None:
    """Plan for every combination of settings; STOP is included."""
    from floodcore.analysis.sweep import grid, run_cells
    from floodcore.analysis.workers import Workers
    from floodcore.cli import printing
    from floodcore.exports import analyses
    from floodcore.views.analysis_charts import CELL_NAMES

    texts = dict(zip(CELL_NAMES, (eta, lambda_, time_limit, engine_capacity, staffing, speed), strict=True))
    values = {name: _values(text) for name, text in texts.items() if text is not None}
    scenario = options.open_with(source, policy=policy, objective=objective)
    cells = grid(scenario, **values)
    runs = sorted(
        _with_progress(run_cells(scenario, cells, Workers(count, scheduler)), len(cells)), key=lambda run: run.cell
    )
    rows = [analyses.run_json(run) for run in runs]
    if csv:
        options.write(csv, analyses.tidy_csv(scenario, rows))
    shown = [name for name in CELL_NAMES if name in values or name in ("eta", "lambda_")]
    lines = (
        [
            *(f"{getattr(run.cell, name):g}" for name in shown),
            *(f"{round(getattr(run, name), 2):g}" for name in analyses.OUTCOME_NAMES),
        ]
        for run in runs
    )
    header = [*(CELL_NAMES[name] for name in shown), *analyses.OUTCOME_NAMES.values()]
    printing.finish(as_json, {"runs": rows}, scenario.warnings, lambda: printing.table(header, lines))


def ensemble(
    source: options.Source,
    members: Annotated[int, typer.Option(min=1, max=1_000_000)] = 100,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    speed_spread: Annotated[float, typer.Option(min=0, max=10, help="Of α, β and γ; 1 is the paper's ranges.")] = 1.0,
    depth_error: Annotated[float, typer.Option(min=0, max=2, help="Standard deviation, as a share of depth.")] = 0.15,
    count: Count = None,
    scheduler: options.Scheduler = None,
    csv: CsvFile = None,
    as_json: options.AsJson = False,
) -> None:
    """See how the plan fares when speeds and depths differ at random."""
    from floodcore.analysis.ensemble import run_members, site_odds
    from floodcore.analysis.workers import Workers
    from floodcore.cli import printing
    from floodcore.exports import analyses

    scenario = options.open_with(source)
    done = _with_progress(
        run_members(scenario, members, seed, speed_spread, depth_error, Workers(count, scheduler)), members
    )
    given = {"members": members, "seed": seed, "speed_spread": speed_spread, "depth_error": depth_error}
    rows = analyses.member_rows(done)
    if csv:
        options.write(csv, analyses.tidy_csv(scenario, rows, given))

    def show() -> None:
        printing.table(*analyses.odds_table(scenario, done))
        printing.table(*analyses.fixed_plan_table(done))

    sites = [{"site": one.site, "calls": one.calls, "reached": one.reached} for one in site_odds(scenario, done)]
    printing.finish(as_json, {**given, "sites": sites, "rows": rows}, scenario.warnings, show)
