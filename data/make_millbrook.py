"""Builds the ``millbrook`` example: an invented town, on invented terrain, in an invented storm.

    python data/make_millbrook.py

A brook runs east along a nearly level valley floor. A railway embankment parts the north of the town from the
south, with one underpass and one bridge, and the north-west climbs a hillside.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

from floodcore.geo import Plane

FOLDER = Path(__file__).parent / "millbrook"
#: Empty desert, so that no real street lies under the invented ones.
PLANE = Plane(-69.8, -24.6)
CELL_M, WEST_M, NORTH_M, COLUMNS, ROWS = 4, -320, 1520, 600, 440
AVENUES = dict(
    zip(
        range(0, 1801, 150),
        "West Quarry Orchard Chapel School Forge Market Tannery Brewery Wharf Ferry Meadow East".split(),
        strict=True,
    )
)
STREETS = {0: "South Road", 150: "Willow Street", 300: "Mill Lane", 450: "High Street", 600: "Station Road"}
STREETS |= {800: "Railway Terrace", 950: "Garden Street", 1100: "Hill Street", 1250: "Top Road"}
RAILWAY_Y, UNDERPASS_X, BRIDGE_X = 700, 900, 1650
#: East, north, how deep, and how wide in each direction.
HOLLOWS = [(420, 300, 1.0, 110, 60), (610, 165, 1.5, 70, 45), (900, 540, 0.5, 130, 80), (1370, 290, 0.9, 170, 110)]
KNOLLS = [(470, 455, 2.6, 75, 60), (1240, 440, 2.0, 70, 60)]
#: Name, east, north, firefighters, engines.
STATIONS = [("Railway Terrace", 1050, 800, 24, 4), ("South Road", 75, 0, 18, 3), ("East Gate", 1800, 525, 18, 3)]
#: Name, east, north, population class, and the flood's peak: metres, minutes after the start, minutes wide.
SITES = [
    ("Mill Lane", 500, 300, 4, 0.48, 40, 24),
    ("Market Square", 900, 520, 5, 0.34, 30, 22),
    ("Wharf", 1350, 225, 3, 0.78, 55, 26),
    ("Hill Street", 300, 1100, 2, 0.22, 15, 14),
]


def ground_m(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    def bump(east: float, north: float, size_m: float, wide_m: float, long_m: float) -> np.ndarray:
        return size_m * np.exp(-(((x - east) / wide_m) ** 2) - ((y - north) / long_m) ** 2)

    height_m = 20 - 0.0004 * x + 4e-6 * (y - 280) ** 2 + 0.08 * np.sin(x / 67) * np.sin(y / 53)
    height_m += 0.03 * np.clip(y - 800, 0, None) * np.clip((1100 - x) / 500, 0, 1)
    height_m += sum(bump(*knoll) for knoll in KNOLLS) - sum(bump(*hollow) for hollow in HOLLOWS)
    cutting = np.exp(-(((x - UNDERPASS_X) / 14) ** 4))
    embankment_m = 4 * np.exp(-(((y - RAILWAY_Y) / 22) ** 4))
    return height_m + embankment_m * (1 - cutting) - 1.9 * cutting * np.exp(-(((y - RAILWAY_Y) / 75) ** 2))


def write_terrain() -> None:
    x, y = np.meshgrid(WEST_M + (np.arange(COLUMNS) + 0.5) * CELL_M, NORTH_M - (np.arange(ROWS) + 0.5) * CELL_M)
    place = {"crs": PLANE.crs, "transform": rasterio.Affine(CELL_M, 0, WEST_M, 0, -CELL_M, NORTH_M)}
    packing = {"dtype": "int16", "compress": "deflate", "predictor": 2}
    with rasterio.open(FOLDER / "terrain.tif", "w", "GTiff", COLUMNS, ROWS, 1, **place, **packing) as raster:
        raster.units = ("cm",)
        raster.write(np.rint(ground_m(x, y) * 100).astype(np.int16), 1)


def write_roads() -> None:
    rows = []

    def add(name: str, points: list[tuple[float, float]], highway: str, **tags: str) -> None:
        line = shapely.LineString(PLANE.to_lonlat(points).round(7))
        rows.append({"name": name, "highway": highway, **tags, "geometry": line})

    for y, name in STREETS.items():
        add(name, [(x, y) for x in AVENUES], "primary" if y in (0, 600, 800) else "residential")
    for x, name in AVENUES.items():
        highway = "secondary" if x in (UNDERPASS_X, BRIDGE_X, 0) else "residential"
        add(f"{name} Avenue", [(x, y) for y in STREETS if y < RAILWAY_Y], highway)
        add(f"North {name} Avenue", [(x, y) for y in STREETS if y > RAILWAY_Y], highway)
    add("Market Underpass", [(UNDERPASS_X, 600), (UNDERPASS_X, 800)], "secondary", tunnel="yes")
    add("Meadow Bridge", [(BRIDGE_X, 600), (BRIDGE_X, 800)], "secondary", bridge="yes")
    (FOLDER / "roads.geojson").write_text(gpd.GeoDataFrame(rows, crs=4326).to_json(na="drop", drop_id=True) + "\n")


def write_tables() -> None:
    def table(places: list[tuple], ids: str, columns: list[str]) -> pd.DataFrame:
        rows = [(name, *PLANE.to_lonlat((x, y)).round(6), *rest[: len(columns)]) for name, x, y, *rest in places]
        return pd.DataFrame(rows, pd.Index(list(ids), name="id"), ["name", "lon", "lat", *columns])

    table(STATIONS, "123", ["firefighters", "engines"]).to_csv(FOLDER / "stations.csv")
    table(SITES, "ABCD", ["risk_value"]).to_csv(FOLDER / "sites.csv")
    times, minutes = pd.date_range("2026-10-14 17:00", periods=19, freq="5min"), np.arange(19) * 5
    depths = {
        site: (peak_m * np.exp(-(((minutes - peak_min) / width_min) ** 2))).round(2)
        for site, (*_, peak_m, peak_min, width_min) in zip("ABCD", SITES, strict=True)
    }
    pd.DataFrame(depths, times).to_csv(FOLDER / "depths.csv", index_label="time", date_format="%Y-%m-%d %H:%M")


if __name__ == "__main__":
    write_terrain()
    write_roads()
    write_tables()
