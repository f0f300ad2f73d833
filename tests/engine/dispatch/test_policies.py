import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.plain_pulp import plain_stage
from floodcore import Event, plan_dispatch
from floodcore.dispatch.policies.explain import explain_order
from floodcore.dispatch.problem.allocation import NO_TRIP, Problem, violations
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.dispatch.solvers.annealing import good_allocation
from floodcore.dispatch.solvers.small import search_small
from floodcore.dispatch.solvers.solve import solve, solve_with_highs
from floodcore.exports.words import proof_words
from floodcore.planning import build_case
from floodcore.readings import Readings
from floodcore.settings import DispatchSettings
from tests.builders import tabled


def under(scenario, policy, objective="total", **more):
    return plan_dispatch(scenario.with_settings(dispatch={"policy": policy, "objective": objective, **more}))


def test_horizon_reaches_the_reference_values(futian):
    total, arrival = (under(futian, "horizon", objective, solve_limit_s=60) for objective in ("total", "arrival"))
    assert (round(total.total_travel_min, 2), round(arrival.mean_arrival_min, 2)) == (127.17, 11.88)
    for plan in (total, arrival):
        assert [stage.firefighters for stage in plan.stages] == [11, 72, 60, 4, 4, 0]
        assert all(stage.optimal for stage in plan.stages)


def test_horizon_keeps_the_only_station_that_can_reach_a_later_site():
    scenario = tabled([[2, 5], [9, None]], [(9, 2), (9, 2)], [[0.2, 0], [0, 0.2]])
    assert (under(scenario, "stagewise").shortfall, under(scenario, "horizon").shortfall) == (9, 0)


@pytest.mark.parametrize("seed", range(12))
def test_horizon_equals_exhaustive_search_over_two_stages(seed):
    minutes = np.random.default_rng(seed).integers(1, 20, (4, 2))
    # Each stage needs nine firefighters, and each station has one crew of nine.
    plan = under(tabled(minutes.tolist(), [(9, 2)] * 4, [[0.2, 0], [0, 0.2]]), "horizon")
    assert plan.total_travel_min == min(minutes[a, 0] + minutes[b, 1] for a, b in itertools.permutations(range(4), 2))


@pytest.mark.parametrize("seed", range(8))
def test_under_shortage_horizon_is_never_worse_than_stagewise(seed):
    random = np.random.default_rng(seed)
    stock = [(int(random.integers(4, 20)), int(random.integers(1, 4))) for _ in range(4)]
    scenario = tabled(random.integers(3, 28, (4, 3)).tolist(), stock, random.uniform(0, 0.7, (3, 3)).round(2).tolist())
    blind, sighted = under(scenario, "stagewise"), under(scenario, "horizon")
    assert blind.shortfall > 0
    assert (sighted.shortfall, round(sighted.total_travel_min)) <= (blind.shortfall, round(blind.total_travel_min))


@pytest.mark.parametrize("policy", ["stagewise", "lookahead", "horizon"])
def test_arrival_splits_a_crew_to_bring_some_sooner(policy):
    scenario = tabled([[2], [10]], [(6, 1), (20, 4)], [[0.2], [0.2]], eta=1)
    assert [under(scenario, policy, objective).mean_arrival_min for objective in ("total", "arrival")] == [10, 6]


@pytest.mark.parametrize("name", ["futian", "coquimbo"])
def test_lookahead_never_reads_a_later_reading(request, name):
    scenario = request.getfixturevalue(name).with_settings(dispatch={"stages": 3, "stage_min": 7})
    cut = scenario.stage_times[1]
    rows = [(time, site, depth_m if time <= cut else 3 - depth_m) for time, site, depth_m in scenario.readings.rows()]
    plain, altered = (
        under(one, "lookahead") for one in (scenario, replace(scenario, readings=Readings.from_rows(rows)))
    )
    assert plain.stages[:2] == altered.stages[:2]
    assert plain.stages[2].orders != altered.stages[2].orders


def test_lookahead_saves_a_station_for_rising_water_but_never_at_the_cost_of_a_present_need():
    rising = [[0, 0], [0.2, 0.13], [0.2, 0.29]]
    choice = tabled([[4, 3], [5, 21]], [(9, 2), (9, 2)], rising)
    assert [under(choice, policy).orders[0].station for policy in ("stagewise", "lookahead")] == ["s0", "s1"]
    assert under(tabled([[4, 3]], [(9, 2)], rising), "lookahead").stages[1].shortfall == 0


