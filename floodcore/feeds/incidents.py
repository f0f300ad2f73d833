"""Which incidents a feed's readings go to, and which readings each of them lacks."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from pathlib import Path

import numpy as np

from floodcore.errors import InputError, counted, some
from floodcore.feeds.batch import Batch, Depths
from floodcore.feeds.config import Feed
from floodcore.geo import Plane
from floodcore.incident.live import Incident
from floodcore.incident.log import Log, logs_in
from floodcore.places import Site

#: Ids such as 1, 2 and 3 are in every city, so a site must also be where the served scenario has it.
SAME_PLACE_M = 50.0
#: Up to this many readings with old dates, at once, are a gauge with a wrong clock. More are an old export.
_MOST_OLD_AT_A_SITE = 30


@lru_cache(maxsize=4096)
def _is_running(path: Path, _version: tuple[int, int]) -> bool:
    return Log(path).setup().live and not Log(path).has_ended()


def running_in(folder: Path) -> list[Path]:
    """Real incidents that have not ended, the oldest first."""
    found = []
    for log in reversed(logs_in(folder)):
        # The Incident page reports a log that cannot be opened.
        with suppress(InputError, OSError):
            status = log.path.stat()
            if _is_running(log.path, (status.st_mtime_ns, status.st_size)):
                found.append(log.path)
    return found


def gap_m(site: Site, point: tuple[float, float]) -> float:
    """Infinite or NaN across the globe."""
    return float(np.hypot(*Plane(site.lon, site.lat).to_xy(point)))


def _is_same_place(site: Site, other: Site | None) -> bool:
    return other is not None and (site.point == other.point or gap_m(site, other.point) <= SAME_PLACE_M)


class Recipient:
    """One running incident, as one feed sees it. All that must outlast a restart is in the incident's log."""

    def __init__(self, path: Path, feed: Feed, sites: Sequence[Site]) -> None:
        self._incident, self._feed = Incident(path), feed
        opening = self._incident.state().opening
        theirs = {site.id: site for site in opening.sites}
        matched = [site for site in sites if _is_same_place(site, theirs.get(site.id))]
        self.sites = {site.id for site in matched}
        self.zone = timezone(timedelta(seconds=self._incident.log.setup().utc_offset_s))
        self.since = self._in_utc(opening.start) - timedelta(hours=feed.look_back_h)
        self._other_levels = [
            one.name for one in matched if theirs[one.id].road_level_m not in (None, one.road_level_m)
        ]
        self._other_places = [site.name for site in sites if site.id not in self.sites]
        #: The last batch that the log took, which spares it the same readings at every poll; and what it refused.
        self._given: Depths = {}
        self._refused: Depths = {}
        #: Left out for being from before ``since``. ``None`` until the feed has answered.
        self._history: set[tuple[str, datetime]] | None = None

    def _in_utc(self, time: datetime) -> datetime:
        return time.replace(tzinfo=self.zone).astimezone(UTC)

    def received_until(self) -> dict[str, datetime]:
        logged = self._incident.received_until(self._feed.name)
        return {site: self._in_utc(time) for site, time in logged.items() if self._in_utc(time) >= self.since}

    def give(self, batch: Batch) -> None:
        """Raises ``InputError`` if the log cannot be written, and then offers the readings again with the next."""
        if not (batch.has_answered or batch.depths_m or self._refused):
            return
        offered = {key: depth_m for key, depth_m in (self._refused | batch.depths_m).items() if key[0] in self.sites}
        new = [key for key, depth_m in offered.items() if self._given.get(key) != depth_m]
        self._note_history([key for key in new if key[1] < self.since])
        history = self._history or set()
        self._refused = {key: offered[key] for key in new if key not in history}
        if self._refused:
            rows = [(self._incident.clock_time(time), site, depth_m) for (site, time), depth_m in self._refused.items()]
            self._incident.receive(self._feed.name, rows)
        self._given, self._refused = offered, {}

    def _note_history(self, old: Collection[tuple[str, datetime]]) -> None:
        """What was there from the first is history. The few that come later with an old date go to the incident."""
        if self._history is None:
            self._history = set(old)
            return
        counts = Counter(site for site, time in old if (site, time) not in self._history)
        self._history.update(key for key in old if counts[key[0]] > _MOST_OLD_AT_A_SITE)

    def notes(self) -> list[str]:
        notes = []
        if self._history:
            since = f"{self.since.astimezone(self.zone):%d %b %H:%M}"
            notes.append(f"Left out as history, being from before {since}: {counted(len(self._history), 'reading')}.")
        if self._other_levels:
            notes.append(
                f"The served scenario's road_level_m is used, not this incident's: {some(self._other_levels)}."
            )
        return notes

    def faults(self) -> list[str]:
        if not self._other_places:
            return []
        which = some(self._other_places, 3) if self.sites else "any of its sites"
        return [f"It brings nothing for {which}: this incident has no site with the same id at the same place."]
