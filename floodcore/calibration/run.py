"""From a table of past trips to a scenario with the city's own times, and the evidence for them."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from floodcore.arrays import Bools, Floats, Ints
from floodcore.calibration import sifting
from floodcore.calibration.drives import Drives, ordinary_day, routes_of
from floodcore.calibration.regression import Design, folds_of, held_out, held_out_misses_s
from floodcore.calibration.terms import Formula, Term, Verdict
from floodcore.calibration.turnout import Turnout, fit_turnout
from floodcore.errors import Findings, InputError, Problem, bad_input, counted, some
from floodcore.files.tables.past_trips import LeftOut, PastTrip, past_trips_from, read_trip_table
from floodcore.files.tables.places import Chosen
from floodcore.routing.route import Route
from floodcore.scatter import scatter_of, usual_range_s
from floodcore.scenario import Scenario
from floodcore.settings import Driving, Evidence, Fit, SpeedSettings, TableSettings
from floodcore.speeds import ORDINARY

#: The speeds decide the routes, and the routes the speeds.
_MOST_ROUNDS = 3
#: Once fewer trips than this share change their route, another round would change nothing.
_SETTLED = 0.1
_FEW_TRIPS = 300
#: Of ranks. Real records have about 0.6.
_LEAST_CORRELATION = 0.15


@dataclass(frozen=True, eq=False)
class Calibration:
    """A city's fitted times, with what was left out and how well they predict trips that were held out."""

    #: With the fitted speeds chosen, and the stations' fitted turnout.
    scenario: Scenario
    fit: Fit
    evidence: Evidence
    #: The file's rows, and for those not used: the reason, how many, and the first.
    rows: int
    left_out: tuple[tuple[str, int, str], ...]
    #: The values that the file has, each with whether its trips were fitted.
    priorities: dict[str, bool]
    unit_types: dict[str, bool]
    verdicts: tuple[Verdict, ...]
    #: The city's median, and each station's; ``None`` and empty if the trips give no turnout.
    turnout_s: float | None
    turnouts_min: dict[str, float]
    #: For each trip used: its drive, and the router's time for it from a fit that had not seen it.
    observed_s: Floats
    predicted_s: Floats
    warnings: tuple[str, ...]


