"""Draws the schematic district of the ``futian`` example.

The paper's road network is unpublished. This lays out a street grid of the same size round the stations
and sites, then anneals which side streets exist, where junctions lie and each road's parameters, until
the travel times come close to the paper's Table 8. Run it from the repository's root; it is seeded.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from floodcore.arrays import Floats
from floodcore.geo import Plane

FOLDER = Path(__file__).parent / "futian"
NODES, PRIMARY_ROADS, SECONDARY_ROADS = 176, 152, 101
COLUMNS, ROWS = 21, 13
MOST_SHIFT_M, MOST_BOW, STEPS = 150.0, 0.13, 250_000
ALPHA, BETA = (0.11, 0.15), (0.0, 1e-4)
GAMMA = (0.21, 0.24)


class District:
    def __init__(self, places_xy: Floats, random: np.random.Generator) -> None:
        low, high = places_xy.min(axis=0) - 200, places_xy.max(axis=0) + 200
        cells = np.array([(column, row) for column in range(COLUMNS) for row in range(ROWS)])
        grid_xy = low + cells / (COLUMNS - 1, ROWS - 1) * (high - low)
        outline = shapely.MultiPoint(places_xy).convex_hull
        kept = np.sort(np.argsort(shapely.distance(outline, shapely.points(grid_xy)), kind="stable")[:NODES])
        self.cells, grid_xy = cells[kept], grid_xy[kept]
        self.place_node = linear_sum_assignment(((places_xy[:, None] - grid_xy) ** 2).sum(axis=2))[1]
        # The grid bends smoothly towards the places, so that streets stay street-like.
        pull = np.exp(-((grid_xy[:, None] - grid_xy[self.place_node]) ** 2).sum(axis=2) / 600**2)
        self.home_xy = (
            grid_xy + pull @ (places_xy - grid_xy[self.place_node]) / np.maximum(pull.sum(axis=1), 1)[:, None]
        )
        self.home_xy[self.place_node] = places_xy
        self.xy = self.home_xy.copy()
        self.tail, self.head = np.nonzero(np.triu(np.abs(self.cells[:, None] - self.cells).sum(axis=2) == 1))
        self.runs_east = self.cells[self.tail, 1] == self.cells[self.head, 1]
        self.street = np.where(self.runs_east, self.cells[self.tail, 1], self.cells[self.tail, 0])
        # Every other street is an avenue. The rest are side streets, of which only some exist.
        self.is_primary = np.zeros(len(self.tail), dtype=bool)
        self.is_primary[np.lexsort((self.street, self.street % 2 != 0))[:PRIMARY_ROADS]] = True
        self.exists = np.ones(len(self.tail), dtype=bool)
        while self.exists.sum() > PRIMARY_ROADS + SECONDARY_ROADS:
            road = random.choice(np.flatnonzero(self.exists & ~self.is_primary))
            self.exists[road] = False
            self.exists[road] = not self.is_whole()
        self.severity, self.bow = random.random(len(self.tail)), random.uniform(-0.03, 0.03, len(self.tail))

    def graph(self, weights: Floats) -> coo_array:
        return coo_array((weights[self.exists], (self.tail[self.exists], self.head[self.exists])), shape=(NODES, NODES))

    def is_whole(self) -> bool:
        degree = np.bincount(np.concatenate([self.tail[self.exists], self.head[self.exists]]), minlength=NODES)
        return (degree < 2).sum() <= 4 and connected_components(self.graph(np.ones(len(self.tail))))[0] == 1

    def damping(self) -> tuple[Floats, Floats]:
        """In Table 1, α and γ rise together."""
        return np.interp(self.severity, (0, 1), ALPHA), np.interp(self.severity, (0, 1), GAMMA)

    def minutes(self, site_count: int) -> Floats:
        length_m = np.hypot(*(self.xy[self.tail] - self.xy[self.head]).T) * (1 + 8 / 3 * self.bow**2)
        alpha, gamma = self.damping()
        weights = length_m / (np.where(self.is_primary, 9, 7) * (1 - alpha - gamma))
        seconds = dijkstra(self.graph(weights).tocsr(), directed=False, indices=self.place_node[-site_count:])
        decay = np.mean(BETA)
        return -np.log1p(-decay * seconds[:, self.place_node[:-site_count]].T) / decay / 60


def anneal(district: District, table_min: Floats, random: np.random.Generator) -> None:
    def cost() -> float:
        untidiness = ((district.xy - district.home_xy) ** 2).mean() / 3e4 + (district.bow**2).mean() * 20
        return float(((district.minutes(table_min.shape[1]) - table_min) ** 2).mean() + untidiness)

    movable, best = np.setdiff1d(np.arange(NODES), district.place_node), cost()
    for step in range(STEPS):
        before = {name: getattr(district, name).copy() for name in ("xy", "exists", "is_primary", "severity", "bow")}
        move, road, node = random.integers(4), random.integers(len(district.tail)), random.choice(movable)
        if move == 0:
            gone, built = (
                random.choice(np.flatnonzero(district.exists)),
                random.choice(np.flatnonzero(~district.exists)),
            )
            # An avenue's missing block may be exchanged only for another block of an avenue.
            if district.is_primary[gone] and district.street[built] % 2:
                continue
            district.exists[[gone, built]] = False, True
            district.is_primary[[gone, built]] = False, district.is_primary[gone]
        elif move == 1:
            shift = district.xy[node] - district.home_xy[node] + random.normal(0, 40, 2)
            district.xy[node] = district.home_xy[node] + shift.clip(-MOST_SHIFT_M, MOST_SHIFT_M)
        elif move == 2:
            district.severity[road] = random.random()
        else:
            district.bow[road] = random.uniform(-MOST_BOW, MOST_BOW)
        tried = cost() if move or district.is_whole() else np.inf
        if tried < best - 0.05 * (1 - step / STEPS) ** 4 * np.log(random.random()):
            best = tried
        else:
            vars(district).update(before)


def features(district: District, plane: Plane, random: np.random.Generator) -> list[dict[str, object]]:
    alpha, gamma = district.damping()
    share, result = np.linspace(0, 1, 7)[:, None], []
    for road in np.flatnonzero(district.exists):
        start, step = (
            district.xy[district.tail[road]],
            district.xy[district.head[road]] - district.xy[district.tail[road]],
        )
        xy = start + share * step + 4 * share * (1 - share) * district.bow[road] * step[::-1] * (1, -1)
        street, primary = int(district.street[road]), bool(district.is_primary[road])
        kind = "Avenue" if primary else "Street"
        properties = {
            "name": f"{kind} {chr(ord('A') + street)}" if district.runs_east[road] else f"{kind} {street + 1}",
            "grade": 1 if primary else 2,
            "alpha": round(alpha[road], 4),
            "beta": round(random.uniform(*BETA), 7),
            "gamma": round(gamma[road], 4),
        }
        geometry = {"type": "LineString", "coordinates": plane.to_lonlat(xy).round(6).tolist()}
        result.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return result


def main() -> None:
    random = np.random.default_rng(411)
    lonlat = pd.concat([pd.read_csv(FOLDER / f"{name}.csv") for name in ("stations", "sites")])[
        ["lon", "lat"]
    ].to_numpy()
    plane = Plane.around(lonlat)
    district = District(plane.to_xy(lonlat), random)
    anneal(district, pd.read_csv(FOLDER / "travel_times.csv", index_col=0).to_numpy(), random)
    lines = ",\n".join(json.dumps(feature) for feature in features(district, plane, random))
    (FOLDER / "roads.geojson").write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


if __name__ == "__main__":
    main()
