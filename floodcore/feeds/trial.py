"""Reads every feed once and logs nothing, for whoever is setting them up."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta

from floodcore import clock
from floodcore.errors import counted, some
from floodcore.feeds.batch import Wanted
from floodcore.feeds.config import Feed
from floodcore.feeds.polling import machine_zone, zone_name
from floodcore.feeds.sources import fit_to_show, read_once, source_of
from floodcore.incident.doubts import CLOCK_SLACK
from floodcore.scenario import Scenario


@dataclass(frozen=True)
class SiteTried:
    site: str
    #: What its service says that it measures. Empty for a table.
    gauge: str
    readings: int
    #: The latest reading, at the city's offset.
    time: datetime
    depth_m: float


@dataclass(frozen=True)
class Tried:
    name: str
    sites: list[SiteTried]
    problems: list[str]
    notes: list[str]


def try_all(feeds: Sequence[Feed], scenario: Scenario, span: timedelta) -> list[Tried]:
    """With the readings of the last ``span``."""
    with ThreadPoolExecutor(len(feeds)) as threads:
        return list(threads.map(lambda feed: _try(feed, scenario, span), feeds))


def _try(feed: Feed, scenario: Scenario, span: timedelta) -> Tried:
    now, city_zone = clock.utc_now(), scenario.settings.tables.timezone
    zone = clock.zone_named(city_zone) if city_zone else machine_zone()
    wanted = Wanted(now - span, {}, zone_name(machine_zone()))
    batch, failure = read_once(feed, source_of(feed, scenario, is_patient=False), wanted)
    times: dict[str, list[datetime]] = {}
    for site, time in batch.depths_m:
        if wanted.since <= time <= now + CLOCK_SLACK:
            times.setdefault(site, []).append(time)
    sites = [
        SiteTried(
            site, batch.understood.get(site, ""), len(own), max(own).astimezone(zone), batch.depths_m[site, max(own)]
        )
        for site, own in sorted(times.items())
    ]
    problems = [fit_to_show(feed, str(failure))] if failure else []
    if early := sum(time < wanted.since for _, time in batch.depths_m):
        batch.notes.append(f"From before the hours asked for: {counted(early, 'reading')}.")
    if ahead := sum(time > now + CLOCK_SLACK for _, time in batch.depths_m):
        problems.append(f"Dated in the future: {counted(ahead, 'reading')}. Check the time zone and the gauge's clock.")
    if not failure and (silent := [site for site in feed.site_ids or scenario.names[1] if site not in times]):
        batch.notes.append(f"No reading in those hours for site {some(silent)}.")
    return Tried(feed.name, sites, [*problems, *batch.faults, *batch.bad_rows], batch.notes)
