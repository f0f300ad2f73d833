"""Water depth at the sites over time, and what is assumed between readings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import IntEnum
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from floodcore.arrays import Bools, Floats, Ints, digest
from floodcore.clock import to_seconds, to_time
from floodcore.errors import Findings

_SHORT_GAP_S = 30 * 60
_SHORT_GAP_INTERVALS = 3
#: Depths are kept to the micrometre, so that 15 cm is exactly 0.15 m and lands in the right band.
DEPTH_DECIMALS = 6


class Quality(IntEnum):
    MEASURED = 0
    FILLED = 1
    HELD = 2
    NONE = 3

    @property
    def words(self) -> str:
        return ("measured", "filled in between readings", "no recent reading; last one kept", "no reading")[self]


class Series(NamedTuple):
    times_s: Floats
    depths_m: Floats


class _Flat(NamedTuple):
    """Every site's readings end to end, so that hundreds of sites are sampled at once."""

    number: dict[str, int]
    keys: NDArray[np.complex128]
    depths_m: Floats
    #: Whether the gap after each reading is short enough to fill.
    is_bridged: Bools


class Surge(NamedTuple):
    """From ``start_s`` until ``end_s``, the site is at least this deep."""

    site: str
    start_s: float
    end_s: float
    depth_m: float


@dataclass(frozen=True, eq=False)
class Readings:
    """The depth of water at each site over time: a ``Scenario``'s ``readings``. Make them with ``from_rows``.

    A short gap is bridged by a straight line. In a long one the last depth stands, marked as such, because a
    sensor that goes quiet under a metre of water has not become dry. Before its first reading a site has
    "no reading", which is not the same as dry. A scenario uses the readings of its own sites, matched by id.
    """

    series: Mapping[str, Series] = field(default_factory=dict)
    #: Every time that the file names, even where all its cells are empty.
    times_s: Floats = field(default_factory=lambda: np.empty(0))
    #: ``None`` means 30 minutes, or three of the site's usual intervals if that is longer.
    max_gap_min: float | None = None
    surges: tuple[Surge, ...] = ()

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[datetime, str, float | None]]) -> "Readings":
        """Readings from rows of ``(time, site, depth_m)``.

        Parameters
        ----------
        rows
            In any order; of two for one site and time, the later row counts. ``time`` is a datetime on the city's
            clock, with no zone. ``site`` is a ``Site``'s id. ``depth_m`` is the water on the street in metres, or
            ``None`` or NaN for no reading.

        Returns
        -------
        Readings

        Raises
        ------
        InputError
            Listing every row whose time, site or depth is not as above.
        """
        by_site: dict[str, dict[float, float]] = {}
        times_s = set()
        findings = Findings()
        for number, (time, site, depth_m) in enumerate(rows, 1):
            if fault := _fault(time, site, depth_m):
                findings.problem("readings", f"row {number}", *fault)
                continue
            times_s.add(time_s := to_seconds(time))
            if depth_m is not None and not pd.isna(depth_m):
                by_site.setdefault(site, {})[time_s] = round(float(depth_m), DEPTH_DECIMALS)
        findings.raise_problems()
        series = {site: Series(*np.array(sorted(depths.items())).T.copy()) for site, depths in sorted(by_site.items())}
        return cls(series, np.array(sorted(times_s)))

    def rows(self) -> list[tuple[datetime, str, float | None]]:
        """The inverse of ``from_rows``, in time order."""
        rows: list[tuple[datetime, str, float | None]] = [
            (to_time(time_s), site, float(depth_m))
            for site, series in self.series.items()
            for time_s, depth_m in zip(*series, strict=True)
        ]
        empty = set(self.times) - {time for time, _, _ in rows}
        rows += [(time, site, None) for time in empty for site in list(self.series)[:1]]
        return sorted(rows, key=lambda row: row[:2])

    @cached_property
    def times(self) -> list[datetime]:
        return [to_time(time_s) for time_s in self.times_s]

    def until(self, time: datetime) -> "Readings":
        """What was known at ``time``."""
        last_s = to_seconds(time)
        known = {site: series.times_s <= last_s for site, series in self.series.items()}
        return replace(
            self,
            series={site: Series(*(part[known[site]] for part in series)) for site, series in self.series.items()},
            times_s=self.times_s[self.times_s <= last_s],
            surges=tuple(
                surge._replace(end_s=surge.end_s if surge.end_s <= last_s else np.inf)
                for surge in self.surges
                if surge.start_s <= last_s
            ),
        )

    def only(self, sites: Iterable[str]) -> "Readings":
        wanted = set(sites)
        series = {site: series for site, series in self.series.items() if site in wanted}
        if len(series) == len(self.series):
            return self
        times_s = np.unique(np.concatenate([np.empty(0), *(one.times_s for one in series.values())]))
        return replace(self, series=series, times_s=times_s)

    def sample(self, sites: Sequence[str], times_s: Floats) -> tuple[Floats, Ints]:
        """Depth in metres (NaN for no reading) and its ``Quality``, a row a time and a column a site."""
        depths_m = np.full((len(times_s), len(sites)), np.nan)
        quality = np.full(depths_m.shape, Quality.NONE, dtype=np.int8)
        numbers = np.array([self._flat.number.get(site, -1) for site in sites], dtype=int)
        if (numbers >= 0).any():
            depths_m[:, numbers >= 0], quality[:, numbers >= 0] = _sampled(self._flat, numbers[numbers >= 0], times_s)
        for surge in self.surges:
            if surge.site in sites:
                column = sites.index(surge.site)
                during = (surge.start_s <= times_s) & (times_s < surge.end_s)
                raised = during & ~(depths_m[:, column] >= surge.depth_m)
                depths_m[raised, column], quality[raised, column] = surge.depth_m, Quality.MEASURED
        return depths_m, quality

    def worst_m(self, sites: Sequence[str], first_s: float, last_s: float) -> Floats:
        """The greatest depth at each site from one time to another; 0 where there is no reading."""
        return np.nan_to_num(self.worst_read_m(sites, first_s, last_s))

    def worst_read_m(self, sites: Sequence[str], first_s: float, last_s: float) -> Floats:
        """As ``worst_m``, but NaN where there is no reading."""
        turning_s = np.concatenate([self.times_s, [surge.start_s for surge in self.surges]])
        within_s = turning_s[(first_s < turning_s) & (turning_s < last_s)]
        return np.asarray(np.fmax.reduce(self.sample(sites, np.append(within_s, [first_s, last_s]))[0]))

    def _longest_gap_s(self, series: Series) -> float:
        if self.max_gap_min is not None:
            return self.max_gap_min * 60
        # Two or three readings say little about how often a sensor reports; the whole file says more.
        usual_s = _usual_interval_s(series.times_s) if len(series.times_s) > 3 else self._file_interval_s
        return max(_SHORT_GAP_S, _SHORT_GAP_INTERVALS * usual_s)

    @cached_property
    def _file_interval_s(self) -> float:
        return _usual_interval_s(self.times_s)

    @cached_property
    def _flat(self) -> _Flat:
        read = {site: series for site, series in self.series.items() if len(series.times_s)}
        site = np.repeat(np.arange(len(read)), [len(series.times_s) for series in read.values()])
        times_s, depths_m = (np.concatenate([np.empty(0), *(one[part] for one in read.values())]) for part in (0, 1))
        longest_gap_s = np.array([self._longest_gap_s(series) for series in read.values()])
        is_bridged = np.append((np.diff(site) == 0) & (np.diff(times_s) <= longest_gap_s[site[:-1]]), False)
        return _Flat({name: number for number, name in enumerate(read)}, _keys(site, times_s), depths_m, is_bridged)

    @cached_property
    def fingerprint(self) -> str:
        parts = [part for site, series in self.series.items() for part in (site, *series)]
        return digest(self.times_s, self.max_gap_min, self.surges, *parts)


