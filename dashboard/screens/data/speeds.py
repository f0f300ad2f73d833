"""The Past trips step: the choice of speeds, and fitting them to the city's own records."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.data.workshop import Workshop, column_choices
from dashboard.state import session
from dashboard.uploads import only_one, upload_box
from floodcore.calibration.run import Calibration, calibrate
from floodcore.errors import Findings, InputError
from floodcore.exports import calibration as told
from floodcore.exports import words
from floodcore.files.scenario.draft import Assembly, Draft, TripsChoice
from floodcore.files.tables.past_trips import TRIP_COLUMNS, read_trip_table
from floodcore.files.tables.table import Table
from floodcore.scenario import Scenario
from floodcore.settings import SpeedSettings, TableSettings
from floodcore.speeds import driving_of
from floodcore.views.fit_chart import predicted_against_observed

_COLUMN_LABELS = {
    "station": "Station",
    "lon": "Longitude",
    "lat": "Latitude",
    "travel_s": "Drive",
    "turnout_s": "Turnout",
    "priority": "Priority",
    "unit_type": "Unit type",
    "dispatched": "Dispatched at",
    "en_route": "En route at",
    "on_scene": "On scene at",
}
_DAMPING_HELP = (
    "The paper slows every road in a flood, wet or dry, by α, β and γ. None leaves the ordinary day's speeds; "
    "100% takes about a third off them. Water on a road slows by its depth either way."
)


@dataclass(frozen=True)
class _Outcome:
    table: Table | None
    calibration: Calibration | None
    refusal: list[str]


def _attempt(scenario: Scenario, path: Path, trips: TripsChoice) -> _Outcome:
    table, tables = None, TableSettings(crs=trips.crs or scenario.settings.tables.crs)
    try:
        table = read_trip_table(path, tables, Findings())
        chosen = {"priorities": trips.priorities, "unit_types": trips.unit_types}
        return _Outcome(table, calibrate(scenario, path, columns=trips.columns, tables=tables, **chosen), [])
    except InputError as error:
        return _Outcome(table, None, error.lines())


def _outcome(shop: Workshop, scenario: Scenario) -> _Outcome | None:
    """A fit that is new goes into the draft. A refusal leaves the speeds as they were."""
    draft, trips = shop.draft, shop.draft.trips
    if not isinstance(path := trips.source, Path):
        return None
    stations = [(station.id, station.name, station.point) for station in scenario.stations]
    key = repr((trips, scenario.network and scenario.network.fingerprint, stations, scenario.settings.vehicle))
    with st.spinner("Fitting the times to the trips…", show_time=True):
        outcome: _Outcome = shop.fits.get(key, partial(_attempt, scenario, path, trips))
    found, speeds = outcome.calibration, scenario.settings.speeds
    if found and (draft.speeds is None or found.fit != speeds.fit):
        draft.speeds, draft.turnouts_min = speeds.changed(basis="fitted", fit=found.fit), found.turnouts_min
        st.rerun()
    return outcome


def _choice_of_speeds(draft: Draft, speeds: SpeedSettings) -> None:
    def change(**values: object) -> None:
        session().attempt(lambda: setattr(draft, "speeds", speeds.changed(**values)))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.bound(
            st.segmented_control,
            "Speeds",
            speeds.basis,
            lambda basis: change(basis=basis),
            options=[basis for basis in words.SPEED_NAMES if basis != "fitted" or speeds.fit],
            format_func=words.SPEED_NAMES.get,
            required=True,
        )
        if speeds.basis != "paper":
            with st.popover("In a flood", type="tertiary"):
                widgets.bound(
                    st.slider,
                    "The paper's flood damping, on top",
                    round(100 * speeds.flood_damping),
                    lambda percent: change(flood_damping=percent / 100),
                    min_value=0,
                    max_value=100,
                    step=5,
                    format="%d%%",
                    help=_DAMPING_HELP,
                )
    text.aside(words.speeds_words(speeds))


def _reading_options(trips: TripsChoice, outcome: _Outcome) -> None:
    with st.expander("Columns, priorities and units"):
        if found := outcome.calibration:
            offered = (("Lights and siren", "priorities"), ("Unit types", "unit_types"))
            for cell, (label, name) in zip(st.columns(2), offered, strict=True):
                is_used: dict[str, bool] = getattr(found, name)
                with cell:
                    used = [value for value in is_used if is_used[value]]
                    widgets.bound(st.multiselect, label, used, partial(setattr, trips, name), options=list(is_used))
        elif trips.priorities or trips.unit_types:
            st.button("Forget the chosen priorities and units", on_click=trips.forget_kinds)
        if table := outcome.table:
            known = {name: table.find(names) for name, names in TRIP_COLUMNS.items()}
            column_choices("trips", table, trips, known, _COLUMN_LABELS)
        widgets.field(st.text_input, "Coordinate system", trips, "crs", key="trips-crs", placeholder="Degrees")


def _evidence(speeds: SpeedSettings, found: Calibration | None) -> None:
    fit, driving = speeds.fit_in_use, driving_of(speeds)
    if fit and fit.evidence:
        text.table(told.ERROR_HEADER, told.error_rows(fit.evidence))
        text.aside(told.range_words(fit.evidence))
    if found and fit:
        widgets.chart(predicted_against_observed(found, 320), "fit")
        text.notices("caution", found.warnings)
        text.heading(told.used_words(found))
        if found.left_out:
            text.table(told.LEFT_OUT_HEADER, told.left_out_rows(found), text_columns=2)
    if driving:
        with st.expander("What was fitted" if fit else "What is assumed"):
            text.table((), told.driving_rows(driving, found.turnout_s if found and fit else None))
            if found and fit:
                text.table(told.VERDICT_HEADER, told.verdict_rows(found))


def show_past_trips(shop: Workshop, assembly: Assembly) -> None:
    draft, scenario = shop.draft, assembly.scenario
    if scenario.network is None:
        text.notices("plain", ["Speeds need roads. Load them under Roads."])
        return

    def take(paths: list[Path]) -> None:
        draft.trips = TripsChoice(only_one(paths))

    _choice_of_speeds(draft, scenario.settings.speeds)
    hint = "Dispatch records with station, lon, lat and travel_s; turnout_s, priority and unit_type help."
    upload_box("Past trips", "trips", take, hint)
    outcome = None if assembly.problems else _outcome(shop, scenario)
    if outcome and outcome.refusal:
        text.notices("alert", outcome.refusal)
        text.aside("Nothing was fitted from this, so the speeds stay as they were.")
    _evidence(scenario.settings.speeds, outcome.calibration if outcome else None)
    if outcome:
        _reading_options(draft.trips, outcome)
