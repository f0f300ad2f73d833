"""Improves one stage's choice of stations by playing out the stages after it in many futures.

A few sites at a time are served afresh, and the change is kept if it clearly lowers the cost now plus the average cost
later. A future is played without foresight, nearly as ``stagewise`` would, so no choice counts on knowing which one
comes. The search is seeded and counts its work, not its time, so it always gives the same answer.
"""

from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.compiling import compiled
from floodcore.demand import SMALLEST_CREW
from floodcore.dispatch.problem.allocation import NO_TRIP, Problem, engines_for
from floodcore.dispatch.solvers.packed import fill_least_costs, seats_at

_CHANGES_TRIED, _MOST_SITES_A_CHANGE, _NEAREST_TRIED = 400, 3, 14
#: The spread of the logarithm by which travel times are jolted, to bring up other good choices.
_JOLT = 0.4
#: In standard errors: a change is dropped early once it looks this much worse, and kept only if this much better.
_CLEARLY_WORSE, _CLEARLY_BETTER = 1.5, 0.5
_FEWEST_FUTURES = 16
#: Entries of the knapsack's table: a few tenths of a second.
_MOST_WORK = 150_000_000
#: Whoever can be sent is sent, however long the trip.
_UNSENT_CS = 1 << 36


class _Stage(NamedTuple):
    travel_cs: Ints
    #: For each site, the stations from the nearest.
    nearest: Ints
    capacity: int
    per_head: bool


def best_for_futures(problem: Problem, crews: Ints, needs: Ints, shortfall_cs: int) -> Ints:
    """Sends each site as many as ``crews`` does, and is ``crews`` itself unless another choice is better.

    ``needs`` runs by future, later stage and site. A firefighter missing later costs ``shortfall_cs``.
    """
    nearest = np.ascontiguousarray(np.argsort(problem.travel_cs.T, kind="stable"))
    stage = _Stage(np.ascontiguousarray(problem.travel_cs), nearest, problem.capacity, problem.objective == "arrival")
    # Within a stage the largest need goes first, since it has the fewest choices.
    sites = np.argsort(-needs, kind="stable")
    calls = np.stack([sites, np.take_along_axis(needs, sites, axis=-1)], axis=-1).reshape(len(needs), -1, 2)
    least = np.zeros((len(crews) + 1, max(needs.max(), crews.sum(axis=0).max()) + 1), np.int64)
    random, seen, work = np.random.default_rng(0), {crews.tobytes()}, 0

    def played(choice: Ints, rival_cs: Floats) -> tuple[Floats, int]:
        now_cs = problem.first_objective(choice)
        costs_cs, work = _play_out(stage, _left(problem, choice), calls, least, shortfall_cs, rival_cs - now_cs)
        return costs_cs + now_cs, work

    best_cs, _ = played(crews, np.empty(0))
    for _ in range(_CHANGES_TRIED):
        if work > _MOST_WORK:
            break
        changed = _changed(problem, stage, crews, least, random)
        if changed is None or changed.tobytes() in seen:
            continue
        seen.add(changed.tobytes())
        costs_cs, more_work = played(changed, best_cs)
        work += more_work
        if len(costs_cs) == len(best_cs):
            saved_cs = best_cs - costs_cs
            if saved_cs.mean() > _CLEARLY_BETTER * saved_cs.std() / np.sqrt(len(saved_cs)):
                crews, best_cs = changed, costs_cs
    return crews


def _left(problem: Problem, crews: Ints) -> Ints:
    """Each station's firefighters and engines."""
    engines = engines_for(crews, problem.capacity).sum(axis=1)
    return np.array([problem.firefighters - crews.sum(axis=1), problem.engines - engines]).T.copy()


