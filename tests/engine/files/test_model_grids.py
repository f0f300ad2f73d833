"""Whatever the layout of a model's file, each place gets its own depth."""

import netCDF4
import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

from floodcore import InputError
from floodcore.files.roads.read import network_from_frame
from floodcore.files.water.models import model_bytes, model_from_bytes
from floodcore.settings import RoadSettings
from tests.builders import STEADY, frame
from tests.model_files import (
    CENTRES,
    DEPTHS,
    HOURS,
    METRES,
    NAN,
    SOUTH,
    UTM,
    WEST,
    XS,
    YS,
    depths_at,
    hour,
    lonlat,
    plain,
    read,
    roads,
    write,
)

EAST, NORTH = np.meshgrid(XS, YS)
LON, LAT = lonlat(EAST - WEST, NORTH - SOUTH)
NODE_X, NODE_Y = (one.ravel() for one in np.meshgrid(WEST + np.arange(4) * 100, SOUTH + np.arange(3) * 100))
QUADS = np.array([[n, n + 1, n + 5, n + 4] for n in (0, 1, 2, 4, 5, 6)])
TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
NO_AXES = {"x": None, "y": None}


def ugrid(faces=QUADS, about=None, dimensions="face corner", **changes):
    topology = {"cf_role": "mesh_topology", "node_coordinates": "mesh2d_node_x mesh2d_node_y"}
    topology |= {"face_node_connectivity": "mesh2d_face_nodes", "face_dimension": "face"}
    return {
        "time": ("time", [0.0, 1.0], HOURS),
        "mesh2d": ("", 0, topology),
        "projected_coordinate_system": ("", 0, {"epsg": 32632, "grid_mapping_name": "Unknown projected"}),
        "mesh2d_node_x": ("node", NODE_X, METRES),
        "mesh2d_node_y": ("node", NODE_Y, METRES),
        "mesh2d_face_nodes": (dimensions, faces, about or {}),
        "mesh2d_waterdepth": ("time face", DEPTHS.reshape(2, 6), {**METRES, "mesh": "mesh2d", "location": "face"}),
        **changes,
    }


