"""OGC SensorThings 1.0 and 1.1: a datastream for each site."""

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


def _path(datastream: int | str) -> str:
    """An id that is text stands in quotes."""
    if isinstance(datastream, int) or (datastream.isdecimal() and not datastream.startswith("0")):
        return f"Datastreams({datastream})"
    return "Datastreams('" + quote(datastream.replace("'", "''"), safe="'") + "')"


def _quantity(stream: dict[str, Any]) -> Quantity | None:
    """From its name and its observed property's, or else from their descriptions.

    Where they differ, anything counts before a depth, which is the one that needs no road level.
    """
    observed = fields_of(stream.get("ObservedProperty"))
    texts = {key: [str(one.get(key) or "") for one in (observed, stream)] for key in ("name", "description")}
    names, descriptions = ([meaning_of(text) for text in own] for own in texts.values())
    if names[0].quantity == "other":
        return "other"
    # A datastream's own name often holds a place's, such as Windmill Lane, or Snow Hill.
    stated = {one.quantity for one in names if one.is_water} - {None} or {one.quantity for one in names} - {None}
    stated = stated or {one.quantity for one in descriptions}
    if any(one.has_datum for one in descriptions) and "depth" in stated:
        stated.add("level")
    order: tuple[Quantity, ...] = ("other", "distance", "level", "depth")
    return next((quantity for quantity in order if quantity in stated), None)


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
        quantity = _quantity(stream) or self._feed.quantity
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
