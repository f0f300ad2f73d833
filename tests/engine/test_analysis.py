import csv
import io
import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster

from floodcore import Event, InputError, Workers, ensemble, plan_dispatch, sweep
from floodcore.analysis.ensemble import run_members, site_odds
from floodcore.analysis.sweep import grid, one_at_a_time, ranked, run_cells, steps, varied
from floodcore.analysis.trade_offs import frontier
from floodcore.analysis.weak_points import weak_points, worst_first
from floodcore.dispatch.problem.ledger import Ledger
from floodcore.planning import build_case
from floodcore.travel import router_for
from tests.builders import city, road, site, station, tabled
from tests.driving import free_port
from tests.engine.dispatch.test_solve import allocations

HERE = Workers(1, reuse=False)


def test_ranges_include_their_end_and_do_not_drift():
    assert steps(0.7, 1, 0.1) == [0.7, 0.8, 0.9, 1]
    assert steps(0, 1, 0.3) == [0, 0.3, 0.6, 0.9]


@pytest.mark.parametrize("count", [1, 2])
def test_every_cell_equals_a_single_dispatch_however_many_workers(futian, count):
    runs = sweep(
        futian,
        eta=[0.6, 1],
        lambda_=[0, 0.75],
        time_limit_min=[18, 22],
        engine_capacity=[5, 6],
        workers=Workers(count, reuse=False),
    )
    assert len(runs) == 16
    for run in runs:
        plan = plan_dispatch(futian.with_settings(dispatch=run.cell.dispatch))
        totals = ("total_travel_min", "mean_arrival_min", "firefighters", "engines", "shortfall")
        assert [getattr(run, name) for name in totals] == [getattr(plan, name) for name in totals]
        assert run.published_infeasible == (plan.shortfall > 0)


def test_staffing_and_speed_scale_what_they_say():
    town = city(
        road((0, 0), (6000, 0)),
        stations=[station("s", 0, 0, 10, 4)],
        sites=[site("p", 6000, 0)],
        depths={"p": {0: 0.3}},
        flood={"affects_roads": False},
    )
    runs = sweep(town, staffing=[1, 1.5], speed=[1, 2])
    assert [(run.firefighters, round(run.total_travel_min)) for run in runs] == [(10, 10), (10, 5), (15, 10), (15, 5)]
    assert plan_dispatch(varied(town, runs[-1].cell)).firefighters == 15


def test_the_papers_findings(futian):
    by_eta = sweep(futian, eta=[0.7, 0.8, 0.9, 1])
    for place in "23":
        early = [sum(run.sent[place][:2]) for run in by_eta]
        assert early == sorted(set(early))
    even, weighted = sweep(futian, lambda_=[0.5, 0.75])
    assert sum(weighted.sent["2"]) < sum(even.sent["2"])
    assert sum(weighted.sent["3"]) > sum(even.sent["3"])


def test_the_ranking_puts_the_widest_swing_first():
    scenario = tabled([[10]], [(99, 99)], [[0.2]])
    cells = one_at_a_time(scenario, 0.2)
    runs = list(run_cells(scenario, [cell for own in cells.values() for cell in own], HERE))
    assert [ranked(cells, runs, outcome)[0][0] for outcome in ("total_travel_min", "firefighters")] == ["speed", "eta"]


def test_finished_runs_are_reused_and_closing_stops_the_rest(futian, monkeypatch):
    scenario, planned = futian.with_settings(name="reuse"), []
    monkeypatch.setattr("floodcore.analysis.sweep.plan_case", lambda case: planned.append(1) or plan_dispatch(futian))
    cells = grid(scenario, eta=steps(0.1, 0.5, 0.1))
    running = run_cells(scenario, cells, Workers(1))
    next(running)
    running.close()
    assert len(planned) == 1
    assert len(list(run_cells(scenario.with_settings(dispatch={"eta": 0.3}), cells, Workers(1)))) == len(planned) == 5