def calibrate(
    scenario: Scenario,
    trips: str | PathLike[str],
    *,
    priorities: Collection[str] = (),
    unit_types: Collection[str] = (),
    columns: Chosen | None = None,
    tables: TableSettings | None = None,
) -> Calibration:
    """Fit a city's travel times and turnout to its own dispatch records.

    Parameters
    ----------
    scenario
        Its roads and stations. Its water and closures play no part: the fit is for an ordinary day.
    trips
        A table with ``station``, ``lon``, ``lat`` and ``travel_s`` (seconds from rolling to arriving), and optionally
        ``turnout_s``, ``priority``, ``unit_type`` and ``dispatched``.
    priorities
        Those that mean lights and siren. If empty, the fastest for the distance, with a warning that says which.
    unit_types
        Those to fit. If empty, the ones named as engines, or else all.
    columns
        The table's own name for any of the columns above, such as ``{"travel_s": "Fahrzeit (s)"}``.
    tables
        What the table may not say about itself, such as its coordinate system.

    Returns
    -------
    Calibration
        Its ``scenario`` is the new one, whose routes have a ``range_min``. Its ``evidence`` has the held-out errors
        in seconds, and its ``left_out`` counts the rows that were not used, by reason.

    Raises
    ------
    InputError
        If there are no roads or stations, a column is missing, fewer than 50 trips are usable, or their times have
        nothing to do with their distances.
    """
    scenario.require_network()
    if not scenario.stations:
        raise bad_input(scenario.name, "", "it has no stations for the trips to start from", "Add the stations first")
    findings, left_out, source = Findings(), LeftOut(), Path(trips).name
    tables = tables or TableSettings(crs=scenario.settings.tables.crs)
    table = read_trip_table(Path(trips), tables, findings)
    for problem in findings.problems:
        left_out.add("More cells than the header", problem.place)
    rows = len(table.rows) + len(findings.problems)
    read = past_trips_from(table, scenario.stations, tables, findings, left_out, columns)

    kinds = sifting.unit_types_to_fit(read, _labels(unit_types), source, findings)
    sample = sifting.thinned(sifting.of_unit_types(read, kinds, left_out), left_out)
    driven = sifting.believable(ordinary_day(scenario, ORDINARY), sample, left_out)
    urgent = sifting.priorities_to_fit(driven, _labels(priorities), source, findings)
    driven = sifting.of_priorities(driven, urgent, left_out)
    _require_enough(driven, rows, left_out, source)

    used, observed_s = [trip for trip, _ in driven], np.array([trip.travel_s for trip, _ in driven])
    folds = folds_of(used)
    driving, verdicts, predicted_s = _fit_driving(scenario, used, [route for _, route in driven], folds)
    turnout = fit_turnout(used, folds)
    evidence = _evidence(scenario, used, source, folds, predicted_s)
    fit = Fit(
        driving=_with_calls(scenario, driving, used),
        scatter=scatter_of(predicted_s, observed_s),
        scatter_with_turnout=turnout
        and scatter_of(
            predicted_s[turnout.is_usable] + turnout.expected_s, observed_s[turnout.is_usable] + turnout.observed_s
        ),
        evidence=evidence,
    )
    turnouts_min = _turnouts_min(scenario, turnout)
    return Calibration(
        scenario.with_turnouts(turnouts_min).with_settings(speeds=SpeedSettings(basis="fitted", fit=fit)),
        fit,
        evidence,
        rows,
        tuple(left_out.rows()),
        {label: label in urgent for label in sorted({trip.priority or sifting.BLANK for trip in sample})},
        {label: label in kinds for label in sorted({trip.unit_type or sifting.BLANK for trip in read})},
        (*verdicts, *([turnout.verdict] if turnout else [])),
        turnout and turnout.median_s,
        turnouts_min,
        observed_s,
        predicted_s,
        (*findings.warnings, *_reservations(scenario, used, evidence, turnout)),
    )


def _labels(asked: Collection[str]) -> list[str]:
    return [asked] if isinstance(asked, str) else list(map(str, asked))


def _require_enough(driven: Sequence[sifting.Driven], rows: int, left_out: LeftOut, source: str) -> None:
    if len(driven) < sifting.FEWEST_TRIPS:
        usable = f"{len(driven)} of its {counted(rows, 'row')} can be used"
        cause = f"too few trips: {usable}, and a fit needs at least {sifting.FEWEST_TRIPS}"
        remedy = "Export a longer period, or choose ordinary response speeds, which need no records"
        reasons = (
            Problem(source, example, f"{counted(count, 'row')} left out", reason)
            for reason, count, example in left_out.rows()
        )
        raise InputError(Problem(source, "", cause, remedy), *reasons)
    pairs = np.array([(trip.travel_s, route.travel_time_s) for trip, route in driven])
    ranks = np.array([np.searchsorted(np.sort(column), column) for column in pairs.T], dtype=float)
    if not ranks.any(axis=1).all() or np.corrcoef(ranks)[0, 1] < _LEAST_CORRELATION:
        raise bad_input(
            source,
            "",
            "the times do not grow with the distances, so no speed can be fitted",
            "Check that the station is where each trip began, the position where it ended, and the time its drive",
        )


def _fit_driving(
    scenario: Scenario, trips: Sequence[PastTrip], routes: Sequence[Route], folds: Ints
) -> tuple[Driving, list[Verdict], Floats]:
    """With the verdict on each term, and each trip's time as routed with a fit to the other folds."""
    observed_s, everyone = np.array([trip.travel_s for trip in trips]), np.ones(len(trips), bool)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        formula = Formula(scenario, Drives.along(scenario, routes), observed_s)
        verdicts = formula.verdicts(folds)
        terms: list[Term] = [term for term, verdict in verdicts.items() if verdict.kept]
        driving = formula.fitted(terms, everyone)
        if not rounds_left:
            break
        before, routes = routes, routes_of(ordinary_day(scenario, driving), trips)
        if (
            np.mean([not np.array_equal(old.roads, new.roads) for old, new in zip(before, routes, strict=True)])
            < _SETTLED
        ):
            break

    def routed_s(known: Bools) -> Floats:
        day, unseen = ordinary_day(scenario, formula.fitted(terms, known)), list(compress(trips, ~known))
        return np.array([route.travel_time_s for route in routes_of(day, unseen)])

    return driving, list(verdicts.values()), held_out(folds, routed_s)


