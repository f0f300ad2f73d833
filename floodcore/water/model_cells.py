"""The cells of a flood model, as a lattice or as a mesh, and which of them lie under a road or a pixel."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from floodcore.arrays import Bools, Floats, Ints, Objects, digest, ranges
from floodcore.network.graph import Network
from floodcore.water.stretches import (
    Stretches,
    cell_among,
    joined,
    uncovered,
    under_cells,
    under_shapes,
    under_uneven_cells,
)

#: West, south, east and north.
Bounds = tuple[float, float, float, float]
MOST_PIXELS = 1_000_000
_FACES_AT_ONCE = 50_000
_PIXELS_AT_ONCE = 200_000
#: Corners written in single precision leave cracks of up to half a metre between faces of different sizes.
_CRACK_M = 0.5
#: Where a road is put that the model's projection cannot reach.
_FAR_AWAY = -1e12


class Canvas(NamedTuple):
    """The cell under each pixel, or -1, and the pixels' transform as a ``DepthGrid`` has it."""

    cells: Ints
    transform: tuple[float, ...]


@lru_cache(maxsize=16)
def _from_degrees(crs: str) -> Transformer:
    return Transformer.from_crs(4326, crs, always_xy=True)


def to_model(lonlat: Floats, crs: str, middle_x: float) -> Floats:
    """Longitudes come out on the same side of the date line as ``middle_x``."""
    xy = np.column_stack(_from_degrees(crs).transform(*lonlat.T))
    is_placed = np.isfinite(xy).all(axis=1)
    if CRS(crs).is_geographic:
        xy[is_placed, 0] -= 360 * np.round((xy[is_placed, 0] - middle_x) / 360)
    xy[~is_placed] = _FAR_AWAY
    return xy


def to_degrees(xy: Floats, crs: str) -> Floats:
    return np.column_stack(_from_degrees(crs).transform(xy[:, 0], xy[:, 1], direction="INVERSE"))


def apply_transform(transform: tuple[float, ...], grid_xy: Floats) -> Floats:
    a, b, c, d, e, f = transform
    return grid_xy @ np.array([[a, d], [b, e]]) + (c, f)


def undo_transform(transform: tuple[float, ...], xy: Floats) -> Floats:
    a, b, c, d, e, f = transform
    return (xy - (c, f)) @ np.linalg.inv([[a, d], [b, e]])


def _bounds_of(xy: Floats) -> Bounds:
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    return float(west), float(south), float(east), float(north)


