import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import shapely

from floodcore import find_route, travel_times
from floodcore.routing import kernel, router
from floodcore.routing.route import verdict
from tests.builders import PLANE, at, city, random_grid, road, site, station

EXACT = ["dijkstra", "classical", "customized", "landmark"]


def graph_of(roads):
    graph = nx.MultiDiGraph()
    for tail, head, one in roads:
        length_m = shapely.LineString(PLANE.to_xy(one["geometry"].coords)).length
        data = {"time": length_m / (one["speed_ms"] * (1 - one["alpha"] - one["gamma"])), "beta": one["beta"]}
        graph.add_edges_from(
            [(tail, head, data)] * (one["oneway"] != "-1") + [(head, tail, data)] * (one["oneway"] != "yes")
        )
    return graph


def by_brute_force(graph, start, end):
    """Every simple path, timed with the model's formula as it is printed."""
    best_s = math.inf
    for path in nx.all_simple_edge_paths(graph, start, end):
        now_s = 0.0
        for edge in (graph.edges[key] for key in path):
            left = math.exp(-edge["beta"] * now_s) - edge["beta"] * edge["time"]
            now_s = -math.log(left) / edge["beta"] if left > 0 else math.inf
        best_s = min(best_s, now_s)
    return best_s


def trips(seed, size, **options):
    random = np.random.default_rng(seed)
    roads, places = random_grid(random, size, **options)
    graph = graph_of(roads)
    junctions = sorted(max(nx.weakly_connected_components(graph), key=len))
    scenario = city(*(one for _, _, one in roads))
    for _ in range(5):
        start, end = (junctions[k] for k in random.choice(len(junctions), 2, replace=False))
        yield scenario, graph, start, end, (at(*places[start]), at(*places[end]))


@pytest.mark.parametrize("seed", range(25))
def test_exact_algorithms_equal_brute_force_and_preference_is_never_faster(seed):
    for scenario, graph, start, end, points in trips(seed, 4 if seed % 5 == 0 else 3):
        best_s = by_brute_force(graph, start, end)
        assert [find_route(scenario, *points, algorithm=name).travel_time_s for name in EXACT] == pytest.approx(
            [best_s] * 4, rel=1e-6
        )
        assert find_route(scenario, *points, algorithm="preference").travel_time_s >= best_s * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_exact_algorithms_equal_networkx_without_decay(seed):
    for scenario, graph, start, end, points in trips(seed, 9, beta=0.0):
        best_s = nx.single_source_dijkstra_path_length(graph, start, weight="time").get(end, math.inf)
        assert [find_route(scenario, *points, algorithm=name).travel_time_s for name in EXACT] == pytest.approx(
            [best_s] * 4, rel=1e-6
        )


@pytest.mark.parametrize("seed", range(10))
def test_k_never_overestimates_and_beats_the_classical_estimate(seed):
    for scenario, graph, start, end, points in trips(seed, 3):
        roads = scenario.network
        distance_m = math.dist(*roads.plane.to_xy(points))
        k_s = kernel.arrival_s(0.0, distance_m, roads.damped_top_speed_ms, roads.least_decay_per_s, math.inf)
        assert distance_m / roads.top_speed_ms <= k_s <= by_brute_force(graph, start, end)


def test_k_is_exact_on_a_straight_road_of_the_best_kind():
    town = city(road((0, 0), (3000, 0), alpha=0.1, gamma=0.2, beta=1e-4))
    k_s = kernel.arrival_s(0.0, 3000.0, town.network.damped_top_speed_ms, town.network.least_decay_per_s, math.inf)
    assert k_s == pytest.approx(find_route(town, at(0, 0), at(3000, 0)).travel_time_s)


