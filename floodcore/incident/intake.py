"""Sorts what a feed sends into what the log has already, what cannot be a reading, and what is new."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from floodcore.clock import to_seconds
from floodcore.incident.books import Books
from floodcore.incident.doubts import CLOCK_SLACK, SensorCheck
from floodcore.incident.entries import Fed, FedReading
from floodcore.incident.log import Logged
from floodcore.readings import DEPTH_DECIMALS

__all__ = ["CLOCK_SLACK", "Receipt", "Seen", "take_in"]


@dataclass(frozen=True)
class Receipt:
    """What became of a batch. Each reading is in one of the first four counts."""

    #: Logged, and in use.
    accepted: int = 0
    #: Logged, but in doubt when it came. Later readings, even of the same batch, may have borne it out.
    held: int = 0
    #: Not logged again.
    repeated: int = 0
    #: Not logged: of no site of this incident, or not a number.
    unusable: int = 0
    #: Those of the logged that give another depth for a time that the log has.
    revised: int = 0
    unknown_sites: tuple[str, ...] = ()

    @property
    def logged(self) -> int:
        return self.accepted + self.held


class Seen:
    """Every reading that feeds have put in a log, whatever became of it. Never changed once it is made."""

    def __init__(self) -> None:
        #: The last entry that it covers.
        self.last: Logged | None = None
        self.depths_m: dict[str, dict[datetime, tuple[float, ...]]] = {}
        #: By feed and site: the latest time that was not in the future when it came.
        self.until: dict[str, dict[str, datetime]] = {}

    def brought_up_to(self, log: Sequence[Logged]) -> "Seen":
        count = self.last.number if self.last else 0
        if self.last and tuple(log[count - 1 : count]) != (self.last,):
            return Seen().brought_up_to(log)
        if count == len(log):
            return self
        batches = [one.entry for one in log[count:] if isinstance(one.entry, Fed)]
        sites = {reading.site for batch in batches for reading in batch.readings}
        seen = Seen()
        seen.last, seen.until = log[-1], {feed: dict(times) for feed, times in self.until.items()}
        seen.depths_m = self.depths_m | {site: dict(self.depths_m.get(site, {})) for site in sites}
        for batch in batches:
            until, latest = seen.until.setdefault(batch.feed, {}), batch.time + CLOCK_SLACK
            for reading in batch.readings:
                site, time = reading.site, reading.time
                seen.depths_m[site][time] = (*seen.depths_m[site].get(time, ()), reading.depth_m)
                if time <= latest:
                    until[site] = max(min(time, batch.time), until.get(site, datetime.min))
        return seen

    def at(self, site: str, time: datetime) -> tuple[float, ...]:
        return self.depths_m.get(site, {}).get(time, ())


def _is_in_use(books: Books, site: str, time: datetime, depth_m: float) -> bool:
    """As when the same file was also uploaded by hand."""
    if (series := books.series.get(site)) is None:
        return False
    at = series.times_s.searchsorted(time_s := to_seconds(time))
    return bool(at < len(series.times_s) and series.times_s[at] == time_s and series.depths_m[at] == depth_m)


def _judged(books: Books, feed: str, now: datetime, rows: Sequence[tuple[datetime, str, float]]) -> Fed:
    checks = {site: SensorCheck(books, site, now) for site in {site for _, site, _ in rows}}
    readings: list[FedReading] = []
    news = []
    for time, site, depth_m in rows:
        before = checks[site].sensor
        reading = checks[site].judged(time, site, depth_m)
        # A sensor that spikes every other minute is one piece of news until it has been answered.
        is_raised = reading.doubt and not reading.is_rejected
        if checks[site].sensor.borne_out != before.borne_out or (
            is_raised and all(one.doubt != reading.doubt for one in (*before.held, *before.passed))
        ):
            news.append(len(readings))
        readings.append(reading)
    return Fed(time=now, feed=feed, readings=tuple(readings), news=tuple(news))


def take_in(
    books: Books, seen: Seen, feed: str, now: datetime, rows: Iterable[tuple[datetime, str, float]]
) -> tuple[Fed | None, Receipt]:
    """The entry for what is new, if anything is.

    Of two rows for one site and time the later counts, as in a file. A value that the log has had once is never
    logged again, so two sources that disagree cannot take turns.
    """
    latest: dict[tuple[datetime, str], float] = {}
    unknown, usable, unusable = set(), 0, 0
    for time, site, depth_m in rows:
        if not books.may_have_sensor(site):
            unknown.add(site)
        if site in unknown or not math.isfinite(depth_m):
            unusable += 1
        else:
            usable += 1
            latest[time, site] = round(float(depth_m), DEPTH_DECIMALS)
    new = [
        (time, site, depth_m)
        for (time, site), depth_m in sorted(latest.items())
        if depth_m not in seen.at(site, time) and not _is_in_use(books, site, time, depth_m)
    ]
    entry = _judged(books, feed, now, new) if new else None
    held = sum(one.doubt is not None for one in entry.readings) if entry else 0
    revised = sum(bool(seen.at(site, time)) for time, site, _ in new)
    return entry, Receipt(len(new) - held, held, usable - len(new), unusable, revised, tuple(sorted(unknown)))
