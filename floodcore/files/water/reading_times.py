"""The time of each row of readings, on the scenario's clock, by the zone that the table states anywhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cache

from floodcore import clock
from floodcore.errors import Findings, bad_input, some
from floodcore.files.tables.logs import names_a_time
from floodcore.files.tables.table import Table, key_of
from floodcore.files.tables.times import UNDATED, likely_zones, on_one_clock, written_times
from floodcore.files.tables.zones import AMERICAN_ZONES, AmbiguousZoneError, zone_labels, zone_meant
from floodcore.files.water import preamble
from floodcore.files.water.layout import Layout
from floodcore.settings import TableSettings

_ZONE_REMEDY = "Write it like UTC, UTC+08:00 or America/New_York, or choose the file's zone on the Data page"
#: What a time's header may hold in brackets that is no zone.
_FORMAT = re.compile(r"[ymdhsf\W\d_t]*(?:am|pm|tt)?|iso.*|unix.*|epoch.*|excel.*|[年月日时分秒\W]*|ts", re.IGNORECASE)
_LIKE_A_ZONE = re.compile(
    r"[A-Z]{2,5}|(?!Observed|Measured|Start|End|Hours?|Clock|Date|Time)[A-Z][a-z]+|"
    r"\w+/\w+|.* (?i:time)|.+时间|(?:UTC|GMT).*"
)


@dataclass
class RowTimes:
    #: ``None`` for a row whose time could not be read.
    times: list[datetime | None]
    #: The offset of the clock that they are on, if they stated a zone.
    offset: tzinfo | None
    #: Each zone that they were taken to be in, and where that was learnt.
    zones: dict[str, str] = field(default_factory=dict)


def _texts(table: Table, time: str, layout: Layout) -> list[str]:
    if layout.time_parts:
        rows = zip(*map(table.cells, layout.time_parts), strict=True)
        return ["{}-{}-{} {}:{:0>2}".format(*parts, "00") for parts in rows]
    if layout.date is None:
        return table.cells(time)
    pairs = zip(table.cells(layout.date), table.cells(time), strict=True)
    return [f"{day.removesuffix(' 00:00:00')} {text}" for day, text in pairs]


def _labels_over(table: Table, column: str, findings: Findings) -> list[tuple[str, str]]:
    """The zones named in a column's header and under it, and where."""
    said = [
        (
            column,
            "the header",
            re.findall(r"[(\[\uff08]([^)\]\uff09]+)|(?:, *|(?<=[a-z])[ _](?=[A-Z]{3,4}$))(.+)", column),
        )
    ]
    for cells in table.under_header:
        cell = cells[table.header.index(column)]
        said.append((cell, "the row under the header", [(cell.strip("()[]"), "")]))
    labels = []
    for text, where, asides in said:
        found = zone_labels(text)[:1]
        for aside in [] if found else map("".join, asides):
            if _FORMAT.fullmatch(aside) and not re.fullmatch(r"[A-Z]{2,3}T", aside):
                continue
            if _LIKE_A_ZONE.fullmatch(aside):
                found.append(aside)
            elif not names_a_time(aside):
                findings.warn(f"{table.source}, column '{column}': '{aside}' in {where} was not taken for a time zone.")
        labels += [(label, where) for label in found]
    return labels


def _stated_order(table: Table, columns: Sequence[str]) -> bool | None:
    """Whether a header, or the row under it, says that the day comes first."""
    positions = [table.header.index(column) for column in columns]
    said = " ".join(cells[position] for cells in (table.header, *table.under_header) for position in positions)
    found = re.search(r"(?i)\b(?:(dd?[/.-]mm?)|mm?[/.-]dd?)[/.-]yy", said)
    return bool(found[1]) if found else None


def _by_custom(table: Table, layout: Layout) -> list[tuple[str, str]]:
    """The Environment Agency keeps GMT all year, and its hydrology archive does not say so."""
    is_theirs = any("environment.data.gov.uk/" in table.cells(column)[0] for column in layout.parameters)
    return [("UTC", "the Environment Agency's custom")] if is_theirs else []


