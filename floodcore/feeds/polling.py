"""Asks each feed again and again, on a thread of its own, and hands what comes to the running incidents."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from time import thread_time

from floodcore import clock
from floodcore.errors import InputError, some
from floodcore.feeds.batch import Batch, FeedError, Wanted, unforeseen
from floodcore.feeds.config import Feed
from floodcore.feeds.health import Delivery, Health
from floodcore.feeds.incidents import Recipient, running_in
from floodcore.feeds.sources import fit_to_show, read_once, source_of
from floodcore.incident.doubts import CLOCK_SLACK
from floodcore.scenario import Scenario

_TICK_S = 1
#: Each poll goes back this far before a gauge's latest reading, for those that reach its service late.
_OVERLAP = timedelta(hours=1)
#: And now and then much further.
_SWEEP_EVERY, _SWEEP_OVERLAP = timedelta(minutes=30), timedelta(hours=24)
_FIRST_RETRY_S, _LONGEST_RETRY_S = 15, 300
#: One mistaken ``Retry-After`` must not silence a feed for the rest of the storm.
_LONGEST_ASKED_WAIT_S = 6 * 3600
#: A table is read whole whenever it changes, and a year's rows must not take the processor from the dispatchers.
_REST_PER_WORK, _LONG_REST_S = 4, 30
_MOST_BAD_ROWS_KEPT, _MOST_BAD_ROWS_REMEMBERED = 20, 10_000


def wait_s(every_s: float, failures: int, failure: FeedError) -> float:
    """After so many failures in a row. A server that says when to come back is never asked sooner."""
    is_rationed = failure.is_throttled and failure.retry_after_s is None
    first_s = 2 * every_s if is_rationed else min(every_s, _FIRST_RETRY_S)
    longest_s = max(_LONGEST_RETRY_S, 2 * first_s if is_rationed else every_s)
    backed_off_s = min(first_s * 2 ** min(failures - 1, 20), longest_s)
    return max(backed_off_s, min(failure.retry_after_s or 0, _LONGEST_ASKED_WAIT_S))


def machine_zone() -> timezone:
    return timezone(timedelta(seconds=clock.utc_offset_s(None)))


def zone_name(zone: timezone) -> str:
    """As settings write it."""
    return "UTC" + datetime(2000, 1, 1, tzinfo=zone).isoformat()[19:]


def _say(line: str) -> None:
    # A console that has been closed must not stop the feed.
    with suppress(OSError, ValueError):
        print(line, flush=True)


class Poller:
    """One feed. Only ``health`` may be used from another thread."""

    def __init__(self, feed: Feed, scenario: Scenario, incidents: Path, say: Callable[[str], None] = _say) -> None:
        self.feed, self._source, self._incidents, self._say = feed, source_of(feed, scenario), incidents, say
        self._sites = [scenario.site(site) for site in feed.site_ids] or list(scenario.sites)
        self._recipients: dict[Path, Recipient] = {}
        self._failures, self._known_bad_rows = 0, set[str]()
        self._last_try = self._next_sweep = clock.utc_now()
        self.health = Health(feed.name, timedelta(minutes=feed.quiet_min), next_try=self._last_try)

    def run(self, stopped: threading.Event) -> None:
        while not stopped.is_set():
            self.tick()
            stopped.wait(_TICK_S)

    def tick(self) -> None:
        """Polls if it is time to, or if an incident has just begun."""
        now, before = clock.utc_now(), self.health
        # A clock that has been set back would otherwise stop the feed for as long.
        is_due = not self._last_try <= now < before.next_try
        try:
            running = running_in(self._incidents)
            if is_due or (not self._failures and set(running) - set(before.deliveries)):
                self._last_try, self.health = now, replace(before, asking_since=now)
                self._poll(running, now)
        except Exception as error:  # The thread must outlive any fault, and show it.
            if is_due or self.health.asking_since:
                self._schedule(unforeseen(error))
        self._tell_changes(before)

    def _poll(self, running: Iterable[Path], now: datetime) -> None:
        deliveries, received = {}, {}
        known, self._recipients = self._recipients, {}
        for path in running:
            try:
                recipient = known.get(path) or Recipient(path, self.feed, self._sites)
                received[path] = recipient.received_until()
                self._recipients[path] = recipient
            except InputError as error:
                deliveries[path] = _refused(error)
        is_sweep = now >= self._next_sweep
        wanted = self._wanted(received, now, _SWEEP_OVERLAP if is_sweep else _OVERLAP)
        began_s = thread_time()
        batch, failure = read_once(self.feed, self._source, wanted)
        rest_s = _REST_PER_WORK * (thread_time() - began_s)
        if rest_s > max(self.feed.every_s, _LONG_REST_S):
            batch.notes.append("It holds so much that it is read less often. Move old readings out of it.")
        # A second failure counts as a sweep, or a line too poor for one would never get back to small requests.
        if is_sweep and (failure is None or self._failures):
            self._next_sweep = now + _SWEEP_EVERY
        for path, recipient in self._recipients.items():
            try:
                recipient.give(batch)
                deliveries[path] = Delivery(tuple(recipient.faults()), tuple(recipient.notes()), not recipient.sites)
            except InputError as error:
                deliveries[path] = _refused(error)
        self._take_stock(batch, deliveries, has_failed=failure is not None)
        self._schedule(failure, rest_s)

    def _wanted(self, received: Mapping[Path, Mapping[str, datetime]], now: datetime, overlap: timedelta) -> Wanted:
        """From where the incident that is furthest behind has got to. With none, enough to show the feed's health."""
        served = {path: recipient for path, recipient in self._recipients.items() if recipient.sites}
        if not served:
            since = now - max(timedelta(hours=self.feed.look_back_h), self.health.quiet_after, _OVERLAP)
            recent = {site: max(time - _OVERLAP, since) for site, time in self.health.latest.items()}
            return Wanted(since, recent, zone_name(machine_zone()))
        by_site: dict[str, datetime] = {}
        for path, recipient in served.items():
            for site in recipient.sites:
                since = max(received[path].get(site, recipient.since) - overlap, recipient.since)
                by_site[site] = min(since, by_site.get(site, since))
        oldest = min(served.values(), key=lambda recipient: recipient.since)
        return Wanted(oldest.since, by_site, zone_name(oldest.zone))

    def _take_stock(self, batch: Batch, deliveries: Mapping[Path, Delivery], *, has_failed: bool) -> None:
        now, health = clock.utc_now(), self.health
        latest, not_after = dict(health.latest), now + CLOCK_SLACK
        for site, time in batch.depths_m:
            if time <= not_after and (site not in latest or time > latest[site]):
                latest[site] = time
        new_bad_rows = [line for line in batch.bad_rows if line not in self._known_bad_rows]
        self._known_bad_rows.update(new_bad_rows)
        if len(self._known_bad_rows) > len(batch.bad_rows) + _MOST_BAD_ROWS_REMEMBERED:
            self._known_bad_rows = set(batch.bad_rows)
        has_only_faults = bool(batch.faults) and not batch.depths_m
        if batch.has_answered and (silent := [site.name for site in self._sites if site.id not in latest]):
            # A gauge that the feeds file names is expected to speak; a table need not hold every site.
            is_fault = self.feed.site_ids and self.feed.quiet_min and latest and not batch.faults and not has_failed
            (batch.faults if is_fault else batch.notes).append(f"This feed has given no reading for {some(silent)}.")
        self.health = replace(
            health,
            last_contact=now if batch.has_answered or batch.depths_m else health.last_contact,
            latest=latest,
            faults=tuple(batch.faults),
            has_only_faults=has_only_faults,
            bad_rows=(*health.bad_rows, *new_bad_rows)[-_MOST_BAD_ROWS_KEPT:],
            bad_row_count=health.bad_row_count + len(new_bad_rows),
            last_bad_row=now if new_bad_rows else health.last_bad_row,
            notes=health.notes if has_failed else tuple(batch.notes),
            deliveries=deliveries,
        )

    def _schedule(self, failure: FeedError | None, rest_s: float = 0.0) -> None:
        self._failures = self._failures + 1 if failure else 0
        pause_s = wait_s(self.feed.every_s, self._failures, failure) if failure else self.feed.every_s
        self.health = replace(
            self.health,
            asking_since=None,
            failure=fit_to_show(self.feed, str(failure or "")),
            next_try=clock.utc_now() + timedelta(seconds=max(pause_s, rest_s)),
        )

    def _tell_changes(self, before: Health) -> None:
        """On the console, for whoever runs the server."""
        told = {before.failure, *before.faults, *before.bad_rows}
        lines = [line for line in (self.health.failure, *self.health.faults, *self.health.bad_rows) if line]
        news = [line for line in lines if line not in told]
        if not self.health.failure and self.health.last_contact and (before.failure or not before.last_contact):
            news.insert(0, "It answers.")
        for line in news:
            self._say(f"{clock.utc_now().astimezone():%H:%M:%S} Feed '{self.feed.name}': {line}")


def _refused(error: InputError) -> Delivery:
    return Delivery((f"Its readings cannot be logged, and will be offered again. {error}",), is_refused=True)


@contextmanager
def polling(pollers: Iterable[Poller]) -> Iterator[None]:
    """A poll that is under way at the end is not waited for: a log takes an entry whole or not at all."""
    stopped = threading.Event()
    for poller in pollers:
        threading.Thread(target=poller.run, args=(stopped,), name="floodcore-feed", daemon=True).start()
    try:
        yield
    finally:
        stopped.set()
