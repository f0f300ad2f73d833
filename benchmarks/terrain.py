"""Water from readings and terrain: against a hydraulic model, against observed levels, and on a city-size raster."""

import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import Transformer

from benchmarks.common import PLANE, SHARED, generated_roads, peak_memory_mb, timed
from floodcore import Incident, Readings, Scenario, Site, Station
from floodcore.errors import Findings
from floodcore.estimates import weak_sites
from floodcore.files.roads.read import network_from_frame
from floodcore.files.water.maps import read_flood_map
from floodcore.files.water.terrain import read_terrain
from floodcore.network.graph import Network
from floodcore.settings import FloodMapSettings, RoadSettings, TableSettings, TerrainSettings
from floodcore.travel import road_conditions
from floodcore.water.terrain import Terrain

NOON = datetime(2026, 1, 1, 12)
DRAWS, NEAR_M = 40, 150


def streets(lines: np.ndarray, crs: object) -> Network:
    frame = gpd.GeoDataFrame({"highway": "residential"}, index=range(len(lines)), geometry=lines, crs=crs)
    return network_from_frame(frame.to_crs(4326), RoadSettings(join_within_m=0, join_crossings=False), "streets")


def street_grid(bounds: tuple[float, ...], block_m: float, crs: object) -> Network:
    x, y = (np.arange(low + block_m / 2 + 3, high, block_m) for low, high in (bounds[::2], bounds[1::2]))
    xy = np.stack(np.meshgrid(x, y), axis=-1)
    pairs = (np.stack([xy[:-1], xy[1:]], axis=2), np.stack([xy[:, :-1], xy[:, 1:]], axis=2))
    return streets(shapely.linestrings(np.concatenate([one.reshape(-1, 2, 2) for one in pairs])), crs)


def gauged(network: Network, lonlat: np.ndarray, depths_m: np.ndarray, terrain: Terrain | None) -> Scenario:
    sites = tuple(Site(str(k), str(k), *point, risk_value=3) for k, point in enumerate(lonlat.tolist()))
    readings = Readings.from_rows((NOON, site.id, float(one)) for site, one in zip(sites, depths_m, strict=True))
    return Scenario(network=network, sites=sites, readings=readings, terrain=terrain)


def degrees(crs: object, x: object, y: object) -> np.ndarray:
    return np.column_stack(Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))


def waikanae_scores(seeds: range) -> pd.DataFrame:
    """For each draw of twelve wet cells: overlap (intersection over union) and share found, with and without."""
    folder, findings = SHARED / "data/waikanae", Findings()
    terrain = read_terrain(folder / "dem.asc", TerrainSettings(file=""), None, findings)
    (model,) = read_flood_map(folder / "depth_max.asc", FloodMapSettings(file=""), TableSettings(), findings)
    with rasterio.open(folder / "dem.asc") as raster:
        network, is_padding = street_grid(raster.bounds, 40, raster.crs), raster.read(1) >= 99
        wet = np.argwhere((model.depths_m > 0.1) & ~is_padding)
        places = degrees(raster.crs, *raster.xy(*wet.T))
    truly = road_conditions(Scenario(network=network, flood_maps=(model,)), NOON).cap_ms == 0
    rows = []
    for seed in seeds:
        chosen = np.random.default_rng(seed).choice(len(wet), 12, replace=False)
        gauges = shapely.multipoints(network.plane.to_xy(places[chosen]))
        near = shapely.dwithin(network.geometry.shapes, gauges, NEAR_M)
        for name, ground in (("flat", None), ("terrain", terrain)):
            scenario = gauged(network, places[chosen], model.depths_m[tuple(wet[chosen].T)], ground)
            closed = road_conditions(scenario, NOON).cap_ms == 0
            both = (closed & truly & near).sum()
            rows.append((name, both / ((closed | truly) & near).sum(), both / (truly & near).sum()))
    return pd.DataFrame(rows, columns=["method", "overlap", "found"])


def merewether_errors() -> pd.DataFrame:
    """Each observed depth, and what the other four make of it on a 2 m street laid across its place."""
    folder = SHARED / "data/merewether"
    terrain = read_terrain(folder / "topography1.asc", TerrainSettings(file="", crs="EPSG:28356"), None, Findings())
    seen = pd.read_csv(folder / "ObservationPoints.csv", skipinitialspace=True).sort_values("ID")
    lonlat, xy = degrees(28356, seen["x"], seen["y"]), seen[["x", "y"]].to_numpy()
    levels_m, ground_m = seen["stage (ARR Report Final)"].to_numpy(), terrain.heights_at(lonlat)
    depths_m, rows = np.maximum(levels_m - ground_m, 0), []
    for out in range(len(seen)):
        network = streets(shapely.linestrings([xy[out] + [[-0.2, 0], [0.2, 0]]]), 28356)
        others = np.arange(len(seen)) != out
        with_it, without = (gauged(network, lonlat[others], depths_m[others], one) for one in (terrain, None))
        distances_m = np.hypot(*(xy[others] - xy[out]).T)
        rows.append(
            {
                "point": seen["ID"].iloc[out],
                "nearest other (m)": distances_m.min(),
                "observed": depths_m[out],
                "terrain": road_conditions(with_it, NOON).hazards.depth_m.max(initial=0),
                "flat": road_conditions(without, NOON).hazards.depth_m.max(initial=0),
                "plain level fill": max(levels_m[others][distances_m <= 300].max() - ground_m[out], 0),
                "said to be weak": bool(weak_sites(with_it, NOON)),
            }
        )
    return pd.DataFrame(rows)


