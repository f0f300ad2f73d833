"""The water that several gauges' readings put on the terrain, and on the roads that cross it.

Each gauge whose water gets to a place gives it a depth, and the deepest of these is the most that the place can have.
Every gauge within reach then has a say, the nearer the more. One whose water has not got there only shows that the
place is no deeper than the sill between them, so a low reading behind a ridge lowers nothing. The weights do not
depend on the readings, and so a higher reading never makes any place shallower.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from floodcore.arrays import Floats, Ints
from floodcore.cache import Memo
from floodcore.compiling import compiled
from floodcore.network.graph import Network, components
from floodcore.places import Site
from floodcore.settings import FloodSettings
from floodcore.threads import map_on_all_cores
from floodcore.water.basin import Basin, Depths, basin_of
from floodcore.water.maps import DepthGrid
from floodcore.water.pieces import cut_into_pieces, deepest_by_run, samples_along
from floodcore.water.stretches import Stretches
from floodcore.water.terrain import Heights, Terrain

_MOST_CELLS = 500_000
#: The depth layer has this many cells from a gauge to the end of its reach.
_LATTICE_STEPS = 75
_MOST_PICTURE_CELLS = 1500
#: An underpass is taken to lie up to this far below the lowest ground that the terrain shows along it.
_UNDERPASS_M = 2.0
#: A gauge this near a street is meant to be on it.
_BESIDE_M = 15.0
_ANY_WATER_M = 1e-6


class Votes(NamedTuple):
    """What gauges say of places, a row for each gauge and place."""

    place: Ints
    gauge: Ints
    weight: Heights
    needed_m: Heights
    extra_m: Heights
    hint_m: Heights
    hollow_m: Heights

    def readings_for_m(self, depth_m: Floats | float) -> Floats:
        """The reading at which each row's gauge alone makes its place so deep."""
        return np.maximum(self.needed_m, np.maximum(depth_m - self.extra_m, (depth_m - self.hollow_m) / 2), dtype=float)


class Catchment(NamedTuple):
    """One gauge's basin, kept only where it matters: on pieces of road, and on the depth layer's lattice."""

    xy: Floats
    #: ``cover`` numbers the piece along its road.
    pieces: Stretches
    on_pieces: Votes
    on_lattice: Votes
    slope: float
    weak_from_m: float
    #: How much higher than the gauge the street beside it lies; 0 if there is none so near.
    street_rise_m: float
    #: The share of its pieces of road that have no terrain under them.
    unknown_share: float


@compiled()
def _blended_m(votes: Votes, readings_m: Floats, count: int) -> Floats:
    """A reading of NaN has no say."""
    deepest_m, total_m, total = np.zeros(count), np.zeros(count), np.zeros(count)
    for k in range(len(votes.place)):
        reading_m = readings_m[votes.gauge[k]]
        if reading_m > votes.needed_m[k]:
            depth_m = reading_m + min(votes.extra_m[k], votes.hollow_m[k] + reading_m)
            deepest_m[votes.place[k]] = max(deepest_m[votes.place[k]], depth_m)
    for k in range(len(votes.place)):
        place = votes.place[k]
        if deepest_m[place] > 0 and readings_m[votes.gauge[k]] >= 0:
            said_m = max(readings_m[votes.gauge[k]], votes.needed_m[k]) + votes.hint_m[k]
            total_m[place] += votes.weight[k] * min(max(said_m, 0.0), deepest_m[place])
            total[place] += votes.weight[k]
    for place in range(count):
        if total[place] > 0:
            # To the millimetre, which is all that the terrain's heights are kept to.
            deepest_m[place] = np.rint(total_m[place] / total[place] * 1000) / 1000
    return deepest_m


def _votes(place: Ints, distance_m: Floats, depths: Depths, reach_m: float) -> Votes:
    """Shepard's weights, in the form that falls to nothing at the end of the reach."""
    weight = (np.maximum(reach_m - distance_m, 0.01) / np.maximum(distance_m, 0.1)) ** 2
    return Votes(place, np.zeros(len(place), np.int32), weight.astype(np.float32), *depths)


def _together(parts: Sequence[Votes]) -> tuple[Ints, Ints, Votes]:
    """The places, a row that names each, and the votes with places and gauges numbered from 0."""
    place, _, *rest = (np.concatenate(column) for column in zip(*parts, strict=True))
    places, first, number = np.unique(place, return_index=True, return_inverse=True)
    gauge = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part.place) for part in parts])
    return places, first, Votes(number.astype(np.int32), gauge, *rest)


def _lattice_key(steps: Ints) -> Ints:
    return ((steps[..., 0] + 2**30) << 31) + steps[..., 1] + 2**30


