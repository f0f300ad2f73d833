"""OGC SensorThings 1.0 and 1.1: a datastream for each site."""

import re
from typing import Any
from urllib.parse import quote

from cachetools import TTLCache

from floodcore.feeds.batch import Batch, Wanted
from floodcore.feeds.client import Client, unexpected_reply
from floodcore.feeds.config import SensorThingsFeed
from floodcore.feeds.gauges import DESCRIPTION_KEPT_S, Gauge, Round, fields_of, in_iso
from floodcore.files.water.quantities import Quantity, meaning_of, meaning_of_unit
from floodcore.places import Site
from floodcore.scenario import Scenario

#: A server with a lower limit gives that many, and a link to the rest.
_PAGE = 1000


def _path(datastream: str) -> str:
    """An id that is text stands in quotes. Digits that the service keeps as text come with their own."""
    if not re.fullmatch(r"0|[1-9][0-9]*|'[0-9]+'", datastream):
        datastream = "'" + datastream.replace("'", "''") + "'"
    return "Datastreams(" + quote(datastream, safe="'") + ")"


def _quantity(stream: dict[str, Any], told: Quantity | None) -> Quantity | None:
    """From its name and its observed property's. ``told`` settles only what they leave open.

    A description is prose, full of other names, so it can raise a doubt but decides nothing.
    """
    parts = fields_of(stream.get("ObservedProperty")), stream
    names = [meaning_of(str(part.get("name") or "")) for part in parts]
    descriptions = [meaning_of(str(part.get("description") or "")) for part in parts]
    # A datastream's own name often holds a place's, such as Snow Hill.
    if names[0].quantity == "other" or (names[1].quantity == "other" and not names[0].is_water):
        return "other"
    stated = {one.quantity for one in names if one.quantity and one.is_water} - {"other"}
    if not stated:
        return told
    if not any(one.has_datum for one in names):
        stated |= {one.quantity for one in descriptions if one.quantity == "distance"}
    if stated == {"depth"} and any(one.has_datum for one in descriptions):
        return "level"
    if len(stated) > 1:
        return told if told in stated else None
    return stated.pop()


def _unit_text(stream: dict[str, Any]) -> str:
    unit = fields_of(stream.get("unitOfMeasurement"))
    texts = [str(text) for key in ("symbol", "name") if (text := unit.get(key))]
    meanings = {text: meaning_of_unit(text) for text in texts if meaning_of_unit(text).unit}
    if len({meaning.unit for meaning in meanings.values()}) > 1:
        return " or ".join(texts)
    # "m" and "metres above datum" are one unit, but the second says more.
    return max(meanings, key=lambda text: bool(meanings[text].quantity), default="".join(texts[:1]))


class SensorThings:
    def __init__(self, feed: SensorThingsFeed, scenario: Scenario) -> None:
        self._feed, self._client = feed, Client(feed)
        self._round = Round(map(scenario.site, feed.sites))
        self._streams: TTLCache[str, dict[str, Any]] = TTLCache(len(feed.sites), DESCRIPTION_KEPT_S)

    def read(self, wanted: Wanted, batch: Batch) -> None:
        self._round.ask(lambda site: self._read(site, wanted, batch), batch)

    def _read(self, site: Site, wanted: Wanted, batch: Batch) -> None:
        path = _path(self._feed.sites[site.id])
        stream = self._streams.get(path) or self._client.json(
            self._client.address(path, {"$expand": "ObservedProperty"})
        )
        if "unitOfMeasurement" not in stream:
            raise unexpected_reply("datastream")
        quantity = _quantity(stream, self._feed.quantity)
        gauge = Gauge.described(site, str(stream.get("name") or path), quantity, _unit_text(stream))
        self._streams.setdefault(path, stream)
        gauge.introduce(batch, stream.get("observedArea"))
        # Oldest first, so that the pages that came before a failure leave no gap behind them.
        query = {
            "$filter": f"phenomenonTime ge {in_iso(wanted.since_at(site.id))}",
            "$orderby": "phenomenonTime asc",
            "$select": "phenomenonTime,result",
            "$top": _PAGE,
        }
        address = self._client.address(f"{path}/Observations", query)
        for observations in self._client.pages(address, "value", lambda page: page.get("@iot.nextLink")):
            for observation in map(fields_of, observations):
                gauge.record(batch, observation.get("phenomenonTime"), observation.get("result"))
