"""The log, the after-action report, and the rare controls."""

from functools import partial

import streamlit as st

from dashboard import settings_panel, text, widgets
from dashboard.screens.incident.desk import ORDERS, Desk, Seat
from dashboard.screens.incident.next_orders import WITH_SHEETS, sheets_button
from dashboard.screens.incident.picking import pick
from dashboard.screens.incident.running import Listed
from dashboard.screens.incident.start import name_box
from dashboard.state import session
from floodcore.documents.after_action import after_action_html
from floodcore.documents.incident import log_csv, readings_csv
from floodcore.errors import counted
from floodcore.incident.live import Incident
from floodcore.incident.log import Logged
from floodcore.incident.state import State
from floodcore.incident.words import entry_words, site_names
from floodcore.views import palette

_ENTRIES_A_PAGE = 10


def _title(logged: Logged) -> str:
    return f"{logged.number}. {logged.entry.time:%d %b %H:%M}" + f" · {logged.entry.by}" * bool(logged.entry.by)


def show_log(desk: Desk, incident: Incident, state: State) -> None:
    def refilter(typed: str) -> None:
        desk.log_filter, desk.log_page = typed, 0

    hint = "Filter by any words: a call, a crew, an operator, a date"
    widgets.bound(st.text_input, "Filter", desk.log_filter, refilter, placeholder=hint, label_visibility="collapsed")
    with st.container():
        if routine := len(state.log) - len(state.story):
            label = f"With the feeds' routine entries ({routine:,})"
            widgets.field(st.checkbox, label, desk, "shows_routine", key="routine")
    listed = state.log if desk.shows_routine else state.story
    sites, found = site_names(state), listed[::-1]
    if wanted := desk.log_filter.casefold().split():
        lines = (f"{_title(one)} {one.entry.kind} {entry_words(state, one, sites)}".casefold() for one in found)
        found = tuple(one for one, line in zip(found, lines, strict=True) if all(word in line for word in wanted))
    pages = max(-(-len(found) // _ENTRIES_A_PAGE), 1)
    page = min(desk.log_page, pages - 1)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        for label, to in (("Newer", page - 1), ("Older", page + 1)):
            st.button(label, disabled=not 0 <= to < pages, on_click=setattr, args=(desk, "log_page", to))
        text.aside(f"Page {page + 1:,} of {pages:,}; {len(found):,} of {len(listed):,} entries")
    in_force = {one.number for one in state.in_force}
    for logged in found[page * _ENTRIES_A_PAGE :][:_ENTRIES_A_PAGE]:
        counts, kind = logged.number in in_force, logged.entry.kind
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xxsmall"):
            title = _title(logged) + " (undone)" * (not counts and kind != "undo")
            text.card(palette.FASTEST if counts else palette.NEUTRAL, title, entry_words(state, logged, sites))
            if counts and kind in WITH_SHEETS:
                sheets_button(incident, state, logged.number, "Sheets")
            # A poll holds many sensors' readings; it is a sensor that is rejected.
            if counts and kind != "fed" and (kind == "ended" or not state.ended):
                undo = partial(incident.undo, logged.number)
                st.button("Undo", key=f"undo-{desk.incident}-{logged.number}", on_click=desk.act, args=(undo,))
    with st.container(horizontal=True):
        widgets.download("Log as CSV", partial(log_csv, state), "incident-log.csv")
        if state.books.sensors:
            widgets.download("Readings as CSV", partial(readings_csv, state), "feed-readings.csv")
        widgets.download("Log file", incident.log.copy, incident.path.name)


def _report_button(incident: Incident, state: State, label: str, **options: object) -> None:
    widgets.download(label, partial(after_action_html, state, incident.log.name()), "after-action.html", **options)


def show_ended(incident: Incident, state: State) -> None:
    text.headline(f"Ended {state.time:%d %b, %H:%M}", "Nothing more is recorded, unless the end is undone under Log.")
    _report_button(incident, state, "After-action report", type="primary")


def _ask_to_end(desk: Desk, incident: Incident, state: State) -> None:
    out = sum(not one.team.is_at_post for one in state.crews)
    reasons = ["This ends the incident for every desk, and gives the after-action report."]
    if state.calls or out:
        reasons.append(f"Still open: {counted(len(state.calls), 'call')}. Still out: {counted(out, 'crew')}.")

    def end() -> None:
        incident.end()
        desk.go(ORDERS)

    desk.ask_first(reasons, "Yes, end it", end)


def show_more(desk: Desk, incident: Incident, state: State, choices: dict[str, Listed]) -> None:
    seat = session().page(Seat)

    def switch(stem: str) -> None:
        seat.incident, seat.notice = stem, ""
        desk.go(ORDERS)

    def begin_another() -> None:
        seat.starting = True
        desk.go(ORDERS)

    labels = {stem: one.label for stem, one in choices.items()}
    pick("Incident", desk.incident, labels, switch)
    name_box("operator-in-more")
    with st.container(horizontal=True):
        st.button("New incident", on_click=begin_another)
        if not state.ended:
            st.button("End incident", on_click=_ask_to_end, args=(desk, incident, state))
            _report_button(incident, state, "Report so far")
    if not state.ended:
        text.heading("Settings, for every desk")
        settings_panel.dispatch_controls(
            state.scenario, lambda **change: desk.act(partial(incident.replan, **change)), live=True
        )
