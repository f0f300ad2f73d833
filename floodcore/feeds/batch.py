"""What a feed is asked for, and what it gives."""

import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from floodcore.errors import FloodcoreError

#: Depths in metres, by site id and time. The times have a zone.
Depths = dict[tuple[str, datetime], float]
#: The first year and the last cannot be moved to every zone.
YEARS = range(2, 9999)


class FeedError(FloodcoreError):
    """The feed as a whole failed. The message is a sentence for the dispatcher."""

    def __init__(self, message: str, *, is_throttled: bool = False, retry_after_s: float | None = None) -> None:
        super().__init__(message)
        self.is_throttled, self.retry_after_s = is_throttled, retry_after_s


class GaugeError(FeedError):
    """The service is there, but this gauge cannot be used."""


def unforeseen(error: Exception) -> FeedError:
    """Prints where it happened, but not its message, which may quote an address."""
    print(*traceback.format_tb(error.__traceback__), type(error).__name__, sep="", file=sys.stderr, flush=True)
    return FeedError(f"Floodcore failed in reading it ({type(error).__name__}). The server's console has the details.")


@dataclass(frozen=True)
class Wanted:
    """A source may give more than this, and give it again."""

    since: datetime
    #: The sites that need less.
    since_by_site: Mapping[str, datetime]
    #: Of a table's times, where neither it nor its feed nor the scenario names one.
    zone: str

    def since_at(self, site: str) -> datetime:
        return self.since_by_site.get(site, self.since)


@dataclass
class Batch:
    """Filled as the feed is read, so that a failure part of the way costs nothing that has come."""

    depths_m: Depths = field(default_factory=dict)
    #: Whether the folder or the service gave any answer that could be used.
    has_answered: bool = False
    #: Gauges and files that could not be read.
    faults: list[str] = field(default_factory=list)
    #: Single readings that could not be.
    bad_rows: list[str] = field(default_factory=list)
    #: What was assumed, or left out on purpose.
    notes: list[str] = field(default_factory=list)
    #: By site: what its service says that the gauge measures.
    understood: dict[str, str] = field(default_factory=dict)

    def add(self, other: "Batch") -> None:
        """Of two depths for one site and time, ``other``'s stands."""
        self.depths_m |= other.depths_m
        self.faults += other.faults
        self.bad_rows += other.bad_rows
        self.notes += other.notes


class Source(Protocol):
    def read(self, wanted: Wanted, batch: Batch) -> None:
        """Raises ``FeedError``."""
