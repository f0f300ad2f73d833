"""The Environment Agency's real-time flood-monitoring API: a measure for each site."""

import re
from typing import Any
from urllib.parse import quote

from cachetools import TTLCache

from floodcore.errors import some
from floodcore.feeds.batch import Batch, FeedError, GaugeError, Wanted
from floodcore.feeds.client import MOST_PAGES, Client, unexpected_reply
from floodcore.feeds.config import EnvironmentAgencyFeed
from floodcore.feeds.gauges import DESCRIPTION_KEPT_S, Gauge, Round, fields_of, in_iso, listed
from floodcore.files.water.agencies import measure_meaning
from floodcore.places import Site
from floodcore.scenario import Scenario

#: The service's most is 10,000. It gives no link to the next page, and says in ``meta`` which limit it applied.
_PAGE = 2000


def _notation(measure: dict[str, Any]) -> str:
    return str(measure.get("notation") or measure.get("@id") or "").rpartition("/")[2]


def _unit_text(measure: dict[str, Any]) -> str:
    """``unitName`` says above what, and is dashes for some measures."""
    return str(measure.get("unitName") or "").strip("-") or str(measure.get("unit") or "").rpartition("#")[2]


class EnvironmentAgency:
    def __init__(self, feed: EnvironmentAgencyFeed, scenario: Scenario) -> None:
        self._feed, self._client = feed, Client(feed)
        self._round = Round(map(scenario.site, feed.sites))
        self._measures: TTLCache[str, dict[str, Any]] = TTLCache(len(feed.sites), DESCRIPTION_KEPT_S)

    def read(self, wanted: Wanted, batch: Batch) -> None:
        self._round.ask(lambda site: self._read(site, wanted, batch), batch)

    def _read(self, site: Site, wanted: Wanted, batch: Batch) -> None:
        name = self._feed.sites[site.id]
        measure = self._measures.get(name) or self._measure(name)
        notation, is_level = _notation(measure), measure.get("parameter") == "level"
        gauge = Gauge.described(site, notation, "level" if is_level else "other", _unit_text(measure))
        self._measures.setdefault(name, measure)
        gauge.introduce(batch)
        for reading in self._readings(notation, in_iso(wanted.since_at(site.id))):
            when = reading.get("dateTime")
            # Its times are in UTC, and some do not say so.
            when = f"{when}Z" if re.fullmatch(r"[\d-]+T[\d:.]+", str(when)) else when
            # A time that was sent twice with different values has a list of them.
            for value in listed(reading.get("value")) or [None]:
                gauge.record(batch, when, value)

    def _item(self, kind: str, name: str) -> dict[str, Any]:
        items = listed(self._client.json(self._client.address(f"id/{kind}/{quote(name, safe='')}")).get("items"))
        if not items or not isinstance(items[0], dict):
            raise GaugeError(f"The service does not know '{name}'. Check the feeds file.")
        return items[0]

    def _measure(self, name: str) -> dict[str, Any]:
        if measure_meaning(name):
            return self._item("measures", name)
        measures = map(fields_of, listed(self._item("stations", name).get("measures")))
        levels = [measure for measure in measures if measure.get("parameter") == "level"]
        if not levels:
            raise GaugeError(f"Station {name} measures no level. Choose another in the feeds file.")
        if len(levels) > 1:
            choices = some(map(_notation, levels))
            raise GaugeError(f"Station {name} measures several levels. In the feeds file, give one of: {choices}.")
        return levels[0]

    def _readings(self, notation: str, since: str) -> list[dict[str, Any]]:
        """All or none: the newest come first, so part of them would leave a gap that is never asked for again."""
        readings: list[Any] = []
        path = f"id/measures/{quote(notation, safe='')}/readings"
        for _ in range(MOST_PAGES):
            address = self._client.address(path, {"since": since, "_limit": _PAGE, "_offset": len(readings)})
            page = self._client.json(f"{address}&_sorted")
            if "items" not in page:
                raise unexpected_reply("list of 'items'")
            items, limit = listed(page["items"]), fields_of(page.get("meta")).get("limit")
            readings += items
            if not items or len(items) < (limit if isinstance(limit, int) else _PAGE):
                return list(map(fields_of, readings))
        raise FeedError(f"Its server has more than {MOST_PAGES} pages to give at once.")
