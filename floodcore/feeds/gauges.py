"""What the services have in common: asking gauge by gauge, and making depths of what a gauge says."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from floodcore.feeds.batch import YEARS, Batch, FeedError, GaugeError
from floodcore.feeds.incidents import gap_m
from floodcore.files.water.quantities import (
    METRES_PER,
    NO_DATA_CODES,
    QUANTITY_NAMES,
    Quantity,
    meaning_of_unit,
    street_depth_m,
)
from floodcore.places import Site
from floodcore.settings import DepthUnit

#: After this many gauges in a row, it is the service that has failed.
_MOST_FAILURES_IN_A_ROW = 3
#: On a slow line, what has come by now is logged, and the other gauges are first at the next poll.
_ROUND_S = 120
#: What a service says of a gauge is asked for again after this long.
DESCRIPTION_KEPT_S = 3600
_FAR_M = 2000


def quoted(value: object) -> str:
    return f"'{value}'" if isinstance(value, str) else repr(value)


def fields_of(value: object) -> dict[str, Any]:
    """A service may send anything where an object belongs."""
    return value if isinstance(value, dict) else {}


def listed(value: object) -> list[Any]:
    """Linked data writes a list of one as that one."""
    return value if isinstance(value, list) else [] if value is None else [value]


def in_iso(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _moment(text: object) -> datetime:
    """Of an interval, its end."""
    try:
        moment = datetime.fromisoformat(str(text).rpartition("/")[2])
    except ValueError:
        moment = None
    if moment is None or moment.year not in YEARS:
        raise ValueError("its time cannot be read")
    if moment.tzinfo is None:
        raise ValueError("its time has no zone")
    return moment.astimezone(UTC)


def _number(value: object) -> float | None:
    """``None`` for no reading."""
    if value is None or value == "":
        return None
    try:
        number = float(str(value))
    except ValueError:
        raise ValueError(f"{quoted(value)} is not a number") from None
    return number if math.isfinite(number) and number not in NO_DATA_CODES else None


@dataclass(frozen=True)
class Gauge:
    site: Site
    #: As its service describes it.
    label: str
    quantity: Quantity
    unit: DepthUnit

    @classmethod
    def described(cls, site: Site, label: str, quantity: Quantity | None, unit_text: str) -> "Gauge":
        """Raises ``GaugeError`` unless its readings can be made depths with no guess."""
        unit = meaning_of_unit(unit_text)
        quantity = quantity if quantity == "other" else unit.quantity or quantity
        if quantity == "other":
            raise GaugeError(f"'{label}' is neither a depth nor a level of water. Choose another in the feeds file.")
        if unit.unit is None:
            cause = f"is in '{unit_text}', which is not understood" if unit.odd_unit else "states no unit"
            raise GaugeError(f"'{label}' {cause}. It must be in m, cm, mm, in or ft.")
        if quantity is None:
            raise GaugeError(f"'{label}' could be a depth, a level or a distance. Set quantity in the feeds file.")
        if quantity != "depth" and site.road_level_m is None:
            remedy = "In sites.csv, give road_level_m: the reading, in metres, at which the street starts to flood"
            raise GaugeError(f"'{label}' is a {QUANTITY_NAMES[quantity]}, not a depth on the street. {remedy}.")
        return cls(site, label, quantity, unit.unit)

    def introduce(self, batch: Batch, geometry: object = None) -> None:
        """A slip in a gauge's id can give another river, so its own position is compared with the site's."""
        road = "" if self.quantity == "depth" else f"; the street floods at {self.site.road_level_m:g} m"
        batch.understood[self.site.id] = f"{self.label}: {QUANTITY_NAMES[self.quantity]}, in {self.unit}{road}"
        match fields_of(geometry).get("coordinates"):
            case [float() as lon, float() as lat, *_] if not gap_m(self.site, (lon, lat)) <= _FAR_M:
                batch.notes.append(f"{self.site.name}: its gauge is over {_FAR_M / 1000:g} km away. Check the id.")

    def record(self, batch: Batch, when: object, value: object) -> None:
        """Of two values for one time, the deeper counts."""
        try:
            key, number = (self.site.id, _moment(when)), _number(value)
        except ValueError as error:
            batch.bad_rows.append(f"{self.site.name}, the reading of {quoted(when)}: {error}.")
            return
        if number is None:
            batch.notes.append(f"{self.site.name}: for some times its gauge gave no value.")
            return
        if self.quantity == "depth":
            # Even a negative one goes on, for the incident to hold.
            depth_m = number * METRES_PER[self.unit]
        else:
            depth_m = street_depth_m(number, self.unit, self.quantity, self.site)
        batch.depths_m[key] = max(depth_m, batch.depths_m.get(key, depth_m))


class Round:
    """The order in which a service's gauges are asked for. Each poll goes on from where the last one stopped, so
    neither a broken gauge nor a quota can keep the same ones waiting for ever."""

    def __init__(self, sites: Iterable[Site]) -> None:
        self._sites = deque(sites)

    def ask(self, read: Callable[[Site], None], batch: Batch) -> None:
        ends, failures = time.monotonic() + _ROUND_S, list[tuple[Site, FeedError]]()
        for _ in range(len(self._sites)):
            site, had = self._sites[0], len(batch.depths_m)
            self._sites.rotate(-1)
            try:
                read(site)
            except GaugeError as error:
                batch.faults.append(f"{site.name}: {error}")
            except FeedError as error:
                if error.is_throttled and len(batch.depths_m) == had:
                    self._sites.rotate(1)
                failures.append((site, error))
                if error.is_throttled or len(failures) == min(_MOST_FAILURES_IN_A_ROW, len(self._sites)):
                    raise
            else:
                batch.has_answered = True
                _blame_the_gauges(failures, batch)
            if time.monotonic() > ends:
                break
        if failures and not batch.has_answered:
            raise failures[-1][1]
        _blame_the_gauges(failures, batch)


def _blame_the_gauges(failures: list[tuple[Site, FeedError]], batch: Batch) -> None:
    batch.faults += [f"{site.name}: {error}" for site, error in failures]
    failures.clear()
