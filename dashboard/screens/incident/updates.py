"""What a dispatcher tells the incident of the city: readings, closed roads, new sites, and stations out."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import streamlit as st

from dashboard import text, water_download, widgets
from dashboard.screens.incident import feeds, where
from dashboard.screens.incident.calls import age_words
from dashboard.screens.incident.desk import CLOSE_ROAD, NEW_SITE, ORDERS, READINGS, REPORTS, SENSORS, STATION_OUT, Desk
from dashboard.state import session
from dashboard.uploads import only_one, upload_box
from floodcore import events
from floodcore.arrays import digest
from floodcore.carriageways import stretch_at
from floodcore.clock import to_time
from floodcore.errors import InputError, bad_input, some
from floodcore.exports.words import distance
from floodcore.files.water.depths import read_new_readings
from floodcore.incident.doubts import doubt_about_depth
from floodcore.incident.live import Incident
from floodcore.incident.state import State
from floodcore.settings import Event, parse_section
from floodcore.views import palette

_MOST_BOXES = 24
_MOST_DOUBTS = 8
#: A state's clock lags the wall's by less than this, and a real incident takes a reading this far ahead as now.
_TO_NOW = timedelta(seconds=30)

Rows = list[tuple[datetime, str, float]]


def _usual_time(state: State) -> datetime:
    """In a drill of sites alone, the readings after a commit are those of the next stage."""
    if state.is_live:
        return state.time + _TO_NOW
    is_next_stage = state.awaits_news and not state.books.uses_desk
    return state.time + timedelta(minutes=state.books.dispatch.stage_min) * is_next_stage


def _last_reading(state: State, site: str) -> str:
    if (series := state.books.series.get(site)) is None or not len(series.times_s):
        return "no reading"
    return f"{series.depths_m[-1]:.2f} m, {age_words(state, to_time(series.times_s[-1]))} ago"


def _record(desk: Desk, incident: Incident, rows: Rows) -> None:
    state = incident.state()
    # A real incident refuses a time in the future, which says more than any doubt would.
    is_refused = state.is_live and any(time > state.time + timedelta(hours=1) for time, _, _ in rows)
    doubts = [] if is_refused else state.doubts_about_readings(rows)
    if len(doubts) > _MOST_DOUBTS:
        doubts[_MOST_DOUBTS:] = [f"There are {len(doubts) - _MOST_DOUBTS} more doubts like these."]

    def record() -> None:
        incident.add_readings(rows, confirmed=bool(doubts))
        desk.empty("readings")
        desk.go(ORDERS)

    desk.ask_first(doubts, "Yes, record them", record)


def show_readings(desk: Desk, incident: Incident, state: State) -> None:
    scenario, key = state.scenario, desk.key("readings")
    sites = [site.id for site in scenario.monitored_sites]
    with st.container():
        if desk.task == READINGS:
            feeds.show(incident)
        if state.books.sensors:
            st.button(
                f"Sensors: {len(state.holds) or 'none'} in doubt", key="sensors", on_click=desk.go, args=(SENSORS,)
            )
    with st.container():
        if len(sites) > _MOST_BOXES:
            deepest = sorted(sites, key=lambda site: -state.board.reach.read_depth_m(site))[:6]
            labels = {site: scenario.site_label(site) for site in sites}
            sites = st.multiselect(
                "Sites", sites, deepest, format_func=labels.__getitem__, key=f"sites-{desk.incident}"
            )

    def typed() -> None:
        time = st.session_state[f"{key}-at"] or _usual_time(incident.state() if state.is_live else state)
        depths_m = {site: st.session_state.get(f"{key}-depth-{site}") for site in sites}
        if not (rows := [(time, site, depth_m) for site, depth_m in depths_m.items() if depth_m is not None]):
            raise bad_input("The readings", "", "there is no depth", "Fill in at least one")
        _record(desk, incident, rows)

    def uploaded(paths: list[Path]) -> None:
        on_the_clock = scenario.with_settings(tables=incident.table_settings())
        rows, warnings = read_new_readings(only_one(paths), on_the_clock, state.time)
        session().cautions += warnings
        _record(desk, incident, rows)

    with st.form(key, border=False, enter_to_submit=False):
        cells = st.columns(2)
        for position, site in enumerate(sites):
            label = f"{text.plain_label(scenario.site_label(site))}, m"
            # With a least value, the browser would drop a negative depth without a word; the incident refuses it.
            cells[position % 2].number_input(
                label, value=None, step=0.05, key=f"{key}-depth-{site}", placeholder=_last_reading(state, site)
            )
        usual = "now" if state.is_live else f"{_usual_time(state):%H:%M}"
        with st.container(horizontal=True, vertical_alignment="bottom"):
            earliest, latest = (state.opening.start + timedelta(days=days) for days in (-1, 3650))
            st.datetime_input(f"Read at (if not {usual})", None, earliest, latest, key=f"{key}-at", step=60)
            st.form_submit_button("Record readings", type="primary", on_click=desk.act, args=(typed,))
    clock = "" if state.is_live else " The clock moves to its last time."
    upload_box("Or upload readings", "incident", uploaded, f"Any table that the Data page reads.{clock}")


def _reported(desk: Desk, incident: Incident, *reports: Event) -> None:
    for event in reports:
        incident.report(event)
    desk.drop_pin()
    desk.go(ORDERS)


def _new_site(desk: Desk, incident: Incident, state: State) -> None:
    key = desk.key("site")

    def add() -> None:
        if desk.pin is None:
            raise bad_input("The site", "", "it has no place", "Click the map, or search")
        now = incident.state()
        site_id = events.new_site_id(now.scenario, len(now.story) + 1)
        name, depth_m, risk = (st.session_state[f"{key}-{part}"] for part in ("name", "depth", "class"))
        told = {"site": site_id, "name": name.strip() or f"Site {site_id}", "depth_m": depth_m, "risk_value": risk}
        event = parse_section(Event, {"kind": "new_site", "points": [desk.pin.point], **told}, "The site")
        doubt = doubt_about_depth(event.name, None, now.time, depth_m)

        def record() -> None:
            _reported(desk, incident, event)
            desk.empty("site")

        desk.ask_first([doubt] if doubt else [], "Yes, add the site", record)

    where.show_pin(desk, "Click the map where the site is, or search.")
    with st.form(key, border=False):
        st.text_input("Name", key=f"{key}-name")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.number_input("Depth (m)", value=0.3, step=0.05, key=f"{key}-depth")
            st.number_input("Population class", 1, 6, 3, key=f"{key}-class")
            st.form_submit_button("Add the site", type="primary", on_click=desk.act, args=(add,))
    text.aside("A site gets standing cover by its depth. For people who need help, take a call.")


def _close_road(desk: Desk, incident: Incident, state: State) -> None:
    if desk.pin is None or desk.pin.kind in ("street", "junction"):
        where.show_pin(desk, "Click the road on the map. It is shown before it is closed.")
        text.aside(*["Now click the stretch that is closed."] * (desk.pin is not None))
        return
    try:
        stretch = stretch_at(state.scenario, desk.pin.point)
    except InputError as error:
        text.notices("caution", error.lines())
        return
    ends = f"; it meets {some(stretch.meets, 4)}" if stretch.meets else ""
    text.card(palette.CHOSEN, stretch.closure.name, f"{distance(stretch.length_m)} between junctions{ends}.")
    choices = {"Close this road": [stretch.closure]}
    if stretch.opposite:
        both = [stretch.closure, *stretch.opposite_closures]
        choices = {"Close both carriageways": both, "Close this side only": [stretch.closure]}
    with st.container(horizontal=True):
        for position, (label, closures) in enumerate(choices.items()):
            close = partial(_reported, desk, incident, *closures)
            st.button(label, type="secondary" if position else "primary", on_click=desk.act, args=(close,))


def _station_out(desk: Desk, incident: Incident, state: State) -> None:
    scenario = state.scenario
    serving = [station.id for station in scenario.stations if scenario.in_service(station, state.time)]
    station = st.selectbox("Station", serving, None, format_func=scenario.station_label, key=desk.key("station"))

    def take_out() -> None:
        _reported(desk, incident, Event(kind="station_out", station=station))
        desk.empty("station")

    st.button("Take out of service", disabled=station is None, on_click=desk.act, args=(take_out,))


def show_report(desk: Desk, incident: Incident, state: State) -> None:
    forms: dict[str, Callable[[Desk, Incident, State], None]] = {
        CLOSE_ROAD: _close_road,
        NEW_SITE: _new_site,
        STATION_OUT: _station_out,
    }
    if state.scenario.network:
        options = {"options": REPORTS, "required": True, "label_visibility": "collapsed"}
        widgets.field(st.segmented_control, "Report", desk, "reporting", **options)
    with st.container():
        forms[desk.reporting if state.scenario.network else STATION_OUT](desk, incident, state)
    for event in dict.fromkeys(reversed(state.liftable)):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            since = [f"Since {event.start:%d %b %H:%M}"] if event.start else []
            text.card(palette.CLOSED, events.describe(event, *state.scenario.names), *since)
            label = "Reopen" if event.kind == "closure" else "Back in service"
            st.button(label, key=f"lift-{digest(event)}", on_click=desk.act, args=(partial(incident.lift, event),))
    water_download.show(state.scenario, state.time)