def test_the_command_line_gives_the_fixed_json_and_csv_that_reproduces(cli, tmp_path):
    code, out, _ = cli(
        "sweep", "futian", "--eta", "0.7:0.9:0.1", "--lambda", "0.5:0.5:1", "--csv", tmp_path / "a.csv", "--json"
    )
    assert (code, [run["eta"] for run in out["runs"]]) == (0, [0.7, 0.8, 0.9])
    assert out["runs"][2].items() >= {"lambda": 0.5, "firefighters": 151, "engines": 29, "shortfall": 0}.items()
    row = next(csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text("utf-8-sig"))))
    assert (row["eta"], row["time_limit_min"], row["policy"]) == ("0.7", "22", "stagewise")
    assert cli("ensemble", "futian", "--members", 3, "--seed", 7, "--csv", tmp_path / "b.csv")[0] == 0
    assert {row["seed"] for row in csv.DictReader(io.StringIO((tmp_path / "b.csv").read_text("utf-8-sig")))} == {"7"}


@pytest.mark.parametrize("text", ["1:0:0.1", "0:1:0", "0:2:1", "a:b:c", "0:1", "0:1:1e-9", "nan:1:1"])
def test_bad_ranges_exit_2(cli, text):
    assert cli("sweep", "futian", "--eta", text)[0] == 2


@pytest.mark.parametrize("against", ["forces", "fairness", "sent"])
@pytest.mark.parametrize("time", ["total", "arrival"])
@pytest.mark.parametrize("seed", range(3))
def test_the_frontier_equals_exhaustive_search(seed, time, against):
    minutes = np.random.default_rng(seed).integers(1, 20, (3, 2))
    scenario = tabled(minutes.tolist(), [(3, 2), (5, 2), (9, 3)], [[0.2, 0.2]], eta=0.6, engine_capacity=4)
    problem = Ledger.opening(build_case(scenario)).problem
    every = allocations(problem)
    sent = every.sum(axis=1)
    every = every[(sent >= problem.need if against == "sent" else sent == problem.need).all(axis=1)]

    def measures(crews):
        other = {
            "forces": crews.sum() + np.ceil(crews / 4).sum(),
            "fairness": np.ceil(10 * (minutes * crews).sum(axis=0) / crews.sum(axis=0) - 1e-9).max(),
            "sent": -crews.sum(),
        }
        return (minutes * (crews if time == "arrival" else crews > 0)).sum(), other[against]

    pairs = set(map(measures, every))
    best = sorted(
        one for one in pairs if not any(other != one and other[0] <= one[0] and other[1] <= one[1] for other in pairs)
    )
    ledger = Ledger.opening(build_case(scenario))
    assert [
        measures(ledger.matrix_of(point.stage.orders, "firefighters"))
        for point in frontier(scenario, 0, time, against, HERE)
    ] == best


@pytest.mark.parametrize("use_table", [True, False])
def test_an_ensemble_with_no_spread_is_the_plan_and_a_seed_repeats(futian, use_table):
    scenario = futian.with_settings(dispatch={"use_travel_table": use_table})
    (calm,) = ensemble(scenario, members=1, speed_spread=0, depth_error=0)
    assert (calm.fixed_shortfall, calm.late_orders) == (0, 0)
    assert (
        calm.fixed_mean_arrival_min
        == calm.replanned_mean_arrival_min
        == pytest.approx(plan_dispatch(scenario).mean_arrival_min)
    )
    one, again, other = (
        ensemble(scenario, members=4, seed=seed, workers=Workers(count, reuse=False))
        for seed, count in ((1, 1), (1, 2), (2, 1))
    )
    assert one == again != other


def test_a_site_at_the_time_limit_is_reached_about_half_the_time():
    scenario = tabled([[22, 5]], [(99, 99)], [[0.4, 0.4]])
    edge, near = site_odds(scenario, ensemble(scenario, members=120, workers=HERE))
    assert (0.35 < edge.reached < 0.65, near.reached) == (True, 1)
    assert edge.arrival_min[0] < 22 < edge.arrival_min[2]


