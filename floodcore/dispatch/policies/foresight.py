"""Chooses the stations for one stage with an eye on the stages after it, whether guessed or known.

Every site is sent just what the plain stagewise choice sends, so that no present need gives way to a later one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.demand import SMALLEST_CREW, Target
from floodcore.dispatch.policies.futures import draw_futures
from floodcore.dispatch.policies.needs import needs_in
from floodcore.dispatch.policies.rollout import best_for_futures
from floodcore.dispatch.problem.allocation import Problem, Solution, engines_for
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.dispatch.solvers.annealing import anneal, good_allocation
from floodcore.dispatch.solvers.packed import pack
from floodcore.dispatch.solvers.solve import solve

#: Shorter stages are played out several at a time, so as to see as far.
_STAGES_AHEAD, _LEAST_AHEAD_MIN = 5, 50
#: Fewer futures are drawn for a large stage, whose many sites average out one another's luck.
_MOST_FUTURES, _FEWEST_FUTURES, _FUTURE_SITES = 512, 32, 4096
_ROUNDS_TO_SUGGEST, _ROUNDS_TO_JUDGE = 150, 30
#: A firefighter missing later costs this many time limits: when guessed, and when known.
_GUESSED_SHORTFALL, _KNOWN_SHORTFALL = 0.1, 10.0


def side_by_side(problems: Sequence[Problem]) -> Problem:
    """One problem whose columns are those of all, drawing on the first one's stock."""
    columns = zip(*((one.travel_cs, one.need, one.demand, one.target) for one in problems), strict=True)
    travel_cs, need, demand, target = (np.concatenate(parts, axis=-1) for parts in columns)
    return replace(problems[0], travel_cs=travel_cs, need=need, demand=demand, target=target)


def sending(problem: Problem, numbers: Ints) -> Problem:
    """The problem of sending exactly these numbers."""
    return replace(problem, need=numbers, demand=numbers)


def if_all_goes_well(ledger: Ledger, sent: Ints, stages: Sequence[tuple[int, Sequence[Target]]]) -> list[Problem]:
    """The problems of ``(stage whose roads apply, targets)`` in turn, if each sends just what is needed."""
    problems = []
    for stage, targets in stages:
        problem = ledger.problem_at(stage, targets, sent)
        numbers = np.maximum(problem.need, SMALLEST_CREW) * problem.is_served
        problems.append(sending(problem, numbers))
        sent = sent + numbers
    return problems


def look_ahead(ledger: Ledger) -> Solution:
    """The next stage, from the readings so far. Roads and stations are taken to stay as they are now."""
    case, stage = ledger.case, ledger.stage
    plain, ahead_s = solve(ledger.problem, case.dispatch), _ahead_s(ledger)
    if not (len(ahead_s) and plain.crews.any()):
        return plain
    existing = np.flatnonzero(case.classes[stage])
    count = min(max(_FUTURE_SITES // len(existing), _FEWEST_FUTURES), _MOST_FUTURES)
    depths_m = np.zeros((count, len(ahead_s), len(case.sites)))
    ids = [case.sites[site].id for site in existing]
    depths_m[..., existing] = draw_futures(case.readings, ids, case.times[stage], ahead_s, count)
    needs = needs_in(case, depths_m, case.classes[stage], ledger.sent + plain.crews.sum(axis=0))
    shortfall_cs = _in_cs(ledger, _GUESSED_SHORTFALL + (case.dispatch.objective == "arrival"))
    return _in_place_of(plain, best_for_futures(ledger.problem, plain.crews, needs, shortfall_cs), ledger.problem)


def _ahead_s(ledger: Ledger) -> Floats:
    """From now to each of the later stages that are played out."""
    settings = ledger.case.dispatch
    last = max(_STAGES_AHEAD, round(_LEAST_AHEAD_MIN / settings.stage_min))
    if settings.stages:
        last = min(last, settings.stages - ledger.stage - 1)
    return 60 * settings.stage_min * np.ceil(np.linspace(0, last, min(last, _STAGES_AHEAD) + 1)[1:])


def see_ahead(ledger: Ledger) -> Solution:
    """The next stage, knowing the rest of the storm, and avoiding later shortfalls at almost any cost."""
    plain = solve(ledger.problem, ledger.case.dispatch)
    numbers = plain.crews.sum(axis=0)
    later = if_all_goes_well(ledger, ledger.sent + numbers, list(enumerate(ledger.case.targets))[ledger.stage + 1 :])
    if not (later and numbers.any()):
        return plain
    now, future, shortfall_cs = sending(ledger.problem, numbers), side_by_side(later), _in_cs(ledger, _KNOWN_SHORTFALL)
    together = good_allocation(side_by_side([now, future]), _ROUNDS_TO_SUGGEST, shortfall_cs, firm=len(numbers))
    suggested = together[:, : len(numbers)]
    if not np.array_equal(suggested.sum(axis=0), numbers):
        return plain
    packed = pack(future) if future.is_served.any() else None

    def whole_cost(crews: Ints) -> tuple[int, int]:
        spent = np.column_stack(
            [crews.sum(axis=1), engines_for(crews, now.capacity).sum(axis=1), np.zeros(len(crews), int)]
        )
        later_cs = 0
        if packed is not None:
            later_cs, _ = anneal(packed._replace(stock=packed.stock - spent), _ROUNDS_TO_JUDGE, shortfall_cs)
        return now.first_objective(crews) + later_cs, int(spent.sum())

    return _in_place_of(plain, min(plain.crews, suggested, key=whole_cost), now)


def _in_cs(ledger: Ledger, time_limits: float) -> int:
    return round(time_limits * ledger.case.dispatch.time_limit_min * 6000)


def _in_place_of(plain: Solution, crews: Ints, problem: Problem) -> Solution:
    """With the gap that ``crews`` has for this stage alone."""
    if np.array_equal(crews, plain.crews):
        return plain
    least, cost = problem.first_objective(plain.crews), problem.first_objective(crews)
    return Solution(crews, False, None if plain.gap is None else 1 - least * (1 - plain.gap) / max(cost, 1))