@pytest.mark.parametrize("policy", ["stagewise", "lookahead", "horizon"])
def test_a_surprise_leaves_the_past_as_it_was(futian, policy):
    scenario = futian.with_settings(dispatch={"stages": 3, "use_travel_table": False})
    at = scenario.stage_times[2]
    injects = [
        Event(kind="station_out", station="2", start=at, surprise=True),
        Event(kind="surge", site="4", depth_m=0.45, start=at, surprise=True),
        Event(kind="new_site", site="N", points=[(114.03, 22.535)], depth_m=0.4, risk_value=4, start=at, surprise=True),
        Event(kind="closure", points=[(114.04, 22.528)], start=at, surprise=True),
    ]
    calm, hit = under(scenario, policy), under(scenario.with_settings(events=injects), policy)
    assert [stage.orders for stage in hit.stages[:2]] == [stage.orders for stage in calm.stages[:2]]
    assert {"4", "N"} <= {order.site for order in hit.stages[2].orders}
    assert "2" not in {order.station for order in hit.stages[2].orders}


def random_problem(seed, stations, sites):
    random = np.random.default_rng(seed)
    minutes, demand = random.uniform(2, 28, (stations, sites)).round(2), random.integers(2, 30, sites)
    stock = random.integers(4, 30, stations), random.integers(1, 6, stations), random.integers(1, 999, stations)
    travel_cs = np.where(minutes <= 22, np.rint(minutes * 6000), NO_TRIP).astype(int)
    return Problem(travel_cs, *stock, -(-demand * 9 // 10), demand, demand, 6), minutes


@pytest.mark.parametrize("seed", range(20))
def test_both_solvers_agree_with_the_plain_formulation_in_pulp(seed, monkeypatch):
    monkeypatch.setattr("floodcore.dispatch.solvers.small._MOST_WORK", 10**10)
    problem, minutes = random_problem(seed, 8, 4)
    plain = plain_stage(minutes, problem.firefighters, problem.engines, problem.demand, problem.need, 6, 22)
    (finished, searched), solved = search_small(problem), solve_with_highs(problem, 30)
    assert finished
    assert not violations(problem, good_allocation(problem), may_fall_short=True)
    if plain is None:
        assert searched is solved is None
    else:
        assert np.array_equal(searched, solved.crews)
        assert minutes[searched > 0].sum() == pytest.approx(plain[0])
        assert searched.sum() + np.ceil(searched / 6).sum() == plain[1].sum() + plain[2].sum()


def test_a_solve_that_is_cut_short_gives_a_valid_plan_and_says_so():
    problem, _ = random_problem(0, 90, 60)
    solution = solve(problem, DispatchSettings(solve_limit_s=0.01))
    assert not solution.optimal
    assert solution.gap is None or solution.gap > 0
    assert not violations(problem, solution.crews, may_fall_short=False)
    stage = replace(plan_dispatch(tabled([[5]], [(9, 2)], [[0.2]])).stages[0], optimal=False, gap=0.042)
    assert "4.2%" in proof_words(stage, "stagewise")


def test_an_order_says_why_not_a_nearer_station(futian):
    plan, opening = plan_dispatch(futian), Ledger.opening(build_case(futian))
    far = next(order for order in plan.stages[1].orders if order.station == "1")
    assert explain_order(opening, plan, plan.orders[0]) == ["Station 5 is the nearest station."]
    reasons = explain_order(opening, plan, far)
    assert "min longer" in reasons[0]
    assert {"Station 5 (4.0 min) is needed at Site 1.", "Station 3 (9.7 min) is sending to this site too."} <= set(
        reasons
    )


def test_thresholds_and_the_mu_table_can_be_edited():
    scenario = tabled([[5]], [(50, 9)], [[0.12]]).with_settings(
        demand={"risk_thresholds_m": (0.05, 0.1, 0.5, 1), "mu": (0, 4, 20, 30, 40)}
    )
    assert plan_dispatch(scenario).stages[0].sites[0].demand == 20
