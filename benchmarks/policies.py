"""The three policies on Futian's stations, sites and travel times, over storms built from measured street floods.

Target: ``lookahead`` closes half the gap in travel time from ``stagewise`` to ``horizon``, with no more shortfall.
Its constants were chosen on other floods and on seeds below 1000, which are never reported.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import get_args

import numpy as np

from benchmarks.storms import FOLDER, MEASURED, Construction, measured_floods, pulses, storm
from floodcore import load_scenario, plan_dispatch
from floodcore.settings import Policy

FIRST_SEED, STORMS = 1000, 120


def outcomes(seed: int, build: Construction = pulses) -> list[tuple[float, int, float, int]]:
    scenario = storm(load_scenario("futian"), seed, build, () if build is pulses else measured_floods(held_out=True))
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
    longer, shorter_handed = (results[:, 1, :2] > results[:, 0, :2] + 1e-6).mean(axis=0)
    print(f"  it travels more than stagewise in {longer:.0%} of storms, and is more short in {shorter_handed:.0%}")


def gap_closed(results: np.ndarray) -> float:
    stagewise, lookahead, horizon = results[:, :, 0].sum(axis=0)
    return (stagewise - lookahead) / (stagewise - horizon)


def main(first_seed: int = FIRST_SEED, storms: int = STORMS) -> None:
    results = {}
    with ProcessPoolExecutor() as pool:
        for number, build in enumerate((pulses, *MEASURED) if FOLDER.exists() else (pulses,)):
            seeds = range(first_seed + number * storms, first_seed + (number + 1) * storms)
            results[build] = np.array(list(pool.map(partial(outcomes, build=build), seeds)))
            report(build.__name__, results[build])
    if not FOLDER.exists():
        print(f"No storms were built from measured floods: {FOLDER} is absent.")
        return
    measured = np.concatenate([results[build] for build in MEASURED])
    report("All from measured floods", measured)
    # Sending fewer shortens the travel too, so storms with any shortfall blur the comparison.
    report("Those in which no policy falls short", measured[~measured[:, :, 1].any(axis=1)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
