"""Taking a call, and updating, finishing and reopening calls and sites."""

from datetime import datetime
from functools import partial
from typing import Any, get_args

import streamlit as st

from dashboard import text
from dashboard.screens.incident import where
from dashboard.screens.incident.desk import CALL, ORDERS, Desk
from dashboard.screens.incident.picking import pick
from floodcore.errors import bad_input, counted, some
from floodcore.incident import by_hand
from floodcore.incident.books import Call
from floodcore.incident.calls import CallStatus
from floodcore.incident.doubts import doubt_about_depth
from floodcore.incident.entries import PRIORITIES, CallTaken
from floodcore.incident.live import Incident
from floodcore.incident.state import State
from floodcore.places import UnitKind
from floodcore.views import palette
from floodcore.views.incident_layers import status_words

_FIELDS = ("priority", "name", "people", "depth_m", "crews", "needs")


def age_words(state: State, since: datetime) -> str:
    hours, minutes = divmod(max(int((state.time - since).total_seconds() // 60), 0), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def call_card(state: State, status: CallStatus) -> None:
    told = status.call.told
    is_forecast = state.board.reach.is_depth_forecast(state.scenario.site(status.call.id))
    facts = [
        told.priority.upper(),
        age_words(state, status.call.taken),
        told.where,
        counted(told.people, "person", "people") if told.people else "",
        f"{status.depth_m:.2f} m" + " (forecast)" * is_forecast if status.depth_m >= 0.005 else "",
        f"asks for: {told.needs}" if told.needs else "too deep for an engine" if status.needs_boat else "",
        some((f"{one.name} {status_words(one)}" for one in status.teams), 3),
        f"wants {counted(status.crews_wanted, 'crew')}" if status.is_waiting and status.crews_wanted > 1 else "",
    ]
    text.card(palette.PRIORITY[told.priority], told.name, " · ".join(filter(None, facts)))


def _boxes(key: str, told: CallTaken | None) -> None:
    was: dict[str, Any] = {name: getattr(told, name, None) for name in _FIELDS}
    keys = {name: f"{key}-{name}" for name in _FIELDS}
    st.segmented_control(
        "Priority", PRIORITIES, default=was["priority"], format_func=str.capitalize, required=True,
        key=keys["priority"], width="stretch",
    )  # fmt: skip
    st.text_input("What", was["name"] or "", max_chars=300, key=keys["name"], autocomplete="off")
    cells = st.columns([2, 2, 2, 3], gap="xsmall")
    cells[0].number_input("People", 0, 100_000, was["people"], key=keys["people"])
    cells[1].number_input("Depth (m)", value=was["depth_m"], step=0.05, key=keys["depth_m"])
    cells[2].number_input("Crews", 1, 50, was["crews"], key=keys["crews"])
    kinds = (None, *get_args(UnitKind))
    cells[3].selectbox("Kind", kinds, kinds.index(was["needs"]), lambda kind: kind or "any", key=keys["needs"])


def _typed(key: str) -> dict[str, Any]:
    typed = {name: st.session_state.get(f"{key}-{name}") for name in _FIELDS}
    if typed["priority"] is None:
        raise bad_input("The call", "", "it has no priority, so it is not taken yet", "Choose Life, Urgent or Routine")
    return typed | {"name": " ".join((typed["name"] or "").split())}


def _duplicate_words(state: State, call: Call) -> str:
    finished = ", and finished" * (call.id in state.books.finished)
    return f"This may be the same call as {call.told.name}, taken at {call.taken:%H:%M}{finished}."


def show_new_call(desk: Desk, incident: Incident, state: State) -> None:
    key = desk.key("call")
    nearby = state.likely_duplicates(desk.pin.point) if desk.pin else []

    def clear() -> None:
        desk.empty("call")
        desk.drop_pin()
        desk.go(ORDERS)

    def take() -> None:
        typed, pin, now = _typed(key), desk.pin, incident.state()
        if pin is None:
            raise bad_input("The call", "", "it has no place, so it is not taken yet", "Click the map, or search")
        depth_m, name = typed["depth_m"], typed["name"]
        doubt = doubt_about_depth(name or "the call", None, now.time, depth_m) if depth_m else None
        shown = {call.id for call in nearby}
        repeats = [_duplicate_words(now, one) for one in now.likely_duplicates(pin.point, name) if one.id not in shown]

        def record() -> None:
            incident.add_call(pin.point, where=where.address(pin)[:300], confirmed=doubt is not None, **typed)
            clear()

        desk.ask_first([doubt, *repeats] if doubt else repeats, "Yes, take the call", record)

    with st.container():
        if desk.task == CALL:
            where.show_pin(desk, "Where is it? Click the map, or search above it.")
            text.notices("caution", (_duplicate_words(state, call) for call in nearby[:2]))
    with st.form(key, border=False):
        _boxes(key, None)
        with st.container(horizontal=True):
            st.form_submit_button("Take the call", type="primary", on_click=desk.act, args=(take,))
            st.form_submit_button("Discard", on_click=clear)
    text.aside("Only the place and the priority are needed. A depth also floods the roads round the call.")


def _update_form(desk: Desk, incident: Incident, call: Call) -> None:
    if desk.job_as_shown is None or desk.job_as_shown.site != call.id:
        desk.job_as_shown = call.told
        desk.empty("update")
    key, shown = desk.key("update"), desk.job_as_shown

    def update() -> None:
        changes = {name: value for name, value in _typed(key).items() if value != getattr(shown, name)}
        now, depth_m = incident.state(), changes.get("depth_m")
        doubts = [] if depth_m is None else now.doubts_about_readings([(now.time, call.id, depth_m)])

        def record() -> None:
            vouched = {} if depth_m is None else {"confirmed": bool(doubts)}
            if changes:
                incident.update_call(call.id, **changes, **vouched)
            desk.job_as_shown = None
            desk.go(ORDERS)

        desk.ask_first(doubts, "Yes, update the call", record)

    with st.form(key, border=False):
        _boxes(key, shown)
        st.form_submit_button("Update the call", on_click=desk.act, args=(update,))


def finish_button(desk: Desk, incident: Incident, state: State, site: str, key: str) -> None:
    there = any(one.team.site == site and one.status == "on scene" for one in state.crews)
    is_early = site in state.books.calls and not there
    reasons = [f"No crew is at {state.books.site_name(site)}. Finish it all the same?"] if is_early else []
    finish = partial(desk.ask_first, reasons, "Yes, finish it", partial(incident.finish, site))
    st.button("Finish", key=f"{key}-{site}", on_click=desk.act, args=(finish,))


def _job(desk: Desk, incident: Incident, state: State, site: str) -> None:
    status = next((one for one in state.calls if one.call.id == site), None)
    finished = state.books.finished.get(site)
    with st.container():
        if status:
            call_card(state, status)
        else:
            there = [one.name for one in state.crews if one.team.site == site]
            how = f"Finished {finished:%d %b %H:%M}" if finished else "Open"
            text.card(palette.NEUTRAL, state.books.site_name(site), f"{how}. Crews: {some(there) or 'none'}.")

    def send_by_hand() -> None:
        desk.edit(state, by_hand.first_choice(state, site))

    with st.container(horizontal=True):
        if finished:
            st.button("Reopen", key=f"reopen-{site}", on_click=desk.act, args=(partial(incident.reopen, site),))
        else:
            finish_button(desk, incident, state, site, "finish-job")
            st.button("Send a crew by hand", key=f"by-hand-{site}", on_click=desk.act, args=(send_by_hand,))
    with st.container():
        if site in state.books.calls:
            _update_form(desk, incident, state.books.calls[site])


def job_label(state: State, site: str) -> str:
    is_monitored = site not in state.books.calls and any(one.id == site for one in state.scenario.monitored_sites)
    return state.scenario.site_label(site) if is_monitored else f"{state.books.site_name(site)} ({site})"


def show_jobs(desk: Desk, incident: Incident, state: State) -> None:
    finished = state.books.finished
    jobs = [*by_hand.open_jobs(state), *reversed(finished)]
    if not jobs:
        text.aside("There are no calls or sites yet.")
        return
    if desk.job is None or desk.job not in jobs:
        desk.job = jobs[0]
    labels = {site: job_label(state, site) + ", finished" * (site in finished) for site in jobs}
    pick("Call or site", desk.job, labels, desk.open_job)
    _job(desk, incident, state, desk.job)