LAYOUTS = {
    "plain": plain(),
    "north first": plain(y=("y", YS[::-1], METRES), depth=("time y x", DEPTHS[:, ::-1], METRES)),
    "east first": plain(x=("x", XS[::-1], METRES), depth=("time y x", DEPTHS[..., ::-1], METRES)),
    "x before y, time last": plain(depth=("x y time", DEPTHS.T, METRES)),
    "one layer": plain(depth=("time layer y x", DEPTHS[:, None], METRES)),
    "kilometres": plain(x=("x", XS / 1000, {"units": "km"}), y=("y", YS / 1000, {"units": "km"})),
    "degrees": plain(
        **NO_AXES, crs=None, lon=("x", LON[0].astype("f4"), {}), lat=("y", LAT[:, 0], {"units": "degrees_north"})
    ),
    "degrees from 0 to 360": plain(**NO_AXES, crs=None, lon=("x", LON[0] - 360, {}), lat=("y", LAT[:, 0], {})),
    "degrees beside x and y with no CRS": plain(crs=None, lon=("y x", LON, {}), lat=("y x", LAT, {})),
    "two-dimensional x and y": plain(
        x=("m n", EAST.T, METRES), y=("m n", NORTH.T, METRES), depth=("time n m", DEPTHS, METRES)
    ),
    "axes that only count": plain(
        x=("x", [0, 1, 2], {}), y=("y", [0, 1], {}), xc=("y x", EAST, METRES), yc=("y x", NORTH, METRES)
    ),
    "curved": plain(
        x=("n m", EAST + np.outer([9, -9], [0, 1, 0]), METRES),
        y=("n m", NORTH, METRES),
        depth=("time n m", DEPTHS, METRES),
    ),
    "UGRID": ugrid(),
    "UGRID from 1": ugrid(QUADS + 1, {"start_index": 1}),
    "UGRID from 1, unsaid": ugrid(QUADS + 1),
    "UGRID turned": ugrid(QUADS.T, dimensions="corner face"),
    "UGRID padded": ugrid(
        np.pad(QUADS + 1, ((0, 0), (0, 2)), constant_values=-999), {"start_index": 1, "_FillValue": -999}
    ),
    "UGRID with channels": ugrid(
        mesh1d=("", 0, {"cf_role": "mesh_topology", "topology_dimension": 1}),
        mesh1d_waterdepth=("time link", np.ones((2, 4)), {**METRES, "mesh": "mesh1d"}),
    ),
    "UGRID level and bed": ugrid(
        mesh2d_waterdepth=None,
        mesh2d_s1=("time face", DEPTHS.reshape(2, 6) + 3, {**METRES, "standard_name": "sea_surface_height"}),
        mesh2d_s0=("time face", np.ones((2, 6)), {**METRES, "long_name": "Water level on previous timestep"}),
        mesh2d_flowelem_bl=("face", np.full(6, 3.0), {**METRES, "standard_name": "altitude"}),
        mesh2d_node_z=("node", np.zeros(12), {**METRES, "standard_name": "altitude"}),
    ),
    "cells with bounds": plain(
        x=("cell", EAST.ravel(), {"bounds": "x_ends"}),
        y=("cell", NORTH.ravel(), {"bounds": "y_ends"}),
        x_ends=("cell corner", NODE_X[QUADS], {}),
        y_ends=("cell corner", NODE_Y[QUADS], {}),
        depth=("time cell", DEPTHS.reshape(2, 6), METRES),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_depths(tmp_path, layout):
    run, _ = read(write(tmp_path / "run.nc", LAYOUTS[layout]))
    assert run.times == (hour(0), hour(1))
    assert_allclose(depths_at(run, hour(1), [*CENTRES, (-20, 50), (150, 230)]), [*DEPTHS[1].ravel(), NAN, NAN])
    assert model_from_bytes(model_bytes(run)).fingerprint == run.fingerprint


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC"])
def test_every_form_of_netcdf(tmp_path, form):
    run, _ = read(write(tmp_path / "洪水 #mode=dap.nc", plain(), form=form, history="x" * 5000))
    assert_allclose(depths_at(run, hour(0)), DEPTHS[0].ravel())


def test_a_file_as_xarray_writes_it(tmp_path):
    depth = (("time", "y", "x"), DEPTHS, {"units": "m", "grid_mapping": "spatial_ref"})
    coordinates = {"time": [hour(0), hour(1)], "x": XS, "y": YS, "spatial_ref": ((), 0, CRS(UTM).to_cf())}
    packing = {"flood_depth": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 5, "_FillValue": -1}}
    xr.Dataset({"flood_depth": depth}, coordinates).to_netcdf(tmp_path / "run.nc", group="results", encoding=packing)
    assert_allclose(depths_at(read(tmp_path / "run.nc")[0], hour(1)), DEPTHS[1].ravel())


def test_uneven_cells_end_where_their_bounds_say(tmp_path):
    ends = WEST + np.array([[0.0, 20], [20, 260], [260, 300]])
    uneven = plain(x=("x", ends.mean(axis=1), {"bounds": "x_ends"}), x_ends=("x side", ends, {}))
    run, _ = read(write(tmp_path / "run.nc", uneven))
    stretches, depths_m = run.between(roads([(-50, 50), (350, 50)]), hour(1), hour(1))
    found = sorted(zip(stretches.from_m, stretches.to_m, depths_m, strict=True))
    assert_allclose(found, [(0, 50, NAN), (50, 70, 0.5), (70, 310, 0.3), (350, 400, NAN)], atol=0.2)


def test_triangles_among_squares(tmp_path):
    faces = np.vstack([[0, 1, 5, -1], [0, 5, 4, -1], QUADS[1:]])
    depths = ("time face", np.tile([0.9, 0.2, 0, 0, 0, 0, 0.1], (2, 1)), METRES)
    run, _ = read(write(tmp_path / "run.nc", ugrid(faces, {"_FillValue": -1}, mesh2d_waterdepth=depths)))
    assert_allclose(depths_at(run, hour(0), [(80, 20), (20, 80), (150, 50), (250, 150)]), [0.9, 0.2, 0, 0.1])


def test_a_crack_between_faces_is_no_hole_in_the_model(tmp_path):
    x, y = NODE_X[QUADS] + [0.1, -0.1, -0.1, 0.1], NODE_Y[QUADS]
    apart = ugrid(
        np.arange(24).reshape(6, 4), mesh2d_node_x=("node", x.ravel(), {}), mesh2d_node_y=("node", y.ravel(), {})
    )
    run, _ = read(write(tmp_path / "run.nc", apart))
    assert run.share_of_roads(roads([(10, 50), (290, 60)], [(99, 110), (101, 190)])) == 1


WET_CORNER = np.where(np.arange(12) == 3, 2.4, NAN) * np.ones((2, 1))
NODE_LON, NODE_LAT = lonlat(NODE_X - WEST, NODE_Y - SOUTH)
ADCIRC = {
    "time": ("time", [0.0, 3600], {"units": "seconds since Met", "base_date": "2024-06-01 12:00:00 UTC"}),
    "x": ("node", NODE_LON, {"units": "degrees_east"}),
    "y": ("node", NODE_LAT, {"units": "degrees_north"}),
    "element": ("nele nvertex", TRIANGLES + 1, {"start_index": 1}),
    "depth": ("node", np.full(12, -2.0), {**METRES, "standard_name": "depth below geoid"}),
    "zeta": ("time node", np.nan_to_num(WET_CORNER, nan=-99999), {**METRES, "_FillValue": -99999.0}),
}
SCHISM = {
    "time": ("time", [0.0, 3600], {"base_date": " 2024  6  1       4.00       8.00"}),
    "crs": ("", 0, {"epsg": 32632}),
    "SCHISM_hgrid_node_x": ("node", NODE_X, METRES),
    "SCHISM_hgrid_node_y": ("node", NODE_Y, METRES),
    "SCHISM_hgrid_face_nodes": ("face four", np.pad(TRIANGLES + 1, ((0, 0), (0, 1)), constant_values=-1), {}),
    "depth": ("node", np.full(12, -2.0), METRES),
    "elevation": ("time node", np.nan_to_num(WET_CORNER, nan=1.5), METRES),
}
ANUGA = {
    "time": ("number_of_timesteps", [0.0, 3600], {}),
    "x": ("number_of_points", NODE_X - WEST, {}),
    "y": ("number_of_points", NODE_Y - SOUTH, {}),
    "volumes": ("number_of_volumes number_of_vertices", TRIANGLES, {}),
    "elevation": ("number_of_points", np.full(12, 2.0), {}),
    "elevation_range": ("numbers_in_range", [2.0, 2.0], {}),
    "stage": ("number_of_timesteps number_of_points", np.nan_to_num(WET_CORNER, nan=2), {}),
}
ANUGA_ABOUT = {"xllcorner": WEST, "yllcorner": SOUTH, "zone": 32, "hemisphere": "northern", "units": "m"}


@pytest.mark.parametrize(
    ("variables", "about"), [(ADCIRC, {}), (SCHISM, {}), (ANUGA, {**ANUGA_ABOUT, "starttime": 1_717_243_200})]
)
def test_water_at_nodes_wets_the_faces_that_meet_there(tmp_path, variables, about):
    run, warnings = read(write(tmp_path / "run.nc", variables, **about), {"timezone": "UTC"})
    assert run.times == (hour(0), hour(1))
    assert_allclose(depths_at(run, hour(1), [(280, 20), (220, 80), (50, 150), (400, 20)]), [0.4, 0, 0, NAN])
    assert "deepest corner" in warnings


def test_adcircs_highest_water(tmp_path):
    highest = ("node", WET_CORNER[0], {**METRES, "standard_name": "maximum_sea_surface_height_above_geoid"})
    when = ("node", np.zeros(12), {"standard_name": "time_of_maximum_sea_surface_height_above_geoid"})
    run, _ = read(write(tmp_path / "run.nc", {**ADCIRC, "zeta": None, "zeta_max": highest, "time_of_zeta_max": when}))
    assert run.times == ()
    assert_allclose(depths_at(run, hour(0), [(280, 20), (50, 150)]), [0.4, 0])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        (ugrid(QUADS + 2, {"start_index": 1}), "faces do not fit its 12 nodes"),
        (plain(**NO_AXES), "does not say where the cells"),
        (plain(x=("x", XS[[0, 2, 1]], METRES)), "out of order"),
        (plain(x=("x", XS * NAN, METRES)), "all missing"),
        (plain(depth=("time x", DEPTHS[:, 0], METRES)), "at points or along a line"),
        (plain(depth=("time layer y x", np.ones((2, 4, 2, 3)), METRES)), "more dimensions than a map"),
    ],
)
def test_cells_that_cannot_be_placed_are_refused(tmp_path, variables, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "run.nc", variables))


