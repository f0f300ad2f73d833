"""The incidents on this server, which of them a tab opens, and the banner that other pages show for a real one."""

import logging
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from dashboard import text
from dashboard.screens.incident import feeds
from dashboard.screens.incident.desk import Operator, Seat
from dashboard.state import session
from floodcore.cache import Memo
from floodcore.errors import FloodcoreError, InputError, counted, some
from floodcore.incident.live import Incident
from floodcore.incident.log import Log, incidents_folder, logs_in

_MOST_LISTED = 50
_BANNER_POLL_S = 3
_CANNOT_TELL = "Its state cannot be worked out, so calls and alerts may be waiting unseen."

_fixed_facts: Memo[tuple[str, bool]] = Memo(4096)
#: The names of those that were running when they could last be read.
_running: dict[Path, str] = {}


@dataclass(frozen=True)
class Listed:
    path: Path
    name: str
    is_real: bool
    #: Real, and not ended.
    is_running: bool

    @property
    def label(self) -> str:
        kind = "running" if self.is_running else "ended" if self.is_real else "DRILL"
        return f"{self.name} · {kind} · started {Log(self.path).started} · {self.path.stem[-4:]}"


def _listed(log: Log) -> Listed:
    name, is_real = _fixed_facts.get(log.path, lambda: (log.name(), log.setup().live))
    if is_running := is_real and not log.has_ended():
        _running[log.path] = name
    else:
        _running.pop(log.path, None)
    return Listed(log.path, name, is_real, is_running)


def on_offer(troubles: list[str] | None = None, unreadable: list[Path] | None = None) -> dict[str, Listed]:
    """Those that are running, and then the newest. While one is running, no drill is on offer."""
    found = []
    for log in logs_in(incidents_folder()):
        try:
            found.append(_listed(log))
        except InputError as error:
            if troubles is not None:
                troubles += error.lines()
            if unreadable is not None:
                unreadable.append(log.path)
    if any(one.is_running for one in found):
        found = sorted((one for one in found if one.is_real), key=lambda one: not one.is_running)
    return {one.path.stem: one for one in found[:_MOST_LISTED]}


def take_seat(choices: dict[str, Listed]) -> Listed | None:
    """The incident that this tab shows; ``None`` while it is starting one."""
    seat, first = session().page(Seat), next(iter(choices.values()), None)
    if seat.incident not in choices:
        # The address remembers the incident through a refresh and a restart.
        wanted = seat.incident or st.query_params.get("incident")
        seat.incident = wanted if wanted in choices else next(iter(choices), None)
        if wanted and first and first.is_running and not (wanted in choices and choices[wanted].is_running):
            seat.incident = first.path.stem
            seat.notice = f"This is a REAL incident: {first.name}. You were moved to it; drills wait until it ends."
    return None if seat.starting or seat.incident is None else choices[seat.incident]


def city_on_show() -> str | None:
    """Of the incident that the Incident page is about to show."""
    if (listed := take_seat(on_offer())) is None:
        return None
    try:
        return Incident(listed.path).state().opening.name
    except FloodcoreError:
        return listed.name


def _urgent_news(listed: Listed) -> list[str]:
    """Needs no plan for the sites, which is the costly part of an incident's state."""
    incident = Incident(listed.path)
    state, news = incident.state(), []
    if cut := [one.name for one in state.crews if one.cut]:
        news.append(f"The road ahead of {some(cut, 3)} is cut or flooded.")
    if waiting := [one.call.told for one in state.calls if not one.crews_able]:
        first = f"{waiting[0].name[:60]} ({waiting[0].priority})"
        news.append(f"{counted(len(waiting), 'call')} waiting, first: {first}.")
    if held := [one for one in state.holds if one.status == "held"]:
        first = f"{state.books.site_name(held[0].site)[:60]} ({held[0].depth_m:.2f} m)"
        lead = f"Possible flood at {first}" if held[0].is_urgent else f"Doubtful reading at {first}"
        news.append(f"{lead}; {counted(len(held), 'sensor')} held for your word.")
    if released := [state.books.site_name(one.site) for one in state.holds if one.status == "released"]:
        news.append(f"Held readings were borne out at {some(released, 2)}.")
    if (outlook := state.outlook) and (ahead := [one.name for one in state.crews if outlook.ahead_of(one)]):
        news.append(f"Forecast: the road ahead of {some(ahead, 3)} will be cut.")
    return news + ["A feed is failing."] * bool(feeds.alerts(incident))


def _news_or_trouble(listed: Listed) -> str:
    """Silence would say that all is well."""
    try:
        return " ".join(_urgent_news(listed))
    except Exception as error:
        if not isinstance(error, FloodcoreError):
            logging.getLogger(__name__).exception("The state of %s cannot be worked out", listed.path.name)
        return _CANNOT_TELL


def banner(*, is_on_incident_page: bool) -> None:
    """Floats over the page, so that nothing moves when it comes. Call last."""
    now = session()
    seat = now.page(Seat)
    # Switching scenario drops the kept choices of any page that has not been opened.
    now.page(Operator)

    @st.fragment(run_every=_BANNER_POLL_S)
    def watch() -> None:
        shown = seat.incident if is_on_incident_page and not seat.starting else None
        unreadable = list[Path]()
        lines = {
            stem: f"{listed.name}: {news}"
            for stem, listed in on_offer(unreadable=unreadable).items()
            if listed.is_running and stem != shown and (news := _news_or_trouble(listed))
        }
        lines |= {path.stem: f"{_running[path]}: {_CANNOT_TELL}" for path in unreadable if path in _running}
        for stem, line in lines.items():
            with st.container(horizontal=True, vertical_alignment="center"):
                text.notices("alert", [line])
                if st.button("Open the incident", key=f"open-{stem}"):
                    seat.incident, seat.starting, now.next_page = stem, False, "incident"
                    st.rerun()

    with st.container(key="incident-banner"):
        watch()
