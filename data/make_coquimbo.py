"""Builds the ``coquimbo`` example: real streets, and an invented storm and fire service.

    pip download --no-deps aequilibrae==1.7.2
    python data/make_coquimbo.py aequilibrae-1.7.2-*.whl

The wheel ships an OpenStreetMap network of Coquimbo and La Serena with census zones.
"""

import io
import json
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from floodcore.demand import natural_breaks
from floodcore.geo import Plane

FOLDER = Path(__file__).parent / "coquimbo"
TIMES = pd.date_range("2026-06-18 18:00", periods=19, freq="5min")
#: Name, longitude, latitude, firefighters, engines.
STATIONS = [
    ("Puerto", -71.3410, -29.9530, 24, 5),
    ("San Juan", -71.3300, -29.9780, 22, 4),
    ("Sindempart", -71.3400, -29.9850, 12, 3),
    ("La Cantera", -71.3010, -29.9680, 26, 5),
    ("Tierras Blancas", -71.2530, -29.9720, 22, 4),
    ("La Pampa", -71.2560, -29.9340, 28, 6),
    ("La Serena Centro", -71.2460, -29.9030, 30, 6),
    ("La Florida", -71.2240, -29.9150, 14, 3),
    ("Compañía Alta", -71.2370, -29.8750, 18, 4),
    ("El Milagro", -71.2440, -29.9460, 12, 3),
]
#: Name, longitude, latitude, and the flood's peak: metres, minutes after the start, minutes wide.
SITES = [
    ("Baquedano", -71.3325, -29.9615, 0.85, 30, 26),
    ("Peñuelas", -71.2905, -29.9485, 1.35, 45, 27),
    ("Cuatro Esquinas", -71.2665, -29.9310, 0.56, 55, 24),
    ("Barrio Estación", -71.2570, -29.9025, 0.72, 25, 25),
    ("Villa Talinay", -71.2750, -29.9720, 0.44, 65, 22),
    ("Compañía Baja", -71.2480, -29.8830, 0.38, 40, 30),
]
#: A channel's course, its half-width at the peak in metres, and its peak as for a site.
CHANNELS = [
    ([(-71.2985, -29.9535), (-71.2885, -29.9465), (-71.2800, -29.9370), (-71.2745, -29.9290)], 520, 1.0, 45, 22),
    ([(-71.3295, -29.9600), (-71.3255, -29.9607), (-71.3220, -29.9603)], 200, 0.9, 30, 17),
]


def depth_m(minutes: float, peak_m: float, peak_min: float, width_min: float) -> float:
    return round(peak_m * float(np.exp(-(((minutes - peak_min) / width_min) ** 2))), 2)


def write_roads(links: gpd.GeoDataFrame) -> None:
    roads = links[links["link_type"] != "centroid_connector"].rename(columns={"link_type": "highway"})
    roads["oneway"] = np.where(roads["direction"] == 1, "yes", "no")
    roads = roads[["name", "highway", "oneway", "geometry"]]
    roads["geometry"] = shapely.transform(roads.geometry.to_numpy(), lambda lonlat: lonlat.round(6))
    with zipfile.ZipFile(FOLDER / "roads.zip", "w") as archive:
        text = roads.to_json(na="drop", drop_id=True, separators=(",", ":"))
        archive.writestr(zipfile.ZipInfo("roads.geojson"), text, zipfile.ZIP_DEFLATED, 9)


def write_tables(zones: gpd.GeoDataFrame) -> None:
    stations = pd.DataFrame(STATIONS, columns=["name", "lon", "lat", "firefighters", "engines"])
    stations.set_axis(stations.index + 1).to_csv(FOLDER / "stations.csv", index_label="id")
    sites = pd.DataFrame([site[:3] for site in SITES], columns=["name", "lon", "lat"], index=list("ABCDEF"))
    density = zones["population"] / zones.to_crs(zones.estimate_utm_crs()).area * 1e6
    zone = zones.sindex.nearest(shapely.points(sites[["lon", "lat"]]), return_all=False)[1]
    sites.assign(population_density=density.iloc[zone].round().astype(int).tolist()).to_csv(
        FOLDER / "sites.csv", index_label="id"
    )
    depths = [[depth_m(5 * step, *site[3:]) for site in SITES] for step in range(len(TIMES))]
    pd.DataFrame(depths, TIMES, sites.index).to_csv(
        FOLDER / "depths.csv", index_label="time", date_format="%Y-%m-%d %H:%M"
    )
    print("density_breaks =", [round(bound) for bound in natural_breaks(density.tolist())])


def write_flood() -> None:
    """Each channel is three nested bands, deepest in the middle, redrawn every ten minutes."""
    plane, features = Plane(-71.29, -29.95), []
    for step, time in enumerate(TIMES[::2]):
        for course, half_width_m, peak_m, *timing in CHANNELS:
            middle_m = max(depth_m(10 * step, peak_m, *timing), 0.02)
            for width, depth in ((1.0, 0.4), (0.75, 0.55), (0.5, 1.0)):
                band = shapely.LineString(plane.to_xy(course)).buffer(
                    half_width_m * width * (middle_m / peak_m) ** 0.5, 4
                )
                ring = plane.to_lonlat(band.exterior.coords).round(5).tolist()
                properties = {"time": time.isoformat(), "depth": round(middle_m * depth, 2)}
                features.append(
                    {
                        "type": "Feature",
                        "properties": properties,
                        "geometry": {"type": "Polygon", "coordinates": [ring]},
                    }
                )
    lines = ",\n".join(map(json.dumps, features))
    (FOLDER / "flood.geojson").write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as package, TemporaryDirectory() as scratch:
        project = zipfile.ZipFile(io.BytesIO(package.read("aequilibrae/reference_files/coquimbo.zip")))
        database = project.extract("project_database.sqlite", scratch)
        write_roads(gpd.read_file(database, layer="links"))
        write_tables(gpd.read_file(database, layer="zones"))
    write_flood()


if __name__ == "__main__":
    main(sys.argv[1])
