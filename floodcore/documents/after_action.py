"""The after-action report: response times, orders against advice, and the timeline."""

from collections.abc import Sequence
from datetime import datetime
from statistics import median

from floodcore.documents.render import render
from floodcore.errors import counted
from floodcore.incident import entries
from floodcore.incident.review import Received, Response, fed_readings, responses
from floodcore.incident.state import State, as_orders
from floodcore.incident.words import entry_words, sender, site_names


def _clock(time: datetime | None) -> str:
    return f"{time:%d %b %H:%M}" if time else "–"


def _by_priority(state: State, found: Sequence[Response]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for priority in entries.PRIORITIES:
        own = [one for one in found if one.taken and state.books.calls[one.site].told.priority == priority]
        minutes = [one.response_min for one in own if one.response_min is not None]
        figures = (f"{median(minutes):.1f}", f"{max(minutes):.1f}") if minutes else ("–", "–")
        rows.append((priority.capitalize(), len(own), len(minutes), sum(one.is_confirmed for one in own), *figures))
    return rows


def _response_row(state: State, response: Response) -> tuple[str, ...]:
    call, minutes = state.books.calls.get(response.site), response.response_min
    return (
        state.books.site_name(response.site),
        call.told.priority if call else "site",
        _clock(response.taken),
        _clock(response.first_order),
        "not reached" if minutes is None else f"{minutes:.1f}" + " (estimated)" * (not response.is_confirmed),
        _clock(response.finished) if response.finished else "still open",
    )


def _departures(state: State, sites: dict[str, str]) -> list[tuple[str, ...]]:
    def trips(crews: Sequence[entries.Crew]) -> str:
        return "; ".join(
            f"{sender(state, one)} → {sites[one.site]} "
            f"({counted(one.firefighters, 'firefighter')}, {one.arrival_min:.1f} min)"
            for one in as_orders(crews)
        )

    return [
        (
            f"{number}, {_clock(commit.time)}",
            commit.by,
            trips(commit.orders) or "nobody",
            "not recorded" if commit.advised is None else trips(commit.advised) or "nobody",
        )
        for number, commit in state.commits
        if not commit.as_recommended
    ]


def _feeds(state: State) -> list[tuple[object, ...]]:
    by_feed: dict[str, list[Received]] = {}
    for one in fed_readings(state):
        by_feed.setdefault(one.feed, []).append(one)
    return [
        (
            feed,
            len({one.reading.site for one in own}),
            len(own),
            sum(one.reading.doubt is not None for one in own),
            sum(not one.is_used for one in own),
        )
        for feed, own in by_feed.items()
    ]


def after_action_html(state: State, name: str) -> str:
    """One page that opens offline and prints. Before the incident has ended it says that it is interim."""
    found, sites, in_force = responses(state), site_names(state), {one.number for one in state.in_force}
    timeline = [
        (
            one.number,
            _clock(one.entry.time),
            one.entry.by,
            entry_words(state, one, sites) + " (undone)" * (one.number not in in_force and one.entry.kind != "undo"),
        )
        for one in state.story
    ]
    return render(
        "after_action.html",
        title=name,
        state=state,
        span=f"{state.opening.start:%d %b %Y, %H:%M} to {state.time:%d %b %Y, %H:%M}",
        priorities=_by_priority(state, found) if state.books.calls else [],
        responses=[_response_row(state, one) for one in found],
        departures=_departures(state, sites),
        feeds=_feeds(state),
        timeline=timeline,
    )
