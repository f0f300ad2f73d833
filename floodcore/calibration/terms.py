"""A drive's time as a sum of terms, and the choice among them.

    time = start + Σ length · (its class's pace + its district's extra) + junctions · delay + turns · delay

Along a given route that is linear in everything fitted. With no term chosen there is the start, and one factor on the
ordinary speeds.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.sparse import csr_array, hstack

from floodcore.arrays import Bools, Floats, Ints
from floodcore.calibration.drives import Drives
from floodcore.calibration.regression import Design, earns_its_place, held_out_misses_s, median_fit
from floodcore.scenario import Scenario
from floodcore.settings import LONGEST_DELAY_S, District, Driving
from floodcore.speeds import (
    FASTEST_MS,
    KMH_PER_MS,
    ORDINARY,
    SLOWEST_MS,
    class_speeds_ms,
    district_of_roads,
    junction_shares,
    limit_ratios,
)

Term = Literal["limits", "classes", "junctions", "turns", "districts"]
TERMS: tuple[Term, ...] = get_args(Term)
#: Before its own trips say otherwise, a district's pace is taken to be within about this of the city's.
_DISTRICT_SD_S_PER_KM = 10.0
#: The paces of the three classes, as sums of coefficients that cannot be negative: a lesser road is never the faster.
_CLASS_STEPS = np.tril(np.ones((3, 3)))


class Verdict(NamedTuple):
    term: str
    kept: bool
    #: What it takes off the held-out error. Negative if it adds to it.
    gain_s: float


class Formula:
    """For some trips, on the routes that they are taken to have driven."""

    def __init__(self, scenario: Scenario, drives: Drives, observed_s: Floats) -> None:
        self._network, self._drives = scenario.require_network(), drives
        self._centres = list(dict.fromkeys(station.point for station in scenario.stations))
        # A gate's delay is the road file's, and is not fitted.
        gates_s = drives.driven_m @ (self._network.roads["delay_s"].to_numpy() / self._network.length_m)
        self._observed_s = observed_s - gates_s

    def _by_group(self, group: Ints, count: int, per_m: Floats) -> csr_array:
        roads = np.arange(len(group))
        return csr_array(self._drives.driven_m @ csr_array((per_m, (roads, group)), shape=(len(group), count)))

    @cached_property
    def _district_km(self) -> csr_array:
        district = district_of_roads(self._network, self._centres)
        return self._by_group(district, len(self._centres), np.full(len(district), 1e-3))

    @staticmethod
    def _class_paces(terms: Collection[Term]) -> Floats:
        """From the speed coefficients to each class's seconds a metre."""
        return _CLASS_STEPS if "classes" in terms else 1 / class_speeds_ms(ORDINARY)[:, None]

    def _design(self, terms: Collection[Term]) -> Design:
        network, drives, paces = self._network, self._drives, self._class_paces(terms)
        per_m = 1 / limit_ratios(network) if "limits" in terms else np.ones(network.road_count)
        columns = [np.ones(len(self._observed_s)), *(self._by_group(network.grade - 1, 3, per_m) @ paces).T]
        if "junctions" in terms:
            columns.append(drives.driven_m @ (junction_shares(network) / network.length_m))
        if "turns" in terms:
            columns += [drives.left_turns, drives.right_turns]
        design = Design.plain(*columns)
        design.lowest[1] = 1 / FASTEST_MS / paces[0, 0]
        if "districts" not in terms:
            return design
        return Design(
            csr_array(hstack([design.matrix, self._district_km])),
            np.append(design.lowest, np.full(len(self._centres), -1000 / SLOWEST_MS)),
            np.append(design.prior_sd, np.full(len(self._centres), _DISTRICT_SD_S_PER_KM)),
        )

    def fitted(self, terms: Collection[Term], among: Bools) -> Driving:
        values, paces = (
            iter(median_fit(self._design(terms), self._observed_s, among).tolist()),
            self._class_paces(terms),
        )

        def delay_s(is_fitted: bool) -> float:
            return round(min(float(next(values)), LONGEST_DELAY_S), 2) if is_fitted else 0.0

        start_s = delay_s(True)
        speeds_ms = np.maximum(1 / (paces @ [next(values) for _ in paces.T]), SLOWEST_MS)
        primary_kmh, secondary_kmh, local_kmh = (speeds_ms * KMH_PER_MS).round(2).tolist()
        return Driving(
            start_s=start_s,
            primary_kmh=primary_kmh,
            secondary_kmh=secondary_kmh,
            local_kmh=local_kmh,
            follows_limits="limits" in terms,
            junction_s=delay_s("junctions" in terms),
            left_turn_s=delay_s("turns" in terms),
            right_turn_s=delay_s("turns" in terms),
            districts=tuple(
                District(centre=centre, extra_s_per_km=round(next(values, 0.0), 2)) for centre in self._centres
            ),
        )

    def verdicts(self, folds: Ints) -> dict[Term, Verdict]:
        """Adds the term that helps most, for as long as any earns its place."""
        has_limits = bool((limit_ratios(self._network) != 1).any())
        is_possible = {"limits": has_limits, "districts": len(self._centres) > 1}
        waiting, kept = [term for term in TERMS if is_possible.get(term, True)], list[Term]()
        misses_s, verdicts = held_out_misses_s(self._design(kept), self._observed_s, folds), dict[Term, Verdict]()
        while waiting:
            tried = {term: held_out_misses_s(self._design([*kept, term]), self._observed_s, folds) for term in waiting}
            verdicts |= {term: Verdict(term, False, float((misses_s - own).mean())) for term, own in tried.items()}
            earning = [term for term in waiting if earns_its_place(misses_s, tried[term])]
            if not earning:
                break
            best = max(earning, key=lambda term: verdicts[term].gain_s)
            verdicts[best], misses_s = verdicts[best]._replace(kept=True), tried[best]
            kept.append(best)
            waiting.remove(best)
        return verdicts
