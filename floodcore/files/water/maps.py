"""Flood polygons and depth rasters."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from floodcore.arrays import Floats
from floodcore.errors import Findings, bad_input, counted, some
from floodcore.files import layers, limits
from floodcore.files.tables.table import Table, layer_table
from floodcore.files.tables.times import parse_times
from floodcore.files.water.depths import IMPLAUSIBLE_M, READING_COLUMNS
from floodcore.files.water.models import MODEL_SUFFIXES, read_model
from floodcore.files.water.quantities import METRES_PER, NO_DATA_CODES, meaning_of, meaning_of_unit
from floodcore.files.water.rasters import GRID_DRIVERS as GRID_DRIVERS
from floodcore.files.water.rasters import opened
from floodcore.readings import DEPTH_DECIMALS
from floodcore.settings import FloodMapSettings, TableSettings
from floodcore.water.mapped import MapOrRun
from floodcore.water.maps import DepthGrid, FloodExtent

#: Negative depths beyond this are codes for no data, whether or not the file says so.
_CODE_BELOW = -90


def time_in_name(name: str) -> datetime | None:
    """A suggestion, from names such as ``depth_2019-04-11_2205.tif``."""
    found = re.search(r"(\d{4})-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[-_:h]?(\d\d)", name)
    try:
        return found and datetime.strptime("".join(found.groups()), "%Y%m%d%H%M")
    except ValueError:
        return None


def read_flood_map(path: Path, settings: FloodMapSettings, tables: TableSettings, findings: Findings) -> list[MapOrRun]:
    """Polygons, a raster or a model's run, by the file's suffix."""
    if path.suffix.lower() in MODEL_SUFFIXES:
        return [read_model(path, settings, tables, findings)]
    if path.suffix.lower() in GRID_DRIVERS:
        return [_read_grid(path, settings, findings)]
    if path.suffix.lower() not in (*layers.SUFFIXES, ".zip"):
        raise bad_input(
            path.name,
            "",
            "this is not a kind of flood map that is read",
            "Use GeoTIFF, an ASCII grid, NetCDF or polygons",
        )
    return list(_read_extents(path, settings, tables, findings))


def _depth_column(table: Table, settings: FloodMapSettings, findings: Findings) -> str | None:
    if settings.variable:
        return table.resolve({}, ["depth"], {"depth": settings.variable})["depth"]
    column = table.find(READING_COLUMNS["depth"])
    if column and meaning_of(column).quantity in ("depth", None):
        return column
    depths = [other for other in table.header if meaning_of(other).quantity == "depth"]
    if len(depths) > 1:
        cause = f"several columns could be its depth: {some(map(repr, depths))}"
        raise bad_input(table.source, "variable", cause, "Give the right one's name as the map's variable")
    if column and not depths:
        findings.warn(
            f"{table.source}: '{column}' was not taken for a depth, since a level counts from a datum. "
            "If it is the depth, give its name as the map's variable."
        )
    return depths[0] if depths else None


def _metres_per_unit(table: Table, column: str, settings: FloodMapSettings, findings: Findings) -> Floats:
    """For each polygon: from its own cell in a column of units, or the header, or the settings."""
    header, units = meaning_of(column), table.find(("unit", "units", "depth_unit", "depth_units", "uom"))
    remedy = f"Use one of {some(METRES_PER)}"
    if header.odd_unit and not settings.given_unit:
        raise bad_input(table.source, column, f"the unit '{header.odd_unit}' is not understood", remedy)
    usual, factors = header.unit or settings.unit, []
    for row, text in enumerate(table.cells(units) if units else [""] * len(table.rows)):
        own = meaning_of_unit(text)
        if own.odd_unit or own.has_datum:
            findings.problem(table.source, table.place(row, units or ""), f"'{text}' is not a unit of depth", remedy)
        factors.append(METRES_PER[own.unit or usual])
    return np.array(factors)


def _depths_m(table: Table, settings: FloodMapSettings, findings: Findings) -> Floats:
    """NaN for a polygon that states none."""
    column = _depth_column(table, settings, findings)
    if column is None:
        return np.full(len(table.rows), np.nan)
    numbers = np.array(table.numbers(column, findings), dtype=float)
    numbers[np.isin(numbers, NO_DATA_CODES)] = np.nan
    for row in np.flatnonzero(numbers < 0)[:5]:
        findings.problem(table.source, table.place(int(row), column), "the depth is negative", "Use 0 or more")
    return np.round(numbers * _metres_per_unit(table, column, settings, findings), DEPTH_DECIMALS)


def _read_extents(
    path: Path, settings: FloodMapSettings, tables: TableSettings, findings: Findings
) -> list[FloodExtent]:
    """One map for each time in the file's ``time`` column, or one in all."""
    frame = layers.read_layer(path, "Polygon", findings, crs=settings.crs, encoding=tables.encoding)
    frame = frame.reset_index(drop=True)
    shapes = frame.geometry.to_numpy()
    table = layer_table(frame, path.name)
    columns, depths_m = table.resolve({"time": READING_COLUMNS["time"]}, []), _depths_m(table, settings, findings)
    is_area = shapely.get_dimensions(shapes) == 2
    if not is_area.any():
        raise bad_input(path.name, "", "it has no polygons", "Choose a file of flooded areas")
    if not is_area.all():
        findings.warn(f"{path.name}: {counted(int((~is_area).sum()), 'feature')} with no area, left out.")
    _flag_depths(depths_m, path.name, findings)
    texts = table.cells(columns["time"]) if "time" in columns else [""] * len(shapes)
    parsed, _ = parse_times(filter(None, texts), path.name, tables)
    for row, text in enumerate(texts):
        if text and text not in parsed:
            findings.problem(
                path.name,
                table.place(row, columns["time"]),
                f"'{text}' is not a time",
                "Write it like 2019-04-11 21:45",
            )
    times = np.array([parsed.get(text, settings.time) for text in texts])
    return [
        FloodExtent(time, shapes[is_area & (times == time)], depths_m[is_area & (times == time)])
        for time in dict.fromkeys(times[is_area])
    ]


def _read_grid(path: Path, settings: FloodMapSettings, findings: Findings) -> DepthGrid:
    with opened(path, settings.crs, findings) as raster:
        dataset = raster.dataset
        limits.check_count(path.name, dataset.width * dataset.height, limits.RASTER_CELLS, "cells")
        if raster.meaning.quantity == "level":
            raise bad_input(
                path.name, "", "its band is named as a level or a height, which is no depth", "Export the water's depth"
            )
        unit = raster.unit(settings.given_unit, findings) or "m"
        if dataset.count > 1:
            findings.warn(
                f"{path.name} has {dataset.count} bands; the first was read. "
                "Give a time series as one file for each time."
            )
        values, transform = raster.values(), raster.transform
    depths_m = np.where(values < _CODE_BELOW, np.nan, np.maximum(values, 0) * METRES_PER[unit]).astype(np.float32)
    _flag_depths(depths_m, path.name, findings)
    return DepthGrid(settings.time, depths_m, transform, raster.crs)


def _flag_depths(depths_m: NDArray[np.floating], source: str, findings: Findings) -> None:
    if (depths_m > 2 * IMPLAUSIBLE_M).any():
        findings.warn(
            f"{source}: depths of up to {np.nanmax(depths_m):.1f} m are implausible on roads; check the unit."
        )
