"""Roads in short pieces, for water whose depth changes along them with the ground."""

import numpy as np

from floodcore.arrays import Floats, Ints, ranges
from floodcore.compiling import compiled
from floodcore.network.polylines import Polylines
from floodcore.water.stretches import Stretches

PIECE_M = 5.0
#: Neighbouring pieces are joined if their depths are in one band of this width, or both too deep.
_BAND_M = 0.1


def cut_into_pieces(stretches: Stretches, most_m: float = PIECE_M) -> tuple[Stretches, Ints]:
    """Each stretch in equal pieces, which ``cover`` numbers along it, and the stretch that each is from."""
    length_m = stretches.to_m - stretches.from_m
    counts = np.ceil(length_m / most_m).astype(np.int64)
    stretch, number = np.repeat(np.arange(len(counts)), counts), ranges(np.zeros(len(counts), np.int64), counts)
    start_m, piece_m = stretches.from_m[stretch], length_m[stretch] / counts[stretch]
    road = stretches.road[stretch].astype(np.int64)
    return Stretches(road, start_m + number * piece_m, start_m + (number + 1) * piece_m, number), stretch


def samples_along(geometry: Polylines, pieces: Stretches, spacing_m: float) -> Floats:
    """The same number of points on each piece, at most so far apart: by piece, point and axis."""
    count = int(np.ceil(PIECE_M / spacing_m))
    along_m = pieces.from_m[:, None] + np.outer(pieces.to_m - pieces.from_m, (np.arange(count) + 0.5) / count)
    return geometry.points_at(np.repeat(pieces.road, count), along_m.ravel()).reshape(-1, count, 2)


@compiled()
def _runs(road: Ints, number: Ints, depths_m: Floats, wading_depth_m: float) -> tuple[Ints, Ints, Floats]:
    first, last, deepest_m = np.empty(len(road), np.int64), np.empty(len(road), np.int64), np.empty(len(road))
    count, band = 0, -1
    for k in range(len(road)):
        if depths_m[k] <= 0:
            band = -1
            continue
        own_band = 10**6 if depths_m[k] >= wading_depth_m else int(depths_m[k] / _BAND_M)
        if own_band != band or road[k] != road[k - 1] or number[k] != number[k - 1] + 1:
            first[count], deepest_m[count], band = k, 0.0, own_band
            count += 1
        last[count - 1], deepest_m[count - 1] = k, max(deepest_m[count - 1], depths_m[k])
    return first[:count], last[:count], deepest_m[:count].copy()


def deepest_by_run(pieces: Stretches, depths_m: Floats, wading_depth_m: float) -> tuple[Stretches, Floats]:
    """The wet pieces, which must be in order, with those of much the same depth joined at their deepest."""
    first, last, deepest_m = _runs(pieces.road, pieces.cover, depths_m, wading_depth_m)
    return Stretches(pieces.road[first], pieces.from_m[first], pieces.to_m[last], np.arange(len(first))), deepest_m
