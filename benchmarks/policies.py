"""The three policies over seeded storms on Futian's stations, sites and travel times.

Target: ``lookahead`` closes half the gap in travel time from ``stagewise`` to ``horizon``, with no more shortfall.
Its constants were chosen on seeds below 1000, which are never reported.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import get_args

import numpy as np

from floodcore import Scenario, load_scenario, plan_dispatch
from floodcore.readings import Readings
from floodcore.settings import Policy

FIRST_SEED, STORMS = 1000, 120


def storm(futian: Scenario, seed: int) -> Scenario:
    """Each site has one noisy pulse, rising faster than it falls. One or two sites flood deeply, as in the paper."""
    random, times = np.random.default_rng(seed), futian.readings.times
    minutes = np.array([(time - times[0]).total_seconds() / 60 for time in times])
    peaks_m = random.permutation([random.uniform(0.6, 1.5), random.uniform(0.3, 0.9), *random.uniform(0.1, 0.4, 2)])
    rows = []
    for site, peak_m in zip(futian.sites, peaks_m, strict=True):
        phase, sharpness = (minutes + random.uniform(3, 12)) / random.uniform(25, 55), random.uniform(1.5, 3.5)
        depths_m = peak_m * (phase * np.exp(1 - phase)) ** sharpness + random.normal(0, 0.02, len(times))
        rows += [
            (time, site.id, round(max(depth_m, 0.0), 2)) for time, depth_m in zip(times, depths_m.tolist(), strict=True)
        ]
    return replace(futian, readings=Readings.from_rows(rows))


def outcomes(seed: int) -> list[tuple[float, int, float, int]]:
    scenario = storm(load_scenario("futian"), seed)
    plans = [plan_dispatch(scenario.with_settings(dispatch={"policy": policy})) for policy in get_args(Policy)]
    return [
        (plan.total_travel_min, plan.shortfall, plan.mean_arrival_min, sum(not stage.optimal for stage in plan.stages))
        for plan in plans
    ]


def report(title: str, results: np.ndarray) -> None:
    print(f"{title} ({len(results)} storms)")
    for policy, (travel_min, shortfall, arrival_min, unproven) in zip(
        get_args(Policy), results.mean(axis=0), strict=True
    ):
        print(
            f"  {policy:10} travel {travel_min:7.2f} min, short {shortfall:5.2f}, mean arrival {arrival_min:5.2f} "
            f"min, unproven stages {unproven:.2f}"
        )
    draws = results[np.random.default_rng(0).integers(len(results), size=(2000, len(results)))]
    closed, (low, high) = gap_closed(results), np.quantile([gap_closed(draw) for draw in draws], [0.025, 0.975])
    print(f"  lookahead closes {closed:.0%} of the gap (95% bootstrap interval {low:.0%} to {high:.0%})")


def gap_closed(results: np.ndarray) -> float:
    stagewise, lookahead, horizon = results[:, :, 0].sum(axis=0)
    return (stagewise - lookahead) / (stagewise - horizon)


def main(first_seed: int = FIRST_SEED, storms: int = STORMS) -> None:
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(outcomes, range(first_seed, first_seed + storms))))
    report("All", results)
    # Sending fewer shortens the travel too, so storms with any shortfall blur the comparison.
    report("Those in which no policy falls short", results[~results[:, :, 1].any(axis=1)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
