"""A flood model's run: depths on the model's own cells at each output time, kept only where it is not dry."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from floodcore.arrays import Bools, Floats, Ints, digest
from floodcore.cache import Memo
from floodcore.network.graph import Network
from floodcore.water.maps import DepthGrid
from floodcore.water.model_cells import Bounds, Canvas, ModelCells, to_model, undo_transform
from floodcore.water.stretches import NO_STRETCHES, Stretches

#: Depths are kept to a tenth of a millimetre. Finer digits are the noise of taking one height from another.
MODEL_DECIMALS = 4
_CELLS_AT_ONCE = 500_000


class Output(NamedTuple):
    """The cells that are not dry at one time, in rising order, and their depths; NaN is no data."""

    cells: NDArray[np.int32]
    depths_m: NDArray[np.float32]

    @classmethod
    def of(cls, depths_m: NDArray[np.floating]) -> "Output":
        """From a depth for every cell."""
        cells = np.flatnonzero(~(depths_m <= 0.5 * 10**-MODEL_DECIMALS))
        rounded_m = np.round(depths_m.ravel()[cells].astype(float), MODEL_DECIMALS)
        return cls(cells.astype(np.int32), np.where(np.isnan(rounded_m), np.nan, rounded_m).astype(np.float32))


@dataclass(frozen=True)
class Understanding:
    """How the file was read, in words for the user."""

    grid: str = ""
    variable: str = ""
    unit: str = ""
    crs: str = ""
    clock: str = ""


class _OnRoads(NamedTuple):
    """The stretches that are ever wet or unknown, and the run cut down to the cells under them."""

    stretches: Stretches
    #: Each stretch's cell, numbered as in ``outputs``.
    cell: Ints
    is_outside: Bools
    outputs: list[Output]


# A newer forecast comes on the same cells, so the roads are laid on them only once.
_laid: Memo[Stretches] = Memo(4)
_on_roads: Memo[_OnRoads] = Memo(8)
_canvases: Memo[Canvas] = Memo(4)
_pictures: Memo[DepthGrid] = Memo(16)


@dataclass(frozen=True, eq=False)
class ModelRun:
    name: str
    #: Rising, on the city's clock. With none, the only output holds throughout.
    times: tuple[datetime, ...]
    cells: ModelCells
    #: For each cell, whether the model covers it. One that it does not is no data, which is not dry.
    is_modelled: Bools
    outputs: tuple[Output, ...]
    #: When the run was made, on the city's clock.
    issued: datetime | None = None
    understood: Understanding = field(default_factory=Understanding)

    @property
    def time(self) -> datetime | None:
        return self.times[0] if self.times else None

    @cached_property
    def fingerprint(self) -> str:
        """Of the water alone: the same run under another name is the same run."""
        arrays = (array for output in self.outputs for array in output)
        return digest(self.times, self.cells.fingerprint, self.is_modelled, *arrays)

    @cached_property
    def deepest_m(self) -> Floats:
        """At each output."""
        deepest_m = [np.nanmax(output.depths_m, initial=0) for output in self.outputs]
        return np.round(np.array(deepest_m, dtype=float), MODEL_DECIMALS)

    def _outputs_over(self, first: datetime, last: datetime) -> range:
        """Water may come or go at any moment between two outputs, so both count there."""
        if not self.times:
            return range(1)
        if last < self.times[0]:
            return range(0)
        final = len(self.times) - 1
        return range(max(bisect_right(self.times, first) - 1, 0), min(bisect_left(self.times, last), final) + 1)

    def between(self, network: Network, first: datetime, last: datetime) -> tuple[Stretches, Floats]:
        """The wet or unknown (NaN) stretches of road, each at its worst from ``first`` to ``last``.

        A stretch that is wet at one output and unknown at another comes twice, since either may be the worse.
        """
        numbers = self._outputs_over(first, last)
        if not numbers:
            return NO_STRETCHES, np.zeros(0)
        on_roads = _on_roads.get((network.ground_fingerprint, self.fingerprint), lambda: self._cut_to(network))
        worst_m, is_unknown = worst_of([on_roads.outputs[number] for number in numbers], len(on_roads.cell))
        depths_m = np.round(worst_m[on_roads.cell].astype(float), MODEL_DECIMALS)
        wet, unknown = np.flatnonzero(depths_m > 0), np.flatnonzero(is_unknown[on_roads.cell] | on_roads.is_outside)
        both = np.concatenate([wet, unknown])
        stretches = Stretches._make(part[both] for part in on_roads.stretches)
        return stretches, np.concatenate([depths_m[wet], np.full(len(unknown), np.nan)])

    def _under_roads(self, network: Network) -> Stretches:
        return _laid.get((network.ground_fingerprint, self.cells.fingerprint), lambda: self.cells.under_roads(network))

    def _cut_to(self, network: Network) -> _OnRoads:
        stretches = self._under_roads(network)
        is_outside = (stretches.cover < 0) | ~self.is_modelled[stretches.cover]
        is_ever_wet = np.zeros(self.cells.count, dtype=bool)
        for output in self.outputs:
            is_ever_wet[output.cells] = True
        matters = is_outside | is_ever_wet[stretches.cover]
        stretches = Stretches._make(part[matters] for part in stretches)
        cells, cell = np.unique(stretches.cover, return_inverse=True)
        number_of = np.full(self.cells.count, -1, dtype=np.int32)
        number_of[cells[cells >= 0]] = np.flatnonzero(cells >= 0)
        outputs = []
        for output in self.outputs:
            numbers = number_of[output.cells]
            outputs.append(Output(numbers[numbers >= 0], output.depths_m[numbers >= 0]))
        return _OnRoads(stretches, cell, is_outside[matters], outputs)

    def share_of_roads(self, network: Network) -> float:
        """How much of the roads' length the model covers, from 0 to 1."""
        stretches = self._under_roads(network)
        is_outside = (stretches.cover < 0) | ~self.is_modelled[stretches.cover]
        outside_m = (stretches.to_m - stretches.from_m)[is_outside].sum()
        return max(0.0, round(1 - float(outside_m / network.geometry.length_m.sum()), 6))

    def picture(self, at: datetime, around: Bounds | None = None) -> DepthGrid | None:
        """The water that ``between`` gives at one moment, in at most a million pixels; ``None`` before the run.

        ``around`` is the part wanted, in degrees, so that a model of a whole coast still shows a city's streets.
        """
        numbers = self._outputs_over(at, at)
        bounds = self._bounds_within(around) if around else self.cells.bounds
        if not numbers or not bounds:
            return None
        return _pictures.get((self.fingerprint, numbers, bounds), lambda: self._draw(numbers, bounds))

    def _bounds_within(self, around: Bounds) -> Bounds | None:
        own = self.cells.bounds
        corners = np.array([(lon, lat) for lon in around[::2] for lat in around[1::2]])
        xy = to_model(corners, self.cells.crs, (own[0] + own[2]) / 2)
        (west, south), (east, north) = np.maximum(xy.min(axis=0), own[:2]), np.minimum(xy.max(axis=0), own[2:])
        return (float(west), float(south), float(east), float(north)) if west < east and south < north else None

    def _draw(self, numbers: range, bounds: Bounds) -> DepthGrid:
        canvas = _canvases.get((self.cells.fingerprint, bounds), lambda: self.cells.canvas(bounds))
        worst_m, is_unknown = worst_of([self.outputs[number] for number in numbers], self.cells.count)
        worst_m[~self.is_modelled | (is_unknown & (worst_m == 0))] = np.nan
        pixels_m = np.where(canvas.cells >= 0, worst_m[canvas.cells], np.float32(np.nan))
        # A wet cell that is smaller than a pixel must still show.
        is_missed = worst_m > 0
        is_missed[canvas.cells[canvas.cells >= 0]] = False
        missed = np.flatnonzero(is_missed)
        for start in range(0, len(missed), _CELLS_AT_ONCE):
            cells = missed[start : start + _CELLS_AT_ONCE]
            pixel = np.floor(undo_transform(canvas.transform, self.cells.centres(cells))).astype(int)[:, ::-1]
            is_shown = ((pixel >= 0) & (pixel < pixels_m.shape)).all(axis=1)
            np.fmax.at(pixels_m, tuple(pixel[is_shown].T), worst_m[cells[is_shown]])
        return DepthGrid(self.times[numbers[0]] if self.times else None, pixels_m, canvas.transform, self.cells.crs)


def worst_of(outputs: Sequence[Output], cell_count: int) -> tuple[NDArray[np.float32], Bools]:
    """Each cell's greatest known depth, and whether it is ever unknown."""
    worst_m, is_unknown = np.zeros(cell_count, dtype=np.float32), np.zeros(cell_count, dtype=bool)
    for cells, depths_m in outputs:
        worst_m[cells] = np.fmax(worst_m[cells], depths_m)
        is_unknown[cells[np.isnan(depths_m)]] = True
    return worst_m, is_unknown
