"""The values of each site's series, and the depths on the street that they mean."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from statistics import median
from typing import NamedTuple

from floodcore.errors import Findings, some
from floodcore.files.tables.numbers import is_blank, parse_number
from floodcore.files.tables.table import Table
from floodcore.files.water import agencies
from floodcore.files.water.layout import Layout
from floodcore.files.water.quantities import (
    METRES_PER,
    NO_DATA_CODES,
    NOISE_M,
    QUANTITY_NAMES,
    Quantity,
    meaning_of_unit,
    quantity_at,
    street_depth_m,
)
from floodcore.files.water.series import ASSUMED, Series

Depths = dict[tuple[datetime, str], float | None]

_WITH_UNIT = re.compile(r"([-+\u2212]?[\d., ]*\d)\s*([^\d\s.,+-].*)")
#: A street is shallow at some time; a "level" that never falls below this is not its depth.
_SHALLOW_M = 1.0
#: A river is never further than this from the street that it floods, unless the two count from different datums.
_SAME_DATUM_M = 15.0
_SAME_READING_M = 0.01
_OWN_HEADER = ("time", "site", "depth")


class Value(NamedTuple):
    row: int
    time: datetime
    #: ``None`` for no reading.
    reading_m: float | None
    is_dry: bool = False


@dataclass
class Gauge:
    """A series and its values, in metres."""

    series: Series
    values: list[Value] = field(default_factory=list)

    @property
    def readings_m(self) -> list[float]:
        return [value.reading_m for value in self.values if value.reading_m is not None]

    @property
    def quantity(self) -> Quantity:
        return quantity_at(self.series.site, self.series.quantity)


class _Reader:
    def __init__(self, table: Table, layout: Layout, left_out: Counter[str], findings: Findings) -> None:
        self._table, self._layout, self._left_out, self._findings = table, layout, left_out, findings
        self._mark_in, self._unit_of = cache(table.mark_in), cache(meaning_of_unit)
        self._is_unusable, self._is_doubtful = cache(agencies.is_unusable), cache(agencies.is_doubtful)
        self.doubtful = Counter[str]()

    def gauge(self, series: Series, times: Sequence[datetime | None]) -> Gauge:
        table, gauge = self._table, Gauge(series)
        position = table.header.index(series.column.name)
        flag_positions = [table.header.index(name) for name in (series.column.flags, *self._layout.flags) if name]
        for row in series.rows:
            if (time := times[row]) is None:
                continue
            cells = table.rows[row][1]
            text, flags = cells[position], " ".join(cells[one] for one in flag_positions).strip()
            if text.casefold() in ("dry", "无积水"):
                gauge.values.append(Value(row, time, None, is_dry=True))
                continue
            try:
                gauge.values.append(Value(row, time, self._reading_m(series, text, flags)))
            except ValueError as error:
                remedy = "Write a number, or leave the cell empty for no reading"
                self._findings.problem(table.source, table.place(row, series.column.name), str(error), remedy)
        return gauge

    def _reading_m(self, series: Series, text: str, flags: str) -> float | None:
        if is_blank(text):
            return None
        if not text[-1].isdigit() and agencies.stands_for_no_reading(text):
            self._left_out[f"values marked {text}"] += 1
            return None
        if self._is_unusable(flags):
            self._left_out[f"values marked {flags}"] += 1
            return None
        if self._is_doubtful(flags):
            self.doubtful[flags] += 1
        # The Environment Agency's archive joins two values for one time with a bar.
        readings_m = [self._metres(series, part) for part in text.split("|")]
        return max((reading_m for reading_m in readings_m if reading_m is not None), default=None)

    def _metres(self, series: Series, text: str) -> float | None:
        unit = series.unit
        if (found := _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text))) and not re.fullmatch(
            r"[eE][+-]?\d+|['\u2019]\d+.*", found[2]
        ):
            stated = self._unit_of(found[2])
            if stated.quantity == "other":
                self._left_out[f"values in {found[2]}"] += 1
                return None
            if stated.unit is None or re.search(r"(?<![A-Z\d])\d", found[2]):
                raise ValueError(f"'{text}' is not a number with a unit that is understood (m, cm, mm, in or ft)")
            if stated.quantity and series.quantity_from != "your choice":
                series.quantity, series.quantity_from, series.may_be_depth = stated.quantity, "the values", False
            text, unit = found[1], stated.unit
            series.unit_from = "the values" if series.unit_from == ASSUMED else series.unit_from
        # Nobody groups thousands in a depth in metres.
        mark = self._mark_in(series.column.name) or ("," if "," in text and unit != "mm" else None)
        number = parse_number(text, mark)
        if number in NO_DATA_CODES:
            self._findings.warn(
                f"{self._table.source}: {number:g} is an implausible depth, and was taken as a code for no reading."
            )
            return None
        return number * METRES_PER[unit]


def read_gauges(
    found: Sequence[Series],
    table: Table,
    layout: Layout,
    times: Sequence[datetime | None],
    left_out: Counter[str],
    findings: Findings,
) -> list[Gauge]:
    """One for each site, apart from a site with several series between which nothing decides."""
    reader = _Reader(table, layout, left_out, findings)
    by_site: dict[str, dict[tuple[str, str], Gauge]] = defaultdict(dict)
    for series in found:
        gauge = reader.gauge(series, times)
        # Depths count from the street whatever they are called, but each level may have a datum of its own.
        key = series.column.name, "" if gauge.quantity == "depth" else series.label
        if (earlier := by_site[series.site.id].setdefault(key, gauge)) is not gauge:
            earlier.values += gauge.values
    if reader.doubtful:
        marked = some(f"{flags} ({count:,})" for flags, count in reader.doubtful.items())
        findings.warn(f"{table.source}: readings that the file marks as doubtful are used as they stand: {marked}.")
    picked = [_one_of(list(own.values()), table.source, findings) for own in by_site.values()]
    return [gauge for gauge in picked if gauge]


def _agree(one: Gauge, other: Gauge) -> bool:
    """As the same level in feet and in metres does."""
    ours, theirs = one.readings_m, other.readings_m
    return len(ours) == len(theirs) and all(abs(a - b) <= _SAME_READING_M for a, b in zip(ours, theirs, strict=True))


def _one_of(rivals: list[Gauge], source: str, findings: Findings) -> Gauge | None:
    first, site = rivals[0], rivals[0].series.site
    if all(_agree(first, other) for other in rivals[1:]):
        return first
    if first.quantity != "depth" and site.road_level_m is None:
        return first  # Which is then refused for want of a road level.
    if first.quantity != "depth" and site.road_level_m is not None:
        near = [
            one for one in rivals if one.readings_m and abs(median(one.readings_m) - site.road_level_m) < _SAME_DATUM_M
        ]
        if len(near) != 1:
            cause = (
                f"it has several series, and road_level_m can fit only one: {some(one.series.label for one in rivals)}"
            )
            findings.problem(source, f"site {site.id}", cause, "Choose one on the Data page, or remove the others")
            return None
        first = near[0]
    others = some(repr(one.series.label) for one in rivals if one is not first)
    findings.warn(f"{source}: '{first.series.label}' was read, and not {others}.")
    return first


def keep_old_depths(gauges: Sequence[Gauge], source: str, findings: Findings) -> None:
    """Stored scenarios may call a street's depth "level". They still open, where the values could be depths."""
    doubtful = [gauge for gauge in gauges if gauge.quantity == "level" and gauge.series.site.road_level_m is None]
    lowest_m = [min(gauge.readings_m, default=0.0) for gauge in doubtful]
    if (
        doubtful
        and all(gauge.series.may_be_depth for gauge in doubtful)
        and all(-NOISE_M <= low_m < _SHALLOW_M for low_m in lowest_m)
    ):
        findings.warn(
            f"{source}: {doubtful[0].series.quantity_from} speaks of a level, but names no datum, and the values are "
            "small, so they were taken as depths on the street. If they are a river's or a gauge's level, give each "
            "site its road_level_m; if they are depths, call them so."
        )
        for gauge in doubtful:
            gauge.series.quantity, gauge.series.quantity_from = "depth", "assumed, although called a level"


