"""The health of the feeds that the server was started with."""

from datetime import datetime

import streamlit as st

from dashboard import text
from floodcore import clock
from floodcore.feeds.health import Health, Status, alert_line
from floodcore.feeds.polling import Poller
from floodcore.incident.live import Incident
from floodcore.views import palette

#: Filled once, as the server starts.
pollers: list[Poller] = []

_COLOURS: dict[Status, str] = {
    "down": palette.ALERT,
    "partly read": palette.SLOWED,
    "quiet": palette.SLOWED,
    "starting": palette.NEUTRAL,
    "working": palette.PRIMARY_ROUTE,
}
_MOST_LINES = 6
_REFRESH_S = 5


def _takes_feeds(incident: Incident) -> bool:
    return bool(pollers) and incident.log.setup().live and not incident.log.has_ended()


def alerts(incident: Incident) -> list[str]:
    """At most one line, on the feeds that are down, silent or only partly read."""
    if not _takes_feeds(incident):
        return []
    line = alert_line((poller.health for poller in pollers), clock.utc_now(), incident.path)
    return [line] if line else []


def signature() -> object:
    """Changes when an alert may have. The times in ``show`` keep up by themselves."""
    now = clock.utc_now()
    healths = [poller.health for poller in pollers]
    return [[health.verdict(now, path)[0] for path in (None, *health.deliveries)] for health in healths]


def _when(incident: Incident, time: datetime | None, now: datetime) -> str:
    if time is None:
        return "none"
    shown = incident.clock_time(time)
    return f"{shown:%H:%M:%S}" if shown.date() == incident.clock_time(now).date() else f"{shown:%d %b %H:%M}"


def _first(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"… and {rest:,} more."] if rest > 0 else lines


def _card(incident: Incident, health: Health, now: datetime) -> None:
    status, wrong = health.verdict(now, incident.path)
    next_try = "now" if health.asking_since else _when(incident, health.next_try, now)
    times = (
        f"Last contact {_when(incident, health.last_contact, now)} · "
        f"last reading {_when(incident, health.last_reading, now)} · next try {next_try}"
    )
    bad_rows = [f"Left out: {line}" for line in reversed(health.bad_rows)]
    text.card(_COLOURS[status], f"{health.name}: {status}", *_first(wrong), times, *_first(bad_rows))
    delivery = health.deliveries.get(incident.path)
    text.aside(*_first([*(delivery.notes if delivery else ()), *health.notes]))


def show(incident: Incident) -> None:
    if not pollers:
        return
    if not _takes_feeds(incident):
        text.aside("Feeds bring readings only into a real incident that is running.")
        return

    @st.fragment(run_every=_REFRESH_S)
    def cards() -> None:
        now = clock.utc_now()
        healths = [poller.health for poller in pollers]
        order = list(_COLOURS)
        for health in sorted(healths, key=lambda one: order.index(one.verdict(now, incident.path)[0])):
            _card(incident, health, now)

    statuses = [poller.health.verdict(clock.utc_now(), incident.path)[0] for poller in pollers]
    with st.expander(f"Feeds: {statuses.count('working')} of {len(pollers)} working", expanded=bool(alerts(incident))):
        cards()
