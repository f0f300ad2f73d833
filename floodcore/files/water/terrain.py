"""A raster of ground heights, read a strip at a time into Floodcore's own compressed form."""

from math import ceil, sqrt
from pathlib import Path

import numpy as np
from pyproj import CRS

from floodcore.errors import Findings, bad_input
from floodcore.files import limits
from floodcore.files.water.quantities import METRES_PER
from floodcore.files.water.rasters import GRID_DRIVERS, Raster, opened
from floodcore.network.graph import Network
from floodcore.settings import DepthUnit, TerrainSettings
from floodcore.water.terrain import Heights, Terrain, cells_at

#: It goes into every saved scenario and incident log, at a byte or two a cell.
KEPT_CELLS = 64_000_000
_READ_CELLS = 4_000_000_000
#: A larger terrain is cut to the roads, with this much round them, in degrees.
_MARGIN_DEG = 0.02
#: Heights beyond these are codes for no data, whether or not the file says so.
_LOWEST_M, _HIGHEST_M = -450.0, 8900.0
_CODES = (-9999, -999, -99, 9999, -32768, -32767, 32767, 65535)
#: Heights are kept to the nearest of these steps, about a millimetre, which compresses well.
_STEPS_PER_M = 1024
_TILE, _CELLS_AT_ONCE = 256, 4_000_000
_OWN_TAG, _OWN_FORMAT = "FLOODCORE_TERRAIN", "1"
_Window = tuple[tuple[int, int], tuple[int, int]]


def read_terrain(path: Path, settings: TerrainSettings, network: Network | None, findings: Findings) -> Terrain:
    """One that is too large to keep whole is cut to the ``network``, and then coarsened."""
    if path.suffix.lower() not in GRID_DRIVERS:
        raise bad_input(path.name, "", "this is not a kind of terrain that is read", "Use GeoTIFF or an ASCII grid")
    with opened(path, settings.crs, findings) as raster:
        rows, columns = raster.dataset.shape
        limits.check_count(path.name, rows * columns, _READ_CELLS, "cells")
        if _is_our_own(raster) and not (settings.crs or settings.unit):
            return Terrain(path.read_bytes(), (rows, columns), raster.transform, raster.crs)
        _check_heights(raster, findings)
        window = ((0, rows), (0, columns))
        if rows * columns > KEPT_CELLS and network:
            window = _round_roads(raster, network)
        return _copied(raster, window, _unit(raster, settings, findings), findings)


def _is_our_own(raster: Raster) -> bool:
    """A saved one is taken byte for byte, so that it has the same fingerprint, and opens at once."""
    dataset = raster.dataset
    return bool(
        dataset.tags().get(_OWN_TAG) == _OWN_FORMAT
        and (dataset.driver, dataset.dtypes, dataset.block_shapes) == ("GTiff", ("float32",), [(_TILE, _TILE)])
        and (dataset.units, dataset.scales, dataset.offsets) == (("m",), (1,), (0,))
        and dataset.nodata is not None
        and np.isnan(dataset.nodata)
        and dataset.width * dataset.height <= KEPT_CELLS
    )


def _check_heights(raster: Raster, findings: Findings) -> None:
    dataset = raster.dataset
    if dataset.dtypes[0] == "uint8" and dataset.count >= 3:
        raise bad_input(raster.name, "", "it is a picture in colours, and holds no heights", "Use the terrain model")
    if dataset.count > 1:
        findings.warn(f"{raster.name} has {dataset.count} bands; the first was read as the ground's height.")


def _unit(raster: Raster, settings: TerrainSettings, findings: Findings) -> DepthUnit:
    unit = raster.unit(settings.unit, findings)
    if unit is None and "foot" in CRS(raster.crs).axis_info[0].unit_name.casefold():
        findings.warn(
            f"{raster.name} does not state the unit of its heights. They were taken as feet, like its coordinates; "
            "if they are metres, set its unit."
        )
        return "ft"
    if unit is None:
        findings.warn(f"{raster.name} does not state the unit of its heights, which were taken as metres.")
    unit = unit or "m"
    if raster.dataset.dtypes[0].startswith(("int", "uint")) and raster.dataset.scales[0] * METRES_PER[unit] > 0.2:
        findings.warn(
            f"{raster.name} has heights in whole {unit}, too coarse to tell wet from dry: estimates are weak."
        )
    return unit


