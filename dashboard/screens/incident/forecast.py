"""Loading a flood model's run into the incident, and what it says of the next hour."""

from pathlib import Path

import streamlit as st

from dashboard import text
from dashboard.model_questions import model_questions
from dashboard.screens.incident.desk import Desk
from dashboard.uploads import only_one, upload_box
from floodcore.errors import InputError
from floodcore.incident.forecasts import check_usable
from floodcore.incident.live import Incident
from floodcore.incident.state import State
from floodcore.incident.words import forecast_words
from floodcore.settings import FloodMapSettings
from floodcore.views import palette

_MOST_STREETS = 200


def _uploaded(desk: Desk, incident: Incident, state: State, path: Path, listing: FloodMapSettings) -> None:
    def store(answered: FloodMapSettings) -> None:
        desk.run = path, answered

    text.heading(f"Not in use yet: {path.name}")
    # Above the file's particulars, which may be longer than the panel.
    verdict, buttons = st.container(), st.container(horizontal=True)
    run = model_questions(path, listing, incident.table_settings(), store, key=desk.key("run"))
    try:
        if run:
            check_usable(state, run)
    except InputError as error:
        run = None
        with verdict:
            text.notices("alert", error.lines())

    def use() -> None:
        assert run is not None
        doubts = incident.state().doubts_about_forecast(run)

        def record() -> None:
            incident.load_forecast(run, confirmed=bool(doubts))
            desk.run = None

        desk.ask_first(doubts, "Yes, use it", record)

    with buttons:
        st.button("Use this forecast", type="primary", disabled=run is None, on_click=desk.act, args=(use,))
        st.button("Discard", key="discard-run", on_click=setattr, args=(desk, "run", None))


def _in_use(desk: Desk, incident: Incident, state: State) -> None:
    if (run := state.forecast) is None:
        text.heading("No forecast is in use")
        return
    share = run.share_of_roads(state.opening.network) if state.opening.network else 0.0
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        span = forecast_words(run.times[0], run.times[-1], run.issued)
        text.card(palette.WATER, f"In use: {run.name}", f"For {span}. Covers {share:.0%} of the roads.")
        st.button("Stop using it", on_click=desk.act, args=(incident.drop_forecast,))


def _streets(state: State) -> None:
    if state.outlook is None:
        return
    streets = state.outlook.streets
    text.heading("Forecast to close within the hour" if streets else "No more streets are forecast to close this hour")
    if streets:
        rows = ((one.street, one.span.words(state.time), f"{one.depth_m:.2f}") for one in streets[:_MOST_STREETS])
        text.table(("Street", "When", "Depth (m)"), rows, text_columns=2)
        text.aside(*[f"… and {len(streets) - _MOST_STREETS:,} more."] * (len(streets) > _MOST_STREETS))


def show(desk: Desk, incident: Incident, state: State) -> None:
    def take(paths: list[Path]) -> None:
        path = only_one(paths)
        desk.run = path, FloodMapSettings(file=path.name)
        desk.empty("run")

    if desk.run and desk.run[0].exists():
        _uploaded(desk, incident, state, *desk.run)
        return
    _in_use(desk, incident, state)
    label = "Load a newer run" if state.forecast else "Load a flood model's run"
    upload_box(label, "forecast", take, "NetCDF, as from SFINCS. It adds water, and never opens a road that is closed.")
    _streets(state)
