"""The ``floodcore`` command.

Each command imports the engine in its own body. So help is instant, and none waits for another's libraries.
"""

import logging
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated, cast

import typer

from floodcore.cli import analysis, options
from floodcore.cli.calibration import calibrate
from floodcore.cli.feeds import try_feeds
from floodcore.errors import FloodcoreError, InputError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _default(context: typer.Context) -> None:
    """Flood-aware routes and dispatch for fire services. With no command, opens the dashboard."""
    if context.invoked_subcommand is None:
        serve()


@app.command()
def serve(
    scenario: options.Source = options.FIRST_EXAMPLE,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="8501, or the next free one.")] = None,
    host: Annotated[str, typer.Option(help="Any host but this machine's own needs a sign-in.")] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    scheduler: options.Scheduler = None,
    feeds: Annotated[
        Path | None, typer.Option(metavar="FEEDS.toml", help="Gauges to bring into a real incident.")
    ] = None,
) -> None:
    """Open the dashboard."""
    from floodcore.files.scenario.load import load_scenario

    # The dashboard depends on the engine and not the other way round, so it is found by name.
    import_module("dashboard.server").serve(
        load_scenario(scenario), host=host, port=port, open_browser=not no_browser, scheduler=scheduler, feeds=feeds
    )


@app.command()
def check(
    source: options.SourceOrRoads,
    crs: options.Crs = None,
    layer: options.Layer = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Read a scenario or a road file, and report what it holds and what was repaired."""
    from floodcore.cli import printing
    from floodcore.exports.json_forms import check_json

    scenario = options.open_roads(source, crs, layer, encoding)
    printing.finish(as_json, check_json(scenario), scenario.warnings, lambda: printing.show_check(scenario))


@app.command()
def route(
    source: options.SourceOrRoads,
    origin: Annotated[str, typer.Option("--from", metavar="LON,LAT")],
    destination: Annotated[str, typer.Option("--to", metavar="LON,LAT")],
    algorithm: Annotated[str, typer.Option(metavar="NAME", help=options.ALGORITHM_NAMES)] = "landmark",
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When to leave; the scenario's start if left out.")
    ] = None,
    extra_min: Annotated[
        float, typer.Option(min=0, help="For bounded: minutes to spend on keeping to primary roads.")
    ] = 3.0,
    crs: options.Crs = None,
    layer: options.Layer = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Find a route between two points."""
    from floodcore.cli import printing
    from floodcore.estimates import warnings_at
    from floodcore.exports.json_forms import route_json
    from floodcore.files.tables.times import parse_moment
    from floodcore.routing.search import Algorithm
    from floodcore.travel import find_route

    points = options.parse_point(origin, "--from"), options.parse_point(destination, "--to")
    scenario = options.open_roads(source, crs, layer, encoding)
    departure = parse_moment(at, "--at", scenario.start, scenario.settings.tables) if at else None
    found = find_route(scenario, *points, algorithm=cast(Algorithm, algorithm), at=departure, extra_min=extra_min)
    warnings = tuple(dict.fromkeys((*scenario.warnings, *warnings_at(scenario, found.departure))))
    printing.finish(as_json, route_json(found), warnings, lambda: printing.show_route(scenario, found))


@app.command()
def dispatch(
    source: options.Source,
    eta: options.Eta = None,
    lambda_: options.Lambda = None,
    policy: options.PolicyName = None,
    objective: options.ObjectiveName = None,
    orders: options.OrdersFile = None,
    computed_times: Annotated[
        bool, typer.Option("--computed-times", help="Route even if there is a table of times.")
    ] = False,
    as_json: options.AsJson = False,
    solver: options.SolverName = None,
    write_model: options.ModelFolder = None,
    reuse_crews: Annotated[
        bool, typer.Option("--reuse-crews", help="Send crews on from sites that have drained.")
    ] = False,
) -> None:
    """Plan which station sends what, where, at every stage."""
    from floodcore.cli import printing
    from floodcore.cli.quiet import printing_to_stderr
    from floodcore.exports.json_forms import plan_json
    from floodcore.files.tables.trips import read_orders
    from floodcore.planning import plan_dispatch

    use_table = False if computed_times else None
    scenario = options.open_with(
        source,
        eta=eta,
        lambda_=lambda_,
        policy=policy,
        objective=objective,
        use_travel_table=use_table,
        reuse_crews=reuse_crews or None,
    )
    given, given_in = (read_orders(orders), orders.name) if orders else ((), "orders")
    with printing_to_stderr():
        plan = plan_dispatch(scenario, orders=given, source=given_in, solver=solver, write_model=write_model)
    printing.finish(
        as_json,
        plan_json(plan, scenario),
        (*scenario.warnings, *plan.warnings),
        lambda: printing.show_plan(scenario, plan),
    )


@app.command()
def report(
    source: options.Source,
    out: Annotated[Path, typer.Option(metavar="FILE.html")],
    lesson: Annotated[
        bool, typer.Option("--lesson", help="With the injects and notes of the scenario's lesson.")
    ] = False,
    eta: options.Eta = None,
    lambda_: options.Lambda = None,
    policy: options.PolicyName = None,
    objective: options.ObjectiveName = None,
    as_json: options.AsJson = False,
) -> None:
    """Write the plan as one HTML file that opens offline and prints."""
    from floodcore.cli import printing
    from floodcore.documents.report import report_html
    from floodcore.events import with_lesson

    scenario = options.open_with(source, eta=eta, lambda_=lambda_, policy=policy, objective=objective)
    options.write(out, report_html(with_lesson(scenario) if lesson else scenario).encode())
    printing.finish(as_json, {"out": str(out)}, scenario.warnings, lambda: printing.say(f"Wrote {out}"))


@app.command()
def water(
    source: options.Source,
    out: Annotated[Path, typer.Option(metavar="ROADS.geojson")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="The scenario's start if left out.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Write the wet and closed roads as GeoJSON, for other agencies' maps."""
    from floodcore.cli import printing
    from floodcore.exports.water import geojson_bytes, water_json, wet_roads
    from floodcore.files.scenario.load import load_scenario
    from floodcore.files.tables.times import parse_moment

    scenario = load_scenario(source)
    time = parse_moment(at, "--at", scenario.start, scenario.settings.tables) if at else scenario.start
    roads = wet_roads(scenario, time)
    options.write(out, geojson_bytes(roads))
    summary = water_json(scenario, time, roads)
    warnings = (*scenario.warnings, *roads["notes"])
    result = {"out": str(out), **summary}
    printing.finish(as_json, result, tuple(dict.fromkeys(warnings)), lambda: printing.show_water(scenario, result))


@app.command()
def prepare() -> None:
    """Compile the searches now, so that the first route or plan does not wait for that."""
    from floodcore import preparing

    preparing.prepare()
    print("Floodcore is ready.")


app.command()(calibrate)
app.command()(analysis.sweep)
app.command()(analysis.ensemble)
app.command("feeds")(try_feeds)


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console that cannot show a street's name should still show the route.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # A script that asks for JSON may read both streams as one.
    is_script = "--json" in (sys.argv if arguments is None else arguments) and not sys.stderr.isatty()
    logging.getLogger("floodcore.compiling").disabled = is_script
    try:
        app(arguments, prog_name="floodcore")
    except FloodcoreError as error:
        from floodcore.cli.printing import printable

        print(printable(str(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
