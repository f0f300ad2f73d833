"""Start-up time, delays at turns and the floor under decay, against integration and NetworkX."""

import math
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import quad

from floodcore import find_route, travel_times
from floodcore.network.graph import Pace
from floodcore.water.conditions import speed_cap_ms
from tests.builders import at, city, pool, random_grid, road, site, station


def paced(scenario, **pace):
    return replace(scenario, network=scenario.network.with_columns(pace=Pace(**pace)))


@pytest.mark.parametrize("depth_m", [0, 0.28, 0.33, 0.4])
@pytest.mark.parametrize("floor", [0.3, 0.5, 1.0])
def test_with_a_floor_the_time_is_the_integral_of_the_speed(floor, depth_m):
    roads = [road((x, 0), (x + 4000, 0), beta=1e-3) for x in range(0, 20_000, 4000)]
    scenario = city(*roads, maps=[pool((-9, -9, 20_009, 9), depth_m)], flood={"walk_reach_m": 0})
    assert "β" in find_route(scenario, at(0, 0), at(20_000, 0)).reason
    time_s = find_route(paced(scenario, speed_floor=floor), at(0, 0), at(20_000, 0)).travel_time_s
    cap_ms = float(speed_cap_ms(np.array(depth_m), 0.6))
    driven_m = quad(lambda t: min(cap_ms, 10 * max(floor, math.exp(-1e-3 * t))), 0, time_s, limit=200)[0]
    assert driven_m == pytest.approx(scenario.network.length_m.sum(), rel=1e-6)


def test_a_left_turn_and_a_right_turn_cost_their_own_and_a_bend_nothing():
    arms = [road((0, 0), end) for end in ((-100, 0), (0, 100), (0, -100), (100, 0))]
    crossing = city(*arms, road((100, 0), (100, 50)), flood={"affects_roads": False})
    crossing = paced(crossing, start_s=20, left_turn_s=7, right_turn_s=3)
    times_s = [find_route(crossing, at(-50, 0), at(*end)).travel_time_s for end in ((0, 50), (0, -50), (100, 50))]
    assert times_s == pytest.approx([37, 33, 40], abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_turn_delays_equal_a_search_over_pairs_of_roads(seed):
    roads, places = random_grid(np.random.default_rng(seed), 5, beta=0.0)
    scenario = paced(city(*(one for *_, one in roads), flood={"affects_roads": False}), left_turn_s=60, right_turn_s=25)
    network, graph = scenario.network, nx.DiGraph()
    tails, heads, numbers = network.directed()
    arms, drive_s = (
        2 * numbers + (np.arange(len(numbers)) >= network.forward.sum()),
        network.length_m / network.speed_ms,
    )
    for tail, head, arm in zip(tails, heads, arms, strict=True):
        graph.add_edge(("from", tail), arm, weight=drive_s[arm // 2])
        graph.add_edge(arm, ("to", head), weight=0)
        for onward in arms[(tails == head) & (arms != arm ^ 1)]:
            turn_s = network.turn_delays_s(np.array([arm]), np.array([onward]))[0]
            graph.add_edge(arm, onward, weight=turn_s + drive_s[onward // 2])
    points = network.plane.to_lonlat(network.node_xy).tolist()
    for start, end in pairwise(np.random.default_rng(seed).permutation(len(places) - 2)[:8]):
        reached = nx.single_source_dijkstra_path_length(graph, ("from", start)) if ("from", start) in graph else {}
        assert find_route(scenario, points[start], points[end]).travel_time_s == pytest.approx(
            reached.get(("to", end), math.inf)
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_algorithms_the_matrix_and_the_streets_agree(seed):
    random = np.random.default_rng(seed)
    scenario = city(
        *(one for *_, one in random_grid(random, 5)[0]),
        stations=[station(f"s{k}", *random.uniform(0, 1600, 2)) for k in range(3)],
        sites=[site(f"p{k}", *random.uniform(0, 1600, 2)) for k in range(3)],
        maps=[pool((500, 500, 900, 900), 0.45)],
    )
    scenario = paced(scenario, start_s=40, left_turn_s=15, right_turn_s=5, speed_floor=0.85)
    for one, row_s in zip(scenario.stations, travel_times(scenario).arrival_s, strict=True):
        for other, matrix_s in zip(scenario.sites, row_s, strict=True):
            for algorithm in ("dijkstra", "classical", "customized", "landmark"):
                route = find_route(scenario, one.point, other.point, algorithm=algorithm)
                assert route.arrival_min * 60 == pytest.approx(matrix_s, rel=1e-9)
            if route.streets:
                assert sum(street.time_s for street in route.streets) == pytest.approx(route.travel_time_s)
