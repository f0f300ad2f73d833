"""Model runs as releases wrote them into scenarios and incident logs. Never regenerate them."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from floodcore.files.water.models import model_from_bytes
from tests.model_files import NAN, depths_at, hour, read


@pytest.mark.parametrize("cells", ["grid", "mesh"])
def test_a_format_1_run(cells):
    path = Path(__file__).parent / f"model-{cells}-format-1.nc"
    run = model_from_bytes(path.read_bytes())
    assert (run.name, run.times, run.issued) == ("run.nc", (hour(0), hour(1)), hour(-3))
    assert run.understood.unit == "m, as the file states"
    assert_allclose(depths_at(run, hour(0)), [0, 0.1, NAN, NAN, 0, 0.2])
    assert_allclose(depths_at(run, hour(1)), [0.5, 0.3, 0, NAN, 0.7, 0.4])
    assert read(path)[0].fingerprint == run.fingerprint
