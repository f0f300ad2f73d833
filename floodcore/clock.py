"""Times are the city's local time, with no zone; inside arrays they are seconds since 1970."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1)
_ZONE_STEP = timedelta(minutes=15)
#: How long ago a running incident's clock may have been read.
_LAG = timedelta(minutes=3)


def to_seconds(time: datetime) -> float:
    return (time - _EPOCH).total_seconds()


def to_time(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(seconds))


def zone_named(name: str) -> tzinfo:
    """``America/New_York``, or a fixed offset such as ``UTC+08:00``."""
    fixed = datetime.fromisoformat(f"2000-01-01T00:00{name[3:]}").tzinfo if name[:4] in ("UTC+", "UTC-") else None
    return fixed or ZoneInfo(name)


def arrival_clock(departure: datetime, travel_s: float) -> str:
    """When a trip ends, to the nearest minute."""
    return f"{departure + timedelta(seconds=travel_s + 30):%H:%M}"


def utc_now() -> datetime:
    """The one place where the wall clock is read for an incident."""
    return datetime.now(UTC)


def utc_offset_s(zone: str | None) -> int:
    """Now, in the named zone or else this machine's."""
    offset = utc_now().astimezone(zone_named(zone) if zone else None).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def zone_showing(now: datetime) -> tzinfo | None:
    """The offset of a clock that shows ``now`` at this moment; ``None`` if none on Earth does, as in a drill."""
    ahead = now - utc_now().astimezone(UTC).replace(tzinfo=None)
    offset = round(ahead / _ZONE_STEP) * _ZONE_STEP
    return timezone(offset) if abs(ahead - offset) <= _LAG and abs(offset) <= timedelta(hours=14) else None


def offset_name(offset: timedelta | None) -> str:
    """As ``zone_named`` reads it: ``UTC-04:00``."""
    return str(timezone(offset or timedelta()))
