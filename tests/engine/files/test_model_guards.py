"""A model's file that is damaged, too large, or leads elsewhere."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from floodcore import InputError
from floodcore.files import limits
from floodcore.files.water.models import model_bytes, model_from_bytes
from tests.model_files import (
    DEPTHS,
    METRES,
    UTM,
    plain,
    read,
    write,
)


def link(file, other):
    file["depth"] = h5py.ExternalLink(str(other), "depth")


def storage(file, other):
    file.create_dataset("depth", DEPTHS.shape, "f8", external=[(str(other), 0, DEPTHS.nbytes)])


def virtual(file, other):
    layout = h5py.VirtualLayout(DEPTHS.shape, "f8")
    layout[:] = h5py.VirtualSource(str(other), "depth", DEPTHS.shape)
    file.create_group("inner").create_virtual_dataset("depth", layout)


@pytest.mark.parametrize("lead_away", [link, storage, virtual])
def test_no_other_file_is_followed(tmp_path, lead_away):
    other, path = write(tmp_path / "other.nc", plain()), write(tmp_path / "run.nc", plain(depth=None))
    with h5py.File(path, "a") as file:
        lead_away(file, other)
    with pytest.raises(InputError, match="link to data kept elsewhere"):
        read(path)
    with pytest.raises(InputError, match="link to data kept elsewhere"):
        model_from_bytes(path.read_bytes())


def test_a_group_that_holds_itself(tmp_path):
    with h5py.File(write(tmp_path / "run.nc", plain()), "a") as file:
        inner = file.create_group("inner")
        inner["again"] = inner
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "run.nc")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kept", [20, 300, 550])
def test_a_file_cut_short_is_not_read_as_dry(tmp_path, form, kept):
    path = write(tmp_path / "run.nc", plain(), form=form)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"run\.nc: it is damaged or incomplete"):
        read(path)


def test_a_run_cut_short_in_its_last_output(tmp_path):
    path = tmp_path / "run.nc"
    xr.load_dataset(write(tmp_path / "whole.nc", plain())).to_netcdf(
        path, format="NETCDF3_64BIT", unlimited_dims=["time"]
    )
    assert read(path)[0].deepest_m.tolist() == [0.2, 0.7]
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(DEPTHS[1].astype(">f8").tobytes()) + 20])
    with pytest.raises(InputError, match="incomplete"):
        read(path)


def test_a_zeroed_block_does_not_hang_the_library(tmp_path):
    content = bytearray(write(tmp_path / "run.nc", plain()).read_bytes())
    heap = content.index(b"GCOL")
    content[heap + 40 : heap + 296] = bytes(256)
    with pytest.raises(InputError, match="garbled"):
        model_from_bytes(bytes(content))


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"<html>Not found</html>", "not a NetCDF file")])
def test_something_else(tmp_path, content, cause):
    (tmp_path / "run.nc").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "run.nc")


@pytest.mark.parametrize("limit", ["MODEL_CELLS", "MODEL_OUTPUTS", "MODEL_VALUES", "MODEL_WET_VALUES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        read(write(tmp_path / "run.nc", plain(), form="NETCDF3_CLASSIC"))


def test_a_small_file_that_claims_a_huge_grid(tmp_path):
    with netCDF4.Dataset(write(tmp_path / "run.nc", plain(depth=None)), "a") as file:
        sides = [file.createDimension(name, 10**6) for name in "mn"]
        file.createVariable("depth", "f4", sides, chunksizes=(100, 100)).units = "m"
    with pytest.raises(InputError, match="1,000,000,000,000 cells"):
        read(tmp_path / "run.nc")


def test_the_stored_form_needs_no_settings_and_knows_its_version(tmp_path):
    run, _ = read(write(tmp_path / "run.nc", plain(crs=None)), {"timezone": "Asia/Tokyo"}, crs=UTM)
    (tmp_path / "kept.nc").write_bytes(model_bytes(run))
    again, warnings = read(tmp_path / "kept.nc", {"timezone": "Asia/Tokyo"})
    assert (again.fingerprint, again.name, again.understood, warnings) == (
        run.fingerprint,
        "run.nc",
        run.understood,
        "",
    )
    with netCDF4.Dataset(tmp_path / "kept.nc", "a") as file:
        file["cell_step"][0] = 99
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "kept.nc")
    with netCDF4.Dataset(tmp_path / "kept.nc", "a") as file:
        file.floodcore_model_format = 2
    with pytest.raises(InputError, match="newer Floodcore"):
        read(tmp_path / "kept.nc")


def test_a_run_with_no_water_is_stored_too(tmp_path):
    run, warnings = read(write(tmp_path / "run.nc", plain(depth=("time y x", np.zeros_like(DEPTHS), METRES))))
    assert "shows no water" in warnings
    assert model_from_bytes(model_bytes(run)).fingerprint == run.fingerprint
