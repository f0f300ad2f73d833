"""The Incident page: the map, the alerts and the calls, and beside them the task in hand."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial

import streamlit as st

from dashboard import text, widgets
from dashboard.screens.incident import (
    calls,
    crews,
    feeds,
    forecast,
    next_orders,
    records,
    running,
    sensors,
    start,
    updates,
    watchlist,
    where,
)
from dashboard.screens.incident.desk import (
    CALL,
    COVER,
    CREWS,
    FORECAST,
    JOBS,
    LOG,
    MORE,
    ORDERS,
    OTHER_TASKS,
    READINGS,
    REPORT,
    SENSORS,
    TASKS,
    Desk,
    Operator,
    Seat,
)
from dashboard.state import session
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import InputError, counted
from floodcore.incident.live import Incident
from floodcore.incident.state import State

_POLL_S = 2
_PANELS = {
    JOBS: calls.show_jobs,
    CREWS: crews.show_crews,
    REPORT: updates.show_report,
    COVER: crews.show_cover,
    LOG: records.show_log,
    FORECAST: forecast.show,
    SENSORS: sensors.show,
}
#: These are always on the page and only hidden, so that a look at another task loses nothing that was typed.
_KEPT_PANELS = {CALL: calls.show_new_call, READINGS: updates.show_readings}


def _header(desk: Desk, incident: Incident, state: State, name: str) -> None:
    def advance(minutes: float) -> None:
        incident.replan(state.time + timedelta(minutes=minutes))

    operator = session().page(Operator).name
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="incident-header"):
        kind = ("REAL" if state.is_live else "DRILL") + ", ENDED" * (state.ended is not None)
        city = [state.opening.name] if state.opening.name != name else []
        out = f"{counted(sum(crew.firefighters for crew in state.away), 'firefighter')} out"
        facts = " · ".join(filter(None, [f"{state.time:%d %b}", name, *city, out, operator]))
        text.title_bar(kind, f"{state.time:%H:%M}", facts, tone="alert" if state.is_live else "caution")
        with st.container(horizontal=True, width="content", wrap=False):
            if not operator:
                start.name_box(
                    "operator", placeholder="Your name, for the log", label_visibility="collapsed", width=190
                )
        if not state.is_live and not state.ended:
            for minutes in dict.fromkeys((1.0, state.books.dispatch.stage_min)):
                step = partial(advance, minutes)
                st.button(f"Clock +{minutes:g} min", on_click=desk.act, args=(step,))
        if state.opening.network and not state.ended:
            st.button(FORECAST, icon=":material/waves:", key="open-forecast", on_click=desk.go, args=(FORECAST,))
        st.button(MORE, icon=":material/menu:", on_click=desk.go, args=(MORE,))


def _question(desk: Desk) -> None:
    if desk.question is None:
        return
    text.notices("caution", desk.question.reasons)
    with st.container(horizontal=True):
        for label, action in desk.question.answers.items():
            st.button(label, on_click=desk.act, args=(action,))
        st.button("Go back", on_click=setattr, args=(desk, "question", None))


def _task(desk: Desk, incident: Incident, state: State, choices: dict[str, running.Listed]) -> Sequence[Order]:
    """Returns the orders to draw."""
    tasks = (ORDERS, LOG) if state.ended else TASKS
    if desk.task not in (*tasks, *((MORE,) if state.ended else OTHER_TASKS)):
        desk.go(ORDERS)
    with st.container(key="tasks"):
        options = {"options": tasks, "required": True, "label_visibility": "collapsed", "width": "stretch"}
        widgets.bound(st.segmented_control, "Task", desk.task if desk.task in tasks else None, desk.go, **options)
    shown = None if desk.question else desk.task if desk.task in _KEPT_PANELS else "other"
    hidden = ", ".join(f":has(> .st-key-panel-{name})" for name in (*_KEPT_PANELS, "other") if name != shown)
    st.html(f'<style>[data-testid="stLayoutWrapper"]:is({hidden}) {{ display: none; }}</style>')
    with st.container(key="task"):
        with st.container():
            _question(desk)
        for name, panel in _KEPT_PANELS.items():
            with st.container(key=f"panel-{name}"):
                panel(desk, incident, state)
        with st.container(key="panel-other"):
            if desk.task == MORE:
                records.show_more(desk, incident, state, choices)
            elif desk.task in _PANELS:
                _PANELS[desk.task](desk, incident, state)
            elif state.ended:
                records.show_ended(incident, state)
            elif desk.task == ORDERS:
                return next_orders.show(desk, incident, state)
    return next_orders.pending(state)


def _seat_notices(seat: Seat, listed: running.Listed, choices: dict[str, running.Listed]) -> None:
    if seat.notice:
        text.notices("alert", [seat.notice])
        st.button("Understood", on_click=setattr, args=(seat, "notice", ""))
    stem, first = next(iter(choices.items()))
    if first.is_running and not listed.is_running:
        text.notices("alert", [f"This incident has ended, and another is running: {first.name}."])
        st.button("Open the running one", on_click=setattr, args=(seat, "incident", stem))


def _room(listed: running.Listed, choices: dict[str, running.Listed]) -> State:
    now, stem = session(), listed.path.stem
    seat, incident = now.page(Seat), Incident(listed.path, now.page(Operator).name)
    desk = seat.desks.setdefault(stem, Desk(stem))
    if st.query_params.get("incident") != stem:
        st.query_params["incident"] = stem
    state = incident.state()
    _header(desk, incident, state, listed.name)
    left, middle, right = st.container(key="workspace").columns([37, 27, 36])
    with middle, st.container(key="watchlist"):
        with st.container():
            _seat_notices(seat, listed, choices)
        watchlist.show(desk, incident, state)
    with right:
        proposed = _task(desk, incident, state, choices)
    with left:
        where.show(desk, state, proposed)
    return state


def _what_shows(state: State) -> object:
    """What the page must be redrawn for at once. A feed's routine readings wait for the clock's next tick."""
    cuts = [(one.team.id, one.cut.is_closed) for one in state.crews if one.cut]
    holds = [(one.site, one.status, one.doubt, one.is_urgent) for one in state.holds]
    return len(state.story), state.now or state.version, cuts, holds


def _watch(look: Callable[[], object], seen: object) -> None:
    """Redraws the page when another dispatcher has changed something, or a real incident's clock has moved."""
    now, is_first = session(), True
    errors, cautions = list(now.errors), list(now.cautions)

    @st.fragment(run_every=_POLL_S)
    def poll() -> None:
        nonlocal is_first
        # Not while the page is being drawn: if that took longer than a tick, it would never be finished.
        if is_first:
            is_first = False
            return
        try:
            has_changed = look() != seen
        except InputError as error:
            has_changed = not set(error.lines()) <= set(errors)
        if has_changed:
            # A refusal stays in view until the dispatcher does something else.
            now.errors, now.cautions = errors, cautions
            st.rerun()

    poll()


def show() -> None:
    now, troubles = session(), list[str]()
    choices = running.on_offer(troubles)
    now.cautions += [line for line in troubles if line not in now.cautions]
    listed, seen = running.take_seat(choices), None
    if listed is None:
        start.show(choices)
        _watch(running.on_offer, choices)
        return

    def look() -> object:
        return running.on_offer(), feeds.signature(), _what_shows(Incident(listed.path).state())

    health = feeds.signature()
    with st.container(), st.spinner("Planning…", show_time=True):
        try:
            seen = _what_shows(_room(listed, choices))
        except InputError as error:
            # Without this, one log that cannot be opened would leave no way to another.
            now.errors += error.lines()
            st.button("New incident", key="after-trouble", on_click=setattr, args=(now.page(Seat), "starting", True))
    _watch(look, (choices, health, seen))
