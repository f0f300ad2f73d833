"""The recommendation: committing it whole, a call at a time, or changed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard import orders, text, widgets
from dashboard.screens.incident import editing
from dashboard.screens.incident.desk import COVER, READINGS, Desk
from floodcore.arrays import digest
from floodcore.dispatch.policies.explain import explain_order
from floodcore.dispatch.problem.plan import Order
from floodcore.documents.incident import order_sheets
from floodcore.errors import some
from floodcore.incident.live import Incident
from floodcore.incident.state import State
from floodcore.incident.words import entry_words, sender
from floodcore.views import palette

WITH_SHEETS = ("commit", "rerouted", "moved")
#: Of a district's roads. Less than this is shown only under Cover.
_MUCH_UNCOVERED = 0.5


def pending(state: State) -> tuple[Order, ...]:
    """The recommendation, less a drill's last tenth for the sites that have just been sent their share."""
    if state.ended:
        return ()
    if state.is_live or not state.awaits_news:
        return state.recommendation.orders
    just_served = {crew.site for crew in state.commits[-1][1].orders} - state.books.calls.keys()
    return tuple(order for order in state.recommendation.orders if order.site not in just_served)


def sheets_button(incident: Incident, state: State, number: int, label: str) -> None:
    content = partial(order_sheets, state, number, incident.log.name())
    widgets.download(label, content, f"orders-{number}.html", key=f"{label}-{number}")


def _commit_button(
    desk: Desk, incident: Incident, state: State, chosen: Sequence[Order], label: str, **options: object
) -> None:
    def record() -> None:
        # The version is the one on screen when the button was drawn, not the log's when it is pressed.
        incident.commit(chosen, version=state.version)
        desk.editing = False

    def commit() -> None:
        doubts = state.doubts_about_orders(chosen)
        if desk.editing and desk.proposal_after != len(state.commits):
            doubts.append("Other orders have been committed since you began these. Check that they are still needed.")
        desk.ask_first(doubts, "Yes, send them", record)

    # A press must never land on other orders than were shown, so different orders get a different button.
    crews = [(one.site, one.station, one.team, one.firefighters, one.engines) for one in chosen]
    key = f"commit-{digest(label, len(state.commits), None if desk.editing else crews)}"
    st.button(label, key=key, on_click=desk.act, args=(commit,), **options)  # type: ignore[arg-type]


def _cards(desk: Desk, incident: Incident, state: State, shown: Sequence[Order]) -> None:
    books = state.books
    # The explanation solves the paper's stage again, which knows only stations' counts and sites.
    can_explain = not state.calls and not any(one.team.is_unit or one.is_free for one in state.crews)
    sites = list(dict.fromkeys(order.site for order in shown))
    for site in sites:
        own, call = [order for order in shown if order.site == site], books.calls.get(site)
        for order in own:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xxsmall"):
                kind = books.teams[order.team].kind if order.team and order.units else ""
                leaves = books.site_name(order.from_site) if order.from_site else ""
                colour = palette.PRIORITY[call.told.priority] if call else palette.FASTEST
                trip = f"{sender(state, order)} → {books.site_name(site)}"
                at = call.told.where if call else ""
                orders.order_card(
                    state.scenario, order, trip, state.time, colour=colour, kind=kind, leaves=leaves, at=at
                )
                if can_explain:
                    orders.why_button(order, partial(explain_order, state.ledger, state.advice, order))
                elif call and len(sites) > 1 and order is own[0]:
                    _commit_button(desk, incident, state, own, "Send" if len(own) == 1 else f"Send {len(own)}")


def _last_sent(incident: Incident, state: State) -> None:
    if last := next((one for one in reversed(state.in_force) if one.entry.kind in WITH_SHEETS), None):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            text.heading(f"Last sent, at {last.entry.time:%H:%M}")
            sheets_button(incident, state, last.number, "Order sheets")
        text.aside(*entry_words(state, last).split("; "))


def _uncovered(desk: Desk, state: State) -> None:
    names = state.scenario.names[0]
    if bare := [names[one.station] for one in state.cover.districts if one.uncovered_share >= _MUCH_UNCOVERED]:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            text.notices("caution", [f"Left with little or no cover: the districts of {some(bare, 3)}."])
            st.button("Move up" if state.cover.moves else "See cover", on_click=desk.go, args=(COVER,))


def _by_hand(desk: Desk, incident: Incident, state: State) -> Sequence[Order]:
    buttons = st.container(horizontal=True)
    with st.container():
        checked = editing.check(state, desk.proposal)
    with buttons:
        _commit_button(
            desk, incident, state, checked.orders, "Commit orders", type="primary", disabled=not checked.orders
        )
        st.button("Back to the recommendation", on_click=setattr, args=(desk, "editing", False))
    editing.show(state, desk.proposal, checked)
    return checked.orders


def show(desk: Desk, incident: Incident, state: State) -> Sequence[Order]:
    """Returns the orders to draw."""
    if desk.editing:
        return _by_hand(desk, incident, state)
    shown, advice = pending(state), state.recommendation
    if any(status.is_waiting for status in state.calls):
        idle: str | None = "a call waits, and nobody more can go"
    elif any(hold.is_urgent for hold in state.holds):
        idle = "a possible flood awaits your word"
    else:
        idle = "committed" if state.awaits_news else None
    # A station that only the forecast floods in has an alert that says so.
    orders.show_summary(state.board.reach.observed.scenario, replace(advice, orders=shown), idle=idle)
    with st.container(horizontal=True):
        if shown:
            _commit_button(desk, incident, state, shown, "Commit orders", type="primary")
        else:
            st.button("Enter readings", on_click=desk.go, args=(READINGS,))
        st.button("Change orders" if shown else "Write an order", on_click=desk.edit, args=(state, shown))
    _cards(desk, incident, state, shown)
    text.notices("caution", state.advice.warnings if shown else ())
    if unread := [one for one in advice.sites if one.depth_m is None and one.site not in state.books.finished]:
        names = some(state.books.site_name(one.site) for one in unread)
        text.aside(f"No reading yet, so no cover is planned for: {names}.")
    _uncovered(desk, state)
    _last_sent(incident, state)
    return shown
