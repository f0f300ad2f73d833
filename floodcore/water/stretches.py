"""Which stretches of which roads lie under a shape or a raster cell."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from floodcore.arrays import Floats, Ints, Objects, ranges
from floodcore.network.polylines import Polylines


class Stretches(NamedTuple):
    """Road ``road[k]`` lies under shape or cell ``cover[k]`` from ``from_m[k]`` to ``to_m[k]`` along it."""

    road: Ints
    from_m: Floats
    to_m: Floats
    cover: Ints


NO_STRETCHES = Stretches(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, int))


def _segments(geometry: Polylines, roads: Ints) -> tuple[Ints, Ints]:
    """The first vertex of each straight segment of ``roads``, and its road's position in ``roads``."""
    counts = geometry.last[roads] - geometry.first[roads]
    return ranges(geometry.first[roads], counts), np.repeat(np.arange(len(roads)), counts)


def under_shapes(geometry: Polylines, shapes: Objects) -> Stretches:
    """``shapes`` are polygons on the network's plane."""
    shapely.prepare(shapes)
    shape, road = geometry.index.query(shapes, predicate="intersects")
    inside = shapely.contains(shapes[shape], geometry.shapes[road])
    # Segment by segment, a position along the road is unambiguous even where the road is a loop.
    vertex, pair = _segments(geometry, road[~inside])
    cut_shape = shape[~inside][pair]
    segments = shapely.linestrings(np.stack([geometry.xy[vertex], geometry.xy[vertex + 1]], axis=1))
    touched = np.flatnonzero(shapely.intersects(shapes[cut_shape], segments))
    overlaps = shapely.intersection(segments[touched], shapes[cut_shape[touched]])
    pieces, owner = shapely.get_parts(overlaps, return_index=True)
    has_length = shapely.length(pieces) > 0
    pieces, owner = pieces[has_length], touched[owner[has_length]]
    start = shapely.points(geometry.xy[vertex[owner]])
    ends_m = np.array([shapely.distance(start, shapely.get_point(pieces, end)) for end in (0, -1)])
    ends_m += geometry.along_m[vertex[owner]]
    return Stretches(
        np.concatenate([road[inside], geometry.line[vertex[owner]]]),
        np.concatenate([np.zeros(inside.sum()), ends_m.min(axis=0)]),
        np.concatenate([geometry.length_m[road[inside]], ends_m.max(axis=0)]),
        np.concatenate([shape[inside], cut_shape[owner]]),
    )


