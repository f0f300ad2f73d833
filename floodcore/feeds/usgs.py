"""The ``continuous`` collection of the USGS Water Data OGC API. Requests are rationed by the hour, so one asks for
many gauges."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from floodcore.errors import some
from floodcore.feeds.batch import Batch, GaugeError, Wanted
from floodcore.feeds.client import Client
from floodcore.feeds.config import USGS_SERIES, UsgsFeed
from floodcore.feeds.gauges import Gauge, fields_of, in_iso, listed
from floodcore.files.water.agencies import is_doubtful, is_unusable, usgs_meaning, usgs_parameter
from floodcore.places import Site
from floodcore.scenario import Scenario

#: The service's default is 10, and its most 50,000.
_PAGE = 2000
_GAUGES_A_REQUEST = 50
#: A gauge this far behind the rest is asked for apart, or it would have them all sent again from then.
_BEHIND = timedelta(hours=6)


def _next_link(page: dict[str, Any]) -> object:
    links = map(fields_of, listed(page.get("links")))
    return next((link.get("href") for link in links if link.get("rel") == "next"), None)


class Usgs:
    def __init__(self, feed: UsgsFeed, scenario: Scenario) -> None:
        self._feed, self._client = feed, Client(feed)
        self._sites = [scenario.site(site) for site in feed.sites]

    def read(self, wanted: Wanted, batch: Batch) -> None:
        latest = max(wanted.since_at(site.id) for site in self._sites)
        groups = defaultdict(list)
        for site in self._sites:
            key = "time_series_id" if USGS_SERIES.fullmatch(self._feed.sites[site.id]) else "monitoring_location_id"
            groups[latest - wanted.since_at(site.id) > _BEHIND, key].append(site)
        for (_, key), sites in sorted(groups.items()):
            for first in range(0, len(sites), _GAUGES_A_REQUEST):
                self._read(key, sites[first : first + _GAUGES_A_REQUEST], wanted, batch)

    def _read(self, key: str, sites: Sequence[Site], wanted: Wanted, batch: Batch) -> None:
        query = {
            "f": "json",
            key: ",".join(dict.fromkeys(self._feed.sites[site.id] for site in sites)),
            "parameter_code": self._feed.parameter,
            "time": f"{in_iso(min(wanted.since_at(site.id) for site in sites))}/..",
            "limit": _PAGE,
        }
        # The pages are in no order of time, so none is used until all have come.
        by_gauge = defaultdict(list)
        for features in self._client.pages(
            self._client.address("collections/continuous/items", query), "features", _next_link
        ):
            for feature in map(fields_of, features):
                told = fields_of(feature.get("properties"))
                if told.get("parameter_code") == self._feed.parameter:
                    by_gauge[str(told.get(key))].append({**told, "geometry": feature.get("geometry")})
        batch.has_answered = True
        for site in sites:
            try:
                self._record(site, by_gauge[self._feed.sites[site.id]], batch)
            except GaugeError as error:
                batch.faults.append(f"{site.name}: {error}")

    def _record(self, site: Site, values: Sequence[dict[str, Any]], batch: Batch) -> None:
        if not values:
            return
        code, name = self._feed.parameter, self._feed.sites[site.id]
        if len(series := sorted({str(one.get("time_series_id")) for one in values})) > 1:
            remedy = "In the feeds file, give the id of one in place of the location"
            raise GaugeError(f"{name} has several time series of {code}: {some(series)}. {remedy}.")
        label, gauges = f"{name}, {str(usgs_parameter(code)).rpartition(',')[0]}", dict[str, Gauge]()
        for unit in {str(one.get("unit_of_measure") or "") for one in values}:
            gauges[unit] = Gauge.described(site, label, usgs_meaning(code).quantity, unit)
            gauges[unit].introduce(batch, values[0]["geometry"])
        for one in values:
            flags = " ".join(map(str, listed(one.get("qualifier"))))
            if is_unusable(flags):
                batch.notes.append(f"{site.name}: readings that USGS marks {flags} are left out.")
                continue
            if is_doubtful(flags):
                batch.notes.append(f"{site.name}: USGS marks some readings {flags}; they are used.")
            gauges[str(one.get("unit_of_measure") or "")].record(batch, one.get("time"), one.get("value"))