def _lattice_steps(key: Ints) -> Ints:
    return np.column_stack([key >> 31, key % 2**31]) - 2**30


def _street_near(network: Network, xy: Floats, within_m: float) -> Floats | None:
    """The nearest point of a street that lies on the ground."""
    geometry, point = network.geometry, shapely.Point(xy)
    roads = geometry.index.query(point, predicate="dwithin", distance=within_m)
    shapes = geometry.shapes[roads[~network.is_off_ground[roads]]]
    if not len(shapes):
        return None
    return shapely.get_coordinates(shapely.shortest_line(shapes[shapely.distance(shapes, point).argmin()], point))[0]


def _on_roads(network: Network, basin: Basin, flood: FloodSettings) -> tuple[Stretches, Votes, float]:
    """Each piece of road takes the worst of the cells under it."""
    geometry, xy, reach_m = network.geometry, basin.patch.centre_xy, flood.reach_on_terrain_m
    roads = np.sort(geometry.index.query(shapely.Point(xy), predicate="dwithin", distance=reach_m))
    roads = roads[~network.is_bridge[roads]]
    pieces, _ = cut_into_pieces(Stretches(roads, np.zeros(len(roads)), network.length_m[roads], roads))
    distance_m = np.hypot(*(geometry.points_at(pieces.road, (pieces.from_m + pieces.to_m) / 2) - xy).T)
    in_reach = distance_m <= reach_m
    pieces, distance_m = Stretches._make(part[in_reach] for part in pieces), distance_m[in_reach]
    samples = samples_along(geometry, pieces, basin.patch.cell_sides_m.min() / 2)
    needed_m, *others = (
        part.reshape(samples.shape[:2]) for part in basin.at(samples.reshape(-1, 2), flood.site_radius_m)
    )
    depths = Depths(needed_m.min(axis=1), *(part.max(axis=1) for part in others))
    cell = basin.patch.cell_of(samples[:, 0])
    # Terrain shows the embankment over an underpass, and not the road in it.
    for road in np.unique(pieces.road[network.is_sunken[pieces.road] & (distance_m <= flood.site_radius_m)]):
        own = pieces.road == road
        depths.needed_m[own] = np.minimum(depths.needed_m[own], max(basin.rise_m[cell[own]].min() - _UNDERPASS_M, 0))
        for part in (depths.extra_m, depths.hint_m):
            part[own] = np.maximum(part[own], 0)
    votes = _votes((pieces.road << 24) + pieces.cover, distance_m, depths, reach_m)
    return pieces, votes, float(basin.is_unknown[cell].mean()) if len(cell) else 0.0


def _catchment(network: Network, terrain: Terrain, site: Site, flood: FloodSettings) -> Catchment | None:
    xy, reach_m = network.plane.to_xy(site.point), flood.reach_on_terrain_m
    if site.road_level_m is not None:
        # Such a gauge stands in a river, and its depth is counted from the street.
        street_xy = _street_near(network, xy, reach_m)
        xy = xy if street_xy is None else street_xy
    patch = terrain.around(network.plane, xy, reach_m, _MOST_CELLS)
    basin = basin_of(patch, reach_m) if patch else None
    if basin is None:
        return None
    step_m, span = reach_m / _LATTICE_STEPS, np.arange(-_LATTICE_STEPS, _LATTICE_STEPS + 1)
    steps = np.rint(xy / step_m).astype(np.int64) + np.stack(np.meshgrid(span, span), axis=-1).reshape(-1, 2)
    distance_m = np.hypot(*(steps * step_m - xy).T)
    steps, distance_m = steps[distance_m <= reach_m], distance_m[distance_m <= reach_m]
    on_lattice = _votes(_lattice_key(steps), distance_m, basin.at(steps * step_m, flood.site_radius_m), reach_m)
    street_xy = _street_near(network, xy, _BESIDE_M)
    street_rise_m = 0.0 if street_xy is None else float(basin.rise_m[basin.patch.cell_of(street_xy[None])][0])
    pieces, on_pieces, unknown_share = _on_roads(network, basin, flood)
    return Catchment(xy, pieces, on_pieces, on_lattice, basin.slope, basin.weak_from_m, street_rise_m, unknown_share)


class _Cluster(NamedTuple):
    """Gauges whose reaches overlap, which are drawn as one picture."""

    gauges: Ints
    keys: Ints
    votes: Votes