def under_cells(geometry: Polylines, to_cell: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Stretches:
    """Every cell that a road passes through, however briefly; ``cover`` is -1 outside the raster.

    ``to_cell`` turns plane coordinates into fractional (column, row).
    """
    vertex, _ = _segments(geometry, np.arange(len(geometry.first)))
    cell_xy = np.nan_to_num(to_cell(geometry.xy), nan=-1.0, posinf=-1.0, neginf=-1.0)
    start, step = cell_xy[vertex], cell_xy[vertex + 1] - cell_xy[vertex]
    every = np.arange(len(vertex))
    owners, shares = [every, every], [np.zeros(len(vertex)), np.ones(len(vertex))]
    for axis, size in enumerate(reversed(shape)):
        ends = np.stack([start[:, axis], start[:, axis] + step[:, axis]])
        first_line = np.clip(np.floor(ends.min(axis=0)) + 1, 0, size + 1).astype(np.int64)
        counts = np.clip(np.floor(ends.max(axis=0)) + 1, 0, size + 1).astype(np.int64) - first_line
        owner = np.repeat(every, counts)
        owners.append(owner)
        shares.append((ranges(first_line, counts) - start[owner, axis]) / step[owner, axis])
    owner, share = np.concatenate(owners), np.concatenate(shares)
    order = np.lexsort((share, owner))
    owner, share = owner[order], share[order]
    piece = np.flatnonzero((owner[:-1] == owner[1:]) & (np.diff(share) > 1e-9))
    owner, low, high = owner[piece], share[piece], share[piece + 1]
    column, row = np.floor(start[owner] + step[owner] * ((low + high) / 2)[:, None]).astype(np.int64).T
    inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    from_m, to_m = geometry.along_m[vertex[owner]], geometry.along_m[vertex[owner] + 1]
    return Stretches(
        geometry.line[vertex[owner]],
        from_m + low * (to_m - from_m),
        from_m + high * (to_m - from_m),
        np.where(inside, row * shape[1] + column, -1),
    )


def under_uneven_cells(geometry: Polylines, to_grid: Callable[[Floats], Floats], edges: Sequence[Floats]) -> Stretches:
    """As ``under_cells``, where ``edges`` are the rising positions of the lines between columns and between rows."""
    vertex, _ = _segments(geometry, np.arange(len(geometry.first)))
    grid_xy = to_grid(geometry.xy)
    start, step = grid_xy[vertex], grid_xy[vertex + 1] - grid_xy[vertex]
    lines, cuts_m = [], []
    for axis, axis_edges in enumerate(edges):
        ends = np.sort([start[:, axis], start[:, axis] + step[:, axis]], axis=0)
        first_edge = np.searchsorted(axis_edges, ends[0], side="right")
        counts = np.maximum(np.searchsorted(axis_edges, ends[1]) - first_edge, 0)
        owner = np.repeat(np.arange(len(vertex)), counts)
        share = (axis_edges[ranges(first_edge, counts)] - start[owner, axis]) / step[owner, axis]
        lines.append(geometry.line[vertex[owner]])
        cuts_m.append(geometry.along_m[vertex[owner]] + share * np.diff(geometry.along_m)[vertex[owner]])
    road, along_m = np.concatenate([geometry.line, *lines]), np.concatenate([geometry.along_m, *cuts_m])
    order = np.lexsort((along_m, road))
    road, along_m = road[order], along_m[order]
    piece = np.flatnonzero((road[:-1] == road[1:]) & (np.diff(along_m) > 1e-6))
    road, from_m, to_m = road[piece], along_m[piece], along_m[piece + 1]
    return Stretches(road, from_m, to_m, cell_among(edges, to_grid(geometry.points_at(road, (from_m + to_m) / 2))))


def cell_among(edges: Sequence[Floats], grid_xy: Floats) -> Ints:
    """The flat number of the cell that holds each point, or -1."""
    column, row = (np.searchsorted(edges[axis], grid_xy[:, axis], side="right") - 1 for axis in (0, 1))
    columns, rows = len(edges[0]) - 1, len(edges[1]) - 1
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return np.where(inside, row * columns + column, -1)


def joined(parts: Sequence[Stretches]) -> Stretches:
    return Stretches._make(np.concatenate(column) for column in zip(NO_STRETCHES, *parts, strict=True))


def uncovered(geometry: Polylines, covered: Stretches) -> Stretches:
    """All the road that ``covered`` leaves out, with a ``cover`` of -1."""
    every = np.arange(len(geometry.first))
    # A stretch of no length at each end of a road makes a gap there one like any other.
    road = np.concatenate([every, covered.road, every])
    from_m = np.concatenate([np.zeros(len(every)), covered.from_m, geometry.length_m])
    to_m = np.concatenate([np.zeros(len(every)), covered.to_m, geometry.length_m])
    order = np.lexsort((from_m, road))
    road, from_m, to_m = road[order], from_m[order], to_m[order]
    before_m = (np.cumsum(geometry.length_m + 1) - geometry.length_m)[road]
    reached_m = np.maximum(np.maximum.accumulate(before_m + to_m) - before_m, 0)
    gap = np.flatnonzero((road[:-1] == road[1:]) & (from_m[1:] - reached_m[:-1] > 1e-3))
    return Stretches(road[gap], reached_m[gap], from_m[gap + 1], np.full(len(gap), -1))
