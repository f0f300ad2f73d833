"""How a feed is doing, in the words that a dispatcher reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from floodcore.errors import counted, some

Status = Literal["down", "partly read", "quiet", "starting", "working"]
#: A row that was left out raises an alert for this long. It stays in the feed's list.
_BAD_ROWS_ALERT = timedelta(minutes=30)
#: A network drive that has gone can keep a reader waiting with no error.
_HUNG = timedelta(minutes=5)


class Delivery(NamedTuple):
    """What is to be said of a feed in one incident."""

    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    is_refused: bool = False


@dataclass(frozen=True)
class Health:
    """Times have a zone."""

    name: str
    #: Zero where silence is no sign of trouble.
    quiet_after: timedelta
    next_try: datetime
    #: Set while a poll is under way.
    asking_since: datetime | None = None
    last_contact: datetime | None = None
    #: By site, its latest reading that was not dated in the future.
    latest: Mapping[str, datetime] = field(default_factory=dict)
    #: Why the last poll failed as a whole.
    failure: str = ""
    faults: tuple[str, ...] = ()
    #: Whether the last poll gave faults and not one reading.
    has_only_faults: bool = False
    #: The latest, and how many there have been.
    bad_rows: tuple[str, ...] = ()
    bad_row_count: int = 0
    last_bad_row: datetime | None = None
    notes: tuple[str, ...] = ()
    deliveries: Mapping[Path, Delivery] = field(default_factory=dict)

    @property
    def last_reading(self) -> datetime | None:
        return max(self.latest.values(), default=None)

    def verdict(self, now: datetime, incident: Path | None = None) -> tuple[Status, list[str]]:
        """Its state, and what is wrong."""
        delivery = self.deliveries.get(incident, Delivery()) if incident else Delivery()
        wrong = [*delivery.faults, *self.faults]
        if self.asking_since and now - self.asking_since > _HUNG:
            return "down", [f"It has been waiting for an answer for over {_span(_HUNG)}.", *wrong]
        if self.failure:
            return "down", [self.failure, *wrong]
        if delivery.is_refused or self.has_only_faults:
            return "down", wrong
        if self.last_bad_row and now - self.last_bad_row < _BAD_ROWS_ALERT:
            wrong.append(f"Left out as unreadable: {counted(self.bad_row_count, 'reading')}.")
        if self.last_contact is None:
            return "starting", wrong
        last = self.last_reading
        if self.quiet_after and (last is None or now - last > self.quiet_after):
            silence = f"has had no reading for over {_span(self.quiet_after)}" if last else "has no recent reading"
            return "quiet", [f"It answers, but {silence}.", *wrong]
        return ("partly read" if wrong else "working"), wrong


def _span(span: timedelta) -> str:
    minutes = span.total_seconds() / 60
    return f"{minutes:g} min" if minutes < 120 else f"{minutes / 60:.3g} h"


def alert_line(healths: Iterable[Health], now: datetime, incident: Path | None = None) -> str:
    """One line on every feed that is in trouble, or nothing."""
    verdicts = {health.name: health.verdict(now, incident)[0] for health in healths}
    parts = []
    for status in ("down", "quiet", "partly read"):
        if names := [name for name, own in verdicts.items() if own == status]:
            parts.append(f"{'Feed' if len(names) == 1 else 'Feeds'} {status}: {some(names, 3)}.")
    if parts:
        parts.append("The water may be deeper than shown. See Readings.")
    return " ".join(parts)