def _evidence(scenario: Scenario, trips: Sequence[PastTrip], source: str, folds: Ints, predicted_s: Floats) -> Evidence:
    plane, observed_s = scenario.require_network().plane, np.array([trip.travel_s for trip in trips])
    starts, ends = plane.to_xy([trip.station.point for trip in trips]), plane.to_xy([trip.point for trip in trips])
    ones, straight_m = np.ones(len(trips)), np.hypot(*(ends - starts).T)

    def is_in_range(known: Bools) -> Floats:
        scatter = scatter_of(predicted_s[known], observed_s[known])
        low_s, high_s = np.transpose([usual_range_s(scatter, one) for one in predicted_s[~known]])
        return np.asarray((low_s <= observed_s[~known]) & (observed_s[~known] <= high_s), dtype=float)

    return Evidence(
        source=source,
        trips=len(trips),
        error_s=round(float(np.abs(predicted_s - observed_s).mean()), 2),
        constant_error_s=round(float(held_out_misses_s(Design.plain(ones), observed_s, folds).mean()), 2),
        distance_error_s=round(float(held_out_misses_s(Design.plain(ones, straight_m), observed_s, folds).mean()), 2),
        share_in_range=round(float(held_out(folds, is_in_range).mean()), 4),
        longest_s=round(float(np.percentile(predicted_s, 99)), 2),
    )


def _with_calls(scenario: Scenario, driving: Driving, trips: Sequence[PastTrip]) -> Driving:
    """Only a count for each district is kept: the places themselves may be people's homes."""
    plane = scenario.require_network().plane
    centres = KDTree(plane.to_xy([district.centre for district in driving.districts]))
    calls = Counter(centres.query(plane.to_xy([trip.point for trip in trips]))[1].tolist())
    return driving.changed(districts=[one.changed(calls=calls[k]) for k, one in enumerate(driving.districts)])


def _turnouts_min(scenario: Scenario, turnout: Turnout | None) -> dict[str, float]:
    """A station with no trips keeps a turnout that it was given: it may be volunteers', and far from the median."""
    if turnout is None:
        return {}
    return {
        station.id: round(turnout.by_station_s.get(station.id, turnout.median_s) / 60, 2)
        for station in scenario.stations
        if station.id in turnout.stations or not station.turnout_min
    }


def _reservations(
    scenario: Scenario, trips: Sequence[PastTrip], evidence: Evidence, turnout: Turnout | None
) -> list[str]:
    notes = []
    if len(trips) < _FEW_TRIPS:
        notes.append(f"With only {len(trips)} trips the fit and its range are rough. {_FEW_TRIPS} or more are better.")
    if evidence.error_s > min(evidence.constant_error_s, evidence.distance_error_s):
        notes.append("On held-out trips the fit is no better than a simple formula. Check the roads and the records.")
    seen = {trip.station.id for trip in trips}
    if unseen := [station.name for station in scenario.stations if station.id not in seen]:
        notes.append(f"No usable trips from {some(unseen)}: times there rest on the rest of the city.")
    if turnout is None:
        notes.append("Too few trips give a turnout, so the stations keep the turnout that they had.")
    else:
        if missing := int((~turnout.is_usable).sum()):
            notes.append(
                f"Turnout was fitted without {counted(missing, 'trip')} whose own is missing or not believable."
            )
        if given := [one.name for one in scenario.stations if one.turnout_min and one.id in turnout.stations]:
            notes.append(f"The fitted turnout replaces the one given for {some(given)}.")
    if scenario.uses_travel_table:
        notes.append(
            "Plans still use the scenario's table of travel times. Choose computed times to plan with the fit."
        )
    return notes
