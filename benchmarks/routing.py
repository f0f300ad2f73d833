"""Routes and matrices against NetworkX, igraph and SciPy.

Floodcore is timed through its public functions on the time-dependent problem, from longitude and latitude,
snapping included. The peers get the static problem between nodes, with their graphs already built, and know no turn
bans. A figure in brackets is with the last metres, where the best of many stops is found for each place.

    python -m benchmarks.routing            # the real networks
    python -m benchmarks.routing million    # a generated one of a million nodes
"""

import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import SHARED, generated_roads, peak_memory_mb, timed
from floodcore import Network, Scenario, Site, Station, find_route, load_scenario, read_roads, travel_times
from floodcore.arrays import Floats, Ints
from floodcore.geo import LonLat
from floodcore.network.graph import components

ROUTES, STATIONS, SITES, LIMIT_MIN, ROUNDS = 40, 200, 100, 22, 5
MILLION_SIDE = 1001
REAL = {
    "Futian": "scenarios/futian-osm/roads.geojson",
    "Manhattan": "data/new-york/manhattan_ways.geojson",
    "Rutland": "data/rutland/rutland-latest.osm.pbf",
    "Jakarta": "data/jakarta/jakarta_roads.shp",
    "San Francisco": "scenarios/san-francisco/roads.geojson",
    "TIGER": "data/new-york/tiger_roads.shp",
    "Monaco": "data/osm/monaco.osm.pbf",
    "Helsinki": "data/osm/helsinki.osm.pbf",
    "Bayreuth": "data/osm/north-bayreuth.osm.gz",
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


def compare_routes(scenario: Scenario, other: Scenario) -> str:
    """The median of five rounds, each with new places, so that nothing is answered from a cache."""
    import igraph
    import networkx as nx

    network = scenario.require_network()
    tails, heads, seconds = static_arcs(network)
    peer = igraph.Graph(
        network.node_count, np.column_stack([tails, heads]), directed=True, edge_attrs={"weight": seconds.tolist()}
    )

    def trips_of(seed: int) -> tuple[list[list[int]], list[tuple[LonLat, LonLat]]]:
        nodes, points = random_nodes(network, 2 * ROUTES, seed)
        return nodes.reshape(2, -1).T.tolist(), list(zip(points[:ROUTES], points[ROUTES:], strict=True))

    def once(seed: int) -> list[float]:
        pairs, trips = trips_of(seed)
        ours_s = [timed(lambda one=one: [find_route(one, *trip) for trip in trips])[0] for one in (scenario, other)]
        return [*ours_s, timed(lambda: [peer.get_shortest_path(*pair, weights="weight") for pair in pairs])[0]]

    pairs, trips = trips_of(9)
    routes, plain = (
        [find_route(scenario, *trip, algorithm=name) for trip in trips] for name in ("landmark", "dijkstra")
    )
    assert np.allclose([one.travel_time_s for one in routes], [one.travel_time_s for one in plain], rtol=1e-9)
    explored = sum(one.nodes_explored for one in routes) / sum(one.nodes_explored for one in plain)
    ours_s, other_s, igraph_s = np.median([once(seed) for seed in range(ROUNDS)], axis=0)
    graph, xy, top_ms = nx.DiGraph(), network.node_xy.tolist(), float(network.speed_ms.max())
    graph.add_weighted_edges_from(zip(tails.tolist(), heads.tolist(), seconds.tolist(), strict=True))
    networkx_s, _ = timed(
        lambda: [nx.astar_path(graph, *pair, lambda a, b: math.dist(xy[a], xy[b]) / top_ms) for pair in pairs]
    )
    against_igraph = f"{igraph_s / ours_s:.1f}× ({igraph_s / other_s:.1f}×)"
    return f"{ours_s / ROUTES * 1000:.2f} ms | {against_igraph} | {networkx_s / ours_s:.0f}× | {explored:.1%}"


def compare_matrices(scenario: Scenario, other: Scenario) -> str:
    network = scenario.require_network()
    tails, heads, seconds = static_arcs(network)
    graph = csr_array((seconds, (tails, heads)), shape=(network.node_count,) * 2)

    def once(seed: int) -> list[float]:
        (placed, nodes), (also, _) = with_places(scenario, seed), with_places(other, seed)
        ours_s = [timed(lambda one=one: travel_times(one, limit_min=LIMIT_MIN))[0] for one in (placed, also)]
        origins, destinations = nodes[:STATIONS], nodes[STATIONS:]
        return [*ours_s, timed(lambda: dijkstra(graph, indices=origins, limit=LIMIT_MIN * 60)[:, destinations])[0]]

    ours_s, other_s, scipy_s = np.median([once(seed) for seed in range(ROUNDS)], axis=0)
    return f"{ours_s * 1000:.0f} ms | {scipy_s / ours_s:.1f}× ({scipy_s / other_s:.1f}×)"


def dry(network: Network) -> Scenario:
    return Scenario(network=network).with_settings(flood={"affects_roads": False})


def measure_size(side: int) -> None:
    """It runs alone, for its peak memory."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch) / "roads.gpkg"
        subprocess.run([sys.executable, "-m", __spec__.name, "write", str(side), str(path)], check=True)
        import_s, network = timed(lambda: read_roads(path))
    placed, _ = with_places(dry(network), 0)
    ends = [(station.point, site.point) for station, site in zip(placed.stations, placed.sites[:ROUTES], strict=False)]
    first_s = timed(lambda: find_route(placed, *ends.pop()))[0]
    route_s = timed(lambda: [find_route(placed, *trip) for trip in ends])[0] / len(ends)
    matrix_s = timed(lambda: travel_times(placed, limit_min=LIMIT_MIN))[0]
    print(
        f"{network.node_count:,} nodes: import {import_s:.0f} s, the first route with its tables {first_s:.1f} s, "
        f"a route {route_s * 1000:.0f} ms, the matrix {matrix_s:.2f} s, peak memory {peak_memory_mb():,.0f} MB"
    )


def compare_all() -> None:
    print("| Network | Nodes | Turn bans | One route | vs igraph | vs NetworkX | Explored | Matrix | vs SciPy |")
    networks = {name: read_roads(SHARED / path) for name, path in REAL.items() if (SHARED / path).exists()}
    networks["Coquimbo"] = load_scenario("coquimbo").require_network()
    for name, network in sorted(networks.items(), key=lambda pair: pair[1].node_count):
        both = dry(network), Scenario(network=network)
        figures = f"{compare_routes(*both)} | {compare_matrices(*both)}"
        print(f"| {name} | {network.node_count:,} | {len(network.turn_bans)} | {figures} |", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", side, path]:
            generated_roads(int(side)).to_file(path, SPATIAL_INDEX="NO")
        case ["million"]:
            measure_size(MILLION_SIDE)
        case _:
            compare_all()
