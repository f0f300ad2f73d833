"""The stretches of road within a set distance of each of many points."""

import math

import numpy as np

from floodcore.arrays import Floats
from floodcore.compiling import compiled, inner
from floodcore.network.segments import Segments, between, gap_m, segments_near, share_along
from floodcore.water.stretches import Stretches

#: A disc is a regular polygon with a corner to the east, as a GIS draws a buffer.
_SIDES = 64
_NORMAL_X, _NORMAL_Y = (wave((np.arange(_SIDES) + 0.5) * 2 * np.pi / _SIDES) for wave in (np.cos, np.sin))
_INNER_SHARE = math.cos(math.pi / _SIDES)


@inner()
def _shares_inside(xy: Floats, vertex: int, x: float, y: float, radius_m: float) -> tuple[float, float]:
    """From where to where a segment is inside; the first is not below the second if it never is."""
    inner_m = radius_m * _INNER_SHARE
    if max(gap_m(xy, vertex, 0.0, x, y), gap_m(xy, vertex, 1.0, x, y)) <= inner_m:
        return 0.0, 1.0
    if gap_m(xy, vertex, share_along(xy, vertex, x, y), x, y) > radius_m:
        return 1.0, 0.0
    low, high = 0.0, 1.0
    for side in range(_SIDES):
        start_m = (xy[vertex, 0] - x) * _NORMAL_X[side] + (xy[vertex, 1] - y) * _NORMAL_Y[side] - inner_m
        end_m = (xy[vertex + 1, 0] - x) * _NORMAL_X[side] + (xy[vertex + 1, 1] - y) * _NORMAL_Y[side] - inner_m
        if start_m > 0 and end_m > 0:
            return 1.0, 0.0
        if start_m > 0:
            low = max(low, start_m / (start_m - end_m))
        elif end_m > 0:
            high = min(high, start_m / (start_m - end_m))
    return low, high


@compiled()
def _rows(segments: Segments, centres: Floats, radius_m: float) -> Floats:
    rows, seen = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)], np.zeros(len(segments.first), np.int32)
    for disc in range(len(centres)):
        x, y = centres[disc, 0], centres[disc, 1]
        for near in segments_near(segments, x, y, radius_m):
            road = segments.line[near]
            if seen[road] > disc:
                continue
            seen[road], goes_on = disc + 1, False
            for vertex in range(segments.first[road], segments.last[road]):
                low, high = _shares_inside(segments.xy, vertex, x, y, radius_m)
                if low < high:
                    start_m, end_m = segments.along_m[vertex], segments.along_m[vertex + 1]
                    from_m = rows.pop()[1] if goes_on and low == 0 else between(start_m, end_m, low)
                    rows.append((float(road), from_m, between(start_m, end_m, high), float(disc)))
                goes_on = low < high == 1
    table = np.empty((4, len(rows)))
    for k in range(len(rows)):
        table[0, k], table[1, k], table[2, k], table[3, k] = rows[k]
    return table


def under_discs(segments: Segments, centres: Floats, radius_m: float) -> Stretches:
    """In the order of the roads."""
    table = _rows(segments, np.ascontiguousarray(centres), float(radius_m))
    road, from_m, to_m, disc = table[:, np.argsort(table[0], kind="stable")]
    return Stretches(road.astype(np.int64), from_m, to_m, disc.astype(np.int64))
