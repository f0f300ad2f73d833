"""What is worth asking about once more before it is recorded, or before a sensor's word is acted on."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from difflib import SequenceMatcher

import numpy as np

from floodcore.clock import to_seconds, to_time
from floodcore.demand import risk_level
from floodcore.dispatch.problem.plan import Order
from floodcore.errors import counted
from floodcore.geo import LonLat, Plane
from floodcore.incident.board import Board
from floodcore.incident.books import Books, Call
from floodcore.incident.entries import Doubt, FedReading
from floodcore.incident.ordering import as_crew
from floodcore.incident.sensors import ASK_AGAIN_M, SOUND, Sample
from floodcore.incident.watch import Watch
from floodcore.readings import Series
from floodcore.scenario import Scenario
from floodcore.water.model_run import ModelRun

#: Few streets are ever this deep, and it is what a slipped decimal point gives.
DEEPEST_LIKELY_M = 2.5
#: A change of more than this, and more than this again for each ten minutes beyond the first.
_JUMP_M, _JUMP_S = 0.6, 600.0
#: A street that is under this much already rises this much faster: its drains are full. The paper's does.
_FLOODED_M, _FASTER = 0.15, 4 / 3
#: The most that a sensor is believed to move between two readings, by the seconds between them. FloodNet's 1,030
#: measured floods stay just inside the first three. The last is also the most for a sensor's first reading.
SENSOR_STEP_M = 0.25
_SENSOR_GAPS_S, _SENSOR_JUMPS_M = (60.0, 300.0, _JUMP_S, 1800.0), (SENSOR_STEP_M, 0.45, _JUMP_M, 1.0)
#: A sensor that is under water, or has lost its echo, reads nothing: a fall to dry from this depth within this time.
_DRY_M, _DROWNED_M, _DROWNED_S = 0.02, 0.3, 3600.0
#: A dry sensor's noise goes a little below zero.
_LOWEST_M = -0.05
#: Stuck: at least this deep, for this many readings, and either the same for the shorter time or within a few
#: millimetres for the longer. In FloodNet's floods, real ponds were that still for up to 23 and 68 minutes.
_STUCK_M, _STUCK_READINGS, _JITTER_M = 0.1, 4, 0.003
_STUCK_S_BY_RANGE_M = {0.0: 45 * 60.0, _JITTER_M: 90 * 60.0}
#: Real water moves by more than this; something parked under a sensor does not.
_MOVES_M = 0.01
#: A held rise is borne out by this many readings, or by two this far apart. A drop, which opens roads, needs both.
_BEARING_READINGS, _BEARING_S = 3, 300.0
#: Two clocks may differ by this much, so a reading this far ahead counts as now.
CLOCK_SLACK = timedelta(minutes=2)
#: A reading from longer before the incident's start is history, or has a wrong date.
_LONG_BEFORE = timedelta(hours=24)
_LARGE_SHARE = 0.25
_LONG_LEAP = timedelta(hours=3)
#: Two calls this near are likely one; with much the same words, so are two a few streets apart.
_SAME_PLACE_M, _SAME_AREA_M, _SAME_WORDS = 75.0, 300.0, 0.6
_RECENTLY = timedelta(minutes=30)


def _is_jump(before_m: float, depth_m: float, most_m: float) -> bool:
    return abs(depth_m - before_m) > most_m * (_FASTER if depth_m > before_m >= _FLOODED_M else 1)


def doubt_about_depth(name: str, series: Series | None, time: datetime, depth_m: float) -> str | None:
    """``series`` may hold the reading itself, and later ones."""
    if depth_m > DEEPEST_LIKELY_M:
        meant = f" Was {depth_m / 100:.2f} m meant?" if depth_m >= 3 else ""
        return f"{depth_m:g} m at {name} is deeper than almost any street flood.{meant}"
    if series is None or not (earlier := np.flatnonzero(series.times_s < to_seconds(time))).size:
        return None
    before_m, gap_s = series.depths_m[earlier[-1]], to_seconds(time) - series.times_s[earlier[-1]]
    if _is_jump(before_m, depth_m, _JUMP_M * max(gap_s / _JUMP_S, 1)):
        return f"{name} would go from {before_m:.2f} m to {depth_m:.2f} m in {gap_s / 60:.0f} min."
    return None


def is_still(depths_m: Sequence[float]) -> bool:
    return max(depths_m) - min(depths_m) <= _MOVES_M + 1e-9


def _still_from(depths_m: Sequence[float], range_m: float = _JITTER_M) -> int:
    """The position from which the depths, up to the last, have not moved."""
    first, lowest_m, highest_m = len(depths_m) - 1, depths_m[-1], depths_m[-1]
    while first:
        lowest_m, highest_m = min(lowest_m, depths_m[first - 1]), max(highest_m, depths_m[first - 1])
        if highest_m - lowest_m > range_m + 1e-9:
            break
        first -= 1
    return first


def still_since(series: Series | None) -> datetime | None:
    """Since when a site has had its present depth."""
    return to_time(series.times_s[_still_from(series.depths_m.tolist())]) if series and len(series.times_s) else None


def _sudden(before_m: float | None, depth_m: float, gap_s: float) -> Doubt | None:
    if depth_m < _LOWEST_M or depth_m > DEEPEST_LIKELY_M >= (before_m or 0.0):
        return "impossible"
    if before_m is None:
        return "rise" if depth_m > _SENSOR_JUMPS_M[-1] else None
    if depth_m < _DRY_M and before_m >= _DROWNED_M and gap_s <= _DROWNED_S:
        return "drop"
    if abs(depth_m - before_m) <= SENSOR_STEP_M:
        return None
    if _is_jump(before_m, depth_m, float(np.interp(gap_s, _SENSOR_GAPS_S, _SENSOR_JUMPS_M))):
        return "rise" if depth_m > before_m else "drop"
    return None


def _borne_out_from(held: Sequence[Sample], sample: Sample) -> datetime | None:
    """Where the held readings that agree with this one begin, if together they behave like water."""
    run = [sample]
    for earlier in reversed(held):
        step = _sudden(earlier.depth_m, run[0].depth_m, (run[0].time - earlier.time).total_seconds())
        # A flash flood may go on rising as fast as it began.
        if earlier.doubt != sample.doubt or (step and not step == sample.doubt == "rise"):
            break
        if earlier.time < run[0].time:
            run.insert(0, earlier)
    depths_m = [one.depth_m for one in run]
    are_many, are_long = len(run) >= _BEARING_READINGS, (sample.time - run[0].time).total_seconds() >= _BEARING_S
    is_enough = are_many or are_long if sample.doubt == "rise" else are_many and are_long and max(depths_m) >= _DRY_M
    return run[0].time if is_enough and not is_still(depths_m) else None


class SensorCheck:
    """Judges one site's new readings, which must be given in the order that the log will have them."""

    def __init__(self, books: Books, site: str, now: datetime) -> None:
        self._now, self._earliest = now, books.opening.start - _LONG_BEFORE
        self.sensor, series = books.sensors.get(site, SOUND), books.series.get(site)
        #: The readings in use.
        self._times_s: list[float] = series.times_s.tolist() if series else []
        self._depths_m: list[float] = series.depths_m.tolist() if series else []

    def judged(self, time: datetime, site: str, depth_m: float) -> FedReading:
        is_misdated = not self._earliest <= time <= self._now + CLOCK_SLACK
        at, doubted = self._now if is_misdated else min(time, self._now), self.sensor.last_doubted
        is_late = (bool(self._times_s) and to_seconds(at) < self._times_s[-1]) or (
            doubted is not None and doubted.doubt != "clock" and at < doubted.time
        )
        doubt: Doubt | None = "clock"
        if not is_misdated or self.sensor.is_retimed:
            doubt = self._against_those_in_use(at, depth_m) if is_late else self._doubt(at, depth_m)
        rejection, since = self.sensor.rejection, None
        is_rejected = doubt is not None and rejection is not None and rejection.covers(depth_m, doubt)
        if self.sensor.held and not (is_late or is_rejected):
            if doubt in ("rise", "drop"):
                since = _borne_out_from(self.sensor.held, Sample(at, depth_m, doubt, time))
            elif doubt is None and self.sensor.held[-1].doubt == "stuck":
                since = self.sensor.held[0].time
        reading = FedReading(
            time=time,
            site=site,
            depth_m=depth_m,
            doubt=None if since else doubt,
            is_rejected=True if is_rejected else None,
            timing="misdated" if is_misdated else "late" if is_late else None,
            bears_out_from=since,
        )
        self.sensor, used = self.sensor.after(reading, self._now)
        for sample in used:
            time_s = to_seconds(sample.time)
            place = slice(bisect_left(self._times_s, time_s), bisect_right(self._times_s, time_s))
            self._times_s[place], self._depths_m[place] = [time_s], [max(sample.depth_m, 0.0)]
        return reading

    def _against_those_in_use(self, at: datetime, depth_m: float, last_heard: datetime | None = None) -> Doubt | None:
        if not (count := bisect_right(self._times_s, to_seconds(at))):
            return _sudden(None, depth_m, 0.0)
        before_s = max(self._times_s[count - 1], to_seconds(last_heard) if last_heard else -np.inf)
        return _sudden(self._depths_m[count - 1], depth_m, to_seconds(at) - before_s)

    def _doubt(self, at: datetime, depth_m: float) -> Doubt | None:
        doubted = self.sensor.last_doubted
        if doubted is None or doubted.doubt == "clock":
            return self._against_those_in_use(at, depth_m) or ("stuck" if self._is_stuck(at, depth_m) else None)
        used_m, rejection = self._depths_m[-1] if self._depths_m else 0.0, self.sensor.rejection
        # A doubtful depth does not become likely by being repeated, unless a person has given it too.
        if doubted.doubt in ("stuck", None):
            stuck_m = next((one.depth_m for one in self.sensor.held if one.doubt == "stuck"), doubted.depth_m)
            if is_still([stuck_m, depth_m]):
                return "stuck"
        elif is_still([doubted.depth_m, depth_m]) and not is_still([used_m, depth_m]):
            return doubted.doubt
        if rejection and rejection.covers(depth_m, "rise") and abs(depth_m - used_m) > ASK_AGAIN_M:
            return "rise" if depth_m > used_m else "drop"
        # Nor does the time that it has been held count as time for the water to get there.
        return self._against_those_in_use(at, depth_m, doubted.time)

    def _is_stuck(self, at: datetime, depth_m: float) -> bool:
        standing_m = self.sensor.standing_m
        if depth_m < _STUCK_M or (standing_m is not None and is_still([standing_m, depth_m])):
            return False
        depths_m = [*self._depths_m, depth_m]
        for range_m, long_s in _STUCK_S_BY_RANGE_M.items():
            first = _still_from(depths_m, range_m)
            if len(depths_m) - first >= _STUCK_READINGS and to_seconds(at) - self._times_s[first] >= long_s:
                return True
        return False