class _Zones:
    """What the names of zones in one table mean."""

    def __init__(self, table: Table, settings: TableSettings, findings: Findings, *, is_new: bool) -> None:
        self._table, self._settings, self._findings, self._is_new = table, settings, findings, is_new
        self._likely = likely_zones(settings)
        if re.search("[\u4e00-\u9fff]", "".join(table.header)):
            self._likely.insert(0, clock.zone_named("UTC+08:00"))
        self.meant = cache(self._meant)

    def _meant(self, label: str, where: str) -> tzinfo | None:
        source, settings = self._table.source, self._settings
        try:
            zone = zone_meant(label, self._likely)
        except ValueError as error:
            if settings.file_timezone and not self._is_new:
                self._findings.warn(f"{source}: {error}, so file_timezone, {settings.file_timezone}, was used.")
                return clock.zone_named(settings.file_timezone)
            if isinstance(error, AmbiguousZoneError) and not settings.timezone and not self._is_new:
                self._findings.warn(f"{source}: {error}. Times are shown as written; set timezone under [tables].")
                return None
            raise bad_input(source, where, str(error), _ZONE_REMEDY) from None
        # "Local" is a statement too, which a file_timezone must not overrule.
        return zone or (self._likely[-1] if settings.timezone else None)

    def placed(self, time: datetime, labels: Sequence[tuple[str, str]]) -> datetime:
        """The time in the zone that all of ``labels`` agree on, as it must itself if it states one."""
        options = [(time, "the time itself")] if time.tzinfo else []
        for label, where in labels:
            if zone := self.meant(label, where):
                options.append((time.replace(tzinfo=zone), f"{where} ({label})"))
        if len({option.utcoffset() for option, _ in options}) > 1:
            cause = f"the time zones in {' and '.join(where for _, where in options)} contradict each other"
            remedy = "Remove the wrong one, or choose the file's zone on the Data page"
            raise bad_input(self._table.source, f"'{time:%Y-%m-%d %H:%M}'", cause, remedy)
        return options[0][0] if options else time


def _running_clock(
    times: Sequence[datetime], now: datetime, source: str, settings: TableSettings, findings: Findings
) -> str | None:
    """The offset of an incident's clock, which was fixed when it began, whatever the file's dates."""
    zone = clock.zone_named(settings.timezone) if settings.timezone else None
    if settings.timezone and settings.timezone.startswith("UTC"):
        return settings.timezone
    if showing := clock.zone_showing(now):
        return str(showing)
    if zone:
        return clock.offset_name(zone.utcoffset(now))
    offsets = [time.utcoffset() for time in times if time.tzinfo]
    if not offsets:
        return None
    # A file in some local time is most likely in the city's.
    name = clock.offset_name(offsets[-1] or now.astimezone().utcoffset())
    findings.warn(f"{source}: the scenario has no timezone, so its clock was taken to be {name}. Check the times.")
    return name


def row_times(
    table: Table,
    layout: Layout,
    settings: TableSettings,
    findings: Findings,
    chosen_zone: str | None = None,
    now: datetime | None = None,
) -> RowTimes:
    """``now`` is the time of the running incident that the readings are for, if any."""
    column = table.resolve({}, ["time"], {"time": layout.time})["time"]
    columns = [column, layout.date] if layout.date else [column]
    if settings.day_first is None:
        settings = settings.changed(day_first=_stated_order(table, columns))
    texts = _texts(table, column, layout)
    written = written_times(texts, table.source, settings)
    for row, text in enumerate(texts):
        if text not in written:
            cause = f"'{text}' is not a date and time" if text else "the time is missing"
            remedy = "Write it like 2019-04-11 21:45, and any zone like +08:00"
            findings.problem(table.source, table.place(row, column), cause, remedy)

    in_header = [label for name in columns for label in _labels_over(table, name, findings)]
    in_notes = preamble.about_zone(table.notes) or _by_custom(table, layout)
    in_rows = table.cells(layout.zone) if layout.zone else [""] * len(texts)
    own_names = AMERICAN_ZONES if key_of(layout.zone or "") == "tzcd" else {}
    zones, keys = _Zones(table, settings, findings, is_new=now is not None), list(zip(texts, in_rows, strict=True))
    placed, learnt = {}, dict[str, str]()
    for text, in_row in dict.fromkeys(keys):
        if (time := written.get(text)) is None:
            continue
        # Beside a time with its own offset, a column or a comment tells the site's zone, not the time's.
        labels = in_header
        if chosen_zone:
            labels = [] if time.tzinfo else [(chosen_zone, "your choice")]
        elif in_row and not time.tzinfo:
            labels = [(own_names.get(in_row, in_row), f"column '{layout.zone}'"), *in_header]
        elif not time.tzinfo:
            labels = in_header + in_notes
        if labels:
            learnt.setdefault(*labels[0])
        elif time.tzinfo:
            learnt.setdefault(clock.offset_name(time.utcoffset()), "the times themselves")
        elif settings.file_timezone:
            learnt.setdefault(settings.file_timezone, "the setting file_timezone")
        placed[text, in_row] = zones.placed(time, labels)

    if now:
        settings = settings.changed(timezone=_running_clock([*placed.values()], now, table.source, settings, findings))
    else:
        _check_undated(list(placed.values()), table.source, settings, list(learnt))
    local, offset = on_one_clock(placed, table.source, settings)
    return RowTimes([local.get(key) for key in keys], offset, learnt)


def _check_undated(times: Sequence[datetime], source: str, settings: TableSettings, zones: Sequence[str]) -> None:
    """Summer time cannot be told without a date."""
    zoned = [time for time in times if time.tzinfo and time.date() == UNDATED]
    if zoned and settings.timezone:
        city, summer = clock.zone_named(settings.timezone), zoned[0].replace(month=7)
        if zoned[0].astimezone(city).time() != summer.astimezone(city).time():
            cause = f"the times are in {some(zones)} and have no date, so the city's time cannot be told"
            raise bad_input(source, "", cause, "Write them with their dates, like 2019-04-11 21:45")
