"""What is always in view: the alerts, and the calls."""

from collections.abc import Sequence
from functools import partial
from typing import get_args

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.incident import feeds, sensors
from dashboard.screens.incident.calls import call_card, finish_button
from dashboard.screens.incident.desk import FORECAST, READINGS, SENSORS, Desk
from floodcore.documents.incident import route_sheet
from floodcore.errors import counted, some
from floodcore.incident.alerts import Alert, Kind
from floodcore.incident.calls import CallStatus
from floodcore.incident.live import Incident
from floodcore.incident.state import State

#: The kinds are in order of gravity.
_GRAVE = get_args(Kind)[: get_args(Kind).index("route_water")]
_OF_SENSORS = ("held_rise", "released_reading", "held_reading")
#: Beyond these, things are listed without buttons, which are slow to draw.
_MOST_WITH_BUTTONS = 12


def _tone(alert: Alert) -> text.Tone:
    return "alert" if alert.kind in _GRAVE else "caution"


def _alert(desk: Desk, incident: Incident, state: State, alert: Alert) -> None:
    text.notices(_tone(alert), [alert.text])
    if alert.kind in ("route_cut", "route_water", "forecast_route") and (team := alert.team):
        key = f"{alert.kind}-{team}"
        with st.container(horizontal=True, gap="xsmall"):
            if alert.route:
                reroute = partial(incident.reroute, team, version=state.version)
                st.button(
                    "Send the new route", key=f"reroute-{key}", type="primary", on_click=desk.act, args=(reroute,)
                )
            sheet = partial(route_sheet, state, team, incident.log.name())
            widgets.download("Sheet", sheet, "new-route.html", key=f"alert-sheet-{key}")
            st.button("Crew", key=f"alert-crew-{key}", on_click=desk.open_crew, args=(team,))
    elif alert.kind in _OF_SENSORS and alert.site:
        sensors.answers(desk, incident, state, next(one for one in state.holds if one.site == alert.site), "alert")
    elif alert.kind in ("forecast_streets", "forecast_gap"):
        label = "List them" if alert.kind == "forecast_streets" else "Load a run"
        st.button(label, key=f"alert-{alert.kind}", on_click=desk.go, args=(FORECAST,))
    elif alert.kind == "finished_site_rising" and (site := alert.site):
        st.button("Reopen", key=f"alert-reopen-{site}", on_click=desk.act, args=(partial(incident.reopen, site),))


def _alerts(desk: Desk, incident: Incident, state: State) -> None:
    stale = [alert for alert in state.alerts if alert.kind == "stale_reading"]
    # A large order is questioned where it is committed.
    others = [alert for alert in state.alerts if alert.kind not in ("stale_reading", "large_order")]
    passed = [hold for hold in state.holds if hold.status == "passed" and not state.ended]
    folded_sites = {hold.site for hold in passed} if len(passed) > 1 else set()
    others = [alert for alert in others if not (alert.kind == "held_reading" and alert.site in folded_sites)]
    failing = feeds.alerts(incident)
    sites = () if state.ended else state.recommendation.sites
    short = [f"{state.books.site_name(one.site)} by {one.shortfall}" for one in sites if one.shortfall]
    count = len(others) + bool(stale) + bool(short) + bool(folded_sites) + len(failing)
    text.heading(f"Alerts ({count})" if count else "No alerts")
    with st.container(key="alerts"):
        first = others[:_MOST_WITH_BUTTONS]
        for alert in (one for one in first if _tone(one) == "alert"):
            _alert(desk, incident, state, alert)
        text.notices("alert", failing)
        for alert in (one for one in first if _tone(one) != "alert"):
            _alert(desk, incident, state, alert)
        rest = others[_MOST_WITH_BUTTONS:]
        text.notices("alert", (alert.text for alert in rest if _tone(alert) == "alert"))
        text.notices("caution", (alert.text for alert in rest if _tone(alert) != "alert"))
        if short:
            text.notices("alert", [f"Short of firefighters, even after the next orders: {some(short, 3)}."])
        if folded_sites:
            names = some((state.books.site_name(hold.site) for hold in passed), 3)
            text.notices(
                "caution", [f"{len(passed)} sensors had readings held, and have read sensibly since: {names}."]
            )
            with st.container(horizontal=True, gap="xsmall"):
                st.button("Look at them", key="alert-sensors", on_click=desk.go, args=(SENSORS,))
                sensors.reject_all_button(desk, incident, state, passed, "alert-reject-all")
        if stale:
            names = some((state.books.site_name(str(alert.site)) for alert in stale), 3)
            folded = f"{counted(len(stale), 'reading')} are stale and still in use: {names}."
            text.notices("caution", [folded if len(stale) > 1 else stale[0].text])
            st.button("Enter readings", key="alert-readings", on_click=desk.go, args=(READINGS,))


def _calls(desk: Desk, incident: Incident, state: State, calls: Sequence[CallStatus]) -> None:
    for status in calls[:_MOST_WITH_BUTTONS]:
        site = status.call.id
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xxsmall"):
            call_card(state, status)
            with st.container(width="content", gap="xxsmall"):
                st.button("Open", key=f"open-job-{site}", on_click=desk.open_job, args=(site,))
                finish_button(desk, incident, state, site, "finish")
    if rest := calls[_MOST_WITH_BUTTONS:]:
        rows = ((one.call.told.name, one.call.told.priority, f"{one.call.taken:%H:%M}") for one in rest)
        text.table(("More (open them under Jobs)", "Priority", "Taken"), rows, text_columns=2)


def show(desk: Desk, incident: Incident, state: State) -> None:
    _alerts(desk, incident, state)
    waiting = [status for status in state.calls if status.is_waiting]
    attended = [status for status in state.calls if not status.is_waiting]
    text.heading(f"Waiting calls ({len(waiting)})" if waiting else "No call is waiting")
    with st.container(key="calls"):
        _calls(desk, incident, state, waiting)
        if attended:
            text.heading(f"Calls with a crew ({len(attended)})")
            _calls(desk, incident, state, attended)