def test_weak_points_are_the_only_bridge_and_the_only_large_station():
    roads = [
        road((0, 0), (900, 0), name="Left"),
        road((0, 0), (400, 300), (900, 0), name="Loop"),
        road((900, 0), (1200, 0), name="Bridge"),
        road((1200, 0), (2000, 0), name="Right"),
        road((1200, 0), (1600, 300), (2000, 0)),
    ]
    stations = [station("large", 0, 0), station("small", 900, 0, 4, 1)]
    town = city(*roads, stations=stations, sites=[site("p", 2000, 0)], depths={"p": {0: 0.2}})
    losses = [step.loss for step in weak_points(town, HERE) if step.loss]
    assert [(loss.name, loss.extra_shortfall) for loss in worst_first(losses, "station")] == [
        ("large", 7),
        ("small", 0),
    ]
    assert [(loss.name, loss.extra_shortfall) for loss in worst_first(losses, "road")] == [
        ("Bridge", 11),
        ("Right", 0),
        ("Left", 0),
    ]


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_results_also_when_a_worker_is_killed(futian, cli):
    expected = ensemble(futian, members=40, seed=5, workers=HERE)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        remote, members = Workers(scheduler=cluster.scheduler_address, reuse=False), []
        victim = next(iter(client.run(os.getpid).values()))
        for member in run_members(futian, 40, 5, 1.0, 0.15, remote):
            members.append(member)
            if len(members) == 3:
                os.kill(victim, signal.SIGKILL)
        assert sorted(members, key=lambda member: member.member) == expected
        assert victim not in client.run(os.getpid).values()
        ranges = ("sweep", "futian", "--eta", "0.81:0.83:0.01", "--json")
        assert cli(*ranges, "--scheduler", cluster.scheduler_address)[1] == cli(*ranges)[1]


def test_a_scheduler_that_is_not_there_is_bad_input(futian, monkeypatch):
    monkeypatch.setattr("floodcore.analysis.workers._CONNECT_S", 0.5)
    with pytest.raises(InputError, match="cannot be reached"):
        sweep(futian, workers=Workers(scheduler=f"tcp://127.0.0.1:{free_port()}", reuse=False))


def test_an_ensemble_times_a_site_beyond_a_plans_search_and_keeps_no_members_router():
    # 20 km at 10 m/s is over the 30 min that a plan searches, and within twice the time limit.
    far = city(
        road((0, 0), (20_000, 0)),
        stations=[station("s", 0, 0)],
        sites=[site("p", 20_000, 0)],
        depths={"p": {0: 0.2, 10: 0.2}},
    )
    assert np.isinf(build_case(far).travel_s).all()
    router = router_for(far)
    members = ensemble(far, members=30, speed_spread=0, depth_error=0.01, workers=HERE)
    assert all(33 < one.arrival_min["p"] < 40 for one in members)
    assert router_for(far) is router


def test_a_members_longest_trip_includes_the_whole_walk(coquimbo):
    orders = plan_dispatch(coquimbo).orders
    (calm,) = ensemble(coquimbo, members=1, speed_spread=0, depth_error=0)
    assert any(order.unavoidable_min > 1 for order in orders)
    assert calm.longest_trip_min == pytest.approx(
        {name: max(one.arrival_min for one in orders if one.site == name) for name in {one.site for one in orders}}
    )


@pytest.mark.parametrize("use_table", [True, False])
def test_an_ensemble_with_a_surprise_leaves_the_scenarios_own_router(futian, use_table):
    closure = Event(kind="closure", points=[(114.04, 22.528)], start=futian.stage_times[1], surprise=True)
    scenario = futian.with_settings(dispatch={"use_travel_table": use_table, "stages": 2}, events=[closure])
    router = router_for(scenario)
    ensemble(scenario, members=30, workers=HERE)
    assert router_for(scenario) is router
