"""A grid town, and trips through it whose times are worked out here, with NetworkX and not with the router."""

import csv
from functools import cache
from itertools import product

import networkx as nx
import numpy as np

from tests.builders import at, city, road, site, station

#: Uneven, so that a trip's junctions say something that its length does not.
STREETS_M = (0, 90, 200, 600, 680, 1300, 1400, 1480, 2100, 2800)
STATIONS = {"1": (1, 1), "2": (8, 2), "3": (4, 8)}
TRUTH = {"start_s": 45, "kmh": (70, 45, 28), "junction_s": 4, "left_s": 14, "right_s": 6}
_CORNERS = list(product(range(len(STREETS_M)), repeat=2))


def _xy(corner):
    return STREETS_M[corner[0]], STREETS_M[corner[1]]


def _grade(start, end):
    street = start[0] if start[0] == end[0] else start[1]
    return {2: 1, 7: 1, 0: 2, 5: 2}.get(street, 3)


def _streets():
    return nx.grid_2d_graph(len(STREETS_M), len(STREETS_M))


@cache
def town():
    paper = {"speed_ms": None, "alpha": None, "beta": None, "gamma": None}
    return city(
        *(road(_xy(start), _xy(end), grade=_grade(start, end), **paper) for start, end in _streets().edges),
        stations=[station(name, *_xy(corner)) for name, corner in STATIONS.items()],
        sites=[site("Quay", 2100, 2100)],
        depths={"Quay": {0: 0.2}},
        flood={"walk_reach_m": 0},
        name="Grid town",
    )


def true_times_s(start_s, kmh, junction_s, left_s, right_s):
    """By station and corner. A junction at either end of a trip counts half."""
    streets, moves = _streets(), nx.DiGraph()

    def along_s(start, end):
        halves = sum(streets.degree[corner] > 2 for corner in (start, end))
        return (
            np.hypot(*np.subtract(_xy(end), _xy(start))) * 3.6 / kmh[_grade(start, end) - 1] + junction_s * halves / 2
        )

    for start, end in streets.to_directed().edges:
        moves.add_edge(("from", start), (start, end), weight=start_s + along_s(start, end))
        moves.add_edge((start, end), ("to", end), weight=0)
        for onward in set(streets[end]) - {start}:
            (east, north), (next_east, next_north) = np.subtract(end, start), np.subtract(onward, end)
            turn_s = {1: left_s, 0: 0, -1: right_s}[east * next_north - north * next_east] * (streets.degree[end] > 2)
            moves.add_edge((start, end), (end, onward), weight=turn_s + along_s(end, onward))
    reached = {name: nx.single_source_dijkstra_path_length(moves, ("from", home)) for name, home in STATIONS.items()}
    return {(name, to): reached[name]["to", to] for name in STATIONS for to in _CORNERS if to != STATIONS[name]}


def point_of(corner):
    return at(*_xy(corner))


def trips(count, *, noise=0.03, seed=0, slower=1.0, truth=TRUTH, **cells):
    """Rows, whose times scatter about the truth by ``noise``, as a share."""
    random, times_s = np.random.default_rng(seed), list(true_times_s(**truth).items())
    rows = []
    for (name, corner), time_s in (times_s[k] for k in random.integers(len(times_s), size=count)):
        (lon, lat), travel_s = point_of(corner), round(slower * time_s * random.lognormal(0, noise), 1)
        rows.append({"station": name, "lon": lon, "lat": lat, "travel_s": travel_s, **cells})
    return rows


def written(folder, rows, name="trips.csv"):
    with (folder / name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return folder / name
