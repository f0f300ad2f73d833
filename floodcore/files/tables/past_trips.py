"""A fire service's dispatch records. They are dirty, so a bad row is left out and counted, and stops nothing."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

from floodcore.errors import Findings, InputError, bad_input, some
from floodcore.files.tables.numbers import is_blank, parse_number
from floodcore.files.tables.places import STATION_COLUMNS, Chosen, known_names
from floodcore.files.tables.positions import positions
from floodcore.files.tables.table import Table, key_of, read_table
from floodcore.files.tables.times import UNDATED, written_times
from floodcore.geo import LonLat
from floodcore.ids import Ids
from floodcore.places import Station
from floodcore.settings import TableSettings

_SECONDS, _MINUTES = ("s", "sec", "secs", "seconds"), ("min", "mins", "minutes")


def _durations(*stems: str) -> tuple[str, ...]:
    units = (*_SECONDS, *_MINUTES, "")
    return tuple(f"{stem}_{word}_{unit}" for unit in units for stem in stems for word in ("", "time"))


#: A "response time" is not among them: it may or may not hold the turnout and the handling of the call.
TRIP_COLUMNS = {
    "station": (
        *("station", "station_id", "from_station", "deployed_from_station", "home_station", "station_number"),
        *("station_no", "station_name", "firehouse", "消防站", "estación", "wache"),
    ),
    **{name: STATION_COLUMNS[name] for name in ("lon", "lat", "crs")},
    "travel_s": _durations("travel", "drive", "driving"),
    "turnout_s": _durations("turnout", "chute"),
    "priority": ("priority", "final_priority", "call_priority", "response_priority", "response_mode", "response_code"),
    "unit_type": ("unit_type", "apparatus_type", "vehicle_type", "appliance_type", "resource_type"),
    "dispatched": ("dispatched", "dispatch_time", "dispatch_dttm", "dispatched_at", "mobilised", "date_time", "date"),
    "en_route": ("en_route", "en_route_time", "en_route_at", "response_dttm", "responding", "departed"),
    "on_scene": ("on_scene", "on_scene_time", "on_scene_dttm", "on_scene_at", "arrived", "arrived_at", "arrival_time"),
}
_CLOCK = re.compile(r"(?:0 days )?(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:\.\d+)?)")
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([a-z]+)\.?")
_NUMBERED = re.compile(r"(?:firestation|station|firehouse|stn|sta|st|fs|s)?(?:no)?0*(\d+)")
#: A typical drive or turnout is over this many seconds, and under this many minutes.
_SECONDS_OR_MINUTES = 20


class PastTrip(NamedTuple):
    #: In the file, such as "line 12".
    place: str
    station: Station
    point: LonLat
    travel_s: float
    turnout_s: float | None
    priority: str
    unit_type: str
    dispatched: datetime | None


@dataclass
class LeftOut:
    """How many rows were left out for each reason, and the first of each."""

    counts: dict[str, int] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, reason: str, example: str) -> None:
        self.counts[reason] = self.counts.get(reason, 0) + 1
        self.examples.setdefault(reason, example)

    def rows(self) -> list[tuple[str, int, str]]:
        """The commonest reason first."""
        return sorted(((why, count, self.examples[why]) for why, count in self.counts.items()), key=lambda row: -row[1])


def read_trip_table(path: Path, settings: TableSettings, findings: Findings) -> Table:
    """A row with too many cells is a problem in ``findings``, and is not in the table."""
    if not path.is_file():
        raise bad_input(str(path), "", "there is no such file", "Give the path of a table of past trips")
    return read_table(path, known_names(TRIP_COLUMNS), findings, settings, "trips")


def _stations_named(table: Table, column: str, stations: Sequence[Station], findings: Findings) -> dict[str, Station]:
    """By what is written. Beyond the id itself, only a name or a number that fits just one station will do."""

    def keys(text: str) -> list[str]:
        number = _NUMBERED.fullmatch(key_of(text)) if not re.search(r"\d\W+\d", text) else None
        return [" ".join(text.casefold().split()), *([f"#{number[1]}"] if number else [])]

    by_id, by_key = {station.id: station for station in stations}, defaultdict[str, set[Station]](set)
    for station in stations:
        for key in (*keys(station.id), *keys(station.name)):
            by_key[key].add(station)
    ids, found, loosely = Ids(by_id), {}, []
    for written in dict.fromkeys(table.cells(column)):
        if exact := by_id.get(ids.match(written)):
            found[written] = exact
        elif fitting := [by_key[key] for key in keys(re.sub(r"\.0+$", "", written)) if len(by_key[key]) == 1]:
            (found[written],) = fitting[0]
            loosely.append(f"'{written}' as {found[written].name}")
    if loosely:
        findings.warn(f"{table.source}: stations were matched by name or number: {some(loosely, 3)}.")
    return found


def _seconds(table: Table, column: str, findings: Findings) -> list[float | None]:
    """From seconds, minutes, or a stopwatch's 3:25. A cell's own unit comes before its column's."""
    mark, cells, numbers = table.mark_in(column), table.cells(column), dict[str, float]()
    for cell in set(cells):
        try:
            numbers[cell] = parse_number(cell, mark)
        except ValueError:
            continue
    stated = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower()))
    in_minutes = not stated.isdisjoint(_MINUTES)
    typical = [numbers[cell] for cell in cells if numbers.get(cell, 0) > 0]
    if typical and stated.isdisjoint((*_SECONDS, *_MINUTES)):
        in_minutes = median(typical) < _SECONDS_OR_MINUTES
        findings.warn(
            f"{table.source}: '{column}' states no unit. With a median of {median(typical):g}, it was taken as "
            f"{'minutes' if in_minutes else 'seconds'}. If that is wrong, end its name with _s or _min."
        )
    seconds = {cell: number * (60 if in_minutes else 1) for cell, number in numbers.items()}
    for cell in set(cells):
        if clock := _CLOCK.fullmatch(cell):
            seconds[cell] = int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
        elif (own := _WITH_UNIT.fullmatch(cell.lower())) and own[2] in (*_SECONDS, *_MINUTES):
            with suppress(ValueError):
                seconds[cell] = parse_number(own[1], mark) * (60 if own[2] in _MINUTES else 1)
    return [seconds.get(cell) for cell in cells]