CF_PARAMETERS = {name: value for name, value in CRS(UTM).to_cf().items() if name != "crs_wkt"}


@pytest.mark.parametrize(
    ("holder", "about"),
    [
        (("", 32632, {"EPSG": "-"}), {}),
        (("", 0, {"spatial_ref": CRS(UTM).to_wkt("WKT1_GDAL")}), {}),
        (("", 0, {"proj4_params": "+proj=utm +zone=32 +datum=WGS84 +nadgrids=@null"}), {}),
        (("", 0, CF_PARAMETERS), {}),
        (None, {"crs": "epsg:32632"}),
    ],
)
def test_the_crs_is_found_wherever_it_is_put(tmp_path, holder, about):
    run, _ = read(write(tmp_path / "run.nc", plain(crs=holder), **about))
    assert_allclose(depths_at(model_from_bytes(model_bytes(run)), hour(1)), DEPTHS[1].ravel())


@pytest.mark.parametrize(
    "about",
    [
        {"epsg": 0, "EPSG_code": "EPSG:0", "grid_mapping_name": "Unknown projected"},
        {"grid_mapping_name": "transverse_mercator"},
        {"epsg": 4326},
        {"proj4": "+proj=utm +zone=32 +ellps=WGS84 +nadgrids=./other.gsb"},
        {"proj4": "+init=./other:1"},
    ],
)
def test_a_crs_that_is_missing_or_unusable_is_asked_for(tmp_path, about):
    path = write(tmp_path / "run.nc", plain(crs=("", 0, about)))
    with pytest.raises(InputError, match=r"run.nc, crs: .*x from 571650 to 571850"):
        read(path)
    assert_allclose(depths_at(read(path, crs="32632")[0], hour(1)), DEPTHS[1].ravel())


