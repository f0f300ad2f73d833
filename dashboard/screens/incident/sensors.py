"""The dispatcher's word on sensors whose readings are in doubt."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.incident.desk import Desk
from floodcore.documents.incident import readings_csv
from floodcore.incident.holds import Hold
from floodcore.incident.live import Incident
from floodcore.incident.state import State

_MOST_SHOWN = 20


def answers(desk: Desk, incident: Incident, state: State, hold: Hold, place: str) -> None:
    """A press must never land on another doubt than was shown, so each gets buttons of its own."""
    choices = {"Accept": incident.accept, "Reject": incident.reject}
    if hold.status == "released":
        choices = {"Understood": incident.accept, "Reject": incident.reject}
    elif hold.status == "rejected":
        choices = {"Accept after all": incident.accept}
    with st.container(horizontal=True, gap="xsmall"):
        for label, answer in choices.items():
            key = f"{place}-{label}-{hold.status}-{hold.doubt}-{hold.site}"
            st.button(label, key=key, on_click=desk.act, args=(partial(answer, hold.site, version=state.version),))


def reject_all_button(desk: Desk, incident: Incident, state: State, holds: Sequence[Hold], key: str) -> None:
    def reject() -> None:
        for hold in holds:
            incident.reject(hold.site, version=state.version)

    st.button("Reject them all", key=key, on_click=desk.act, args=(reject,))


def _any_sensor(desk: Desk, incident: Incident, state: State) -> None:
    in_doubt = {hold.site for hold in state.holds}
    labels = {site.id: state.scenario.site_label(site.id) for site in state.scenario.monitored_sites}
    others = [site for site in labels if site in state.books.sensors and site not in in_doubt]
    label = "A sensor that you know to be wrong"
    site = st.selectbox(label, others, None, format_func=labels.__getitem__, key=desk.key("sensor"))

    def reject() -> None:
        incident.reject(str(site))
        desk.empty("sensor")

    st.button("Reject its depth", disabled=site is None, on_click=desk.act, args=(reject,))


def show(desk: Desk, incident: Incident, state: State) -> None:
    text.heading("Sensors in doubt" if state.holds else "No sensor is in doubt")
    with st.container():
        for hold in state.holds[:_MOST_SHOWN]:
            text.notices(
                "alert" if hold.is_urgent else "plain" if hold.status == "rejected" else "caution", [hold.text]
            )
            answers(desk, incident, state, hold, "sensors")
        text.notices("plain", (hold.text for hold in state.holds[_MOST_SHOWN:]))
    text.aside("A rejected sensor comes back by itself once it reads sensibly. Every reading stays in the log.")
    _any_sensor(desk, incident, state)
    widgets.download("Feeds' readings as CSV", partial(readings_csv, state), "feed-readings.csv")
