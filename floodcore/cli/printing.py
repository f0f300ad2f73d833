"""Results as tables for people."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from floodcore.dispatch.problem.plan import Plan
from floodcore.errors import counted
from floodcore.estimates import dips
from floodcore.exports import import_report, words
from floodcore.exports.json_forms import Json, check_json
from floodcore.routing.route import Route
from floodcore.scenario import Scenario

_MOST_DIPS = 15


def printable(text: str) -> str:
    """Users' names are text, not terminal codes."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", text)


def _console() -> Console:
    return Console(markup=False, emoji=False, highlight=False)


def say(*lines: str) -> None:
    for line in lines:
        _console().print(printable(line), soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    drawn = Table(*header, box=box.SIMPLE_HEAD)
    for row in rows:
        drawn.add_row(*(printable(str(cell)) for cell in row))
    _console().print(drawn)


def finish(as_json: bool, form: Json, warnings: Sequence[str], show: Callable[[], None]) -> None:
    if as_json:
        print(json.dumps(form | {"warnings": list(warnings)}, allow_nan=False))
    else:
        show()
        say(*(f"Warning: {warning}" for warning in warnings))


def show_check(scenario: Scenario) -> None:
    form = check_json(scenario)
    rows = [(name.capitalize(), f"{form[name]:,}") for name in ("stations", "sites", "readings", "stages")]
    if scenario.network:
        rows[:0] = words.network_facts(scenario.network)
        rows.append(("Speeds", words.SPEED_NAMES[scenario.settings.speeds.basis]))
    if kinds := Counter(unit.kind for unit in scenario.units):
        rows.append(("Units", words.listed(counted(number, kind) for kind, number in kinds.items())))
    _introduce(scenario)
    table(("What", "Found"), rows)
    if scenario.network:
        report = scenario.network.report
        if report.columns:
            table(import_report.COLUMN_HEADER, import_report.column_rows(report))
        say(*import_report.unused_words(report), *(f"Assumed: {assumption}" for assumption in report.assumptions))


def _introduce(scenario: Scenario) -> None:
    say(*filter(None, (scenario.name, scenario.settings.caveat)))


def show_route(scenario: Scenario, route: Route) -> None:
    _introduce(scenario)
    if route.reason:
        say(f"Unreachable. {route.reason}.")
        return
    say(
        f"{words.route_words(route)}, {route.primary_share:.0%} on primary "
        "roads "
        f"({route.algorithm}, {counted(route.nodes_explored, 'node')} explored).",
        *filter(None, [words.drive_and_walk(route)]),
        words.moved_words(route),
        *words.route_notes(route),
        *words.beyond_the_records(scenario, route),
        words.speeds_words(scenario.settings.speeds),
    )
    if route.notices:
        table(words.NOTICE_HEADER, words.notice_rows(route))
    table(words.STREET_HEADER, words.street_rows(route))


def show_water(scenario: Scenario, form: Json) -> None:
    _introduce(scenario)
    say(f"Wrote {form['out']}: {form['closed']:,} roads closed, {form['slowed']:,} slowed, {form['open']:,} open.")
    if found := dips(scenario):
        say("", "Where roads close first, estimated from the terrain:")
        table(words.DIP_HEADER, words.dip_rows(found[:_MOST_DIPS]))


def show_plan(scenario: Scenario, plan: Plan) -> None:
    _introduce(scenario)
    say(words.times_source(scenario), "")
    for stage in plan.stages:
        say(f"Stage {stage.stage}, {stage.time:%H:%M}" + (" (as given)" if stage.given else ""))
        say(*(f"  SHORT: {words.shortfall_words(scenario, site)}" for site in stage.sites if site.shortfall))
        if proof := words.proof_words(stage, scenario.settings.dispatch.policy):
            say(f"  {proof}")
        if not stage.orders:
            say("  No orders.", "")
            continue
        rows = (
            (
                words.origin_words(scenario, one),
                scenario.site(one.site).name,
                one.firefighters,
                one.engines,
                words.trip_words(one, stage.time, scenario),
            )
            for one in stage.orders
        )
        table(("From", "To", "Firefighters", "Engines", "Trip"), rows)
    say(
        f"In all: {counted(plan.firefighters, 'firefighter')}, {counted(plan.engines, 'engine')}, "
        f"{plan.total_travel_min:.2f} min of travel, {plan.mean_arrival_min:.2f} min per firefighter, "
        f"{plan.shortfall} short."
    )
