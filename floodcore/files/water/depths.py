"""Depth readings from a wide table, a long one, or one gauge's export."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from floodcore.clock import to_seconds, to_time
from floodcore.errors import Findings, Problem, bad_input, counted, some
from floodcore.files.tables.table import Table, read_table
from floodcore.files.tables.times import UNDATED, on_nearest_day
from floodcore.files.water.account import Account
from floodcore.files.water.gauges import keep_old_depths, read_gauges, street_depths
from floodcore.files.water.layout import READING_COLUMNS as READING_COLUMNS
from floodcore.files.water.layout import Chosen, Layout, SiteNames, layout_of
from floodcore.files.water.quantities import METRES_PER as METRES_PER
from floodcore.files.water.quantities import split_unit as split_unit
from floodcore.files.water.reading_times import row_times
from floodcore.files.water.series import Sorted, best_of_each_site, settle_quantities, sort_rows, with_units
from floodcore.places import Site
from floodcore.readings import Quality, Readings
from floodcore.scenario import Scenario
from floodcore.settings import TableSettings

IMPLAUSIBLE_M = 5.0
_SPIKE_M = 1.0

Rows = list[tuple[datetime, str, float]]


def reading_columns(table: Table) -> dict[str, str | None]:
    """The time column, and the site and depth columns if the table is long."""
    layout = layout_of(table, SiteNames(()), {})
    if layout.site and layout.values:
        return {"time": layout.time, "site": layout.site, "depth": layout.values[0].name}
    return {"time": layout.time, "site": None, "depth": None}


def readings_from(
    table: Table,
    sites: Sequence[Site],
    findings: Findings,
    settings: TableSettings,
    chosen: Chosen | None = None,
) -> tuple[Readings, TableSettings]:
    """The readings at ``sites``, which the table may name by id or by name.

    ``chosen`` overrules what is worked out: the ``time``, ``site`` and ``depth`` columns, the values' ``quantity`` and
    ``unit``, the times' ``zone``, one ``series`` of several, and the ``only_site`` of a file with no site column.
    If its times state a zone and ``settings`` do not, the settings come back with it, as the scenario's clock.
    """
    return _read(Account(table), sites, findings, settings, chosen or {})


def account_of(table: Table, sites: Sequence[Site], settings: TableSettings, chosen: Chosen) -> Account:
    """How ``readings_from`` understands the table, as far as it can."""
    account, findings = Account(table), Findings()
    with findings.collecting():
        _read(account, sites, findings, settings, chosen)
    return account


def _joining(path: Path, scenario: Scenario, now: datetime, findings: Findings) -> Rows:
    settings = scenario.settings.tables.changed(decimal=None)
    known = [name for names in READING_COLUMNS.values() for name in names]
    table = read_table(path, known, findings, settings, "readings")
    if not table.rows:
        return []
    readings, _ = _read(Account(table), scenario.all_sites, findings, settings, {}, now)
    return [(time, site, depth_m) for time, site, depth_m in readings.rows() if depth_m is not None]


def read_new_readings(path: Path, scenario: Scenario, now: datetime) -> tuple[Rows, list[str]]:
    """Readings to add to a running storm, and warnings.

    ``now`` is the storm's present time. Times with a zone move to its clock, and clock times alone to the nearest day.
    """
    findings = Findings()
    rows = _joining(path, scenario, now, findings)
    findings.raise_problems()
    if not rows:
        raise bad_input(path.name, "", "it has no readings", "Add a row for each time")
    first = rows[0][0]
    shift = on_nearest_day(first, now) - first if _is_undated(rows) else timedelta()
    return [(time + shift, site, depth_m) for time, site, depth_m in rows], findings.warnings


def read_good_readings(path: Path, scenario: Scenario, now: datetime) -> tuple[Rows, list[str], list[Problem]]:
    """As ``read_new_readings``, for a file that is read again and again with nobody at hand to correct it.

    What is wrong with a row or a site is returned last, beside the readings of the rest. A fault of the whole file
    raises ``InputError``.
    """
    findings = Findings()
    rows = _joining(path, scenario, now, findings)
    if rows and _is_undated(rows):
        cause = "its times have no date, so tomorrow they would seem to be new readings"
        raise bad_input(path.name, "", cause, "Write them like 2019-04-11 21:45")
    return rows, findings.warnings, findings.problems


def _is_undated(rows: Rows) -> bool:
    """Clock times alone run from ``UNDATED`` into the day after."""
    return all(0 <= (time.date() - UNDATED).days <= 1 for time, _, _ in rows)


def _read(
    account: Account,
    sites: Sequence[Site],
    findings: Findings,
    settings: TableSettings,
    chosen: Chosen,
    now: datetime | None = None,
) -> tuple[Readings, TableSettings]:
    """``now`` is given for readings that join a running storm, whose settings were made for another file."""
    table, source = account.table, account.table.source
    layout = account.layout = layout_of(table, SiteNames(sites), chosen)
    _check_columns(table, layout)
    rows = sort_rows(table, layout, sites, chosen, findings)
    account.found, account.only_site, account.left_out = rows.series, rows.only_site, rows.left_out
    _match_sites(account, sites, rows, findings)
    settle_quantities(rows.series, table, layout, chosen)
    best = best_of_each_site(rows.series, table, chosen)
    account.used = with_units(best, table, settings, chosen, findings, is_new=now is not None)

    times = row_times(table, layout, settings, findings, chosen.get("zone"), now)
    account.zones = times.zones
    if times.offset and not settings.timezone and not now:
        settings = settings.changed(timezone=str(times.offset))
        findings.warn(f"{source}: times are shown in {times.offset}. For local time, set timezone under [tables].")

    account.gauges = read_gauges(account.used, table, layout, times.times, account.left_out, findings)
    if not now:
        keep_old_depths(account.gauges, source, findings)
    _report_left_out(account, findings)
    depths = street_depths(account.gauges, table, layout, findings)
    readings = Readings.from_rows((time, site, depth_m) for (time, site), depth_m in depths.items())
    _flag_implausible(readings, source, findings)
    _report_gaps(replace(readings, max_gap_min=settings.max_gap_min), depths, source, findings)
    return readings, settings


def _check_columns(table: Table, layout: Layout) -> None:
    used = {"time": layout.time, "site": layout.site} | {f"'{one.name}'": one.name for one in layout.values}
    table.resolve({}, ["time"], used)
    if not table.rows:
        raise bad_input(table.source, "", "it has no readings", "Add a row for each time")
    if not layout.values and (layout.site or layout.other_quantities or not layout.strangers):
        cause = f"no column is a depth or a level of water, in m, cm, mm, in or ft, among {some(table.header, 12)}"
        raise bad_input(
            table.source, "header", cause, "Call the right one 'depth', or a site's id, or choose it on the Data page"
        )


def _match_sites(account: Account, sites: Sequence[Site], rows: Sorted, findings: Findings) -> None:
    source, is_wide = account.table.source, account.layout.is_wide
    strangers = [*rows.strangers, *(split_unit(column)[0] for column in account.layout.strangers)]
    read = {series.site.id for series in rows.series}
    silent = [site.id for site in sites if site.id not in read]
    # One column that fits no site, and one site with no column, is a slip of the pen.
    if strangers and (not read or (is_wide and len(strangers) == len(silent))):
        cause = f"{some(repr(stranger) for stranger in strangers)} is not among the sites' ids"
        raise bad_input(source, "header" if is_wide else "site column", cause, f"Use the sites' ids: {some(silent)}")
    if not read:
        cause = f"no row is a depth or a level of water ({account.left_out_in_words})"
        raise bad_input(source, "", cause, "Export the gauge's depth or level, or call its rows 'depth'")
    if strangers:
        findings.warn(f"{source}: readings for unknown sites were left out: {some(strangers)}.")


def _report_left_out(account: Account, findings: Findings) -> None:
    source = account.table.source
    read = {(gauge.series.site.id, gauge.series.column.name): gauge for gauge in account.gauges}
    for series in account.found:
        gauge = read.get((series.site.id, series.column.name))
        if (
            gauge
            and series.label != gauge.series.label
            and {value.row for value in gauge.values}.isdisjoint(series.rows)
        ):
            account.left_out[series.label] += len(series.rows)
    account.used = [series for series in account.used if (series.site.id, series.column.name) in read]
    if account.left_out:
        findings.warn(f"{source}: {account.left_out_in_words}.")
    if others := account.layout.other_quantities:
        findings.warn(f"{source}: {counted(len(others), 'column')} of other quantities left out: {some(others)}.")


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