def _fault(time: object, site: object, depth_m: object) -> tuple[str, str] | None:
    """What is wrong with a row, and the remedy."""
    if not isinstance(time, datetime) or pd.isna(time) or time.tzinfo:
        return f"{time!r} is not a time without a zone", "Give a datetime on the city's clock"
    if not isinstance(site, str):
        return f"the site {site!r} is not text", "Give the site's id as text"
    if not pd.isna(depth_m) and not (isinstance(depth_m, Real) and 0 <= float(depth_m) < np.inf):
        return f"{depth_m!r} is not a depth", "Give metres as a number of 0 or more, or None for no reading"
    return None


def _usual_interval_s(times_s: Floats) -> float:
    return float(np.sort(np.diff(times_s))[(len(times_s) - 2) // 2]) if len(times_s) > 1 else 0.0


def _keys(site: Ints, times_s: Floats) -> NDArray[np.complex128]:
    """NumPy orders complex numbers by their real part and then the other, which here is by site and then by time."""
    keys = np.empty(np.broadcast_shapes(site.shape, times_s.shape), dtype=np.complex128)
    keys.real, keys.imag = site, times_s
    return keys


def _sampled(flat: _Flat, sites: Ints, times_s: Floats) -> tuple[Floats, Ints]:
    times_s = np.asarray(times_s, dtype=float)[:, None]
    before = np.searchsorted(flat.keys, _keys(sites, times_s), side="right") - 1
    after, read_s = np.minimum(before + 1, len(flat.keys) - 1), flat.keys.imag
    is_unread = (before < 0) | (flat.keys.real[before] != sites)
    quality = np.select(
        [is_unread, read_s[before] == times_s, flat.is_bridged[before]],
        [Quality.NONE, Quality.MEASURED, Quality.FILLED],
        Quality.HELD,
    )
    depths_m, fills = np.where(is_unread, np.nan, flat.depths_m[before]), quality == Quality.FILLED
    before, after = before[fills], after[fills]
    slope = (flat.depths_m[after] - flat.depths_m[before]) / (read_s[after] - read_s[before])
    since_s = np.broadcast_to(times_s, fills.shape)[fills] - read_s[before]
    depths_m[fills] = np.round(slope * since_s + flat.depths_m[before], DEPTH_DECIMALS)
    return depths_m, quality
