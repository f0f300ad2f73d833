"""The command that fits travel times to past trips."""

from pathlib import Path
from typing import Annotated

import typer

from floodcore.cli import options
from floodcore.errors import bad_input


def calibrate(
    source: options.Source,
    trips: Annotated[Path, typer.Option(metavar="TRIPS.csv", help="With station, lon, lat and travel_s.")],
    out: Annotated[Path, typer.Option(metavar="NEW_SCENARIO.zip")],
    priority: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Lights and siren; repeat for more. Else the fastest.")
    ] = None,
    unit_type: Annotated[
        list[str] | None, typer.Option(metavar="TYPE", help="The units to fit; repeat for more. Else the engines.")
    ] = None,
    crs: Annotated[str | None, typer.Option(help="For positions that are not in degrees, such as EPSG:27700.")] = None,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write the chart of predicted against observed.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit travel times and turnout to past trips, and write the scenario with them."""
    from floodcore.calibration import run
    from floodcore.cli import printing
    from floodcore.exports import calibration as told
    from floodcore.exports.words import UNVALIDATED
    from floodcore.files.scenario.load import load_scenario
    from floodcore.files.scenario.save import scenario_zip
    from floodcore.settings import TableSettings

    for written in filter(None, (out, chart)):
        if written.resolve() == trips.resolve():
            raise bad_input(str(written), "", "this is the table of trips, which would be lost", "Choose another name")
    scenario, tables = load_scenario(source), TableSettings(crs=crs) if crs else None
    found = run.calibrate(scenario, trips, priorities=priority or (), unit_types=unit_type or (), tables=tables)
    options.write(out, scenario_zip(found.scenario))
    if chart:
        from floodcore.views.fit_chart import predicted_against_observed

        options.write(chart, predicted_against_observed(found, height_px=600).to_html().encode())

    def show() -> None:
        printing.say(scenario.name, told.used_words(found))
        if found.left_out:
            printing.table(told.LEFT_OUT_HEADER, told.left_out_rows(found))
        printing.table(told.VERDICT_HEADER, told.verdict_rows(found))
        printing.table(("Fitted", "Value"), told.driving_rows(found.fit.driving, found.turnout_s))
        printing.table(told.ERROR_HEADER, told.error_rows(found.evidence))
        printing.say(told.range_words(found.evidence), f"The fit is for an ordinary day. {UNVALIDATED}", f"Wrote {out}")

    form = {"out": str(out), **told.calibration_json(found)}
    printing.finish(as_json, form, (*scenario.warnings, *found.warnings), show)
