"""Depths for flooded areas that state none, from the height of the ground along their edges.

The idea is FwDET's (Cohen et al. 2018): the water's surface meets the ground at the edge, so a place inside has the
level of the nearest edge. An edge seen from a satellite wanders up and down the bank, and misses water among trees
and houses, so each stretch of it takes the upper quartile of its neighbours' heights.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from floodcore.arrays import Floats, Ints, Objects
from floodcore.cache import Memo
from floodcore.network.graph import Network
from floodcore.network.polylines import Polylines
from floodcore.water.maps import DepthGrid, FloodExtent
from floodcore.water.pieces import cut_into_pieces, deepest_by_run, samples_along
from floodcore.water.stretches import Stretches, under_shapes
from floodcore.water.terrain import Terrain

#: Ground that was seen under water is never dry, however high the terrain has it.
LEAST_DEPTH_M = 0.1
#: Edge heights are pooled over this length of edge, and are not trusted further away than the other.
_POOLED_M, _FARTHEST_M = 400.0, 2000.0
_MOST_EDGE_POINTS, _POOLED_POINTS, _NEAREST = 60_000, 80, 8
#: A third coordinate, which keeps each body of water away from the others' edges.
_APART_M = 1e6
#: An edge this near to the end of the terrain may be where both were cut out of something larger.
_CUT_CELLS = 1.5
_PICTURE_CELLS = 500


@dataclass(frozen=True, eq=False)
class Surface:
    """The water's level over one extent's areas of unknown depth."""

    network: Network
    terrain: Terrain
    #: Separate bodies of water, on the network's plane.
    bodies: Objects

    @cached_property
    def _cover(self) -> shapely.Polygon:
        """Where there is terrain, and roads that it could matter to."""
        xy = self.network.geometry.xy
        near_roads = shapely.box(*(xy.min(axis=0) - _FARTHEST_M), *(xy.max(axis=0) + _FARTHEST_M))
        return shapely.make_valid(shapely.Polygon(self.network.plane.to_xy(self.terrain.outline()))) & near_roads

    def _ground_m(self, xy: Floats) -> Floats:
        return self.terrain.heights_at(self.network.plane.to_lonlat(xy))

    @cached_property
    def _edge(self) -> tuple[KDTree, Floats, Floats]:
        """Points along the edges, the level at each, and half the spread between the quartiles."""
        inner = self._cover.buffer(-_CUT_CELLS * self.terrain.cell_m)
        lines, body = shapely.get_parts(shapely.intersection(shapely.boundary(self.bodies), inner), return_index=True)
        lines, body = lines[shapely.length(lines) > 0], body[shapely.length(lines) > 0]
        spacing_m = max(_POOLED_M / _POOLED_POINTS, shapely.length(lines).sum() / _MOST_EDGE_POINTS)
        xy, line = _evenly_along(lines, spacing_m)
        heights_m = self._ground_m(xy)
        points = np.column_stack([xy, body[line] * _APART_M])[np.isfinite(heights_m)]
        tree, heights_m = KDTree(points), np.append(heights_m[np.isfinite(heights_m)], np.nan)
        pooled = range(1, max(round(_POOLED_M / spacing_m), 5) + 1)
        # Sorting puts the missing neighbours, which are NaN, last.
        near_m = np.sort(heights_m[tree.query(points, pooled, distance_upper_bound=_POOLED_M)[1]], axis=1)
        quartiles = np.rint(np.outer(np.isfinite(near_m).sum(axis=1) - 1, (0.25, 0.75))).astype(int)
        lower_m, upper_m = np.take_along_axis(near_m, quartiles, axis=1).T
        return tree, upper_m, (upper_m - lower_m) / 2

    @property
    def scatter_m(self) -> float:
        """How far the ground at the edge typically is from the level taken there; NaN if no edge is on terrain."""
        return float(np.median(self._edge[2])) if len(self._edge[2]) else np.nan

    def depths_m(self, xy: Floats, body: Ints) -> Floats:
        """NaN where there is no terrain, or no edge near enough."""
        tree, levels_m, _ = self._edge
        points = np.column_stack([xy, body * _APART_M])
        distance_m, edge = tree.query(points, range(1, _NEAREST + 1), distance_upper_bound=_FARTHEST_M)
        weight = 1 / np.maximum(distance_m, 1.0) ** 2
        with np.errstate(invalid="ignore"):
            level_m = (weight * np.append(levels_m, 0.0)[edge]).sum(axis=1) / weight.sum(axis=1)
        return np.round(np.maximum(level_m - self._ground_m(xy), LEAST_DEPTH_M), 3)

    @cached_property
    def _pieces(self) -> tuple[Stretches, Floats]:
        geometry, under = self.network.geometry, under_shapes(self.network.geometry, self.bodies)
        pieces, stretch = cut_into_pieces(under)
        samples = samples_along(geometry, pieces, max(self.terrain.cell_m / 2, 0.5))
        depths_m = self.depths_m(samples.reshape(-1, 2), np.repeat(under.cover[stretch], samples.shape[1]))
        return pieces, depths_m.reshape(samples.shape[:2]).max(axis=1)

    def on_roads(self, wading_depth_m: float) -> tuple[Stretches, Floats]:
        pieces, depths_m = self._pieces
        runs, deepest_m = deepest_by_run(pieces, np.nan_to_num(depths_m), wading_depth_m)
        unknown = np.isnan(depths_m)
        stretches = Stretches._make(np.append(run, piece[unknown]) for run, piece in zip(runs, pieces, strict=True))
        return stretches, np.append(deepest_m, depths_m[unknown])

    @cached_property
    def picture(self) -> DepthGrid | None:
        """The estimated water, for drawing."""
        shown = shapely.intersection(self.bodies, self._cover)
        if not shapely.area(shown).sum():
            return None
        west_m, south_m, east_m, north_m = shapely.total_bounds(shown).tolist()
        step_m = max(max(east_m - west_m, north_m - south_m) / _PICTURE_CELLS, self.terrain.cell_m / 2)
        x, y = np.meshgrid(*(np.arange(*ends, step_m) + step_m / 2 for ends in ((west_m, east_m), (south_m, north_m))))
        xy, grid_m = np.column_stack([x.ravel(), y.ravel()]), np.zeros(x.size, np.float32)
        body, cell = shapely.STRtree(shapely.points(xy)).query(shown, predicate="intersects")
        grid_m[cell] = self.depths_m(xy[cell], body)
        transform = (step_m, 0.0, west_m, 0.0, step_m, south_m)
        return DepthGrid(None, grid_m.reshape(x.shape), transform, self.network.plane.crs)


def _evenly_along(lines: Objects, spacing_m: float) -> tuple[Floats, Ints]:
    """Points spread evenly along each line, however its vertices are, and the line of each."""
    if not len(lines):
        return np.empty((0, 2)), np.empty(0, int)
    geometry = Polylines(*shapely.get_coordinates(lines, return_index=True))
    every = np.arange(len(lines))
    pieces, line = cut_into_pieces(Stretches(every, np.zeros(len(lines)), geometry.length_m, every), spacing_m)
    return geometry.points_at(line, (pieces.from_m + pieces.to_m) / 2), line


_surfaces: Memo[Surface] = Memo(32)


def surface_of(network: Network, terrain: Terrain, extent: FloodExtent) -> Surface:
    def make() -> Surface:
        # Where two areas of one flood meet there is no shore.
        joined = shapely.union_all(shapely.make_valid(network.plane.project(extent.shapes[extent.is_depthless])))
        parts = shapely.get_parts(joined)
        return Surface(network, terrain, parts[shapely.area(parts) > 0])

    return _surfaces.get((network.ground_fingerprint, terrain.fingerprint, extent.outline_fingerprint), make)
