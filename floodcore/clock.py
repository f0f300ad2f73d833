"""Times are the city's local time, with no zone; inside arrays they are seconds since 1970."""

from datetime import datetime, timedelta

_EPOCH = datetime(1970, 1, 1)


def to_seconds(time: datetime) -> float:
    return (time - _EPOCH).total_seconds()


def to_time(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(seconds))


def arrival_clock(departure: datetime, travel_s: float) -> str:
    """When a trip ends, to the nearest minute."""
    return f"{departure + timedelta(seconds=travel_s + 30):%H:%M}"
