"""After the action: how long each call and site waited, and where the orders left the advice."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from floodcore.clock import to_seconds
from floodcore.incident import entries
from floodcore.incident.books import Books
from floodcore.incident.sensors import Sample
from floodcore.incident.state import State
from floodcore.incident.teams import Team


@dataclass(frozen=True)
class Response:
    site: str
    #: ``None`` for a monitored site, which nobody calls in.
    taken: datetime | None
    first_order: datetime | None
    first_arrival: datetime | None
    #: Whether the dispatcher confirmed that arrival. Else it is the route's estimate.
    is_confirmed: bool
    finished: datetime | None

    @property
    def response_min(self) -> float | None:
        """From the call, or for a site from its first order, until the first crew was there."""
        since = self.taken or self.first_order
        return (self.first_arrival - since).total_seconds() / 60 if self.first_arrival and since else None


def responses(state: State) -> list[Response]:
    """Each call, and each site that was sent a crew. A crew that was turned round before it arrived does not count."""
    books, first_orders, arrivals = (
        Books(state.opening),
        dict[str, datetime](),
        dict[str, list[tuple[datetime, bool]]](),
    )

    def leave(team: Team, time: datetime) -> None:
        if team.site and team.trip and team.is_there(time):
            arrivals.setdefault(team.site, []).append((team.confirmed or team.trip.arrival, team.confirmed is not None))

    for logged in (one for one in state.in_force if not isinstance(one.entry, entries.Fed)):
        before, books = books.teams, books.after([logged])
        for team in before.values():
            now = books.teams.get(team.id)
            if now is not team and (now is None or (now.site, now.since) != (team.site, team.since)):
                leave(team, logged.entry.time)
        if isinstance(logged.entry, entries.Commit):
            first_orders = {crew.site: logged.entry.time for crew in logged.entry.orders} | first_orders
    for crew in state.crews:
        if not (crew.cut and crew.cut.is_closed):
            leave(crew.team, state.time)

    found = []
    for site in dict.fromkeys([*books.calls, *first_orders]):
        arrival, is_confirmed = min(arrivals.get(site, []), default=(None, False))
        taken = books.calls[site].taken if site in books.calls else None
        found.append(Response(site, taken, first_orders.get(site), arrival, is_confirmed, books.finished.get(site)))
    return found


class Received(NamedTuple):
    feed: str
    came: datetime
    reading: entries.FedReading
    #: Whether it is among the site's depths now.
    is_used: bool


def fed_readings(state: State) -> Iterator[Received]:
    """Everything that feeds have brought, in the log's order."""
    in_use = {
        site: dict(zip(*(part.tolist() for part in one), strict=True)) for site, one in state.books.series.items()
    }
    for entry in (one.entry for one in state.log if isinstance(one.entry, entries.Fed)):
        for reading in entry.readings:
            used_m = in_use.get(reading.site, {}).get(to_seconds(Sample.of(reading, entry.time).time))
            yield Received(entry.feed, entry.time, reading, used_m == max(reading.depth_m, 0.0))
