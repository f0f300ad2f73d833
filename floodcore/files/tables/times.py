"""Dates and times in any usual spelling, read a column at a time so that each helps to settle the rest."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, timedelta, timezone, tzinfo
from functools import partial
from typing import TypeVar

from dateutil import parser

from floodcore.clock import zone_named
from floodcore.errors import bad_input
from floodcore.files.tables.zones import zone_meant
from floodcore.settings import TableSettings

#: The day given to clock times that come without one.
UNDATED = date(2000, 1, 1)
_DAY_OR_MONTH = re.compile(r"(?<![\d:./-])(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?![\d:])")
_EXCEL_DAYS, _UNIX_SECONDS = (20_000, 80_000), (5e8, 5e9)

Key = TypeVar("Key")


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("'")
    text = re.sub(r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]?", r"\1-\2-\3 ", text)
    text = re.sub(r"\(?北京时间\)?(.*)", r"\1 +08:00", text) if text[:1] in "北(" else text
    text = re.sub(r" ?\(?北京时间\)?$", " +08:00", text)
    text = re.sub(r"(\d+)[时時点](\d+)?分?(?:(\d+)秒)?", lambda at: f"{at[1]}:{at[2] or '00'}:{at[3] or '00'}", text)
    text = re.sub(r"(上午|下午) ?([\d:]+)", lambda at: f"{at[2]} {'AM' if at[1] == '上午' else 'PM'}", text)
    text = re.sub(r"(?<=\d )(\d{1,2})[.h](\d{2})$", r"\1:\2", text)
    # dateutil follows POSIX, where "UTC+8" lies eight hours west.
    return re.sub(r"(?:UTC|GMT) ?(?=[+-]\d)", "", text).strip()


def _from_number(number: float) -> datetime:
    if _EXCEL_DAYS[0] < number < _EXCEL_DAYS[1]:
        return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    for per_second in (1, 1000):
        if _UNIX_SECONDS[0] < number / per_second < _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError


def likely_zones(settings: TableSettings) -> list[tzinfo]:
    """Those by which an ambiguous name of a zone is settled, the city's last."""
    # A clock that is kept in UTC says nothing of where the city is.
    is_placeless = settings.file_timezone and settings.timezone in ("UTC", "UTC+00:00")
    names = [settings.file_timezone] if is_placeless else [settings.file_timezone, settings.timezone]
    return [zone_named(name) for name in names if name]


def _zone(likely: Sequence[tzinfo], name: str | None, offset_s: int | None) -> tzinfo | None:
    if offset_s is not None:
        return timezone(timedelta(seconds=offset_s))
    return zone_meant(name, likely) if name else None


