"""Depth readings from a wide or a long table."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from floodcore.clock import to_seconds, to_time
from floodcore.errors import Findings, bad_input, counted, some
from floodcore.files.tables.numbers import is_blank, parse_number
from floodcore.files.tables.table import Table, key_of, read_table
from floodcore.files.tables.times import UNDATED, on_nearest_day, parse_times
from floodcore.files.water.quantities import METRES_PER as METRES_PER
from floodcore.files.water.quantities import split_unit as split_unit
from floodcore.ids import Ids
from floodcore.places import Site
from floodcore.readings import Quality, Readings
from floodcore.scenario import Scenario
from floodcore.settings import DepthUnit, TableSettings

READING_COLUMNS = {
    "time": ("time", "datetime", "timestamp", "date_time", "时间", "hora", "date", "日期", "fecha"),
    "site": (
        "site",
        "site_id",
        "sensor_id",
        "sensor",
        "gauge",
        "gauge_id",
        "station",
        "station_id",
        "id",
        "站点",
        "测站",
    ),
    "depth": tuple(
        f"{word}{unit}"
        for word in ("depth", "water_depth", "flood_depth", "水深", "积水深度", "value", "level")
        for unit in ("", "m", "cm", "mm", "in", "inches", "ft", "feet", "metres", "meters")
    ),
}
_NO_DATA_CODES = (-99, -999, -9999, 9999, -99999, -32768)
#: Sensors on dry ground read a little either side of zero.
_NOISE_M = 0.05
IMPLAUSIBLE_M = 5.0
_SPIKE_M = 1.0


class _Cell(NamedTuple):
    row: int
    column: str
    site: str
    text: str
    unit: DepthUnit


def reading_columns(table: Table) -> dict[str, str | None]:
    """The time column, and the site and depth columns if the table is long."""
    found = {field: table.find(names) for field, names in READING_COLUMNS.items()}
    found["time"] = found["time"] or next(
        (column for column in table.header if re.search("time|date", column, re.I)), None
    )
    found["depth"] = found["depth"] or next((column for column in table.header if "depth" in key_of(column)), None)
    return found if found["site"] and found["depth"] else {**found, "site": None, "depth": None}


def _time_texts(table: Table, column: str) -> tuple[list[str], set[str]]:
    """The times, joined to a separate date column if there is one, and the columns used."""
    texts, day = table.cells(column), table.find(("date", "day", "日期", "fecha"))
    if day is None or day == column or not all(re.match(r"\d{1,2}:|$", text) for text in texts):
        return texts, {column, day or column}
    return [f"{date.removesuffix(' 00:00:00')} {text}" for date, text in zip(table.cells(day), texts, strict=True)], {
        column,
        day,
    }


def _cells(
    table: Table, columns: Mapping[str, str], skip: set[str], ids: Mapping[str, str], unit: DepthUnit | None
) -> Iterator[_Cell]:
    numbered = Ids(ids.values())

    def site_id(written: str) -> str:
        return ids.get(written) or numbered.match(written)

    if "site" in columns and "depth" in columns:
        column, units = columns["depth"], table.find(("unit", "units"))
        stated = [split_unit(f"0 {word}")[1] for word in table.cells(units)] if units else [None] * len(table.rows)
        usual = unit or split_unit(column)[1] or "m"
        for row, (site, text) in enumerate(zip(table.cells(columns["site"]), table.cells(column), strict=True)):
            yield _Cell(row, column, site_id(site), text, stated[row] or usual)
        return
    for position, column in enumerate(table.header):
        if column and column not in skip:
            site, stated_unit = (column, None) if column in ids else split_unit(column)
            for row, (_, cells) in enumerate(table.rows):
                yield _Cell(row, column, site_id(site), cells[position], stated_unit or unit or "m")


def _depth_m(cell: _Cell, mark: str | None, source: str, findings: Findings) -> float | None:
    if is_blank(cell.text):
        return None
    if cell.text.casefold() == "dry":
        return 0.0
    text, unit = split_unit(cell.text) if cell.text[-1].isalpha() else (cell.text, None)
    # Nobody groups thousands in a depth in metres.
    number = parse_number(text, mark or ("," if "," in text and cell.unit != "mm" else None))
    if number in _NO_DATA_CODES:
        findings.warn(f"{source}: {number:g} is an implausible depth, and was taken as a code for no reading.")
        return None
    depth_m = number * METRES_PER[unit or cell.unit]
    if depth_m < -_NOISE_M:
        raise ValueError(f"the depth {cell.text} is negative")
    if depth_m < 0:
        findings.warn(f"{source}: negative depths, none below -{_NOISE_M:g} m, were taken as dry.")
    return max(depth_m, 0.0)


def readings_from(
    table: Table,
    sites: Sequence[Site],
    findings: Findings,
    settings: TableSettings,
    chosen: Mapping[str, str | None] | None = None,
) -> tuple[Readings, TableSettings]:
    """The readings at ``sites``, which the table may name by id or by name.

    If its times state a zone and ``settings`` do not, the settings come back with it, as the scenario's clock.
    """
    columns = table.resolve({}, ["time"], reading_columns(table) | dict(chosen or {}))
    is_long = "site" in columns and "depth" in columns
    texts, time_columns = _time_texts(table, columns["time"])
    times, zone = parse_times(texts, table.source, settings)
    for row, text in enumerate(texts):
        if text not in times:
            cause = f"'{text}' is not a date and time" if text else "the time is missing"
            findings.problem(table.source, table.place(row, columns["time"]), cause, "Write it like 2019-04-11 21:45")
    if zone and not settings.timezone:
        settings = settings.changed(timezone=str(zone))
        findings.warn(f"{table.source}: times are shown in {zone}. For local time, set timezone under [tables].")

    ids = {site.name: site.id for site in sites} | {site.id: site.id for site in sites}
    marks = {column: table.mark_in(column) for column in ([columns["depth"]] if is_long else table.header)}
    depths: dict[tuple[datetime, str], float | None] = {}
    strangers: dict[str, None] = {}
    clashes = []
    for cell in _cells(table, columns, time_columns, ids, settings.depth_unit):
        if cell.site not in ids:
            strangers[cell.site] = None
        elif (time := times.get(texts[cell.row])) is not None:
            try:
                depth_m = _depth_m(cell, marks[cell.column], table.source, findings)
            except ValueError as error:
                remedy = "Write a depth of 0 or more, or leave the cell empty for no reading"
                findings.problem(table.source, table.place(cell.row, cell.column), str(error), remedy)
                continue
            earlier_m = depths.get((time, cell.site))
            if None not in (earlier_m, depth_m) and earlier_m != depth_m:
                clashes.append(f"{table.place(cell.row)} (site {cell.site})")
            depths[time, cell.site] = max((value for value in (earlier_m, depth_m) if value is not None), default=None)
    if clashes:
        findings.warn(f"{table.source}: duplicate times with different depths; the deeper was kept: {some(clashes)}.")
    _match_sites(table, sites, {site for _, site in depths}, list(strangers), is_long, findings)
    readings = Readings.from_rows((time, site, depth_m) for (time, site), depth_m in depths.items())
    _flag_implausible(readings, table.source, findings)
    _report_gaps(replace(readings, max_gap_min=settings.max_gap_min), depths, table.source, findings)
    return readings, settings


def read_new_readings(
    path: Path, scenario: Scenario, now: datetime
) -> tuple[list[tuple[datetime, str, float]], list[str]]:
    """Readings to add to a running storm, and warnings. Clock times alone are put on the day nearest ``now``."""
    findings, settings = Findings(), scenario.settings.tables.changed(decimal=None)
    table = read_table(path, [name for names in READING_COLUMNS.values() for name in names], findings, settings)
    readings, _ = readings_from(table, scenario.all_sites, findings, settings)
    findings.raise_problems()
    first = readings.times[0]
    shift = on_nearest_day(first, now) - first if first.date() == UNDATED else timedelta()
    return [
        (time + shift, site, depth_m) for time, site, depth_m in readings.rows() if depth_m is not None
    ], findings.warnings


def _match_sites(
    table: Table, sites: Sequence[Site], read: set[str], strangers: list[str], is_long: bool, findings: Findings
) -> None:
    silent = [site.id for site in sites if site.id not in read]
    if not table.rows:
        raise bad_input(table.source, "", "it has no readings", "Add a row for each time")
    # One column that fits no site, and one site with no column, is a slip of the pen.
    if strangers and (not read or (not is_long and len(strangers) == len(silent))):
        cause = f"{some(repr(stranger) for stranger in strangers)} is not among the sites' ids"
        raise bad_input(
            table.source, "site column" if is_long else "header", cause, f"Use the sites' ids: {some(silent)}"
        )
    if strangers:
        findings.warn(f"{table.source}: readings for unknown sites were left out: {some(strangers)}.")


def _flag_implausible(readings: Readings, source: str, findings: Findings) -> None:
    odd = []
    for site, (times_s, depths_m) in readings.series.items():
        padded = np.pad(depths_m, 1, constant_values=np.inf)
        spikes = (depths_m - np.maximum(padded[:-2], padded[2:]) > _SPIKE_M) | (depths_m > IMPLAUSIBLE_M)
        odd += [f"{depths_m[k]:g} m at site {site}, {to_time(times_s[k]):%H:%M}" for k in np.flatnonzero(spikes)]
    if odd:
        findings.warn(
            f"{source}: implausible depths (over {IMPLAUSIBLE_M:g} m, or a lone spike) are used as they stand; "
            f"check the sensor and the unit: {some(odd, 4)}."
        )


def _report_gaps(
    readings: Readings, depths: Mapping[tuple[datetime, str], float | None], source: str, findings: Findings
) -> None:
    blank_s = defaultdict(list)
    for (time, site), depth_m in depths.items():
        if depth_m is None:
            blank_s[site].append(to_seconds(time))
    qualities = {site: readings.sample([site], np.array(times_s))[1] for site, times_s in blank_s.items()}
    for quality in (Quality.FILLED, Quality.HELD, Quality.NONE):
        counts = {site: count for site, found in qualities.items() if (count := int((found == quality).sum()))}
        if counts:
            findings.warn(
                f"{source}: {counted(sum(counts.values()), 'missing value')} at site {some(counts)}: {quality.words}."
            )
