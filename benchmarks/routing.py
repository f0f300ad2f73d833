"""Routes and matrices against NetworkX, igraph and SciPy.

Floodcore is timed through its public functions on the time-dependent problem, from longitude and latitude,
snapping included. The peers get the static problem between nodes, with their graphs already built.
"""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import SHARED, generated_roads, peak_memory_mb, timed
from floodcore import Network, Scenario, Site, Station, find_route, load_scenario, read_roads, travel_times
from floodcore.arrays import Floats, Ints
from floodcore.network.graph import components

ROUTES, STATIONS, SITES, LIMIT_MIN = 40, 200, 100, 22
LARGE_SIDE = 500
REAL = {
    "Futian": "scenarios/futian-osm/roads.geojson",
    "Manhattan": "data/new-york/manhattan_ways.geojson",
    "Rutland": "data/rutland/rutland-latest.osm.pbf",
    "Jakarta": "data/jakarta/jakarta_roads.shp",
}


def random_nodes(network: Network, count: int, seed: int) -> tuple[Ints, list[tuple[float, float]]]:
    loop = components(*network.directed()[:2], network.node_count, strong=True)
    nodes = np.random.default_rng(seed).choice(np.flatnonzero(loop == np.bincount(loop).argmax()), count, replace=False)
    return nodes, [(lon, lat) for lon, lat in network.plane.to_lonlat(network.node_xy[nodes]).tolist()]


def static_arcs(network: Network) -> tuple[Ints, Ints, Floats]:
    """Of parallel roads, only the fastest."""
    tails, heads, roads = network.directed()
    seconds = (network.length_m / network.speed_ms)[roads]
    order = np.argsort(seconds)
    kept = order[np.unique(tails[order].astype(np.int64) * network.node_count + heads[order], return_index=True)[1]]
    return tails[kept], heads[kept], seconds[kept]


def with_places(scenario: Scenario, seed: int) -> tuple[Scenario, Ints]:
    nodes, points = random_nodes(scenario.require_network(), STATIONS + SITES, seed)
    stations = tuple(Station(str(k), "", *point, 12, 2) for k, point in enumerate(points[:STATIONS]))
    return replace(
        scenario,
        stations=stations,
        sites=tuple(Site(str(k), "", *point, risk_value=1) for k, point in enumerate(points[STATIONS:])),
    ), nodes


def compare_routes(scenario: Scenario) -> str:
    import igraph
    import networkx as nx

    network = scenario.require_network()
    nodes, points = random_nodes(network, 2 * ROUTES + 2, 1)
    find_route(scenario, *points[-2:])
    trips, pairs = list(zip(points[:ROUTES], points[ROUTES:-2], strict=True)), nodes[:-2].reshape(2, -1).T.tolist()
    ours_s, routes = timed(lambda: [find_route(scenario, *trip) for trip in trips])
    plain = [find_route(scenario, *trip, algorithm="dijkstra") for trip in trips]
    assert np.allclose([one.travel_time_s for one in routes], [one.travel_time_s for one in plain], rtol=1e-9)
    explored = sum(one.nodes_explored for one in routes) / sum(one.nodes_explored for one in plain)

    tails, heads, seconds = static_arcs(network)
    graph, xy, top_ms = nx.DiGraph(), network.node_xy.tolist(), float(network.speed_ms.max())
    graph.add_weighted_edges_from(zip(tails.tolist(), heads.tolist(), seconds.tolist(), strict=True))
    networkx_s, _ = timed(
        lambda: [nx.astar_path(graph, *pair, lambda a, b: math.dist(xy[a], xy[b]) / top_ms) for pair in pairs]
    )
    other = igraph.Graph(
        network.node_count, np.column_stack([tails, heads]), directed=True, edge_attrs={"weight": seconds.tolist()}
    )
    igraph_s, _ = timed(lambda: [other.get_shortest_path(*pair, weights="weight") for pair in pairs])
    return f"{ours_s / ROUTES * 1000:.1f} ms | {networkx_s / ours_s:.1f}× | {igraph_s / ours_s:.1f}× | {explored:.1%}"


def compare_matrices(scenario: Scenario) -> str:
    network = scenario.require_network()
    tails, heads, seconds = static_arcs(network)
    graph = csr_array((seconds, (tails, heads)), shape=(network.node_count,) * 2)

    def once(seed: int) -> tuple[float, float]:
        # New places each time, so that nothing is answered from a cache.
        placed, nodes = with_places(scenario, seed)
        ours_s, _ = timed(lambda: travel_times(placed, limit_min=LIMIT_MIN))
        return ours_s, timed(
            lambda: dijkstra(graph, indices=nodes[:STATIONS], limit=LIMIT_MIN * 60)[:, nodes[STATIONS:]]
        )[0]

    ours_s, scipy_s = np.median([once(seed) for seed in range(5)], axis=0)
    return f"{ours_s:.2f} s | {scipy_s / ours_s:.2f}×"


def dry(network: Network) -> Scenario:
    return Scenario(network=network).with_settings(flood={"affects_roads": False})


def measure_memory() -> None:
    scenario, _ = with_places(dry(read_roads(generated_roads(LARGE_SIDE))), 0)
    travel_times(scenario, limit_min=LIMIT_MIN)
    for station in scenario.stations[:ROUTES]:
        find_route(scenario, station.point, scenario.sites[0].point)
    print(f"Peak memory on the generated network, from import to routes and a matrix: {peak_memory_mb():.0f} MB")


def main() -> None:
    subprocess.run([sys.executable, "-m", __spec__.name, "memory"], check=True)
    print("| Network | Nodes | One route | vs NetworkX A* | vs igraph | Nodes vs Dijkstra | Matrix | vs SciPy |")
    networks = {name: read_roads(SHARED / path) for name, path in REAL.items() if (SHARED / path).exists()}
    networks |= {
        "Coquimbo": load_scenario("coquimbo").require_network(),
        "Generated": read_roads(generated_roads(LARGE_SIDE)),
    }
    for name, network in networks.items():
        matrices = compare_matrices(dry(network))
        print(f"| {name} | {network.node_count:,} | {compare_routes(dry(network))} | {matrices} |", flush=True)


if __name__ == "__main__":
    measure_memory() if sys.argv[1:] else main()
