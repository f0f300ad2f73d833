"""A grid over the straight segments of many lines, through which compiled code finds what is near a point."""

import math
from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.compiling import compiled, inner

_SMALLEST_CELL_M = 50.0
#: Cells grow until a segment is listed in no more than this many, on average.
_LISTINGS_A_SEGMENT = 4


class Segments(NamedTuple):
    """A segment goes by its first vertex. The first five are as in ``Polylines``."""

    xy: Floats
    line: Ints
    along_m: Floats
    first: Ints
    last: Ints
    west_m: float
    south_m: float
    cell_m: float
    columns: int
    rows: int
    #: Cell ``c`` lists ``listed[starts[c]:starts[c + 1]]``.
    starts: Ints
    listed: Ints


@compiled()
def _listing(low: Ints, high: Ints, vertex: Ints, columns: int, rows: int) -> tuple[Ints, Ints]:
    ends = np.zeros(columns * rows + 1, np.int64)
    for k in range(len(vertex)):
        for row in range(low[k, 1], high[k, 1] + 1):
            for column in range(low[k, 0], high[k, 0] + 1):
                ends[row * columns + column] += 1
    for cell in range(1, len(ends)):
        ends[cell] += ends[cell - 1]
    listed = np.empty(ends[-1], np.int32)
    # Filling each cell from its end leaves ``ends`` at the starts.
    for k in range(len(vertex) - 1, -1, -1):
        for row in range(low[k, 1], high[k, 1] + 1):
            for column in range(low[k, 0], high[k, 0] + 1):
                ends[row * columns + column] -= 1
                listed[ends[row * columns + column]] = vertex[k]
    return ends, listed


def segments_of(xy: Floats, line: Ints, along_m: Floats, first: Ints, last: Ints) -> Segments:
    xy, line = np.array(xy, dtype=float, order="C"), line.astype(np.int64)
    vertex, corner = np.flatnonzero(line[:-1] == line[1:]), xy.min(axis=0)
    low_m, high_m = np.minimum(xy[vertex], xy[vertex + 1]) - corner, np.maximum(xy[vertex], xy[vertex + 1]) - corner
    size_m = high_m.max(axis=0)
    cell_m = max(_SMALLEST_CELL_M, math.sqrt(size_m.prod() / (2 * len(vertex))))
    while True:
        low, high = ((ends_m / cell_m).astype(np.int64) for ends_m in (low_m, high_m))
        if (high - low + 1).prod(axis=1).sum() <= _LISTINGS_A_SEGMENT * len(vertex):
            break
        cell_m *= 1.5
    columns, rows = (high.max(axis=0) + 1).tolist()
    place = (float(corner[0]), float(corner[1]), cell_m, columns, rows)
    return Segments(xy, line, along_m, first, last, *place, *_listing(low, high, vertex, columns, rows))


@inner(allocates=True)
def segments_near(segments: Segments, x: float, y: float, within_m: float) -> list[int]:
    """Every segment within that distance, some of them twice, and some that are further off."""
    found = [0 for _ in range(0)]
    east_m, north_m, cell_m = x - segments.west_m, y - segments.south_m, segments.cell_m
    if not (abs(east_m) < 1e9 and abs(north_m) < 1e9):
        return found
    left = max(math.floor((east_m - within_m) / cell_m), 0)
    right = min(math.floor((east_m + within_m) / cell_m) + 1, segments.columns)
    bottom = max(math.floor((north_m - within_m) / cell_m), 0)
    top = min(math.floor((north_m + within_m) / cell_m) + 1, segments.rows)
    for row in range(bottom, top if left < right else bottom):
        for k in range(segments.starts[row * segments.columns + left], segments.starts[row * segments.columns + right]):
            found.append(np.int64(segments.listed[k]))  # type: ignore[arg-type]
    return found


@inner()
def share_along(xy: Floats, vertex: int, x: float, y: float) -> float:
    """Where the point is abreast of a segment: 0 at its start and 1 at its end, or beyond those."""
    east_m, north_m = xy[vertex + 1, 0] - xy[vertex, 0], xy[vertex + 1, 1] - xy[vertex, 1]
    return ((x - xy[vertex, 0]) * east_m + (y - xy[vertex, 1]) * north_m) / max(east_m**2 + north_m**2, 1e-12)


@inner()
def between(start: float, end: float, share: float) -> float:
    """Exactly an end at or beyond it, so that every road at a junction is equally near."""
    return start if share <= 0 else end if share >= 1 else start + share * (end - start)


@inner()
def gap_m(xy: Floats, vertex: int, share: float, x: float, y: float) -> float:
    """From a place on a segment to the point."""
    east_m = between(xy[vertex, 0], xy[vertex + 1, 0], share) - x
    north_m = between(xy[vertex, 1], xy[vertex + 1, 1], share) - y
    return math.sqrt(east_m * east_m + north_m * north_m)


@inner()
def segment_at(along_m: Floats, first: int, last: int, at_m: float) -> tuple[int, float]:
    """The segment that holds a position along the line with these end vertices, and the share of it."""
    while last - first > 1:
        middle = (first + last) >> 1
        if along_m[middle] <= at_m:
            first = middle
        else:
            last = middle
    return first, (at_m - along_m[first]) / max(along_m[first + 1] - along_m[first], 1e-12)