def about_readings(board: Board, readings: Iterable[tuple[datetime, str, float]]) -> list[str]:
    books, demand, doubts = board.books, board.reach.scenario.settings.demand, []
    for time, site, depth_m in readings:
        name, series = books.site_name(site), books.series.get(site)
        doubts.append(doubt_about_depth(name, series, time, depth_m))
        if time - board.time > _LONG_LEAP:
            doubts.append(f"{time:%d %b %H:%M} would move the clock on from {board.time:%d %b %H:%M}, for good.")
        if series is not None and to_seconds(time) < series.times_s[-1]:
            doubts.append(
                f"{name} has a later reading, of {to_time(series.times_s[-1]):%d %b %H:%M}, which will stand."
            )
        was_top = series is not None and risk_level(series.depths_m[-1], demand) == len(demand.mu) - 1
        if (
            site not in books.calls
            and risk_level(depth_m, demand) == len(demand.mu) - 1
            and not was_top
            and demand.mu[-1] == "all"
        ):
            doubts.append(
                f"{depth_m:.2f} m puts {name} at the top risk level (from {demand.risk_thresholds_m[-1]:g} m), "
                "which calls for a share of every firefighter in the city."
            )
    return list(dict.fromkeys(filter(None, doubts)))


def about_orders(board: Board, orders: Sequence[Order]) -> list[str]:
    scenario = board.reach.scenario
    free = sum(one.team.firefighters for one in board.standings.values() if one.is_free) + sum(
        firefighters
        for station, (firefighters, _) in board.books.counts.items()
        if scenario.in_service(scenario.station(station), board.time)
    )
    taken = sum(
        order.firefighters
        for order in orders
        if order.team not in board.standings or board.standings[order.team].is_free
    )
    if taken <= _LARGE_SHARE * free:
        return []
    return [f"These orders take {taken} of the {counted(free, 'free firefighter')}, which is over a quarter."]


