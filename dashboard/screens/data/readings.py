"""The Readings step."""

from functools import partial
from typing import Any

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.data.workshop import UNITS, ZONES, Workshop, column_choices, optional_choice
from dashboard.state import session
from dashboard.uploads import only_one, upload_box
from floodcore.files.scenario.draft import Assembly, Draft, TableChoice
from floodcore.files.water.depths import reading_columns
from floodcore.situation import sites_at
from floodcore.views import charts

_MOST_PREVIEW_TIMES = 300


def _table_options(draft: Draft, *, expanded: bool) -> None:
    def change(name: str, value: object) -> None:
        session().attempt(lambda: setattr(draft, "table_settings", draft.table_settings.changed(**{name: value})))

    offered: dict[str, tuple[str, dict[Any, str]]] = {
        "depth_unit": ("Depth unit", {None: "As the header says, or metres", **UNITS}),
        "day_first": ("Dates", {None: "Work it out", True: "Day first", False: "Month first"}),
        "decimal": ("Decimal mark", {None: "Work it out", ".": "Point", ",": "Comma"}),
        "timezone": ("The city's time zone", {None: "As in the file"} | ZONES),
        "file_timezone": ("The file's times are in", {None: "The city's time"} | ZONES),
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


def show_readings(shop: Workshop, assembly: Assembly) -> None:
    draft, scenario = shop.draft, assembly.scenario
    hint = "CSV or Excel: a time column and a column a site, or time, site and depth columns."
    upload_box(
        "Depth readings", "readings", lambda paths: setattr(draft, "readings", TableChoice(only_one(paths))), hint
    )
    table = assembly.tables.get("readings")
    wrong = table is not None and any(problem.source == table.source for problem in assembly.problems)
    if table:
        with st.expander(f"Columns of {text.plain_label(table.source)}", expanded=wrong):
            labels = {"time": "Time", "site": "Site (long tables only)", "depth": "Depth (long tables only)"}
            column_choices("readings", table, draft.readings, reading_columns(table), labels)
    _table_options(draft, expanded=wrong)
    widgets.field(st.toggle, "Leave out sites that have no readings", draft, "only_sites_with_readings")
    if times := scenario.storm.times[:: len(scenario.storm.times) // _MOST_PREVIEW_TIMES + 1]:
        history = sites_at(scenario, times, ())
        widgets.chart(charts.depth_chart(scenario, times, history, charts.charted_sites(history), None, 290), "preview")
