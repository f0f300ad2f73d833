"""What the ground round one gauge does with its water, worked out once for every reading that it could give.

A reading is a water level, which fills the connected ground below it. So each cell has a reading that the water must
pass to get there, and from then on a depth that is the reading plus a constant.

Water that can run away does not stand level. Where the valley floor falls steadily the surface is tilted with it,
and anywhere, water that no hollow holds is at most a set amount deeper than the reading.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from floodcore.arrays import Bools, Floats
from floodcore.compiling import compiled
from floodcore.water.terrain import Heights, Patch

#: From this fall of the valley floor on, water is taken to be running. It is 2.4 m over the usual reach.
RUNNING_SLOPE = 0.008
#: How much deeper than the reading water may be where no hollow holds it: on level ground, and on a slope.
_UNHELD_M, _RUNNING_M = 2.0, 0.5
#: A hollow on a slope fills if it is this deep; shallower ones are kerbs, gardens and noise.
_HOLLOW_M = 0.3
#: In a hole in the data, the nearest known height is trusted this far in.
_TRUSTED_M = 5.0
#: Heights further than this above or below the gauge all count alike.
_RANGE_MM = 30_000
_RINGS = 10


class Depths(NamedTuple):
    """For some places: they are wet once the reading is over ``needed_m``, and then as deep as it plus ``extra_m``."""

    needed_m: Heights
    extra_m: Heights
    #: What this gauge says of water that another has brought. It differs from ``extra_m`` uphill on a slope.
    hint_m: Heights
    #: On a slope, the depth of the hollow that the place is in; else inf. Running water is at most that and twice
    #: the reading, or a trickle would close the streets below it.
    hollow_m: Heights


@dataclass(frozen=True, eq=False)
class Basin:
    patch: Patch
    #: Each is flat, with a value for every cell of the patch. ``rise_m`` is the ground's height above the gauge's.
    depths: Depths
    rise_m: Heights
    is_unknown: Bools
    #: The fall of the valley floor, if it is enough for water to run; else 0.
    slope: float
    #: From this reading on, the water runs off or the bound on its depth decides much of it. Inf if never.
    weak_from_m: float

    def at(self, xy: Floats, flat_within_m: float) -> Depths:
        """Where the ground is unknown, a place is at least as wet as it would be without terrain."""
        cell = self.patch.cell_of(xy)
        needed_m, extra_m, hint_m, hollow_m = (part[cell] for part in self.depths)
        is_flat = self.is_unknown[cell] & (np.hypot(*(xy - self.patch.centre_xy).T) <= flat_within_m)
        needed_m[is_flat] = 0
        for part in (extra_m, hint_m):
            part[is_flat] = np.maximum(part[is_flat], 0)
        return Depths(needed_m, extra_m, hint_m, hollow_m)


@compiled()
def _spill_mm(heights_mm: NDArray[np.int32], is_open: Bools, seeds: NDArray[np.intp], width: int) -> NDArray[np.int32]:
    """For each cell, the highest ground on the lowest way to it from a seed; -1 where there is none.

    This is a priority flood, with a list of waiting cells for each millimetre in place of a heap. No open cell may be
    on the border.
    """
    spill_mm = np.full(len(heights_mm), -1, np.int32)
    first = np.full(2 * _RANGE_MM + 1, -1, np.int32)
    following = np.empty(len(heights_mm), np.int32)
    for cell in seeds:
        spill_mm[cell] = heights_mm[cell]
        following[cell], first[heights_mm[cell]] = first[heights_mm[cell]], cell
    for level_mm in range(len(first)):
        while first[level_mm] >= 0:
            cell = first[level_mm]
            first[level_mm] = following[cell]
            for step in (-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1):
                other = cell + step
                if is_open[other] and spill_mm[other] < 0:
                    height_mm = spill_mm[other] = max(level_mm, heights_mm[other])
                    following[other], first[height_mm] = first[height_mm], other
    return spill_mm


def _without_holes(patch: Patch) -> tuple[Heights, Heights]:
    """The heights, with the nearest known one in each hole, and how far away that is."""
    from scipy.ndimage import distance_transform_edt

    is_hole = np.isnan(patch.heights_m)
    if not is_hole.any():
        return patch.heights_m.ravel(), np.zeros(is_hole.size, np.float32)
    gap_m, nearest = distance_transform_edt(is_hole, patch.cell_sides_m[::-1], return_indices=True)
    return patch.heights_m[tuple(nearest)].ravel(), gap_m.ravel()


def _valley_floor(rise_m: Heights, distance_m: Heights, reached: Bools, reach_m: float) -> tuple[Floats, Floats, int]:
    """Distances from the gauge, how far the lowest reached ground has fallen by each, and the last such cell."""
    cells = np.flatnonzero(reached)
    ring = np.minimum(distance_m[cells] * _RINGS / reach_m, _RINGS - 1).astype(np.intp)
    lowest_m = np.full(_RINGS, np.inf, np.float32)
    np.minimum.at(lowest_m, ring, rise_m[cells])
    rings = np.flatnonzero(np.isfinite(lowest_m))
    outermost = cells[ring == rings[-1]]
    fall_m = np.maximum.accumulate(np.maximum(-lowest_m[rings], 0))
    return np.append(0, rings + 1) * reach_m / _RINGS, np.append(0, fall_m), int(outermost[rise_m[outermost].argmin()])


def _steady_slope(distances_m: Floats, fall_m: Floats) -> float:
    """The median, because one step down into a river is no slope; and a fall that ends in a plain is none either."""
    slopes = np.diff(fall_m) / np.diff(distances_m)
    if len(slopes) < 3:
        return 0.0
    slope = float(np.median(slopes))
    return slope if min(slope, slopes[len(slopes) // 2 :].mean() * 2) >= RUNNING_SLOPE else 0.0


def basin_of(patch: Patch, reach_m: float) -> Basin | None:
    """``None`` if the ground at the gauge, which is the patch's centre, is unknown."""
    from scipy.ndimage import minimum_filter

    if np.isnan(patch.heights_m).all():
        return None
    (heights_m, gap_m), gauge = _without_holes(patch), patch.cell_of(patch.centre_xy[None])
    if gap_m[gauge] > _TRUSTED_M:
        return None
    east_m, north_m = (part.ravel() for part in patch.offsets_m())
    distance_m, rise_m, shape = np.hypot(east_m, north_m), heights_m - heights_m[gauge], patch.heights_m.shape
    is_open: Bools = (distance_m <= reach_m + patch.cell_sides_m.max()).reshape(shape)
    is_open[[0, -1]] = is_open[:, [0, -1]] = False
    rim = np.flatnonzero(is_open & ~minimum_filter(is_open, 3))
    is_open, rise_mm = is_open.ravel(), np.rint(np.clip(rise_m * 1000, -_RANGE_MM, _RANGE_MM)).astype(np.int32)

    def spill_m(seeds: NDArray[np.intp]) -> Heights:
        found_mm = _spill_mm(rise_mm + _RANGE_MM, is_open, seeds, shape[1])
        return np.where(found_mm < 0, _RANGE_MM, found_mm - _RANGE_MM).astype(np.float32) / np.float32(1000)

    needed_m, brim_m = spill_m(gauge), spill_m(rim)
    # Up to this reading, the gauge's own hollow holds all its water.
    held_m, hollow_m = float(brim_m[gauge[0]]), np.maximum(brim_m - rise_m, 0)
    is_unknown = gap_m > _TRUSTED_M
    overflow = (needed_m <= held_m + _HOLLOW_M) & ~is_unknown
    distances_m, fall_m, outlet = _valley_floor(rise_m, distance_m, overflow, reach_m)
    extra_m = hint_m = -rise_m
    if slope := _steady_slope(distances_m, fall_m):
        downhill_m = (east_m * east_m[outlet] + north_m * north_m[outlet]) / distance_m[outlet]
        drop_m = np.minimum(slope * downhill_m, np.interp(downhill_m, distances_m, fall_m)) * (needed_m >= held_m)
        hint_m = (extra_m - drop_m).astype(np.float32)
        hint_m = np.where(hollow_m > _HOLLOW_M, np.maximum(hint_m, np.minimum(hollow_m, extra_m)), hint_m)
        extra_m = np.minimum(extra_m, hint_m)
    most_m = hollow_m + (_RUNNING_M if slope else _UNHELD_M)
    is_weak = slope > 0 or (extra_m > most_m)[overflow].mean() > 0.5
    hollow_m = hollow_m if slope else np.full_like(hollow_m, np.inf)
    depths = Depths(needed_m, np.minimum(extra_m, most_m), np.minimum(hint_m, most_m), hollow_m)
    return Basin(patch, depths, rise_m, is_unknown, slope, held_m if is_weak else np.inf)
