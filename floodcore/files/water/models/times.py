"""The times of a run's outputs, brought from the file's calendar and zone to the city's clock."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats
from floodcore.clock import zone_named
from floodcore.errors import Findings, InputError, bad_input, counted
from floodcore.files import limits
from floodcore.files.tables.times import parse_times
from floodcore.files.water.models.fields import Field, is_time
from floodcore.files.water.models.netcdf import NetcdfFile, Variable
from floodcore.files.water.models.quantities import is_maximum
from floodcore.settings import FloodMapSettings, TableSettings

_SECONDS_PER = {
    "n(ano)?s(econds?)?": 1e-9,
    "microseconds?|us": 1e-6,
    "milliseconds?|msecs?|ms": 1e-3,
    "seconds?|secs?|s": 1.0,
    "minutes?|mins?": 60.0,
    "hours?|hrs?|h": 3600.0,
    "days?|d": 86_400.0,
}
_START = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[T_ ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?\s*(.*)", re.IGNORECASE
)
_COMPACT_START = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T_ ]?(\d\d)(\d\d)(\d\d)?)?\s*(\D.*|)", re.IGNORECASE)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]?)(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_MODEL_CALENDARS = ("noleap", "365_day", "all_leap", "366_day", "360_day")
_ISSUED = ("forecast_reference_time", "analysis_time", "issue_time", "date_issued", "date_created", "creation_date")


class Clock(NamedTuple):
    times: tuple[datetime, ...]
    #: For each time, the number of its output in the file.
    outputs: tuple[int, ...]
    issued: datetime | None
    words: str


@dataclass(frozen=True)
class _Written:
    """Times as the file writes them; ``None`` for an output that was never written."""

    times: list[datetime | None]
    #: The words after the date, or in an attribute, that name a zone.
    zone: str = ""
    is_dated: bool = True


def read_clock(
    file: NetcdfFile, field: Field, listing: FloodMapSettings, tables: TableSettings, findings: Findings
) -> Clock:
    count = field.length(field.time_dimension)
    limits.check_count(file.name, count, limits.MODEL_OUTPUTS, "output times")
    variable = _time_variable(file, field)
    is_one_maximum = count == 1 and is_maximum(field.variable)
    if is_one_maximum or (variable is None and count == 1):
        holds = "from the time that is set" if listing.time else "throughout"
        what = "only the deepest water of the run" if is_one_maximum else "a single map with no time"
        findings.warn(f"{file.name}: '{field.name}' is {what}, so it holds {holds}.")
        issued = _issued(file, UTC, zone_named(tables.timezone or "UTC"))
        return Clock((listing.time,) if listing.time else (), (0,), issued, f"Holds {holds}")
    if variable is None:
        cause = f"'{field.name}' has {counted(count, 'output')}, but the file does not give their times"
        raise bad_input(file.name, "", cause, "Export the run with its time variable")
    written = _written(file, variable, listing, findings)
    numbered = {time: number for number, time in enumerate(written.times) if time}
    if not numbered:
        raise bad_input(file.name, "", "it has no outputs yet", "Copy it again once the model has finished writing it")
    if unwritten := written.times.count(None):
        findings.warn(f"{file.name}: {counted(unwritten, 'output')} with no time, left out. Did the run finish?")
    if len(numbered) < count - unwritten:
        findings.warn(f"{file.name} repeats some times, as after a restart; the later output of each was used.")
    if is_maximum(field.variable):
        numbered = _over_intervals(file, variable, numbered, listing, findings)
    zone, words = _zone_of_file(file, written, listing, tables, findings)
    # One offset serves the whole run, so that the clock never jumps in mid-storm.
    city_zone = zone_named(tables.timezone) if tables.timezone else zone or UTC
    first = min(numbered).replace(tzinfo=zone or city_zone)
    own, city = (timezone(time.utcoffset() or timedelta()) for time in (first, first.astimezone(city_zone)))
    shift = city.utcoffset(None) - own.utcoffset(None)
    times = sorted(numbered)
    outputs = tuple(numbered[time] for time in times)
    return Clock(tuple(time + shift for time in times), outputs, _issued(file, own, city), words)


def _time_variable(file: NetcdfFile, field: Field) -> Variable | None:
    if not field.time_dimension:
        named = file.named_by(field.variable, "coordinates")
        found = [one for one in named if one.size == 1 and is_time(one) and not _is_issue_time(one)]
    else:
        along = [one for one in file.variables.values() if one.dimensions[:1] == (field.time_dimension,)]
        found = [one for one in along if is_time(one) and (len(one.shape) == 1 or not one.is_numeric)]
    return min(
        found,
        key=lambda one: (_is_issue_time(one), "since" not in one.text("units"), one.name != field.time_dimension),
        default=None,
    )


def _is_issue_time(variable: Variable) -> bool:
    return variable.text("standard_name") == _ISSUED[0] or variable.name in (*_ISSUED, "reference_time", "reftime")


def _written(
    file: NetcdfFile, variable: Variable, listing: FloodMapSettings, findings: Findings, values: Floats | None = None
) -> _Written:
    zone = variable.text("time_zone") or variable.text("timezone") or file.text("time_zone") or file.text("timezone")
    if not variable.is_numeric:
        return _from_texts(file, variable, zone)
    unit, start = _units(file, variable)
    per_unit_s = next((size for words, size in _SECONDS_PER.items() if re.fullmatch(words, unit.lower())), None)
    if per_unit_s is None:
        stated = f"are in '{variable.text('units')}', which is not understood" if unit else "have no unit"
        remedy = "Export it with units such as 'seconds since 2025-10-30 00:00:00'"
        raise bad_input(file.name, f"'{variable.name}'", f"its times {stated}", remedy)
    elapsed_s = np.round((variable.numbers() if values is None else values).ravel() * per_unit_s)
    date = _START.fullmatch(start) or _COMPACT_START.fullmatch(start)
    try:
        if date:
            times = _in_calendar(file, variable, date, elapsed_s, findings)
            if listing.time:
                findings.warn(f"{file.name} dates its own outputs, so the time that is set for it was not used.")
            return _Written(times, date[7] or zone)
        if listing.time:
            times = [listing.time + timedelta(seconds=one) if np.isfinite(one) else None for one in elapsed_s]
            return _Written(times, is_dated=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        cause = f"its times are not dates on the real calendar ({error})"
        raise bad_input(file.name, f"'{variable.name}'", cause, "Export the run with real dates") from None
    cause = f"its times are in {unit} from a start that it does not date"
    raise bad_input(file.name, "time", cause, "Set time to the date and time at which the run starts")


def _units(file: NetcdfFile, variable: Variable) -> tuple[str, str]:
    """The unit of the times, and the words that say what they count from."""
    unit, *rest = re.split(r"\s+(?:since|after|from)\s+", variable.text("units"), maxsplit=1, flags=re.IGNORECASE)
    if rest and (_START.fullmatch(rest[0]) or _COMPACT_START.fullmatch(rest[0])):
        return unit, rest[0]
    # ANUGA states no unit, and its start as seconds since 1970, or as 0 for none.
    if "starttime" in file.attributes and "volumes" in file.variables:
        start_s = float(file.attributes["starttime"])
        return "seconds", f"{datetime.fromtimestamp(start_s, UTC):%Y-%m-%d %H:%M:%S} UTC" if start_s > 1e8 else ""
    # ADCIRC and SCHISM count seconds whatever their units say. SCHISM's start ends in hours west of Greenwich.
    if "base_date" in variable.attributes or "adcirc" in file.text("model").lower():
        start = variable.text("base_date")
        if parts := re.fullmatch(r"(\d{4}) +(\d+) +(\d+) +([\d.]+) +([-\d.]+)", start):
            day = datetime(int(parts[1]), int(parts[2]), int(parts[3])) + timedelta(hours=float(parts[4]))
            start = day.replace(tzinfo=timezone(timedelta(hours=-float(parts[5])))).isoformat()
        return "seconds", start
    made = [one for one in file.variables.values() if _is_issue_time(one) and one is not variable and one.size == 1]
    if made and made[0].is_numeric and "since" in made[0].text("units") and "since" not in variable.text("units"):
        reference = _written(file, made[0], FloodMapSettings(file=file.name), Findings())
        return unit, f"{reference.times[0]} {reference.zone}".strip()
    return unit, ""


def _in_calendar(
    file: NetcdfFile, variable: Variable, date: re.Match[str], elapsed_s: Floats, findings: Findings
) -> list[datetime | None]:
    import cftime

    calendar = variable.text("calendar").lower() or "standard"
    if calendar not in _REAL_CALENDARS + _MODEL_CALENDARS:
        cause = f"its calendar, '{calendar}', is not known"
        raise bad_input(file.name, f"'{variable.name}'", cause, "Export it on the standard calendar")
    if calendar in _MODEL_CALENDARS:
        findings.warn(f"{file.name} is on the '{calendar}' calendar; its dates were taken as the real ones.")
    year, month, day, hour, minute, second = (int(float(part or 0)) for part in date.groups()[:6])
    start = cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)

    def real(seconds: float) -> datetime:
        time = start + timedelta(seconds=seconds)
        time = time.change_calendar("proleptic_gregorian") if calendar == "julian" else time
        return datetime(time.year, time.month, time.day, time.hour, time.minute, time.second)

    return [real(seconds) if np.isfinite(seconds) else None for seconds in elapsed_s]


def _from_texts(file: NetcdfFile, variable: Variable, zone: str) -> _Written:
    rows = np.ma.filled(variable.whole(), b"")
    texts = [row if isinstance(row, str) else row.tobytes().decode(errors="replace") for row in rows]
    texts = [text.strip("\0 ").replace("_", " ") for text in texts]
    parsed, offset = parse_times(filter(None, texts), file.name, TableSettings())
    if wrong := next((text for text in texts if text and text not in parsed), None):
        raise bad_input(file.name, f"'{variable.name}'", f"'{wrong}' is not a time", "Write it like 2025-10-30 21:45")
    return _Written([parsed.get(text) for text in texts], str(offset) if offset else zone)


def _over_intervals(
    file: NetcdfFile, variable: Variable, numbered: dict[datetime, int], listing: FloodMapSettings, findings: Findings
) -> dict[datetime, int]:
    """Each output is the maximum over the interval that ends with it, so the first holds from its interval's start."""
    for bounds in file.named_by(variable, "bounds"):
        if bounds.shape == (variable.size, 2):
            starts, ends = (_written(file, variable, listing, findings, side).times for side in bounds.numbers().T)
            spans = [(start, end, n) for n in numbered.values() if (start := starts[n]) and (end := ends[n])]
            if spans:
                return {start: n for start, _, n in spans} | {end: n for _, end, n in spans}
    first, *later = sorted(numbered)
    return {first - (later[0] - first): numbered[first], **numbered} if later else numbered