def _pixels_over(bounds: Bounds) -> tuple[tuple[int, int], tuple[float, ...]]:
    """The shape and transform of square pixels, north up."""
    west, south, east, north = bounds
    width, height = east - west, north - south
    side = max(float(np.sqrt(width * height / MOST_PIXELS)), max(width, height) / 4000)
    rows, columns = max(int(height / side), 1), max(int(width / side), 1)
    return (rows, columns), (width / columns, 0.0, west, 0.0, -height / rows, north)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rows and columns, which may be turned, and unevenly spaced. Cells are numbered row by row."""

    #: Rising positions of the lines between columns and between rows: 0, 1, 2… where spacing is even.
    column_edges: Floats
    row_edges: Floats
    #: From those positions to ``x`` and ``y``, as a ``DepthGrid`` has it.
    transform: tuple[float, ...]
    crs: str

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_edges) - 1, len(self.column_edges) - 1

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.column_edges, self.row_edges, self.transform, self.crs)

    @cached_property
    def bounds(self) -> Bounds:
        corners = [(column, row) for column in self.column_edges[[0, -1]] for row in self.row_edges[[0, -1]]]
        return _bounds_of(apply_transform(self.transform, np.array(corners)))

    def centres(self, cells: Ints) -> Floats:
        row, column = np.divmod(cells, self.shape[1])
        across = (self.column_edges[column] + self.column_edges[column + 1]) / 2
        down = (self.row_edges[row] + self.row_edges[row + 1]) / 2
        return apply_transform(self.transform, np.column_stack([across, down]))

    def under_roads(self, network: Network) -> Stretches:
        """All of every road; ``cover`` is -1 outside."""
        middle_x = (self.bounds[0] + self.bounds[2]) / 2

        def to_grid(xy: Floats) -> Floats:
            return undo_transform(self.transform, to_model(network.plane.to_lonlat(xy), self.crs, middle_x))

        return under_uneven_cells(network.geometry, to_grid, (self.column_edges, self.row_edges))

    def canvas(self, bounds: Bounds) -> Canvas:
        edges = (self.column_edges, self.row_edges)
        is_even = all(np.array_equal(one, np.arange(len(one))) for one in edges)
        if is_even and self.count <= MOST_PIXELS:
            return Canvas(np.arange(self.count, dtype=np.int32).reshape(self.shape), self.transform)
        shape, transform = _pixels_over(bounds)
        row, column = np.indices(shape).reshape(2, -1)
        xy = apply_transform(transform, np.column_stack([column + 0.5, row + 0.5]))
        return Canvas(cell_among(edges, undo_transform(self.transform, xy)).astype(np.int32).reshape(shape), transform)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Polygons of any shape."""

    nodes_xy: Floats
    #: A row of nodes for each face. A face with fewer corners than the others repeats one.
    faces: NDArray[np.int32]
    crs: str

    @property
    def count(self) -> int:
        return len(self.faces)

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.nodes_xy, self.faces, self.faces.shape, self.crs)

    @cached_property
    def bounds(self) -> Bounds:
        return _bounds_of(self.nodes_xy)

    def centres(self, cells: Ints) -> Floats:
        return self.nodes_xy[self.faces[cells]].mean(axis=1)

    def _faces_near(self, bounds: Bounds) -> Ints:
        west, south, east, north = bounds
        x, y = self.nodes_xy.T
        is_near = np.ones(self.count, dtype=bool)
        for node_is_beyond in (x < west, y < south, x > east, y > north):
            is_near &= ~node_is_beyond[self.faces].all(axis=1)
        return np.flatnonzero(is_near)

    def _faces_by_roads(self, network: Network) -> Ints:
        """Those whose box shares a pixel with a road. Most do not, and are never made into shapes."""
        middle_x = (self.bounds[0] + self.bounds[2]) / 2
        roads_xy = to_model(network.plane.to_lonlat(network.geometry.xy), self.crs, middle_x)
        # Widened, since a single road may have a box with no area.
        margin = 1e-6 * (self.bounds[2] - self.bounds[0])
        bounds = _bounds_of(np.vstack([roads_xy - margin, roads_xy + margin]))
        shape, transform = _pixels_over(bounds)
        crossed = under_cells(network.geometry, lambda _: undo_transform(transform, roads_xy), shape).cover
        has_road = np.bincount(crossed[crossed >= 0], minlength=shape[0] * shape[1]).reshape(shape) > 0
        before = np.pad(has_road.cumsum(axis=0).cumsum(axis=1), (1, 0))
        pixel_xy, found = undo_transform(transform, self.nodes_xy), [np.zeros(0, int)]
        for faces in _in_batches(self._faces_near(bounds)):
            corners = pixel_xy[self.faces[faces]]
            left, top = np.clip(np.floor(corners.min(axis=1) - 0.1), 0, shape[::-1]).astype(int).T
            right, bottom = np.clip(np.ceil(corners.max(axis=1) + 0.1), 0, shape[::-1]).astype(int).T
            within = before[bottom, right] - before[top, right] - before[bottom, left] + before[top, left]
            found.append(faces[within > 0])
        return np.concatenate(found)

    def _on_plane(self, network: Network, faces: Ints) -> Objects:
        nodes, corner = np.unique(self.faces[faces], return_inverse=True)
        xy = network.plane.to_xy(to_degrees(self.nodes_xy[nodes], self.crs))
        corners_xy = xy[corner.reshape(len(faces), -1)]
        corners_xy[~np.isfinite(corners_xy).all(axis=(1, 2))] = _FAR_AWAY
        shapes = shapely.polygons(corners_xy)
        is_tangled = ~shapely.is_valid(shapes)
        shapes[is_tangled] = shapely.convex_hull(shapes[is_tangled])
        return np.asarray(shapes)

    def under_roads(self, network: Network) -> Stretches:
        """All of every road; ``cover`` is -1 outside. A road along the edge of two faces is under both."""
        parts = []
        for faces in _in_batches(self._faces_by_roads(network)):
            found = under_shapes(network.geometry, self._on_plane(network, faces))
            parts.append(found._replace(cover=faces[found.cover]))
        covered = joined(parts)
        return joined([covered, self._without_cracks(network, covered)])

    def _without_cracks(self, network: Network, covered: Stretches) -> Stretches:
        """The rest of the roads: outside the mesh, unless only in a crack beside a face."""
        gaps = uncovered(network.geometry, covered)
        faces = np.unique(covered.cover[np.isin(covered.road, gaps.road)])
        if not len(faces):
            return gaps
        index = shapely.STRtree(self._on_plane(network, faces))
        cover, is_crack = gaps.cover.copy(), np.ones(len(gaps.road), dtype=bool)
        for share in (0.1, 0.9, 0.5):
            xy = network.geometry.points_at(gaps.road, gaps.from_m + share * (gaps.to_m - gaps.from_m))
            gap, face = index.query_nearest(shapely.points(xy), max_distance=_CRACK_M, all_matches=False)
            is_crack &= np.isin(np.arange(len(cover)), gap)
            cover[gap] = faces[face]
        return gaps._replace(cover=np.where(is_crack, cover, -1))

    def canvas(self, bounds: Bounds) -> Canvas:
        shape, transform = _pixels_over(bounds)
        pixel_xy = undo_transform(transform, self.nodes_xy) - 0.5
        near, cells = self._faces_near(bounds), np.full(shape, -1, dtype=np.int32)
        for faces in _in_batches(near):
            corners = pixel_xy[self.faces[faces]]
            first = np.clip(np.ceil(corners.min(axis=1)), 0, shape[::-1]).astype(int)
            widths, heights = (np.clip(np.floor(corners.max(axis=1)) + 1, 0, shape[::-1]).astype(int) - first).T
            counts = widths * heights
            # Long, slanting faces have boxes that hold the same pixels many times over.
            ends = np.flatnonzero(np.diff(np.cumsum(counts) // _PIXELS_AT_ONCE)) + 1
            for some in np.split(np.arange(len(faces)), ends):
                owner = np.repeat(some, counts[some])
                down, across = np.divmod(ranges(np.zeros_like(some), counts[some]), widths[owner])
                column, row = first[owner, 0] + across, first[owner, 1] + down
                is_inside = _holds(corners[owner], column, row)
                cells[row[is_inside], column[is_inside]] = faces[owner[is_inside]]
        return Canvas(cells, transform)


def _in_batches(faces: Ints) -> list[Ints]:
    return [faces[start : start + _FACES_AT_ONCE] for start in range(0, len(faces), _FACES_AT_ONCE)]


def _holds(corners: Floats, x: Ints, y: Ints) -> Bools:
    """Whether each polygon holds its point, by the edges that a ray crosses."""
    is_inside = np.zeros(len(x), dtype=bool)
    for corner in range(corners.shape[1]):
        (x1, y1), (x2, y2) = corners[:, corner - 1].T, corners[:, corner].T
        is_left = ((x - x1) * (y2 - y1) < (y - y1) * (x2 - x1)) == (y2 > y1)
        is_inside ^= ((y1 > y) != (y2 > y)) & is_left
    return is_inside


ModelCells = Lattice | Mesh