@dataclass(frozen=True, eq=False)
class Fill:
    """Readings are given in the order of the gauges that it was made for, with NaN for none."""

    crs: str
    reach_m: float
    #: The positions of the gauges that stand on the terrain, and their catchments.
    gauges: Ints
    catchments: tuple[Catchment, ...]

    @cached_property
    def _roads(self) -> tuple[Stretches, Votes]:
        _, first, votes = _together([one.on_pieces for one in self.catchments])
        columns = zip(*(one.pieces for one in self.catchments), strict=True)
        return Stretches._make(np.concatenate(column)[first] for column in columns), votes

    def on_roads(self, readings_m: Floats, wading_depth_m: float) -> tuple[Stretches, Floats]:
        """The wet stretches of road, and their depths."""
        pieces, votes = self._roads
        return deepest_by_run(pieces, _blended_m(votes, readings_m[self.gauges], len(pieces.road)), wading_depth_m)

    @cached_property
    def _xy(self) -> Floats:
        return np.array([one.xy for one in self.catchments])

    def drowning_readings(self, xy: Floats, depth_m: float) -> tuple[Ints, Ints, Floats]:
        """Points, gauges, and the reading at which that gauge alone makes the lattice there so deep."""
        keys, distance_m = (
            _lattice_key(np.rint(xy * _LATTICE_STEPS / self.reach_m).astype(np.int64)),
            cdist(xy, self._xy),
        )
        places, nears = np.nonzero(distance_m <= self.reach_m)
        readings_m = np.where(distance_m[places, nears] <= _BESIDE_M, depth_m, np.inf)
        for k, (place, near) in enumerate(zip(places, nears, strict=True)):
            votes = self.catchments[near].on_lattice
            own = np.flatnonzero(votes.place == keys[place])
            readings_m[k] = Votes._make(part[own] for part in votes).readings_for_m(depth_m).min(initial=readings_m[k])
        return places, self.gauges[nears], np.maximum(readings_m, _ANY_WATER_M)

    @cached_property
    def _clusters(self) -> list[_Cluster]:
        pairs = KDTree(self._xy).query_pairs(2 * self.reach_m, output_type="ndarray")
        label, clusters = components(pairs[:, 0], pairs[:, 1], len(self._xy)), []
        for own in (np.flatnonzero(label == one) for one in range(label.max() + 1)):
            keys, _, votes = _together([self.catchments[k].on_lattice for k in own])
            clusters.append(_Cluster(self.gauges[own], keys, votes))
        return clusters

    @cached_property
    def _pictures(self) -> Memo[DepthGrid | None]:
        return Memo(len(self._clusters) + 24)

    def pictures(self, readings_m: Floats) -> list[DepthGrid]:
        """The estimated water, for drawing."""
        pictures = []
        for number, cluster in enumerate(self._clusters):
            own_m = readings_m[cluster.gauges]
            if (own_m > 0).any():
                pictures.append(self._pictures.get((number, own_m.tobytes()), partial(self._picture, cluster, own_m)))
        return [picture for picture in pictures if picture]

    def _picture(self, cluster: _Cluster, readings_m: Floats) -> DepthGrid | None:
        depths_m = _blended_m(cluster.votes, readings_m, len(cluster.keys))
        wet = np.flatnonzero(depths_m > 0)
        if not len(wet):
            return None
        steps, step_m = _lattice_steps(cluster.keys[wet]), self.reach_m / _LATTICE_STEPS
        corner, merged = steps.min(axis=0), int(np.ptp(steps, axis=0).max()) // _MOST_PICTURE_CELLS + 1
        column, row = ((steps - corner) // merged).T
        grid_m = np.zeros((row.max() + 1, column.max() + 1), np.float32)
        np.maximum.at(grid_m, (row, column), depths_m[wet].astype(np.float32))
        west_m, south_m = ((corner - 0.5) * step_m).tolist()
        return DepthGrid(None, grid_m, (step_m * merged, 0.0, west_m, 0.0, step_m * merged, south_m), self.crs)


#: Kept gauge by gauge, since in an incident every call brings one more. Each takes about half a megabyte.
_catchments: Memo[tuple[Catchment | None]] = Memo(800)
_fills: Memo[Fill | None] = Memo(4)


def fill_for(network: Network, terrain: Terrain, gauges: Sequence[Site], flood: FloodSettings) -> Fill | None:
    """``None`` if no gauge stands on the terrain."""
    ground = (network.ground_fingerprint, terrain.fingerprint, flood.site_radius_m, flood.reach_on_terrain_m)
    spots = tuple((site.point, site.road_level_m is None) for site in gauges)

    def catchment(gauge: int) -> Catchment | None:
        key = (ground, spots[gauge])
        return _catchments.get(key, lambda: (_catchment(network, terrain, gauges[gauge], flood),))[0]

    def make() -> Fill | None:
        found = {gauge: one for gauge, one in enumerate(map_on_all_cores(catchment, range(len(gauges)))) if one}
        if not found:
            return None
        return Fill(network.plane.crs, flood.reach_on_terrain_m, np.array(list(found)), tuple(found.values()))

    return _fills.get((ground, spots), make)
