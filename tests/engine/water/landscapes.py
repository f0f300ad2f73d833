"""Terrain from a formula in metres east and north, written as users' files are."""

from dataclasses import replace

import numpy as np
import rasterio
from pyproj import Transformer

from floodcore.errors import Findings
from floodcore.files.water.terrain import read_terrain
from floodcore.settings import TerrainSettings
from floodcore.travel import road_conditions
from tests.builders import NOON, PLANE


def write_raster(path, height_m, *, half_m=500, cell=4.0, crs=PLANE.crs, per_m=1.0, unit="m", nodata=None, **tags):
    """``cell`` is in the units of ``crs``; ``per_m`` is how many of the file's units make a metre."""
    onto = Transformer.from_crs(PLANE.crs, crs, always_xy=True)
    west, south, east, north = onto.transform_bounds(-half_m, -half_m, half_m, half_m)
    x, y = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell))
    values = np.broadcast_to(height_m(*onto.transform(x, y, direction="INVERSE")), x.shape) * per_m
    place = {"crs": crs, "transform": rasterio.Affine(cell, 0, west, 0, -cell, north), "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", x.shape[1], x.shape[0], 1, dtype="float32", **place) as raster:
        raster.units = (unit,)
        raster.update_tags(1, **tags)
        raster.write(np.where(np.isnan(values), nodata or np.nan, values).astype(np.float32), 1)
    return path


def on_terrain(scenario, folder, height_m, **options):
    path = write_raster(folder / "terrain.tif", height_m, **options)
    return replace(scenario, terrain=read_terrain(path, TerrainSettings(file=""), scenario.network, Findings()))


def depths_by_name(scenario, time=NOON):
    """The deepest water on each street."""
    network, found = scenario.network, {}
    roads = np.arange(network.road_count)
    for road, depth_m in enumerate(
        road_conditions(scenario, time).part_depth_m(roads, roads * 0.0, network.length_m)[0]
    ):
        found[network.name(road)] = max(found.get(network.name(road), 0.0), float(depth_m))
    return found
