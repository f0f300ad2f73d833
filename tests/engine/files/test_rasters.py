"""What depth rasters and terrain say of their units, and terrain that is too large to keep whole."""

import shutil

import numpy as np
import pytest
import rasterio
from rasterio.shutil import copy

from floodcore import InputError, find_route, load_scenario
from floodcore.errors import Findings
from floodcore.files.water import terrain as reader
from floodcore.files.water.maps import read_flood_map
from floodcore.settings import FloodMapSettings, TableSettings, TerrainSettings
from tests.builders import ROOT, at, network, road
from tests.engine.water.landscapes import write_raster


def depth_of(path, findings=None, **listing):
    (grid,) = read_flood_map(path, FloodMapSettings(file="", **listing), TableSettings(), findings or Findings())
    return float(grid.depths_m.max())


def ones(folder, **options):
    return write_raster(folder / "water.tif", lambda x, y: 1.0, half_m=20, **options)


def test_the_band_states_feet():
    route = find_route(load_scenario(ROOT / "tests/cases/raster-unit-feet"), (-1.0, 52.0), (-0.99, 52.0))
    assert (route.length_m, route.deepest_water_m) == pytest.approx((687, 0.3048), rel=0.002)


@pytest.mark.parametrize(
    ("options", "depth_m"),
    [
        ({"unit": "centimetre"}, 0.01),
        ({"unit": "ftUS"}, 0.3048),
        ({"unit": "", "UNITS": "inches"}, 0.0254),
        ({"unit": "", "long_name": "Maximum depth (mm)"}, 0.001),
        ({"unit": "", "x#units": "ft", "TIME_UNITS": "hours"}, 1),
    ],
    ids=str,
)
def test_a_unit_is_used_wherever_it_stands(tmp_path, options, depth_m):
    assert depth_of(ones(tmp_path, **options)) == pytest.approx(depth_m)


def test_an_ascii_grid_states_its_unit_in_a_side_car(tmp_path):
    copy(ones(tmp_path, unit="ft"), tmp_path / "grid.asc", driver="AAIGrid")
    assert depth_of(tmp_path / "grid.asc") == pytest.approx(0.3048)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit": "cubits"}, "not understood: 'cubits' in the band"),
        ({"unit": "m/s"}, "not understood"),
        ({"unit": "m", "UNITS": "ft"}, "different units"),
        ({"long_name": "water surface elevation"}, "no depth"),
    ],
    ids=str,
)
def test_what_is_not_understood_or_is_no_depth_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        depth_of(ones(tmp_path, **options))


def test_the_files_own_unit_wins_over_a_setting_with_a_warning(tmp_path):
    assert depth_of(ones(tmp_path, unit="ft"), findings := Findings(), unit="cm") == pytest.approx(0.3048)
    assert "states its unit as ft" in findings.warnings[0]


def test_heights_with_no_unit_follow_coordinates_in_feet_with_a_warning(tmp_path):
    path = ones(tmp_path, unit="", crs="+proj=tmerc +lon_0=10 +lat_0=50 +datum=WGS84 +units=us-ft")
    for unit, height_m, warnings in ((None, 0.3048, 1), ("m", 1, 0)):
        terrain = reader.read_terrain(path, TerrainSettings(file="", unit=unit), None, findings := Findings())
        assert terrain.heights_at(np.array([at(0, 0)])) == pytest.approx([height_m], abs=0.001)
        assert len(findings.warnings) == warnings


def test_unmarked_codes_are_no_data_and_a_raster_of_nothing_else_is_refused(tmp_path):
    path = write_raster(tmp_path / "dem.tif", lambda x, y: np.select([x < -9, x > 9], [-9999, 1e10], -3), half_m=20)
    terrain = reader.read_terrain(path, TerrainSettings(file=""), None, Findings())
    heights_m = terrain.heights_at(np.array([at(x, 0) for x in (-15, 0, 15, 99)]))
    assert heights_m == pytest.approx([np.nan, -3, np.nan, np.nan], nan_ok=True)
    with pytest.raises(InputError, match="holds no heights"):
        reader.read_terrain(
            write_raster(path, lambda x, y: -9999.0, half_m=20), TerrainSettings(file=""), None, Findings()
        )


def test_a_large_terrain_is_cut_to_the_roads_and_then_coarsened(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "KEPT_CELLS", 20_000)
    path = write_raster(tmp_path / "dem.tif", lambda x, y: 100 + 0.01 * x + 0.002 * y, half_m=5000, cell=10.0)
    streets = network(road((1000, 1000), (1500, 1000)))
    terrain = reader.read_terrain(path, TerrainSettings(file=""), streets, findings := Findings())
    assert np.prod(terrain.shape) <= 20_000 and "averaged to 30.0 m" in findings.warnings[0]
    heights_m = terrain.heights_at(np.array([at(1200, 1000), at(-4000, 0)]))
    assert heights_m == pytest.approx([114, np.nan], abs=0.2, nan_ok=True)


def test_a_terrain_with_no_coordinate_system_is_asked_for_one(tmp_path):
    folder = shutil.copytree(ROOT / "data/millbrook", tmp_path / "town")
    with rasterio.open(folder / "terrain.tif", "r+") as raster:
        raster.crs, raster.transform = rasterio.CRS(), rasterio.Affine(4, 0, 418_700, 0, -4, 7_280_600)
    with pytest.raises(InputError, match=r"terrain\.tif.*coordinate system"):
        load_scenario(folder)
    text = (folder / "scenario.toml").read_text()
    (folder / "scenario.toml").write_text(text.replace('"terrain.tif"', "{ file = 'terrain.tif', crs = 'EPSG:32719' }"))
    assert not any("no terrain" in warning for warning in load_scenario(folder).warnings)
