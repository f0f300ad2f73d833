"""Writes a scenario as one zip that reopens identically."""

import io
import zipfile
from dataclasses import astuple, fields
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import tomli_w

from floodcore.files.layers import write_geopackage
from floodcore.files.roads.graphs import for_export
from floodcore.files.scenario.load import SETTINGS_FILE
from floodcore.files.scenario.report import ROAD_FILE, write_report
from floodcore.files.tables.table import write_csv
from floodcore.files.water.models import model_bytes
from floodcore.files.writing import write_whole
from floodcore.places import Site, Station, Unit
from floodcore.scenario import Scenario
from floodcore.settings import FloodMapSettings, RoadSettings, TableSettings, TerrainSettings
from floodcore.water.maps import DepthGrid, FloodExtent
from floodcore.water.model_run import ModelRun

_TERRAIN_FILE = "terrain.tif"


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write the scenario, with all its settings and edits, as a zip that ``load_scenario`` opens."""
    write_whole(Path(path), scenario_zip(scenario))


def scenario_zip(scenario: Scenario) -> bytes:
    buffer = io.BytesIO()
    with TemporaryDirectory(prefix="floodcore-") as scratch:
        _write_folder(scenario, Path(scratch))
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(Path(scratch).iterdir()):
                archive.write(file, file.name, zipfile.ZIP_STORED if file.name == _TERRAIN_FILE else None)
    return buffer.getvalue()


def _write_folder(scenario: Scenario, folder: Path) -> None:
    settings = scenario.settings
    if scenario.network:
        write_geopackage(for_export(scenario.network.lines), folder / ROAD_FILE, SPATIAL_INDEX="NO")
        write_report(scenario.network.report, folder)
    _write_tables(scenario, folder)
    listed: dict[str, list[FloodMapSettings]] = {"extent": [], "grid": []}
    for number, flood_map in enumerate(scenario.flood_maps, 1):
        if isinstance(flood_map, FloodExtent):
            kind, name = "extent", f"flood-{number}.gpkg"
            areas = gpd.GeoDataFrame({"depth": flood_map.depths_m}, geometry=flood_map.shapes, crs=4326)
            write_geopackage(areas, folder / name, promote_to_multi=False)
        elif isinstance(flood_map, ModelRun):
            kind, name = "grid", f"flood-{number}.nc"
            (folder / name).write_bytes(model_bytes(flood_map))
        else:
            kind, name = "grid", f"flood-{number}.tif"
            _write_grid(flood_map, folder / name)
        listed[kind].append(FloodMapSettings(file=name, time=None if name.endswith(".nc") else flood_map.time))
    if scenario.terrain:
        (folder / _TERRAIN_FILE).write_bytes(scenario.terrain.geotiff)
    # The files are now in Floodcore's own form, so the options that read the originals no longer apply.
    repairs = settings.roads.model_dump(include={"join_within_m", "join_crossings", "snap_limit_m", "station_limit_m"})
    saved = settings.changed(
        roads=RoadSettings(file=ROAD_FILE if scenario.network else None, **repairs),
        tables=TableSettings(decimal=".", timezone=settings.tables.timezone, max_gap_min=settings.tables.max_gap_min),
        flood=settings.flood.changed(**listed, terrain=scenario.terrain and TerrainSettings(file=_TERRAIN_FILE)),
    )
    (folder / SETTINGS_FILE).write_bytes(tomli_w.dumps(saved.model_dump(by_alias=True, exclude_none=True)).encode())


def _write_tables(scenario: Scenario, folder: Path) -> None:
    stations = [*scenario.stations, *(place for place in scenario.left_out if isinstance(place, Station))]
    sites = [*scenario.sites, *(place for place in scenario.left_out if isinstance(place, Site))]
    for name, kind, places in (("stations", Station, stations), ("sites", Site, sites)):
        if places:
            header = [field.name for field in fields(kind)]
            (folder / f"{name}.csv").write_bytes(write_csv(header, map(astuple, places)))
    if scenario.units:
        (folder / "units.csv").write_bytes(
            write_csv([field.name for field in fields(Unit)], map(astuple, scenario.units))
        )
    if scenario.readings.series:
        (folder / "depths.csv").write_bytes(write_csv(("time", "site", "depth"), scenario.readings.rows()))
    if (table := scenario.travel_table_min) is not None:
        rows = ([station.id, *(table.get((station.id, site.id)) for site in sites)] for station in stations)
        (folder / "travel_times.csv").write_bytes(write_csv(["station", *(site.id for site in sites)], rows))


def _write_grid(grid: DepthGrid, path: Path) -> None:
    import rasterio

    height, width = grid.depths_m.shape
    placement = {"crs": grid.crs, "transform": rasterio.Affine(*grid.transform), "height": height, "width": width}
    with rasterio.open(
        path, "w", "GTiff", count=1, dtype="float32", nodata=np.nan, compress="deflate", **placement
    ) as raster:
        raster.write(grid.depths_m, 1)
