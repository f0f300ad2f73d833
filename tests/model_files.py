"""Small NetCDF files as flood models write them, and depths read back along a road."""

from datetime import datetime, timedelta
from functools import cache

import netCDF4
import numpy as np
from pyproj import Transformer

from floodcore.errors import Findings
from floodcore.files.water.models import read_model
from floodcore.settings import FloodMapSettings, TableSettings
from tests.builders import PLANE, network, road

START = datetime(2024, 6, 1, 12)
UTM = "EPSG:32632"
_TO_DEGREES = Transformer.from_crs(UTM, 4326, always_xy=True)
#: The south-west corner of every model here, in UTM.
WEST, SOUTH = 571_600.0, 5_539_100.0
METRES = {"units": "m"}
HOURS = {"units": "hours since 2024-06-01 12:00:00"}
NAN = np.nan
#: Two rows of three 100 m cells, from the south-west, at two times.
DEPTHS = np.array([[[0, 0.1, 0], [0, 0, 0.2]], [[0.5, 0.3, 0], [0, 0.7, 0.4]]])
XS, YS = WEST + np.array([50.0, 150, 250]), SOUTH + np.array([50.0, 150])
CENTRES = [(x, y) for y in (50, 150) for x in (50, 150, 250)]


def hour(hours):
    return START + timedelta(hours=hours)


def write(path, variables, *, form="NETCDF4", **attributes):
    """``variables`` maps a name to its dimensions, its values as stored, and its attributes; ``None`` leaves it out."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(attributes)
        for name, (dimensions, values, about) in ((name, one) for name, one in variables.items() if one):
            values = np.asarray(values)
            values = values.astype("i4") if values.dtype == np.int64 else values
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions.split(), fill_value=about.get("_FillValue"))
            variable.set_auto_maskandscale(False)
            variable.setncatts({key: value for key, value in about.items() if key != "_FillValue"})
            variable[...] = values
    return path


def plain(**changes):
    return {
        "time": ("time", [0.0, 1.0], HOURS),
        "x": ("x", XS, METRES),
        "y": ("y", YS, METRES),
        "crs": ("", 0, {"epsg_code": UTM}),
        "depth": ("time y x", DEPTHS, METRES),
        **changes,
    }


def read(path, tables=None, **listing):
    """The run and its warnings."""
    findings = Findings()
    run = read_model(path, FloodMapSettings(file=path.name, **listing), TableSettings(**tables or {}), findings)
    return run, " ".join(findings.warnings)


def lonlat(x, y):
    """Of metres east and north of the models' corner."""
    return _TO_DEGREES.transform(WEST + np.asarray(x), SOUTH + np.asarray(y))


def roads(*lines):
    return network(*(road(*PLANE.to_xy(np.column_stack(lonlat(*np.transpose(line))))) for line in lines))


@cache
def _stubs(points):
    return roads(*([(x - 1, y), (x + 1, y)] for x, y in points))


def depths_at(run, time, points=CENTRES, until=None):
    """By a road two metres long at each point."""
    stretches, depths_m = run.between(_stubs(tuple(points)), time, until or time)
    return np.array([depths_m[stretches.road == number].max(initial=0) for number in range(len(points))])
