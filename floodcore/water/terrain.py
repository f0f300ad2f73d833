"""Ground heights, kept compressed and read a window at a time, so that a city's worth takes little memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from floodcore.arrays import Floats
from floodcore.geo import Plane

Heights = NDArray[np.float32]
#: Scattered points are looked up in blocks of this many cells a side.
_BLOCK = 1024


@lru_cache(maxsize=16)
def _from_degrees(crs: str) -> Transformer:
    return Transformer.from_crs(4326, crs, always_xy=True)


def cells_at(lonlat: Floats, crs: str, transform: tuple[float, ...]) -> Floats:
    """Fractional (column, row) of each point in a raster."""
    xy = np.column_stack(_from_degrees(crs).transform(*lonlat.T))
    a, b, c, d, e, f = transform
    with np.errstate(invalid="ignore"):
        return np.asarray((xy - (c, f)) @ np.linalg.inv([[a, b], [d, e]]).T)


class Patch(NamedTuple):
    """The ground round one point. Over so short a way, cells and metres on the plane are in a fixed proportion."""

    #: NaN is no data, or beyond the raster.
    heights_m: Heights
    centre_xy: Floats
    #: The fractional (column, row) of the centre, and the columns and rows gained for a metre east and north.
    centre_cell: Floats
    cells_per_m: Floats

    def cell_of(self, xy: Floats) -> NDArray[np.intp]:
        """Flat cell numbers; a point outside gets the nearest cell."""
        column, row = np.floor(self.centre_cell + (xy - self.centre_xy) @ self.cells_per_m.T).astype(np.intp).T
        return np.asarray(np.ravel_multi_index((row, column), self.heights_m.shape, mode="clip"))

    def offsets_m(self) -> tuple[Heights, Heights]:
        """How far east and north of the centre each cell's middle is."""
        rows, columns = self.heights_m.shape
        column = (np.arange(columns) + 0.5 - self.centre_cell[0]).astype(np.float32)
        row = (np.arange(rows) + 0.5 - self.centre_cell[1]).astype(np.float32)[:, None]
        east, north = np.linalg.inv(self.cells_per_m).astype(np.float32)
        return east[0] * column + east[1] * row, north[0] * column + north[1] * row

    @property
    def cell_sides_m(self) -> Floats:
        """From one column to the next, and from one row to the next."""
        return np.asarray(np.hypot(*np.linalg.inv(self.cells_per_m)))


@dataclass(frozen=True, eq=False)
class Terrain:
    #: A tiled, compressed GeoTIFF of metres, with NaN for no data.
    geotiff: bytes
    #: Rows and columns; the other two are as in ``DepthGrid``.
    shape: tuple[int, int]
    transform: tuple[float, ...]
    crs: str

    def __repr__(self) -> str:
        return f"Terrain({self.shape[1]} × {self.shape[0]} cells)"

    @cached_property
    def fingerprint(self) -> str:
        return blake2b(self.geotiff, digest_size=16).hexdigest()

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Closing it empties GDAL's cache of its blocks, and no two threads share a handle."""
        import rasterio

        with rasterio.MemoryFile(self.geotiff) as file, file.open(driver="GTiff") as raster:
            yield raster

    def _read(self, raster: Any, corner: NDArray[np.intp], size: NDArray[np.intp], step: int = 1) -> Heights:
        """``size`` columns and rows from ``corner``, each the mean of ``step`` cells a side."""
        from rasterio.enums import Resampling

        heights_m = np.full(size[::-1], np.nan, np.float32)
        low = np.clip(-(corner // step), 0, size)
        high = np.clip((np.array(self.shape[::-1]) - corner) // step, 0, size)
        if (high > low).all():
            (left, top), (right, bottom) = (corner + low * step).tolist(), (corner + high * step).tolist()
            inside_m = heights_m[low[1] : high[1], low[0] : high[0]]
            inside_m[:] = raster.read(
                1, window=((top, bottom), (left, right)), out_shape=inside_m.shape, resampling=Resampling.average
            )
        return heights_m

    def around(self, plane: Plane, xy: Floats, reach_m: float, most_cells: int) -> Patch | None:
        """The ground within reach of a point, coarsened if need be; ``None`` if the point is off the raster."""
        steps_m = np.array([[0.0, 0.0], [10.0, 0.0], [0.0, 10.0]])
        cells = cells_at(plane.to_lonlat(xy + steps_m), self.crs, self.transform)
        if not (np.isfinite(cells).all() and (cells[0] >= 0).all() and (cells[0] < self.shape[::-1]).all()):
            return None
        cells_per_m = (cells[1:] - cells[0]).T / 10
        half = np.hypot(*cells_per_m.T) * reach_m
        step = max(1, int(np.ceil(np.sqrt(4 * half.prod() / most_cells))))
        half_size = np.ceil(half / step).astype(np.intp) + 2
        corner = (np.floor(cells[0] / step).astype(np.intp) - half_size) * step
        with self._opened() as raster:
            heights_m = self._read(raster, corner, 2 * half_size + 1, step)
        return Patch(heights_m, xy, (cells[0] - corner) / step, cells_per_m / step)

    def heights_at(self, lonlat: Floats) -> Floats:
        """NaN where there is no data."""
        cells, heights_m = cells_at(lonlat, self.crs, self.transform), np.full(len(lonlat), np.nan)
        inside = np.flatnonzero(((cells >= 0) & (cells < self.shape[::-1])).all(axis=1))
        cells = cells[inside].astype(np.intp)
        block = (cells[:, 1] // _BLOCK) * self.shape[1] + cells[:, 0] // _BLOCK
        order = np.argsort(block, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else ():
            corner = cells[own].min(axis=0)
            with self._opened() as raster:
                window_m = self._read(raster, corner, cells[own].max(axis=0) - corner + 1)
            column, row = (cells[own] - corner).T
            heights_m[inside[own]] = window_m[row, column]
        return heights_m

    def outline(self) -> Floats:
        """Longitude and latitude of points round the raster's edge, in order."""
        along = np.linspace(0, 1, 16, endpoint=False)
        column = np.concatenate([along, np.ones(16), 1 - along, np.zeros(16)]) * self.shape[1]
        row = np.concatenate([np.zeros(16), along, np.ones(16), 1 - along]) * self.shape[0]
        a, b, c, d, e, f = self.transform
        x, y = a * column + b * row + c, d * column + e * row + f
        return np.column_stack(_from_degrees(self.crs).transform(x, y, direction="INVERSE"))

    @cached_property
    def cell_m(self) -> float:
        """The shorter side of a cell."""
        corners = self.outline()[[0, 16, 48]]
        origin, *others = Plane.around(corners).to_xy(corners)
        return float((np.hypot(*(others - origin).T) / self.shape[::-1]).min())
