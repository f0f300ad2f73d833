"""The Readings step."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.data.workshop import ROAD_LEVEL_HELP, UNITS, ZONES, Workshop, column_choices, optional_choice
from dashboard.state import session
from dashboard.uploads import only_one, upload_box
from floodcore.files.scenario.draft import Assembly, Draft, TableChoice
from floodcore.files.tables.table import Table
from floodcore.files.water.account import Account
from floodcore.files.water.depths import account_of
from floodcore.files.water.gauges import Gauge
from floodcore.files.water.quantities import METRES_PER, QUANTITY_NAMES
from floodcore.places import Site
from floodcore.scenario import Scenario
from floodcore.situation import sites_at
from floodcore.views import charts
from floodcore.views.gauge_chart import GaugeTrace, level_chart

_MOST_PREVIEW_TIMES = 300
_MOST_ROAD_LEVELS = 12


def _table_options(draft: Draft, *, expanded: bool) -> None:
    def change(name: str, value: object) -> None:
        session().attempt(lambda: setattr(draft, "table_settings", draft.table_settings.changed(**{name: value})))

    offered: dict[str, tuple[str, dict[Any, str]]] = {
        "depth_unit": ("Unit, where none is stated", {None: "Metres, by default", **UNITS}),
        "day_first": ("Dates", {None: "Work it out", True: "Day first", False: "Month first"}),
        "decimal": ("Decimal mark", {None: "Work it out", ".": "Point", ",": "Comma"}),
        "timezone": ("The city's time zone", {None: "As in the file"} | ZONES),
        "file_timezone": ("Times with no zone are in", {None: "The city's time"} | ZONES),
        "encoding": (
            "Text encoding",
            {None: "Work it out"}
            | {name: name for name in ("utf-8", "gbk", "big5", "cp1252", "cp1250", "cp1251", "shift_jis")},
        ),
        "max_gap_min": (
            "Fill gaps of up to",
            {None: "30 min or 3 intervals"} | {float(m): f"{m} min" for m in (5, 15, 30, 60, 180)},
        ),
    }
    with st.expander("Units, dates and time zones", expanded=expanded):
        cells = st.columns(3)
        for position, (name, (label, choices)) in enumerate(offered.items()):
            with cells[position % 3]:
                optional_choice(label, getattr(draft.table_settings, name), partial(change, name), choices)


def _account(shop: Workshop, table: Table, sites: tuple[Site, ...]) -> Account:
    settings, chosen = shop.draft.table_settings, shop.draft.readings.columns
    key = (table, sites, settings, tuple(chosen.items()))
    return shop.accounts.get(key, lambda: account_of(table, sites, settings, chosen))


def _choice(draft: Draft, label: str, name: str, choices: dict[Any, str]) -> None:
    chosen = draft.readings.columns
    optional_choice(label, chosen.get(name), partial(chosen.__setitem__, name), choices)


def _corrections(draft: Draft, account: Account, sites: Sequence[Site], *, expanded: bool) -> None:
    layout = account.layout
    with st.expander("Correct how it was read", expanded=expanded):
        read = [gauge.series.column for gauge in account.gauges] or layout.values
        found = {"time": layout.time, "site": layout.site, "depth": None if layout.is_wide else read[0].name}
        labels = {"time": "Time column", "site": "Site column", "depth": "Value column"}
        column_choices("readings", account.table, draft.readings, found, labels)
        quantities = {name: words.capitalize() for name, words in QUANTITY_NAMES.items() if name != "other"}
        offered: list[tuple[str, str, dict[Any, str]]] = [
            ("The values are a", "quantity", quantities),
            ("Their unit", "unit", UNITS),
            ("Their time zone", "zone", ZONES),
        ]
        if not layout.site and not layout.is_wide:
            offered.append(("The file is from", "only_site", {site.id: f"{site.name} ({site.id})" for site in sites}))
        if labels_of_series := account.rival_labels:
            offered.append(("Series to read", "series", {label: label for label in labels_of_series}))
        cells = st.columns(3)
        for position, (label, name, choices) in enumerate(offered):
            with cells[position % 3]:
                _choice(draft, label, name, {None: "As the file says", **choices})


def _road_levels(shop: Workshop, gauges: Sequence[Gauge]) -> None:
    def store(site: str, level_m: float | None) -> None:
        shop.draft.road_levels_m[site] = level_m
        shop.refresh_editors()

    # Sites keep their places as they are filled in, until there are too many to show.
    sites = [gauge.series.site for gauge in gauges]
    if len(sites) > _MOST_ROAD_LEVELS:
        text.aside("The first sites that lack one are shown. Give the rest on the Sites step.")
        sites.sort(key=lambda site: site.road_level_m is not None)
    for unit in sorted({gauge.series.unit for gauge in gauges} - {"m"}):
        text.aside(
            f"The file is in {UNITS[unit].lower()}, and road levels are in metres: 1 {unit} is {METRES_PER[unit]} m."
        )
    cells = st.columns(min(len(sites), 3))
    for position, site in enumerate(sites[:_MOST_ROAD_LEVELS]):
        with cells[position % 3]:
            widgets.bound(
                st.number_input,
                f"Road level at {text.plain_label(site.name)} (m)",
                site.road_level_m,
                partial(store, site.id),
                key=f"road-level-{site.id}",
                step=0.05,
                format="%.3f",
                placeholder="The reading at which the street starts to flood",
                help=ROAD_LEVEL_HELP,
            )


def _level_chart(gauges: Sequence[Gauge]) -> None:
    traces = []
    for gauge in gauges:
        points = sorted((value.time, value.reading_m) for value in gauge.values if value.reading_m is not None)
        traces.append(GaugeTrace(gauge.series.site.name, points, gauge.series.site.road_level_m))
    widgets.chart(level_chart(traces, 220), "levels")


def _depth_chart(scenario: Scenario) -> None:
    if times := scenario.storm.times[:: len(scenario.storm.times) // _MOST_PREVIEW_TIMES + 1]:
        history = sites_at(scenario, times, ())
        widgets.chart(charts.depth_chart(scenario, times, history, charts.charted_sites(history), None, 290), "preview")


def _show_account(shop: Workshop, account: Account) -> None:
    text.heading(f"How {account.table.source} was understood")
    text.table(("Column", "Read as", "Learnt from"), account.columns(), text_columns=3)
    if account.left_out:
        text.aside(f"{account.left_out_in_words}.")
    if levels := [gauge for gauge in account.gauges if gauge.quantity != "depth"]:
        _road_levels(shop, levels)
        _level_chart(levels)


def show_readings(shop: Workshop, assembly: Assembly) -> None:
    draft, scenario = shop.draft, assembly.scenario
    hint = "CSV or Excel with a time column, or a gauge's export as it comes: USGS, Environment Agency, a data logger."
    upload_box(
        "Depth readings", "readings", lambda paths: setattr(draft, "readings", TableChoice(only_one(paths))), hint
    )
    table = assembly.tables.get("readings")
    wrong = [problem for problem in assembly.problems if table and problem.source == table.source]
    # A missing road level is given just above, and needs no correction.
    is_misread = any("road_level_m" not in problem.remedy for problem in wrong)
    sites = (*scenario.all_sites, *(place for place in scenario.left_out if isinstance(place, Site)))
    account = _account(shop, table, sites) if table and sites else None
    if account:
        _show_account(shop, account)
    # Beside a file that was refused, the scenario's earlier readings would pass for its own.
    if not wrong:
        _depth_chart(scenario)
    if account:
        _corrections(draft, account, sites, expanded=is_misread)
    _table_options(draft, expanded=is_misread)
    widgets.field(st.toggle, "Leave out sites that have no readings", draft, "only_sites_with_readings")
