import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from floodcore.water import model_cells
from floodcore.water.model_cells import Lattice, Mesh
from floodcore.water.model_run import ModelRun, Output
from tests.model_files import (
    CENTRES,
    DEPTHS,
    NAN,
    SOUTH,
    UTM,
    WEST,
    depths_at,
    hour,
    lonlat,
    roads,
)

GRID = Lattice(np.arange(4.0), np.arange(3.0), (100, 0, WEST, 0, 100, SOUTH), UTM)
CORNERS = np.array([(WEST + x, SOUTH + y) for y in (0, 100, 200) for x in (0, 100, 200, 300)])
MESH = Mesh(CORNERS, np.array([[n, n + 1, n + 5, n + 4] for n in (0, 1, 2, 4, 5, 6)], dtype=np.int32), UTM)


def run_of(cells, *depths_m):
    outputs = tuple(Output.of(np.array(one, dtype=float)) for one in depths_m)
    return ModelRun("run", tuple(map(hour, range(len(outputs)))), cells, np.ones(cells.count, bool), outputs)


@pytest.mark.parametrize(
    ("first", "last", "expected_m"),
    [
        (-2, -0.01, 0),
        (-1, 0, 0.1),
        (0, 0, 0.1),
        (0.01, 0.01, 0.6),
        (1, 1, 0.6),
        (1.9, 2, 0.6),
        (2, 2, 0.2),
        (9, 99, 0.2),
    ],
)
def test_between_two_outputs_the_worse_counts(first, last, expected_m):
    run = run_of(GRID, *([depth_m] * 6 for depth_m in (0.1, 0.6, 0.2)))
    assert depths_at(run, hour(first), [(50, 50)], until=hour(last)) == [expected_m]


def test_unknown_at_one_output_hides_no_water_at_another():
    run = run_of(GRID, [NAN] * 6, [0.5] * 6)
    assert_allclose(run.between(roads([(10, 50), (90, 50)]), hour(0), hour(1))[1], [0.5, NAN])


def test_a_lattice_and_the_same_cells_as_a_mesh_agree():
    random = np.random.default_rng(3)
    city = roads(*random.uniform(-100, 400, (12, 3, 2)))
    lengths_m = []
    for cells in (GRID, MESH):
        found = cells.under_roads(city)
        lengths_m.append(np.bincount(found.road * 7 + found.cover + 1, found.to_m - found.from_m, city.road_count * 7))
    assert_allclose(*lengths_m, atol=0.05)
    assert_allclose(lengths_m[0].reshape(-1, 7).sum(axis=1), city.length_m, atol=0.01)


@pytest.mark.parametrize("cells", [GRID, MESH])
def test_the_picture_shows_what_the_roads_get(cells):
    run = pickle.loads(pickle.dumps(run_of(cells, *DEPTHS)))
    assert run.picture(hour(-1)) is None
    assert run.picture(hour(0), around=(0, 0, 1, 1)) is None
    picture = run.picture(hour(0.5))
    column, row = picture.cell_of(np.column_stack(lonlat(*np.transpose(CENTRES)))).astype(int).T
    assert_allclose(picture.depths_m[row, column], depths_at(run, hour(0.5)), atol=1e-6)
    assert run.picture(hour(0.7)) is picture


def test_one_wet_cell_shows_in_a_picture_of_fewer_pixels(monkeypatch):
    monkeypatch.setattr(model_cells, "MOST_PIXELS", 100)
    fine = Lattice(np.arange(301.0), np.arange(201.0), (1, 0, WEST, 0, 1, SOUTH), UTM)
    picture = run_of(fine, np.arange(60_000) == 7).picture(hour(0))
    assert picture.depths_m.size <= 100
    assert picture.depths_m[-1, 0] == picture.depths_m.sum() == 1


def test_the_share_of_roads_that_the_model_covers():
    assert run_of(MESH, DEPTHS[0]).share_of_roads(roads([(200, 50), (600, 50)])) == pytest.approx(0.25, abs=1e-3)
    assert run_of(MESH, DEPTHS[0]).share_of_roads(roads([(900, 50), (990, 50)])) == 0