def _ask_for_road_levels(gauges: Sequence[Gauge], source: str, findings: Findings) -> None:
    wanting = defaultdict(list)
    for gauge in gauges:
        wanting[gauge.quantity, gauge.series.quantity_from].append(gauge.series.site.id)
    for (quantity, where), sites in wanting.items():
        cause = f"going by {where}, the readings are a {QUANTITY_NAMES[quantity]}, which is not a depth on the street"
        remedy = (
            "Give road_level_m, the reading in metres at which the street starts to flood, in sites.csv or on the "
            "Data page" + (" (0 if the gauge's zero is the street)" if quantity == "level" else "")
        )
        findings.problem(source, f"site {some(sites)}", cause, remedy)


def _warn_of_doubts(gauges: Sequence[Gauge], table: Table, layout: Layout, findings: Findings) -> None:
    doubts = defaultdict(list)
    for gauge in gauges:
        series, road_m = gauge.series, gauge.series.site.road_level_m
        if series.unit_from == ASSUMED and (gauge.quantity != "depth" or not (layout.site or layout.is_wide)):
            doubts["no unit is stated, so metres are assumed"].append(series.site.id)
        if series.unit != "m" and series.unit_from.startswith("the line"):
            doubts[f"the unit, {series.unit}, was taken from {series.unit_from}"].append(series.site.id)
        if re.search(r"(?<!\d)(?:0000[123]|86400)(?!\d)", series.label):
            doubts["these are statistics of whole days, which hide a flood's rise and fall"].append(series.site.id)
        if road_m is None:
            continue
        if gauge.quantity == "depth" and table.header != _OWN_HEADER:
            doubts["the readings are depths already, so road_level_m was not taken off"].append(series.site.id)
        elif gauge.quantity == "distance":
            doubts["the readings are distances down to the water, so they were taken from road_level_m"].append(
                series.site.id
            )
        elif gauge.quantity == "level" and gauge.readings_m and road_m - max(gauge.readings_m) > _SAME_DATUM_M:
            doubt = f"the water is always over {_SAME_DATUM_M:g} m below road_level_m; check that the two share a datum"
            doubts[doubt].append(series.site.id)
    for doubt, sites in doubts.items():
        findings.warn(f"{table.source}, site {some(sites)}: {doubt}.")


