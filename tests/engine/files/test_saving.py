from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely

from floodcore import Event, InputError, load_scenario, plan_dispatch, save_scenario
from floodcore.files.scenario.draft import Draft, TableChoice
from floodcore.water.maps import DepthGrid
from tests.builders import after, at, city, corners, edit, futian_copy, pool, road, site, station


def reopened(scenario, folder):
    save_scenario(scenario, folder / "saved.zip")
    return load_scenario(folder / "saved.zip")


def content(scenario):
    """Everything but the names of the files that it came from."""
    settings = scenario.settings.model_dump(
        exclude={"roads": {"file"}, "flood": {"extent", "grid"}, "tables": {"decimal"}}
    )
    places = (scenario.stations, scenario.sites, scenario.left_out)
    return settings, places, scenario.readings.rows(), scenario.travel_table_min, scenario.roads_fingerprint


@pytest.mark.parametrize("name", ["futian", "coquimbo"])
def test_the_examples_reopen_identically(tmp_path, name):
    scenario = load_scenario(name).with_settings(dispatch={"eta": 0.75, "lambda": 0.2}, vehicle={"profile": "car"})
    again = reopened(scenario, tmp_path)
    assert content(again) == content(scenario)
    assert plan_dispatch(again).orders == plan_dispatch(scenario).orders


def test_awkward_names_repairs_closures_and_flood_maps_survive(tmp_path):
    names = ["=SUM(A1)", "'=quoted", "007", 'a, "b"; c\nd', "深南"]
    west, north = at(0, 100)
    grid = DepthGrid(after(5), np.array([[0.2, np.nan]], np.float32), (0.004, 0, west, 0, -0.004, north), "EPSG:4326")
    scenario = city(
        road((0, 0), (1000, 0), name="-1;x", maxheight=4.0),
        road((500, 1), (500, 500), oneway="-1", name="NA"),
        stations=[station(name, 100 * k, 0, turnout_min=1.125) for k, name in enumerate(names)],
        sites=[site(name, 500, 100 * k) for k, name in enumerate(names)],
        depths={name: {0: 1.234, 10: 0.0} for name in names},
        maps=[pool((0, -9, 50, 9), 0.3, 7), grid],
        events=[Event(kind="closure", points=corners(0, 0, 5, 5), end=after(3), name="`x`")],
    )
    scenario = replace(scenario, left_out=(station("far", 9000, 0),))
    again = reopened(scenario, tmp_path)
    assert content(again)[:4] == content(scenario)[:4]
    assert (again.network.fingerprint, again.network.report.counts) == (
        scenario.network.fingerprint,
        scenario.network.report.counts,
    )
    assert np.array_equal(again.flood_maps[1].depths_m, grid.depths_m, equal_nan=True)
    assert [one.time for one in again.flood_maps] == [after(7), after(5)]


def test_a_newer_format_is_refused_with_advice(tmp_path):
    folder = futian_copy(tmp_path)
    edit(folder / "scenario.toml", "format = 1", "format = 99")
    with pytest.raises(InputError, match="Upgrade Floodcore"):
        load_scenario(folder)


class TestDraft:
    def test_an_empty_draft_is_the_base(self, futian):
        assert Draft(futian).assemble().scenario.fingerprint == futian.fingerprint

    def test_far_points_are_listed_and_staffing_is_filled_in(self, futian, tmp_path):
        (tmp_path / "a.csv").write_text("Label,East,North\nNear,114.05,22.54\nFar,114.5,22.9\n")
        draft = Draft(futian, stations=TableChoice(tmp_path / "a.csv"), firefighters=9)
        assert "no 'lon' column" in str(draft.assemble().problems[0])
        draft.stations.columns = {"name": "Label", "lon": "East", "lat": "North"}
        scenario = draft.assemble().scenario
        assert [(one.name, one.firefighters) for one in (*scenario.stations, *scenario.left_out)] == [
            ("Near", 9),
            ("Far", 9),
        ]
        assert (len(scenario.left_out), scenario.travel_table_min) == (1, None)
        assert "Staffing is assumed" in scenario.settings.caveat

    def test_swapped_columns_are_noticed_even_where_both_are_valid_degrees(self, tmp_path):
        (tmp_path / "a.csv").write_text("name,lon,lat\nA,50,10\n")
        draft = Draft(city(road((0, 0), (99, 0))), stations=TableChoice(tmp_path / "a.csv"))
        assert "swapped" in str(draft.assemble().problems[0])
        draft.stations.swap_lon_lat = True
        assert draft.assemble().scenario.stations[0].point == (10, 50)

    def test_density_comes_from_polygons(self, tmp_path):
        areas = [shapely.Polygon(corners(-1, -500, 499, 500)), shapely.Polygon(corners(500, -500, 1500, 500))]
        gpd.GeoDataFrame({"POPULATION": ["4000", "1000"]}, geometry=areas, crs=4326).to_file(tmp_path / "a.gpkg")
        base = city(road((0, 0), (1000, 0)), sites=[site("a", 100, 0), site("b", 900, 0)])
        scenario = Draft(base, population=tmp_path / "a.gpkg").assemble().scenario
        assert [one.population_density for one in scenario.sites] == pytest.approx([8000, 1000], rel=1e-3)
        assert scenario.classes_at(scenario.start) == [2, 1]