def _own_cells(file):
    """Each cell's outline, from corners that the reader does not use where the file has them."""
    if "mesh2d" in file.variables:
        corners = file["mesh2d_face_nodes"][:] - 1
        return np.stack([file["mesh2d_node_x"][:][corners], file["mesh2d_node_y"][:][corners]], axis=-1)
    prefix = "corner" if "corner_x" in file.variables else "edge"
    xy = np.stack([file[f"{prefix}_x"][:], file[f"{prefix}_y"][:]], axis=-1).astype(float)
    return np.stack([xy[:-1, :-1], xy[:-1, 1:], xy[1:, 1:], xy[1:, :-1]], axis=2).reshape(-1, 4, 2)


@pytest.mark.parametrize(
    ("name", "crs"), [("riverine_map.nc", "EPSG:32633"), ("test_map.nc", None), ("test_quadtree_map.nc", None)]
)
def test_real_sfincs_runs(shared, name, crs):
    path, random = shared / "data" / "sfincs" / name, np.random.default_rng(1)
    run, _ = read(path, crs=crs)
    with netCDF4.Dataset(path) as file:
        corners = np.asarray(_own_cells(file))
        depths_m = file["h"][-1] if "h" in file.variables else file["zs"][-1] - file["zb"][:]
        expected_m = np.where(file["msk"][:] > 0, np.maximum(depths_m.filled(0), 0), NAN).ravel()
    cells = np.union1d(random.choice(len(corners), 150), random.choice(np.flatnonzero(expected_m > 0), 150))
    # From a cell's centre most of the way to a corner, so that a shift of a tenth of a cell would show.
    centres = corners[cells].mean(axis=1)
    ends = np.stack([centres, centres + 0.85 * (corners[cells, cells % 4] - centres)], axis=1)
    lines = shapely.linestrings(
        *Transformer.from_crs(32633, 4326, always_xy=True).transform(ends[..., 0], ends[..., 1])
    )
    city = network_from_frame(frame(*({**STEADY, "geometry": line} for line in lines)), RoadSettings(), "roads")
    stretches, found_m = run.between(city, run.times[-1], run.times[-1])
    assert_allclose(found_m, expected_m[cells][stretches.road], atol=1e-4)
    assert set(stretches.road) == set(np.flatnonzero(~(expected_m[cells] <= 5e-5)))
