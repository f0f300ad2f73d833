"""The time from the order to the engine rolling: one for the city, or one a station if that earns its place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Bools, Floats, Ints
from floodcore.calibration.regression import earns_its_place, held_out
from floodcore.calibration.sifting import FEWEST_TRIPS
from floodcore.calibration.terms import Verdict
from floodcore.files.tables.past_trips import PastTrip

#: Beyond these, the crew was already out, or a button was pressed late.
_SHORTEST_S, _LONGEST_S = 1.0, 900.0
#: A station with this many trips is put half-way between their median and the city's.
_TRIPS_FOR_HALF = 15


class Turnout(NamedTuple):
    median_s: float
    #: The ids of the stations with a believable turnout on record.
    stations: frozenset[str]
    #: Empty if one for the city does as well.
    by_station_s: dict[str, float]
    verdict: Verdict
    #: Which trips have a believable turnout; and for those, what it was, and what was expected when held out.
    is_usable: Bools
    observed_s: Floats
    expected_s: Floats


def fit_turnout(trips: Sequence[PastTrip], folds: Ints) -> Turnout | None:
    """``None`` if too few trips have a believable one."""
    all_s = np.array([trip.turnout_s or 0.0 for trip in trips])
    is_usable = (all_s >= _SHORTEST_S) & (all_s <= _LONGEST_S)
    observed_s, folds = all_s[is_usable], folds[is_usable]
    if len(observed_s) < FEWEST_TRIPS / 2 or len(set(folds.tolist())) < 2:
        return None
    ids, station = np.unique(np.array([trip.station.id for trip in trips])[is_usable], return_inverse=True)

    def by_station_s(known: Bools) -> Floats:
        result_s = np.full(len(ids), np.median(observed_s[known]))
        for one in np.unique(station[known]):
            own_s = observed_s[known & (station == one)]
            result_s[one] += (np.median(own_s) - result_s[one]) * len(own_s) / (len(own_s) + _TRIPS_FOR_HALF)
        return result_s

    alike_s = held_out(folds, lambda known: np.full((~known).sum(), np.median(observed_s[known])))
    apart_s = held_out(folds, lambda known: by_station_s(known)[station[~known]])
    misses_s = np.abs(alike_s - observed_s), np.abs(apart_s - observed_s)
    is_kept = earns_its_place(*misses_s)
    own = dict(zip(ids.tolist(), by_station_s(np.ones(len(station), bool)).tolist(), strict=True))
    return Turnout(
        float(np.median(observed_s)),
        frozenset(own),
        own if is_kept else {},
        Verdict("station_turnout", is_kept, float((misses_s[0] - misses_s[1]).mean())),
        is_usable,
        observed_s,
        apart_s if is_kept else alike_s,
    )