def about_routes(board: Board, orders: Sequence[Order]) -> list[str]:
    """The orders, which must be possible, whose route is open only because a reading is being held."""
    doubts = []
    for order in orders:
        kind, trip = board.books.teams[order.team].kind if order.team else "engine", as_crew(board, order).trip
        if trip and (street := Watch(board.if_held_are_right).closed_on(kind, trip)):
            who = ", ".join(order.units) or board.reach.scenario.station(order.station).name
            doubts.append(f"The route of {who} is cut at {street} if a held reading is right. Accept it to go round.")
    return list(dict.fromkeys(doubts))


def about_forecast(scenario: Scenario, now: datetime, run: ModelRun, in_use: ModelRun | None) -> list[str]:
    """Of a run that has times."""
    doubts, first, last = [], run.times[0], run.times[-1]
    if in_use:
        verb, own, other = "starts", first, in_use.times[0]
        if run.issued and in_use.issued:
            verb, own, other = "was issued", run.issued, in_use.issued
        if own < other:
            doubts.append(
                f"{run.name} is older than the forecast in use: it {verb} {own:%d %b %H:%M}, "
                f"and {in_use.name} {other:%d %b %H:%M}."
            )
    if last < now:
        doubts.append(f"{run.name} ended {last:%d %b %Y %H:%M}, before now. Its last water would stay on the roads.")
    elif first - now > _LONG_LEAP:
        doubts.append(f"{run.name} says nothing until {first:%d %b %Y %H:%M}. Check its dates and time zone.")
    if scenario.settings.flood.no_data == "closed" and (share := run.share_of_roads(scenario.require_network())) < 0.99:
        doubts.append(f"{run.name} covers {share:.0%} of the roads, and this scenario closes roads that have no data.")
    return doubts


def likely_duplicates(books: Books, now: datetime, point: LonLat, name: str, among: Iterable[Call]) -> list[Call]:
    """Open calls, and those just finished, that may be the same thing; the nearest first."""
    calls = [call for call in among if now - books.finished.get(call.id, now) <= _RECENTLY]
    if not calls:
        return []
    plane = Plane(round(point[0], 2), round(point[1], 2))
    distances_m = np.hypot(*(plane.to_xy([call.told.point for call in calls]) - plane.to_xy(point)).T)
    return [
        calls[k]
        for k in np.argsort(distances_m)[: np.count_nonzero(distances_m <= _SAME_AREA_M)]
        if distances_m[k] <= _SAME_PLACE_M
        or SequenceMatcher(None, name.casefold(), calls[k].told.name.casefold()).ratio() >= _SAME_WORDS
    ]