def _moments(table: Table, column: str | None, settings: TableSettings) -> list[datetime | None]:
    if column is None:
        return [None] * len(table.rows)
    cells = table.cells(column)
    try:
        times = written_times(cells, table.source, settings)
    except InputError:
        # Whether the day or the month comes first changes neither a trip's length nor which trips share a day.
        times = written_times(cells, table.source, settings.changed(day_first=True))
    return [times.get(cell) for cell in cells]


def _between_s(start: datetime | None, end: datetime | None) -> float | None:
    if start is None or end is None or (start.tzinfo is None) != (end.tzinfo is None):
        return None
    is_undated = UNDATED in (start.date(), end.date())
    return ((end - start) % timedelta(days=1) if is_undated else end - start).total_seconds()


def _timings(
    table: Table, columns: Mapping[str, str], settings: TableSettings, findings: Findings
) -> list[tuple[float | None, float | None, datetime | None]]:
    """Each row's drive, turnout and time of dispatch. A duration that is not given comes from the clock times."""
    dispatched = _moments(table, columns.get("dispatched"), settings)
    has_both = "travel_s" in columns and "turnout_s" in columns
    left = _moments(table, None if has_both else columns.get("en_route"), settings)
    if "travel_s" in columns:
        travel_s = _seconds(table, columns["travel_s"], findings)
    else:
        findings.warn(
            f"{table.source}: a drive was taken to last from '{columns['en_route']}' to '{columns['on_scene']}'."
        )
        travel_s = list(map(_between_s, left, _moments(table, columns["on_scene"], settings)))
    if "turnout_s" in columns:
        turnout_s = _seconds(table, columns["turnout_s"], findings)
    else:
        turnout_s = list(map(_between_s, dispatched, left))
    return list(zip(travel_s, turnout_s, dispatched, strict=True))


def _labels(table: Table, column: str | None) -> list[str]:
    """``3`` for a spreadsheet's ``3.0``."""
    cells = table.cells(column) if column else [""] * len(table.rows)
    return ["" if is_blank(cell) else re.sub(r"^(\d+)[.,]0+$", r"\1", cell).upper() for cell in cells]


def past_trips_from(
    table: Table,
    stations: Sequence[Station],
    settings: TableSettings,
    findings: Findings,
    left_out: LeftOut,
    chosen: Chosen | None = None,
) -> list[PastTrip]:
    """The rows that name a station, a place and a time. Raises ``InputError`` if a column is missing."""
    has_clock_times = {"en_route", "on_scene"} <= table.resolve(TRIP_COLUMNS, (), chosen).keys()
    required = ["station", "lon", "lat"] if has_clock_times else ["station", "lon", "lat", "travel_s"]
    columns, misplaced = table.resolve(TRIP_COLUMNS, required, chosen), Findings()
    points, named = positions(table, columns, misplaced), _stations_named(table, columns["station"], stations, findings)
    findings.warnings += misplaced.warnings
    causes = {problem.place.split(",")[0]: problem.cause for problem in misplaced.problems}
    timings, written = _timings(table, columns, settings, findings), table.cells(columns["station"])
    priorities, unit_types = _labels(table, columns.get("priority")), _labels(table, columns.get("unit_type"))
    trips, seen = [], set[tuple[str, ...]]()
    for row, (travel_s, turnout_s, dispatched) in enumerate(timings):
        place, point, cells = table.place(row), points[row], tuple(table.rows[row][1])
        # With no time of day, two trips can well look the same.
        if dispatched and cells in seen:
            left_out.add("The same row again", place)
        elif written[row] not in named:
            left_out.add("Not from a station of the scenario", f"{place}: '{written[row][:40]}'")
        elif point is None:
            left_out.add("No readable position", f"{place}: {causes.get(place, 'it is missing')}")
        elif travel_s is None:
            left_out.add("No readable travel time", place)
        else:
            station, kind = named[written[row]], (priorities[row], unit_types[row])
            trips.append(PastTrip(place, station, point, travel_s, turnout_s, *kind, dispatched))
        seen.add(cells)
    return trips
