from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fit_floods import fitted
from benchmarks.storms import measured_floods
from floodcore import plan_dispatch
from floodcore.demand import SMALLEST_CREW, least_to_send
from floodcore.dispatch.policies.flood_curves import MEASURED
from floodcore.dispatch.policies.forecast import forecast_depths
from floodcore.dispatch.policies.futures import draw_futures
from floodcore.dispatch.policies.needs import needs_in
from floodcore.dispatch.policies.rollout import best_for_futures
from floodcore.dispatch.problem.allocation import NO_TRIP, Problem, violations
from floodcore.dispatch.solvers.solve import solve
from floodcore.planning import build_case
from floodcore.readings import Readings
from floodcore.settings import DispatchSettings
from tests.builders import after, tabled

AHEAD_S = np.array([300.0, 600, 1800])


def every_five_minutes(**depths_m):
    return Readings.from_rows((after(5 * k), site, one) for site, own in depths_m.items() for k, one in enumerate(own))


def test_the_released_forecast_damps_the_trend_and_widens():
    mean_m, error_m = forecast_depths(every_five_minutes(p=np.arange(9) / 10), ["p"], after(20), AHEAD_S)
    assert 0.4 < mean_m[0, 0] < 0.5
    assert mean_m[0, 0] < mean_m[1, 0] < mean_m[2, 0] < 1.0
    assert 0 < error_m[0, 0] < error_m[1, 0] < error_m[2, 0]


def test_draining_water_is_expected_to_go_on_draining():
    readings = every_five_minutes(p=[0, 0.3, 0.55, 0.6, 0.55, 0.47, 0.38])
    mean_m = draw_futures(readings, ["p"], after(30), AHEAD_S, 500).mean(axis=0)
    assert 0.38 > mean_m[0, 0] > mean_m[1, 0] > mean_m[2, 0]


def test_a_dry_site_may_flood_soon_after_the_others_but_less_so_hours_later():
    def chance(steps):
        wet = [0, *[0.4] * steps]
        readings = every_five_minutes(a=wet, b=wet, c=wet, dry=[0] * len(wet))
        depths_m = draw_futures(readings, ["a", "b", "c", "dry"], after(5 * steps), AHEAD_S, 500)
        return (depths_m[:, :, 3].max(axis=1) > 0.1).mean()

    assert chance(1) > 0.2
    assert chance(22) < 0.05


@pytest.mark.parametrize("depths_m", [[], [0], [0.01], [0.02], [9.0], [0, 3, 0, 3, 0], [0.3] * 60, [0.5] + [0] * 40])
@pytest.mark.parametrize("silent_min", [0, 7, 600])
def test_any_readings_give_finite_futures_and_the_same_ones_each_time(depths_m, silent_min):
    now = after(5 * len(depths_m) + silent_min)
    first, again = (draw_futures(every_five_minutes(p=depths_m), ["p", "unread"], now, AHEAD_S, 32) for _ in range(2))
    assert np.array_equal(first, again)
    assert np.isfinite(first).all()
    assert first.min() >= 0


@pytest.mark.parametrize("rule", ["shared", "independent"])
@pytest.mark.parametrize("eta", [0.56, 0.9, 1])
def test_the_needs_in_a_future_are_those_of_the_exact_arithmetic(futian, rule, eta):
    case = build_case(futian.with_settings(demand={"rule": rule}, dispatch={"eta": eta}))
    depths_m = np.maximum(np.random.default_rng(0).normal(0.3, 0.4, (40, 4, 4)), 0).round(2)
    at_first = np.array([0, 5, 12, 0])
    for future_m, needs in zip(depths_m, needs_in(case, depths_m, case.classes[0], at_first), strict=True):
        sent = at_first
        for stage_m, found in zip(future_m, needs, strict=True):
            wanted = zip(case.targets_for(stage_m, case.classes[0]), sent, strict=True)
            least = [least_to_send(target.demand(int(there)), eta) for target, there in wanted]
            assert found.tolist() == [one and max(one, SMALLEST_CREW) for one in least]
            sent = sent + found


@pytest.mark.parametrize("seed", range(12))
def test_playing_out_sends_the_same_numbers_within_the_rules(seed):
    random = np.random.default_rng(seed)
    minutes, demand = random.uniform(2, 28, (8, 4)), random.integers(2, 30, 4)
    stock = random.integers(2, 30, 8), random.integers(1, 6, 8), random.integers(1, 999, 8)
    travel_cs = np.where(minutes <= 22, np.rint(minutes * 6000), NO_TRIP).astype(int)
    problem = Problem(travel_cs, *stock, demand, demand, demand, 6)
    problem = replace(problem, objective="arrival" if seed % 2 else "total")
    plain = solve(problem, DispatchSettings()).crews
    crews = best_for_futures(problem, plain, random.choice([0, 0, 2, 9, 20], (32, 3, 4)), 13_200)
    assert np.array_equal(crews.sum(axis=0), plain.sum(axis=0))
    assert not violations(problem, crews, may_fall_short=True)


def test_a_station_is_saved_for_a_site_that_has_not_flooded_yet():
    scenario = tabled([[4, 3], [4.5, 21]], [(9, 2), (9, 2)], [[0, 0], [0.2, 0], [0.2, 0.2]])
    blind, ahead = (plan_dispatch(scenario.with_settings(dispatch={"policy": p})) for p in ("stagewise", "lookahead"))
    assert (blind.total_travel_min, ahead.total_travel_min) == (25, 7.5)


@pytest.mark.usefixtures("shared")
def test_the_constants_are_the_fit_to_storms_that_are_not_reported_on():
    assert fitted() == MEASURED
    tuned, reported = ({flood.storm for flood in measured_floods(held_out=one)} for one in (False, True))
    assert tuned.isdisjoint(reported)
