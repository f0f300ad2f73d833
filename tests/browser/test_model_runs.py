import numpy as np
import pytest

from floodcore import load_scenario
from tests.builders import frame, road
from tests.model_files import DEPTHS, UTM, hour, plain, write


@pytest.mark.long
def test_a_run_that_states_little_is_asked_about_and_saved(visitor, tmp_path):
    frame(road((0, 0), (900, 0)), road((900, 0), (900, 700))).to_file(tmp_path / "roads.geojson")
    bare = plain(crs=None, depth=None, Band1=("time y x", DEPTHS * 100, {}), other=("y x", np.ones((2, 3)), {}))
    visitor.go("Data")
    visitor.upload("Roads", tmp_path / "roads.geojson")
    visitor.upload("Flood maps", write(tmp_path / "run.nc", bare))
    visitor.sees("does not say which variable")
    visitor.choose("Depth or water level", "Band1")
    visitor.sees("does not state its coordinate system")
    visitor.fill("Coordinate system", UTM)
    visitor.choose("Unit", "cm")
    visitor.sees("Regular grid of 3 by 2 cells")
    visitor.sees("0.70 m at 01 Jun 13:00")
    (run,) = load_scenario(visitor.download("Save").rename(tmp_path / "saved.zip")).flood_maps
    assert (run.times, run.deepest_m.tolist()) == ((hour(0), hour(1)), [0.2, 0.7])