def _parse(text: str, day_first: bool, likely: Sequence[tzinfo]) -> datetime:
    if re.fullmatch(r"\d{12}|\d{14}", text) and text[:2] in ("19", "20"):
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    if re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"\d{8}", text):
        return _from_number(float(text.replace(",", ".")))
    text, midnights = re.subn(r"(?<![\d:])24:00(:00)?(?![\d:])", "00:00", text)
    try:
        return datetime.fromisoformat(text) + timedelta(days=midnights)
    except ValueError:
        pass
    order = _DAY_OR_MONTH.search(text)
    if order and int(order[3 if day_first else 1]) > 12:
        raise ValueError
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        one, other = (
            parser.parse(text, default=default, dayfirst=bool(order) and day_first, tzinfos=partial(_zone, likely))
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    # A date with a part missing, such as "11 April", would silently take that part from the default.
    if one != other and (one.date(), other.day, ":" in text) != (UNDATED, 3, True):
        raise ValueError
    return one + timedelta(days=midnights)


def _day_first(texts: Iterable[str], source: str, settings: TableSettings) -> bool:
    if settings.day_first is not None:
        return settings.day_first
    dates = [found for text in texts if (found := _DAY_OR_MONTH.search(text))]
    if any(int(found[1]) > 12 or found[2] == "." for found in dates):
        return True
    doubtful = next((found[0] for found in dates if int(found[1]) != int(found[3])), None)
    if doubtful and not any(int(found[3]) > 12 for found in dates):
        cause = "the date is ambiguous: the day or the month could come first"
        raise bad_input(source, f"'{doubtful}'", cause, "Write dates as 2019-04-11, or set day_first under [tables]")
    return False


def written_times(texts: Iterable[str], source: str, settings: TableSettings) -> dict[str, datetime]:
    """Times by their text, each with the zone that it states if any, leaving out what is not a time."""
    tidy = {text: _tidy(text) for text in dict.fromkeys(texts)}
    day_first, likely, parsed = _day_first(tidy.values(), source, settings), likely_zones(settings), {}
    for text, tidied in tidy.items():
        try:
            parsed[text] = _parse(tidied, day_first, likely)
        except (ValueError, OverflowError):
            continue
    # Programs write the first and the last date that they can for "no date".
    parsed = {text: time for text, time in parsed.items() if MINYEAR < time.year < MAXYEAR}
    if all(time.date() == UNDATED for time in parsed.values()):
        return parsed
    return {text: time for text, time in parsed.items() if time.date() != UNDATED or "2000" in text}


def on_one_clock(
    times: Mapping[Key, datetime], source: str, settings: TableSettings
) -> tuple[dict[Key, datetime], tzinfo | None]:
    """Local times, and the offset that they were put in.

    Times with a zone all move to one fixed offset (the setting's, or the earliest time's), so that the
    clock never jumps in mid-storm.
    """
    is_undated = all(time.date() == UNDATED for time in times.values())
    if settings.file_timezone and not is_undated:
        zone = zone_named(settings.file_timezone)
        times = {key: time if time.tzinfo else time.replace(tzinfo=zone) for key, time in times.items()}
    zoned = [time for time in times.values() if time.tzinfo]
    offset = None
    if zoned:
        if len(zoned) < len(times) and not settings.timezone:
            bare = next(time for time in times.values() if not time.tzinfo)
            cause = "this time has no zone, and others have"
            raise bad_input(source, f"'{bare:%Y-%m-%d %H:%M}'", cause, "Set timezone under [tables]")
        earliest = min(zoned).astimezone(zone_named(settings.timezone)) if settings.timezone else min(zoned)
        offset = timezone(earliest.utcoffset() or timedelta())
    local = {
        key: (time.astimezone(offset) if time.tzinfo else time).replace(tzinfo=None) for key, time in times.items()
    }
    if is_undated:
        local = _past_midnight({key: datetime.combine(UNDATED, time.time()) for key, time in local.items()})
    return local, offset


def parse_times(
    texts: Iterable[str], source: str, settings: TableSettings
) -> tuple[dict[str, datetime], tzinfo | None]:
    """Local times by their text, leaving out what is not a time, and the offset that they were put in."""
    return on_one_clock(written_times(texts, source, settings), source, settings)


def _past_midnight(times: dict[Key, datetime]) -> dict[Key, datetime]:
    """Clock times alone: the storm starts after the longest pause in the 24 hours."""
    ordered, day = sorted(set(times.values())), timedelta(days=1)
    if len(ordered) < 2:
        return times
    pauses = [(time - ordered[k - 1]) % day for k, time in enumerate(ordered)]
    start = ordered[pauses.index(max(pauses))]
    return {key: time + day * (time < start) for key, time in times.items()}


def parse_moment(text: str, source: str, start: datetime, settings: TableSettings) -> datetime:
    """One time, typed by a user. A clock time alone is taken on the day that puts it nearest the storm."""
    times, offset = parse_times([text], source, settings.changed(file_timezone=None))
    if text not in times:
        raise bad_input(source, "", f"'{text}' is not a time", "Write it as 22:05 or 2019-04-11T22:05")
    if offset and not settings.timezone:
        cause = f"'{text}' has a time zone, and the scenario's clock has none"
        raise bad_input(source, "", cause, "Give the local time, or set timezone under [tables]")
    time = times[text]
    return time if time.date() != UNDATED or "2000" in text else on_nearest_day(time, start)


def on_nearest_day(clock: datetime, start: datetime) -> datetime:
    """The clock time from six hours before ``start`` to eighteen after: storms run forwards."""
    earliest = start - timedelta(hours=6)
    return earliest + (clock - earliest) % timedelta(days=1)