def write_city_terrain(path: Path, side: int, cell_m: float) -> None:
    """Rolling ground with a few centimetres of noise."""
    random, across = np.random.default_rng(0), (np.arange(side) - side / 2) * cell_m
    place = {"crs": PLANE.crs, "transform": rasterio.Affine(cell_m, 0, across[0], 0, -cell_m, -across[0])}
    with rasterio.open(path, "w", "GTiff", side, side, 1, dtype="float32", **place) as raster:
        raster.units = ("m",)
        for top in range(0, side, 500):
            x, y = np.meshgrid(across, across[top : top + 500])
            heights_m = 30 + 1.5 * np.sin(x / 310) * np.cos(y / 270) + 0.5 * np.sin(x / 63 + y / 81)
            raster.write(heights_m + random.normal(0, 0.03, x.shape), 1, window=((top, top + len(x)), (0, side)))


def city_times() -> None:
    """From adding a reading to an incident until every road has its state. It runs alone, for its peak memory."""
    network = network_from_frame(generated_roads(48), RoadSettings(), "roads")
    random = np.random.default_rng(1)
    places = network.plane.to_lonlat(network.node_xy[random.choice(network.node_count, 101, replace=False)])
    with TemporaryDirectory() as scratch:
        write_city_terrain(path := Path(scratch) / "terrain.tif", 5000, 1.0)
        read_s, terrain = timed(lambda: read_terrain(path, TerrainSettings(file=""), network, Findings()))
        flat = gauged(network, places[1:], random.uniform(0.05, 0.7, 100), None)
        flat = replace(flat, stations=(Station("S", "S", *places[0], 30, 5),))
        cities = [flat, replace(flat, terrain=terrain)]
        first_s = timed(lambda: road_conditions(cities[1], NOON))[0]
        incidents = [Incident.start(city, folder=scratch) for city in cities]
        in_incident, alone = ([], []), ([], [])

        def enter(incident: Incident, row: tuple[datetime, str, float]) -> None:
            incident.add_readings([row], confirmed=True)
            state = incident.state()
            assert road_conditions(state.scenario, state.time).states.any()

        for step in range(41):
            row = (NOON + timedelta(minutes=step + 1), str(step), float(random.uniform(0.1, 0.9)))
            readings = Readings.from_rows([*flat.readings.rows(), row])
            for k in (0, 1):
                in_incident[k].append(timed(lambda k=k, row=row: enter(incidents[k], row))[0])
                city = replace(cities[k], readings=readings)
                alone[k].append(timed(lambda city=city, row=row: road_conditions(city, row[0]).states)[0])
    print(f"25 million cells: read in {read_s:.1f} s, kept in {len(terrain.geotiff) / 1e6:.0f} MB; ", end="")
    print(f"100 sensors' basins in {first_s:.1f} s; peak memory {peak_memory_mb():.0f} MB")
    for name, (without, with_it) in (("Through an incident's log", in_incident), ("The water alone", alone)):
        ms = [median(times_s) * 1000 for times_s in (without, with_it)]
        print(f"{name}: {ms[0]:.1f} ms without terrain, {ms[1]:.1f} ms with it: {ms[1] / ms[0]:.2f}×")


def main() -> None:
    if sys.argv[1:] == ["city"]:
        city_times()
        return
    print(f"Waikanae, {DRAWS} draws")
    print(waikanae_scores(range(1000, 1000 + DRAWS)).groupby("method").agg(["mean", "min"]).round(3))
    errors = merewether_errors()
    print("\nMerewether, depths in metres", errors.round(2).to_string(index=False), sep="\n")
    for method in ("terrain", "flat", "plain level fill"):
        miss_m = (errors[method] - errors["observed"]).abs()
        print(f"{method}: mean error {miss_m.mean():.2f} m, worst {miss_m.max():.2f} m")
    subprocess.run([sys.executable, "-m", "benchmarks.terrain", "city"], check=True)


if __name__ == "__main__":
    main()