def street_depths(gauges: Sequence[Gauge], table: Table, layout: Layout, findings: Findings) -> Depths:
    """By time and site; ``None`` where a row has no reading."""
    wanting = [gauge for gauge in gauges if gauge.quantity != "depth" and gauge.series.site.road_level_m is None]
    _ask_for_road_levels(wanting, table.source, findings)
    usable = [gauge for gauge in gauges if gauge.quantity == "depth" or gauge.series.site.road_level_m is not None]
    _warn_of_doubts(usable, table, layout, findings)
    depths: Depths = {}
    clashes = []
    for gauge in usable:
        site, quantity = gauge.series.site, gauge.quantity
        for row, time, reading_m, is_dry in gauge.values:
            depth_m = 0.0 if is_dry else None
            try:
                depth_m = depth_m if reading_m is None else street_depth_m(reading_m, "m", quantity, site)
            except ValueError:
                written = table.rows[row][1][table.header.index(gauge.series.column.name)]
                remedy = "Write a depth of 0 or more, or leave the cell empty for no reading"
                place = table.place(row, gauge.series.column.name)
                findings.problem(table.source, place, f"the depth {written} is negative", remedy)
                continue
            if quantity == "depth" and (reading_m or 0) < 0:
                findings.warn(f"{table.source}: negative depths, none below -{NOISE_M:g} m, were taken as dry.")
            earlier_m = depths.get((time, site.id))
            if None not in (earlier_m, depth_m) and earlier_m != depth_m:
                clashes.append(f"{table.place(row)} (site {site.id})")
            depths[time, site.id] = max((value for value in (earlier_m, depth_m) if value is not None), default=None)
    if clashes:
        findings.warn(f"{table.source}: duplicate times with different depths; the deeper was kept: {some(clashes)}.")
    return depths
