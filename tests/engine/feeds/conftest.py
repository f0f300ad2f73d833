from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, timedelta

import pytest
import tomli_w

from floodcore import Incident, Scenario, clock
from floodcore.feeds.config import WebFeed, load_feeds
from floodcore.feeds.polling import Poller
from floodcore.incident.log import incidents_folder
from tests.builders import NOON, site, station
from tests.feed_servers import Loopback


class Room:
    """A town with two street sensors and a river gauge, and a wall clock that stands at noon until it is moved."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self.now, self.console = folder, stack, NOON, []
        sites = [site("A", 200, 0), site("B", 800, 0), replace(site("R", 500, 0), road_level_m=2.0)]
        times = {("S", one.id): 5.0 for one in sites}
        town = Scenario(stations=(station("S", 0, 0),), sites=tuple(sites), travel_table_min=times)
        self.town = town.with_settings(tables={"timezone": "UTC"})

    def wait(self, **span):
        self.now += timedelta(**span)

    def serve(self, answer):
        return self._stack.enter_context(Loopback(answer))

    def start(self, town=None, **options):
        return Incident.start(town or self.town, **{"live": True, "keep_storm": False, **options})

    def write(self, *feeds):
        path = self.folder / "feeds.toml"
        path.write_text(tomli_w.dumps({"format": 1, "feed": [{"name": "Gauges", **feed} for feed in feeds]}))
        return path

    def poller(self, **feed):
        (loaded,) = load_feeds(self.write(feed), self.town)
        assert not isinstance(loaded, WebFeed) or loaded.url.startswith("http://127.0.0.1:")
        return Poller(loaded, self.town, incidents_folder(), self.console.append)

    def poll(self, poller):
        """Moves the clock on to its next try."""
        self.now = max(self.now, poller.health.next_try.replace(tzinfo=None))
        poller.tick()
        assert "Floodcore failed" not in poller.health.failure
        return poller.health

    def verdict(self, poller, incident=None):
        status, wrong = poller.health.verdict(clock.utc_now(), incident and incident.path)
        return status, " ".join(wrong)

    @staticmethod
    def fed(incident):
        return [one for logged in incident.log.entries() if logged.entry.kind == "fed" for one in logged.entry.readings]

    def logged(self, incident):
        """(minutes after noon, site, metres), with any repeats."""
        return sorted(((one.time - NOON).total_seconds() / 60, one.site, one.depth_m) for one in self.fed(incident))


@pytest.fixture
def room(tmp_path, monkeypatch):
    with ExitStack() as stack:
        made = Room(tmp_path, stack)
        monkeypatch.setattr("floodcore.clock.utc_now", lambda: made.now.replace(tzinfo=UTC))
        monkeypatch.setattr("floodcore.feeds.polling.thread_time", lambda: 0)
        yield made