def _changed(problem: Problem, stage: _Stage, crews: Ints, least: Ints, random: np.random.Generator) -> Ints | None:
    """The same numbers, with a few sites served afresh; ``None`` if that fails."""
    numbers, crews = crews.sum(axis=0), crews.copy()
    sites = random.permutation(np.flatnonzero(numbers))[: random.integers(_MOST_SITES_A_CHANGE) + 1]
    crews[:, sites] = 0
    for site in sites:
        stock = _left(problem, crews)
        seats = problem.can_send(*stock.T)
        stations = random.permutation(np.flatnonzero((problem.travel_cs[:, site] != NO_TRIP) & (seats > 0)))
        options = np.zeros((len(stations), 3), np.int64)
        options[:, 0] = stations
        options[:, 1] = problem.travel_cs[stations, site] * random.lognormal(0, _JOLT, len(stations))
        if _serve(stage, options, int(numbers[site]), stock, least):
            return None
        crews[stations, site] = options[:, 2]
        # The knapsack empties every station but the last. Sharing otherwise can leave a crew at each.
        used = stations[options[:, 2] > 0]
        room = min(seats[used[-1]] - crews[used[-1], site], crews[used[0], site] - SMALLEST_CREW)
        if room > 0 and random.random() < 0.5:
            moved = random.integers(room) + 1
            crews[used[0], site] -= moved
            crews[used[-1], site] += moved
    return crews


@compiled()
def _serve(stage: _Stage, options: Ints, need: int, stock: Ints, least: Ints) -> int:
    """Spends ``stock`` on one need, and returns how many are missing: -1 if the smallest crew made it one too many.

    A row of ``options`` is a station, its cost, and the crew that is written there.
    """
    for missing in range(need + 1):
        least[len(options), missing] = missing * _UNSENT_CS
    fill_least_costs(least, options, need, stock, stage.capacity, stage.per_head)
    for row in range(len(options)):
        station, crew = options[row, 0], 0
        if need > 0 and least[row, need] < least[row + 1, need]:
            crew = max(min(seats_at(stock, station, stage.capacity), need), SMALLEST_CREW)
            stock[station, 0] -= crew
            stock[station, 1] += -crew // stage.capacity
        options[row, 2], need = crew, need - crew
    return need


@compiled()
def _play_out(
    stage: _Stage, left: Ints, calls: Ints, least: Ints, shortfall_cs: int, rival_cs: Floats
) -> tuple[Floats, int]:
    """Each future's cost, and the work done. Stops short once the costs are clearly above the rival's, if any."""
    costs_cs, options = np.zeros(len(calls)), np.zeros((len(left), 3), np.int64)
    work, excess, squares = 0, 0.0, 0.0
    for future in range(len(calls)):
        stock = left.copy()
        for call in range(calls.shape[1]):
            site, need = calls[future, call, 0], calls[future, call, 1]
            if not need:
                continue
            count = offered = 0
            for rank in range(len(left)):
                station = stage.nearest[site, rank]
                seats = seats_at(stock, station, stage.capacity)
                if seats and stage.travel_cs[station, site] != NO_TRIP:
                    # The last station used keeps some back. That is the nearest, unless every head's time counts.
                    row = count if stage.per_head else len(left) - 1 - count
                    options[row, 0], options[row, 1] = station, stage.travel_cs[station, site]
                    count, offered = count + 1, offered + seats
                    if count >= _NEAREST_TRIED and offered >= need:
                        break
            tried = options[:count] if stage.per_head else options[len(left) - count :]
            costs_cs[future] += shortfall_cs * max(_serve(stage, tried, need, stock, least), 0)
            for row in range(count):
                costs_cs[future] += tried[row, 1] * (tried[row, 2] if stage.per_head else min(tried[row, 2], 1))
            work += count * need + len(left)
        if len(rival_cs):
            excess += costs_cs[future] - rival_cs[future]
            squares += (costs_cs[future] - rival_cs[future]) ** 2
            scatter = np.sqrt(max(squares - excess**2 / (future + 1), 0.0))
            if future >= _FEWEST_FUTURES and excess > _CLEARLY_WORSE * scatter:
                return costs_cs[:future], work
    return costs_cs, work
