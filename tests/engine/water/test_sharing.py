"""The wet and closed roads as GeoJSON."""

import geopandas as gpd
import numpy as np
import pytest

from floodcore import Event, save_scenario
from floodcore.exports.water import wet_roads
from floodcore.water.maps import DepthGrid
from tests.builders import NOON, PLANE, after, at, city, pool, road


@pytest.fixture
def town():
    names = ("Dry", "Damp", "Slow", "<b>深</b>", "Shut", "Unknown")
    roads = [road((0, 100 * k), (100, 100 * k), name=name) for k, name in enumerate(names)]
    pools = [pool((40, 100 * k - 9, 60, 100 * k + 9), depth_m) for k, depth_m in ((1, 0.01), (2, 0.4), (3, 0.9))]
    grid = DepthGrid(None, np.zeros((1, 1), np.float32), (500, 0, -50, 0, 500, -50), PLANE.crs)
    closure = Event(kind="closure", points=(at(50, 400),), start=after(30))
    low = road((200, 0), (300, 0), name="Low bridge", maxheight=2.0)
    return city(*roads, low, maps=[*pools, grid], events=(closure,), tables={"timezone": "Europe/Berlin"})


def test_the_command_writes_every_road_that_is_not_dry_and_open(town, cli, tmp_path):
    save_scenario(town, tmp_path / "town.zip")
    code, said, _ = cli("water", tmp_path / "town.zip", "--at", "12:40", "--out", tmp_path / "r.geojson", "--json")
    assert (code, said["roads"], said["closed"], said["slowed"], said["open"]) == (0, 5, 2, 1, 2)
    roads = gpd.read_file(tmp_path / "r.geojson").set_index("name")
    assert roads["state"].to_dict() == {
        "Damp": "open",
        "Slow": "slowed",
        "<b>深</b>": "closed",
        "Shut": "closed",
        "Unknown": "open",
    }
    assert roads["depth_m"].tolist() == pytest.approx([0.01, 0.4, 0.9, 0, np.nan], nan_ok=True)
    assert np.allclose(roads.geometry["Slow"].coords, [at(0, 200), at(100, 200)], rtol=0, atol=1e-6)


def test_it_is_of_one_moment_whose_zone_it_states(town):
    collection = wet_roads(town, NOON)
    assert "Shut" not in [feature["properties"]["name"] for feature in collection["features"]]
    assert collection["time"] == "2024-06-01T12:00:00+02:00"


def test_a_scenario_whose_water_stays_off_the_roads_says_so(cli, tmp_path):
    code, out, _ = cli("water", "futian", "--out", tmp_path / "r.geojson")
    assert (code, "does not affect roads" in out, len(gpd.read_file(tmp_path / "r.geojson"))) == (0, True, 0)


def test_estimates_are_marked_and_the_dips_are_listed(cli, tmp_path):
    _, said, _ = cli("water", "millbrook", "--at", "17:40", "--out", tmp_path / "r.geojson", "--json")
    assert set(gpd.read_file(tmp_path / "r.geojson")["source"]) == {"reading, estimated on terrain"}
    assert said["dips"][0]["kind"] == "underpass"


def test_a_time_before_the_first_map_is_not_passed_off_as_dry():
    later = city(road((0, 0), (100, 0)), maps=[pool((40, -9, 60, 9), 1.0, minutes=30)])
    assert "say nothing of 2024-06-01 12:00" in wet_roads(later, NOON)["notes"][0]
    assert wet_roads(later, after(30))["notes"] == []