@pytest.mark.parametrize("seed", range(6))
def test_the_matrix_equals_single_routes_between_points_in_mid_road(seed):
    random = np.random.default_rng(seed)
    scenario = replace(
        city(*(one for _, _, one in random_grid(random, 5, beta=1e-4)[0]), flood={"affects_roads": False}),
        stations=tuple(station(f"s{k}", *random.uniform(0, 1600, 2)) for k in range(4)),
        sites=tuple(site(f"p{k}", *random.uniform(0, 1600, 2)) for k in range(4)),
    )
    routes = [[find_route(scenario, one.point, other.point) for other in scenario.sites] for one in scenario.stations]
    assert travel_times(scenario).seconds == pytest.approx(
        np.array([[route.travel_time_s for route in row] for row in routes])
    )
    for route in (route for row in routes for route in row if route.status == "ok"):
        assert shapely.LineString(PLANE.to_xy(route.geometry)).length == pytest.approx(route.length_m, rel=1e-6)
        assert sum(street.time_s for street in route.streets) == pytest.approx(route.travel_time_s)
        assert route.geometry[[0, -1]] == pytest.approx(np.array([route.origin.point, route.destination.point]))


def test_the_matrix_takes_one_search_a_station(futian, monkeypatch):
    searched, search = [], router.best_stops
    monkeypatch.setattr(router, "best_stops", lambda *given: searched.extend(given[5]) or search(*given))
    travel_times(futian.with_settings(dispatch={"use_travel_table": False}), limit_min=987)
    assert sorted(searched) == list(range(14))


@pytest.fixture
def bypass():
    return city(
        road((0, 0), (500, 0), name="Short Lane"),
        road((500, 0), (1000, 0), name="Short Lane"),
        road((0, 0), (0, 400), grade=1, name="Ring"),
        road((0, 400), (1000, 400), (1000, 0), grade=1, name="Ring"),
    )


def test_preference_takes_the_primary_detour(bypass):
    fastest, primary = (
        find_route(bypass, at(0, 0), at(1000, 0), algorithm=name) for name in ("customized", "preference")
    )
    assert [(street.name, round(street.length_m)) for street in fastest.streets] == [("Short Lane", 1000)]
    assert verdict(fastest, primary) == "1.3 min slower, 100% on primary roads"


@pytest.mark.parametrize(("extra_min", "share"), [(0, 0), (1.3, 0), (1.4, 1)])
def test_bounded_spends_no_more_than_it_is_allowed(bypass, extra_min, share):
    assert find_route(bypass, at(0, 0), at(1000, 0), algorithm="bounded", extra_min=extra_min).primary_share == share


def test_a_one_way_is_driven_round_when_the_end_lies_behind_the_start():
    block = city(road((0, 0), (100, 0), (100, 100), (0, 100), (0, 0), oneway="yes"))
    assert find_route(block, at(20, 0), at(80, 0)).length_m == pytest.approx(60)
    assert find_route(block, at(80, 0), at(20, 0)).length_m == pytest.approx(340)


def test_a_trip_to_the_same_spot_takes_no_time(bypass):
    route = find_route(bypass, at(200, 0), at(200, 0))
    assert (route.status, route.travel_time_s, route.streets, len(route.geometry)) == ("ok", 0, (), 2)


@pytest.mark.parametrize(
    ("middle", "reason"),
    [
        ({"oneway": "-1"}, "One-way"),
        ({"ponding": "yes"}, "ponding"),
        ({"maxheight": "3 m"}, "height limit 3 m"),
        ({"maxweight": "7.5"}, "weight limit 7.5 t"),
        ({"beta": 0.1}, "Speeds fall away"),
        (None, "separate pieces"),
    ],
)
def test_unreachable_is_a_result_with_a_reason(middle, reason):
    link = [] if middle is None else [road((1000, 0), (2000, 0), **middle)]
    route = find_route(city(road((0, 0), (1000, 0)), road((2000, 0), (3000, 0)), *link), at(0, 0), at(3000, 0))
    assert route.status == "unreachable"
    assert reason in route.reason


def test_a_limit_that_the_vehicle_clears_leaves_the_road_open():
    low = city(road((0, 0), (1000, 0), maxheight="3 m"), vehicle={"profile": "car"})
    assert find_route(low, at(0, 0), at(1000, 0)).status == "ok"
