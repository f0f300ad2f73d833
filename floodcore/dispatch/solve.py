"""Solves one problem lexicographically, and checks the answer before anyone sees it.

The order is F1, then F2, then the most useful reserve, then the fewest firefighter-seconds, then the
order of the lists. The ``arrival`` objective puts firefighter-seconds before them all.
"""

import time
from dataclasses import replace

import numpy as np

from floodcore.arrays import Bools, Ints
from floodcore.cache import Memo
from floodcore.dispatch.formulation import Formulation
from floodcore.dispatch.milp import Linear
from floodcore.dispatch.problem import Problem, Solution, nearest_first, violations
from floodcore.dispatch.shortage import share_shortage
from floodcore.errors import SolverError

#: Of the time left, the part that each objective may use.
_TIME_SHARE = 0.7
#: Tie-breaks on trips already chosen are quick, and are worth this long even when time is up.
_POLISH_S = 0.3

_solutions: Memo[Solution] = Memo(2048)


def solve(problem: Problem, limit_s: float) -> Solution:
    """The best allocation; where the needs cannot all be met, the fairest."""
    return _solutions.get((problem.fingerprint, limit_s), lambda: _solve(problem, limit_s))


def _solve(problem: Problem, limit_s: float) -> Solution:
    deadline = time.monotonic() + limit_s
    # A site that nobody can reach is short whatever happens, and must not disturb the others' plan.
    problem = replace(problem, need=problem.need * problem.is_served)
    if solution := solve_in_full(problem, limit_s):
        return solution
    shared = share_shortage(problem, nearest_first(problem), max((deadline - time.monotonic()) / 2, 3 * _POLISH_S))
    problem = replace(problem, need=np.minimum(problem.need, shared.crews.sum(axis=0)))
    crews = _checked(problem, shared.crews)
    solution = solve_in_full(problem, max(deadline - time.monotonic(), _POLISH_S), crews) or Solution(
        crews, False, None
    )
    return replace(solution, optimal=solution.optimal and shared.optimal)


def solve_in_full(problem: Problem, limit_s: float, start: Ints | None = None) -> Solution | None:
    """The best allocation that meets every need, or ``None`` if none was found."""
    if not problem.need.any():
        return Solution(np.zeros_like(problem.travel_cs))
    reachable_seats = problem.seats[problem.largest_crew.any(axis=1)].sum()
    if (problem.largest_crew.sum(axis=0) < problem.need).any() or reachable_seats < problem.need.sum():
        return None
    solution = solve_with_highs(problem, limit_s, start)
    return solution and replace(solution, crews=_checked(problem, solution.crews))


def _checked(problem: Problem, crews: Ints) -> Ints:
    if broken := violations(problem, crews, may_fall_short=False):
        raise SolverError(f"The solver's answer breaks the model, so it is not shown: {'; '.join(broken)}.")
    return crews


def _model(problem: Problem, pairs: Bools | None = None) -> Formulation:
    model = Formulation(problem, pairs)
    model.limit_stock()
    model.meet_needs(problem.need)
    return model


def _first_aim(model: Formulation) -> list[Linear]:
    return model.total_travel if model.problem.objective == "total" else model.firefighter_travel


def solve_with_highs(problem: Problem, limit_s: float, start: Ints | None = None) -> Solution | None:
    deadline = time.monotonic() + limit_s
    start = nearest_first(problem) if start is None else start
    start_is_whole = bool((start.sum(axis=0) >= problem.need).all())
    model = _model(problem)
    first = model.programme.minimise(
        _first_aim(model), limit_s * _TIME_SHARE, model.start_from(start) if start_is_whole else None
    )
    if first.values is None:
        return Solution(start, False, None) if start_is_whole else None
    crews, optimal = model.crews(first.values), first.proven

    # Usually no other set of trips is as good, and then the other objectives need only look at these.
    settled = True
    if first.proven:
        model.programme.hold(_first_aim(model), first.objective)
        chosen = crews[model.station, model.column] > 0
        model.programme.constrain(1, (0, np.where(chosen, -1, 1), model.used), at_least=1 - chosen.sum())
        rival = model.programme.minimise(_first_aim(model), (deadline - time.monotonic()) * _TIME_SHARE)
        settled, optimal = rival.values is None, rival.proven or rival.values is not None
    model = _model(problem, crews > 0 if settled else None)
    model.programme.hold(_first_aim(model), first.objective)
    decisive = [model.total_travel, model.forces] if problem.objective == "arrival" else [model.forces]
    for rank, aim in enumerate([*decisive, model.add_reserve(), model.last_tie_break]):
        time_left_s = max((deadline - time.monotonic()) * _TIME_SHARE, _POLISH_S)
        outcome = model.programme.minimise(aim, time_left_s, model.start_from(crews))
        optimal &= outcome.proven or rank >= len(decisive)
        if outcome.values is None:
            break
        crews = model.crews(outcome.values)
        model.programme.hold(aim, outcome.objective)
    return Solution(crews, optimal, first.gap)