def _zone_in_words(text: str) -> tzinfo | None:
    if text.upper() in ("Z", "UTC", "GMT", "UT", "UTC+0", "+0"):
        return UTC
    if found := _OFFSET.fullmatch(re.sub(r"(?i)\s*\(?(UTC|GMT)\)?$", "", text)):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset) if offset <= timedelta(hours=14) else None
    try:
        if re.fullmatch(r"[A-Za-z]+(/[\w+-]+)+", text):
            return zone_named(text)
        return parse_times([f"2001-01-01 00:00 {text}"], "", TableSettings())[1]
    except (ValueError, LookupError, OSError):
        return None


def _zone_of_file(
    file: NetcdfFile, written: _Written, listing: FloodMapSettings, tables: TableSettings, findings: Findings
) -> tuple[tzinfo | None, str]:
    """``None`` where the times are the city's already."""
    stated = _zone_in_words(written.zone) if written.zone else None
    given = listing.timezone or (tables.file_timezone if written.is_dated and not written.zone else None)
    if stated:
        zone, words = stated, f"{stated}, as the file states"
        if listing.timezone:
            findings.warn(f"{file.name} states its zone, {stated}, so the timezone that is set for it was not used.")
    elif given:
        zone, words = zone_named(given), f"{given}, as set"
    elif written.zone:
        cause = f"its times are in the zone '{written.zone}', which is not understood"
        raise bad_input(file.name, "timezone", cause, "Set timezone for it, such as Europe/London or UTC+08:00")
    elif not written.is_dated:
        return None, "The city's time, counted from the start that is set"
    else:
        zone, words = UTC, "UTC, by assumption"
        if tables.timezone:
            findings.warn(
                f"{file.name} states no time zone, so its times were taken as UTC, as is the rule for NetCDF, and "
                f"moved to {tables.timezone}. If they are local times, set timezone for it."
            )
    if not tables.timezone:
        findings.warn(
            f"{file.name}: its times were used as written, because the city's time zone is not set. They are in "
            f"{words}; if the city is in another zone, set timezone under [tables]."
        )
        return zone, f"{words}; used as written, since the city's zone is not set"
    return zone, f"{words}; shown in {tables.timezone}"


def _issued(file: NetcdfFile, own: tzinfo, city: tzinfo) -> datetime | None:
    """It is only ever a label, so one that cannot be read is left out."""
    for written in _issue_times(file):
        zone = _zone_in_words(written.zone) if written.zone else own
        if zone and written.times and (time := written.times[0]):
            return time.replace(tzinfo=zone).astimezone(city).replace(tzinfo=None)
    return None


def _issue_times(file: NetcdfFile) -> list[_Written]:
    found, ignored = [], Findings()
    for variable in file.variables.values():
        if _is_issue_time(variable) and variable.is_numeric and variable.size == 1:
            with ignored.collecting():
                found.append(_written(file, variable, FloodMapSettings(file=file.name), ignored))
    for text in filter(None, map(file.text, _ISSUED)):
        with ignored.collecting():
            parsed, offset = parse_times([text], file.name, TableSettings())
            found.append(_Written([parsed.get(text)], str(offset) if offset else ""))
    return found
