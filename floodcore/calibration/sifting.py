"""Which past trips are an engine's emergency drives from its station, and why the others are left out."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import compress

import numpy as np

from floodcore.calibration.drives import route_of
from floodcore.errors import Findings, InputError, bad_input, some
from floodcore.files.tables.past_trips import LeftOut, PastTrip
from floodcore.routing.route import Route
from floodcore.scenario import Scenario
from floodcore.speeds import FASTEST_MS, KMH_PER_MS

FEWEST_TRIPS = 50
#: More add time, and nothing to the fit.
MOST_TRIPS = 20_000
#: Less is both buttons pressed at once.
_SHORTEST_S = 20.0
#: Longer than this, beyond this many times an ordinary drive, is a button pressed late. Bad traffic stays in.
_LATE_S, _LATE_TIMES = 600.0, 3.0
#: A priority is as fast as the fastest if within this share of it, or within what chance would explain.
_AS_FAST = 0.05
_FEWEST_OF_A_PRIORITY = 15
_ENGINE = re.compile(r"ENGINE|PUMP|TENDER|\bENG\b|^E$|BOMBA|\bH?LF\b|消防车")
_NOT_AN_ENGINE = re.compile(r"ENGINEER|(WATER|HOSE|FOAM|AIR) TENDER")
BLANK = "(BLANK)"

Driven = tuple[PastTrip, Route]


def _asked_for(asked: Collection[str], present: Collection[str], what: str, source: str) -> set[str]:
    wanted = {label.strip().upper() for label in asked}
    if unknown := sorted(wanted - set(present)):
        remedy = f"Choose among: {some(sorted(present), 12)}"
        raise bad_input(source, what, f"no usable trip has the {what} {some(unknown)}", remedy)
    return wanted


def unit_types_to_fit(trips: Sequence[PastTrip], asked: Collection[str], source: str, findings: Findings) -> set[str]:
    """Those asked for, or else the engines, or else all."""
    counts = Counter(trip.unit_type or BLANK for trip in trips)
    if asked:
        return _asked_for(asked, counts, "unit type", source)
    if len(counts) < 2:
        return set(counts)
    engines = {label for label in counts if _ENGINE.search(label) and not _NOT_AN_ENGINE.search(label)}
    if sum(counts[label] for label in engines) >= 2 * FEWEST_TRIPS:
        return engines
    findings.warn(
        f"Too few trips are plainly an engine's, so all unit types were fitted together: {some(sorted(counts))}. "
        "If they drive differently, choose the unit types."
    )
    return set(counts)


def _slowness(driven: Sequence[Driven]) -> Mapping[str, tuple[float, float]]:
    """By priority: the median logarithm of a trip's time over an ordinary one's, and its standard error."""
    labels = np.array([trip.priority or BLANK for trip, _ in driven])
    logs, found = np.log([trip.travel_s / route.travel_time_s for trip, route in driven]), {}
    for label, count in Counter(labels.tolist()).most_common():
        if count >= _FEWEST_OF_A_PRIORITY:
            low, middle, high = np.percentile(logs[labels == label], [25, 50, 75])
            found[label] = float(middle), float((high - low) / np.sqrt(count))
    return found


def priorities_to_fit(driven: Sequence[Driven], asked: Collection[str], source: str, findings: Findings) -> set[str]:
    """Those asked for, or else the fastest: 3 is lights and siren in one city, and the least urgent in the next."""
    counts = Counter(trip.priority or BLANK for trip, _ in driven)
    if asked:
        return _asked_for(asked, counts, "priority", source)
    if set(counts) == {BLANK}:
        findings.warn("No priority is given, so every trip was taken to be with lights and siren.")
    if len(counts) < 2:
        return set(counts)
    slowness = _slowness(driven)
    if not slowness:
        findings.warn(
            "No priority has enough trips to judge it by, so all were fitted together. Choose the priorities."
        )
        return set(counts)
    # By the slow end of what each may be, so that a handful of lucky trips does not set the mark.
    best, best_error = min(slowness.values(), key=lambda one: one[0] + 2 * one[1])
    fast = {
        label
        for label, (middle, error) in slowness.items()
        if middle - best <= max(_AS_FAST, min(2 * np.hypot(error, best_error), 2 * _AS_FAST))
    }
    slower = [
        f"{label} takes {np.expm1(one[0] - best):.0%} longer" for label, one in slowness.items() if label not in fast
    ]
    evidence = f"priority {some(slower)}" if slower else "none with enough trips is slower"
    findings.warn(
        f"Priority {some(sorted(fast))} was taken for lights and siren, as the fastest for the distance ({evidence}). "
        "If that is wrong, choose the priorities."
    )
    return fast


def of_unit_types(trips: Sequence[PastTrip], unit_types: Collection[str], left_out: LeftOut) -> list[PastTrip]:
    for trip in trips:
        if (trip.unit_type or BLANK) not in unit_types:
            left_out.add("Another type of unit", f"{trip.place}: {trip.unit_type[:40] or BLANK}")
    return [trip for trip in trips if (trip.unit_type or BLANK) in unit_types]


def of_priorities(driven: Sequence[Driven], priorities: Collection[str], left_out: LeftOut) -> list[Driven]:
    for trip, _ in driven:
        if (trip.priority or BLANK) not in priorities:
            left_out.add("Another priority", f"{trip.place}: {trip.priority[:40] or BLANK}")
    return [(trip, route) for trip, route in driven if (trip.priority or BLANK) in priorities]


def thinned(trips: Sequence[PastTrip], left_out: LeftOut) -> list[PastTrip]:
    """At most ``MOST_TRIPS``, the same ones each time."""
    is_kept = np.random.default_rng(0).permutation(len(trips)) < MOST_TRIPS
    for spare in compress(trips, ~is_kept):
        left_out.add(f"Not needed: a sample of {MOST_TRIPS:,} is enough", spare.place)
    return list(compress(trips, is_kept))


def believable(day: Scenario, trips: Sequence[PastTrip], left_out: LeftOut) -> list[Driven]:
    """With their routes on ``day``. The bounds are wide: a trip that was merely slow belongs in the range."""
    kept = []
    for trip in trips:
        example = f"{trip.place}: {trip.travel_s:,.0f} s"
        if trip.travel_s < _SHORTEST_S:
            left_out.add(f"Under {_SHORTEST_S:g} s, zero or negative", example)
            continue
        try:
            route = route_of(day, trip)
        except InputError as error:
            problem = error.problems[0]
            swapped = "; longitude and latitude look swapped" if "swapped" in problem.remedy else ""
            left_out.add("Far from any road", f"{trip.place}: {problem.place}{swapped}")
            continue
        if route.reason:
            left_out.add("No route from its station", trip.place)
        elif route.length_m > FASTEST_MS * trip.travel_s:
            reason = f"Over {FASTEST_MS * KMH_PER_MS:.0f} km/h, so not from its station"
            left_out.add(reason, f"{example} for {route.length_m:,.0f} m")
        elif trip.travel_s > _LATE_S + _LATE_TIMES * route.travel_time_s:
            left_out.add("Far too long for the distance", f"{example} for {route.length_m:,.0f} m")
        else:
            kept.append((trip, route))
    return kept
