"""Plans trips for the worst water expected while they last.

How long a trip lasts depends on the conditions, and the conditions on how long it lasts. So the span
of time grows until the trip fits inside it. Where water is falling or a closure is about to end,
waiting at the start is tried too: that is what makes leaving later never arrive earlier.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.routing.stops import WADING_MS
from floodcore.water.conditions import Conditions
from floodcore.water.timeline import Timeline


class Attempt(NamedTuple):
    """For each destination: the driving time (inf if none), and the distance left from where the engine stops."""

    drive_s: Floats
    remaining_m: Floats
    #: Whether it stops in front of water or a closure.
    at_edge: Bools


class Schedule(NamedTuple):
    """For each destination: its trip, and the periods whose worst conditions it was planned for."""

    wait_s: Floats
    drive_s: Floats
    remaining_m: Floats
    at_edge: Bools
    first: Ints
    last: Ints

    @property
    def going_s(self) -> Floats:
        """From leaving until the crew is there."""
        return self.drive_s + self.remaining_m / WADING_MS


#: Takes the conditions, and the periods whose worst they are.
Attempter = Callable[[Conditions, tuple[int, int] | None], Attempt]
#: Also takes the positions of the trips that are wanted, and answers for those alone.
PartAttempter = Callable[[Conditions, tuple[int, int] | None, Ints], Attempt]


def schedule(timeline: Timeline, departure_s: float, count: int, attempt: Attempter) -> Schedule:
    def attempt_part(conditions: Conditions, periods: tuple[int, int] | None, due: Ints) -> Attempt:
        return Attempt._make(part[due] for part in attempt(conditions, periods))

    return schedule_in_parts(timeline, departure_s, count, attempt_part)


def schedule_in_parts(timeline: Timeline, departure_s: float, count: int, attempt: PartAttempter) -> Schedule:
    """Each trip is planned as if alone; those that need the same conditions are tried together."""
    if (now := timeline.period_of(departure_s)) == len(timeline.changes_s):
        only, periods = attempt(timeline.over_periods(now, now), (now, now), np.arange(count)), np.full(count, now)
        return Schedule(np.zeros(count), *only, periods, periods)
    best = _leaving_at(timeline, departure_s, 0.0, np.full(count, np.inf), attempt)
    # A trip to the water's edge does not wait: the crew is needed most where the water is deepest.
    may_wait = np.isfinite(best.drive_s) & ~best.at_edge
    dry_s = None
    for period in range(now + 1, len(timeline.changes_s) + 1):
        wait_s = float(timeline.changes_s[period - 1]) - departure_s
        to_beat_s = np.where(may_wait, best.wait_s + best.going_s - wait_s, 0.0)
        if not (to_beat_s > 0).any():
            break
        if not timeline.eases_at(period):
            continue
        if dry_s is None:
            hopeful, dry_s = np.flatnonzero(to_beat_s > 0), np.full(count, np.inf)
            dry = attempt(timeline.dry, None, hopeful)
            dry_s[hopeful] = dry.drive_s + dry.remaining_m / WADING_MS
        to_beat_s[dry_s >= to_beat_s] = 0.0
        later = _leaving_at(timeline, departure_s, wait_s, to_beat_s, attempt)
        better = later.going_s < to_beat_s
        best = Schedule._make(np.where(better, new, old) for new, old in zip(later, best, strict=True))
    return best


def _leaving_at(
    timeline: Timeline, departure_s: float, wait_s: float, to_beat_s: Floats, attempt: PartAttempter
) -> Schedule:
    count, leaves_s = len(to_beat_s), departure_s + wait_s
    first = timeline.period_of(leaves_s)
    result = Schedule(
        np.full(count, wait_s),
        np.full(count, np.inf),
        np.zeros(count),
        np.zeros(count, bool),
        np.full(count, first),
        np.full(count, first),
    )
    # The earliest period in which each trip could end; only a span that long says anything about it.
    ends_in, never = np.where(to_beat_s > 0, first, np.iinfo(int).max), np.iinfo(int).max
    while (last := int(ends_in.min())) < never:
        due = np.flatnonzero(ends_in == last)
        tried = attempt(timeline.over_periods(first, last), (first, last), due)
        result.drive_s[due], result.remaining_m[due], result.at_edge[due] = tried
        result.last[due] = last
        # The walk counts, or a stop further out could fit a shorter span, and so escape water that is on its way.
        going_s = tried.drive_s + tried.remaining_m / WADING_MS
        later = np.searchsorted(timeline.changes_s, leaves_s + going_s, side="right")
        ends_in[due] = np.where((later > last) & (going_s < to_beat_s[due]), later, never)
    return result
