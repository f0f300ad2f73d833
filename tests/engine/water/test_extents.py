"""Flooded areas that state no depth."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from floodcore import find_route, load_scenario, save_scenario
from floodcore.errors import Findings
from floodcore.estimates import estimated_water, water_warnings
from floodcore.exports.water import wet_roads
from floodcore.files.water.maps import read_flood_map
from floodcore.files.water.terrain import read_terrain
from floodcore.settings import FloodMapSettings, TableSettings, TerrainSettings
from floodcore.water.extents import LEAST_DEPTH_M, surface_of
from floodcore.water.maps import FloodExtent
from tests.builders import NOON, ROOT, at, city, network, pool, road
from tests.engine.water.landscapes import depths_by_name, on_terrain

EAST = (-1.0, 52.0), (-0.99, 52.0)


def valley(*maps, **settings):
    roads = [road((-100, y), (100, y), name=str(y)) for y in (0, 60, 90, 150)]
    return city(*roads, maps=maps, **settings)


def vee(x, y):
    return 20 + 0.02 * np.abs(y)


def test_without_terrain_its_roads_are_closed_unless_a_depth_is_stated(tmp_path):
    scenario = load_scenario(ROOT / "tests/cases/extent-without-depth")
    save_scenario(scenario, tmp_path / "saved.zip")
    for one in (scenario, load_scenario(tmp_path / "saved.zip")):
        assert find_route(one, *EAST).length_m == pytest.approx(1354, abs=2)
        assert any("state no depth" in warning and "closed" in warning for warning in one.warnings)
    stated = find_route(scenario.with_settings(flood={"extent_depth_m": 0.1}), *EAST)
    assert (stated.length_m, stated.deepest_water_m) == pytest.approx((687, 0.1), rel=0.01)


def test_the_depth_is_the_edges_height_less_the_ground(tmp_path):
    """The area runs off the terrain at both ends, where it has no shore."""
    scenario = on_terrain(valley(pool((-900, -100, 900, 100), np.nan)), tmp_path, vee, cell=2.0)
    assert depths_by_name(scenario) == pytest.approx({"0": 2, "60": 0.8, "90": 0.2, "150": 0}, abs=0.06)
    assert len(water_warnings(scenario)) == 1 and "estimated" in water_warnings(scenario)[0]
    assert np.nanmax(estimated_water(scenario, NOON)[0].depths_m) == pytest.approx(2, abs=0.06)
    assert depths_by_name(scenario.with_settings(flood={"extent_depth_m": 0.3}))["0"] == 0.3


def test_the_seam_between_two_areas_is_no_shore(tmp_path):
    halves = [pool((-900, south, 900, north), np.nan).shapes[0] for south, north in ((-100, 6), (5, 100))]
    scenario = on_terrain(valley(FloodExtent(None, np.array(halves), np.full(2, np.nan))), tmp_path, vee, cell=2.0)
    assert depths_by_name(scenario)["0"] == pytest.approx(2, abs=0.06)


def test_a_noisy_edge_errs_deep_and_says_that_it_is_weak(tmp_path):
    x = np.arange(-900, 901, 15)
    north, south = (100 + np.random.default_rng(seed).normal(0, 30, len(x)) for seed in (1, 2))
    outline = shapely.Polygon([*map(at, x, north), *map(at, x[::-1], -south)])
    steep = lambda x, y: 20 + 0.04 * np.abs(y)  # noqa: E731
    scenario = on_terrain(valley(FloodExtent(None, np.array([outline]), np.array([np.nan]))), tmp_path, steep)
    assert 4 < depths_by_name(scenario)["0"] < 5.2
    assert any("weak" in warning for warning in water_warnings(scenario))


def test_each_pond_has_its_own_level_and_no_ground_inside_is_dry(tmp_path):
    ponds = [pool((-150, south, 150, north), np.nan).shapes[0] for south, north in ((-30, 30), (45, 105))]

    def terraces(x, y):
        return np.where(y < 38, 10 - 1.0 * ((np.abs(y) < 10) & (np.abs(x) < 120)), 30.0)

    scenario = on_terrain(valley(FloodExtent(None, np.array(ponds), np.full(2, np.nan))), tmp_path, terraces)
    assert depths_by_name(scenario) == pytest.approx({"0": 1, "60": LEAST_DEPTH_M, "90": LEAST_DEPTH_M, "150": 0})


@pytest.mark.parametrize("box", [(-900, -100, 900, 100), (-900, -900, 900, 900)])
def test_where_the_terrain_gives_no_depth_the_road_is_closed(tmp_path, box):
    holed = lambda x, y: np.where(np.abs(y - 90) < 6, np.nan, vee(x, y))  # noqa: E731
    scenario = on_terrain(valley(pool(box, np.nan)), tmp_path, holed)
    roads = {one["properties"]["name"]: one["properties"] for one in wet_roads(scenario, NOON)["features"]}
    assert (roads["90"]["state"], roads["90"]["depth_m"]) == ("closed", None)
    assert any("does not give one" in warning for warning in water_warnings(scenario))


@pytest.mark.parametrize(
    ("properties", "depth_m"),
    [
        ({"max_depth_ft_2018": 1}, 0.3048),
        ({"depth": 30, "units": "cm"}, 0.3),
        ({"积水深度(cm)": 25}, 0.25),
        ({"depth": None}, np.nan),
        ({"depth": -9999}, np.nan),
        ({"level": 0.1, "confidence_level": 3}, np.nan),
    ],
    ids=str,
)
def test_a_polygons_depth_is_read_as_its_file_says(tmp_path, properties, depth_m):
    shape = shapely.geometry.mapping(pool((0, 0, 9, 9), 1).shapes[0])
    features = [{"type": "Feature", "properties": properties, "geometry": shape}]
    (path := tmp_path / "flood.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (extent,) = read_flood_map(path, FloodMapSettings(file=""), TableSettings(), Findings())
    assert extent.depths_m == pytest.approx([depth_m], nan_ok=True)


def test_frederictons_river_is_deep_and_its_noisy_edge_makes_the_estimate_weak(shared):
    folder = shared / "data/fredericton"
    terrain = read_terrain(folder / "dem_1m.tif", TerrainSettings(file=""), None, Findings())
    listing = FloodMapSettings(file="")
    (extent,) = read_flood_map(folder / "observed_extent_2018-05.geojson", listing, TableSettings(), Findings())
    corners = terrain.outline()
    streets = network({"name": "Across", "geometry": shapely.LineString([corners[8], corners[40]])})
    scenario = replace(valley(extent), network=streets, terrain=terrain)
    assert 5 < depths_by_name(scenario)["Across"] < 10
    assert surface_of(streets, terrain, extent).scatter_m > 0.3
    assert any("weak" in warning for warning in water_warnings(scenario))
