import numpy as np
import pytest

from floodcore import InputError, load_scenario
from tests.builders import edit, futian_copy

GRID = "ncols 2\nnrows 2\nxllcorner 114.02\nyllcorner 22.52\ncellsize 0.02\nNODATA_value -9999\n90 0\n25 -9999\n"


@pytest.fixture
def folder(tmp_path):
    folder = futian_copy(tmp_path)
    edit(
        folder / "scenario.toml", "affects_roads = false", 'grid = [{ file = "g.asc", unit = "cm", crs = "EPSG:4326" }]'
    )
    return folder


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_ascii_grid_with_its_unit_and_no_data(folder, encoding):
    (folder / "g.asc").write_text(GRID, encoding=encoding)
    scenario = load_scenario(folder)
    assert scenario.flood_maps[0].depths_m == pytest.approx(np.array([[0.9, 0], [0.25, np.nan]]), nan_ok=True)
    assert "No-data is not dry" in scenario.warnings[0]


def test_a_virtual_raster_is_refused_under_a_grids_name(folder):
    (folder / "real.asc").write_text(GRID)
    source = '<SimpleSource><SourceFilename relativeToVRT="1">real.asc</SourceFilename></SimpleSource>'
    band = f'<GeoTransform>114,1,0,23,0,-1</GeoTransform><VRTRasterBand band="1">{source}</VRTRasterBand>'
    (folder / "g.asc").write_text(f'<VRTDataset rasterXSize="2" rasterYSize="2">{band}</VRTDataset>')
    with pytest.raises(InputError, match=r"g\.asc: it cannot be read"):
        load_scenario(folder)
