"""Has every kernel compiled before anyone waits for one, by doing a little of each job on the bundled examples."""

import threading
from dataclasses import replace
from functools import cache

from floodcore.dispatch.policies.rollout import best_for_futures
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.dispatch.solvers.annealing import good_allocation
from floodcore.dispatch.solvers.small import search_small
from floodcore.files.scenario.load import load_scenario
from floodcore.planning import build_case
from floodcore.routing.kernel import arrival_s
from floodcore.situation import coverage
from floodcore.travel import find_route


def prepare() -> None:
    """Takes up to a minute the first time on a computer, and a second after that."""
    on_terrain = load_scenario("millbrook")
    at, ends = on_terrain.stage_times[3], (on_terrain.stations[0].point, on_terrain.sites[0].point)
    for scenario in (on_terrain, replace(on_terrain, terrain=None)):
        _ = find_route(scenario, *ends, at=at).streets
    coverage(on_terrain, at)
    ledger = Ledger.opening(build_case(on_terrain))
    problem = ledger.problem_at(3, ledger.case.targets[3], ledger.sent)
    search_small(problem)
    best_for_futures(problem, good_allocation(problem, rounds_a_site=1), problem.need[None, None], 1)
    arrival_s(0.0, 1.0, 1.0, 0.0, 1.0)


@cache
def preparation() -> threading.Thread:
    """``prepare`` in the background, started by the first call."""
    thread = threading.Thread(target=prepare, name="floodcore-prepare", daemon=True)
    thread.start()
    return thread