def _round_roads(raster: Raster, network: Network) -> _Window:
    west, south, east, north = network.bounds
    lon, lat = np.meshgrid(
        np.linspace(west - _MARGIN_DEG, east + _MARGIN_DEG, 9), np.linspace(south - _MARGIN_DEG, north + _MARGIN_DEG, 9)
    )
    cells = np.nan_to_num(cells_at(np.column_stack([lon.ravel(), lat.ravel()]), raster.crs, raster.transform))
    ends = np.clip([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0))], 0, raster.dataset.shape[::-1])
    (left, top), (right, bottom) = ends.astype(int).tolist()
    if left >= right or top >= bottom:
        raise bad_input(raster.name, "", "it lies under none of the roads", "Check its coordinate system and its area")
    return (top, bottom), (left, right)


def _heights_m(raster: Raster, window: _Window, unit: DepthUnit, step: int) -> Heights:
    """Each is the mean of the known heights in ``step`` cells a side."""
    values = raster.values(window)
    heights_m = values * np.float32(METRES_PER[unit])
    is_known = (heights_m > _LOWEST_M) & (heights_m < _HIGHEST_M)
    if unit in ("m", "ft"):
        is_known &= ~np.isin(values, _CODES)
    if step == 1:
        heights_m[~is_known] = np.nan
    else:
        blocks = (len(values) // step, step, -1, step)
        totals_m = np.where(is_known, heights_m, 0).reshape(blocks).sum(axis=(1, 3), dtype=float)
        with np.errstate(invalid="ignore"):
            heights_m = (totals_m / is_known.reshape(blocks).sum(axis=(1, 3))).astype(np.float32)
    return np.asarray(np.rint(heights_m * _STEPS_PER_M) / _STEPS_PER_M, dtype=np.float32)


def _copied(raster: Raster, window: _Window, unit: DepthUnit, findings: Findings) -> Terrain:
    import rasterio

    (top, bottom), (left, right) = window
    step = ceil(sqrt((bottom - top) * (right - left) / KEPT_CELLS))
    rows, columns = max((bottom - top) // step, 1), max((right - left) // step, 1)
    transform = raster.dataset.transform * rasterio.Affine(step, 0, left, 0, step, top)
    layout = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "compress": "deflate", "zlevel": 1}
    place = {"crs": raster.crs, "transform": transform, "height": rows, "width": columns}
    strip_rows, known = min(max(_CELLS_AT_ONCE // (columns * step * step), 1), _TILE), 0
    with rasterio.Env(GDAL_CACHEMAX=200 * limits.MB), rasterio.MemoryFile() as file:
        with file.open("GTiff", count=1, dtype="float32", nodata=np.nan, predictor=3, **layout, **place) as copy:
            copy.update_tags(**{_OWN_TAG: _OWN_FORMAT})
            copy.units = ("m",)
            # A whole row of tiles is written at once, so that none is compressed twice.
            for first in range(0, rows, _TILE):
                last = min(first + _TILE, rows)
                strips = [
                    ((top + row * step, top + min(row + strip_rows, last) * step), (left, left + columns * step))
                    for row in range(first, last, strip_rows)
                ]
                heights_m = np.vstack([_heights_m(raster, strip, unit, step) for strip in strips])
                known += int(np.isfinite(heights_m).sum())
                copy.write(heights_m, 1, window=((first, last), (0, columns)))
        terrain = Terrain(bytes(file.getbuffer()), (rows, columns), tuple(transform)[:6], raster.crs)
    if not known:
        raise bad_input(raster.name, "", "it holds no heights, only no-data", "Check its unit, or export it again")
    if step > 1:
        findings.warn(
            f"{raster.name} is very large, so its cells were averaged to {terrain.cell_m:.1f} m, which can hide a "
            "narrow wall or ditch. To keep its detail, cut it to the district."
        )
    return terrain
