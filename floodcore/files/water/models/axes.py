"""The variables that hold a model's ``x`` and ``y``, and the coordinate system that they are in."""

import re
from dataclasses import dataclass

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from floodcore.arrays import Floats
from floodcore.errors import Findings, Problem, bad_input
from floodcore.files.layers import MissingCrsError, parse_crs
from floodcore.files.water.models.crs import crs_in_words, stated_crs
from floodcore.files.water.models.fields import Field
from floodcore.files.water.models.netcdf import NetcdfFile, Variable
from floodcore.files.water.models.quantities import unit_named
from floodcore.settings import FloodMapSettings
from floodcore.water.model_cells import to_degrees

_DEGREE_UNITS = {"x": r"degrees?_? ?e(ast)?", "y": r"degrees?_? ?n(orth)?"}
_DEGREE_NAMES = {"x": r"(.*_|x)?(lon|long|longitude)(_rho|c)?", "y": r"(.*_|x)?(lat|latitude)(_rho|c)?"}
_STANDARD_NAMES = {
    "x": ("projection_x_coordinate", "grid_longitude"),
    "y": ("projection_y_coordinate", "grid_latitude"),
}
_NAMES = {
    "x": r"(.*_)?(x|xc|xcc|xz|eastings?)|x_?(coord.*|rho)",
    "y": r"(.*_)?(y|yc|ycc|yz|northings?)|y_?(coord.*|rho)",
}
_METRES_PER = {"km": 1000.0, "m": 1.0, "ft": 0.3048}


def _is_in_degrees(variable: Variable, axis: str) -> bool:
    name, units = variable.name.rpartition("/")[2].lower(), variable.text("units").lower()
    return bool(
        re.fullmatch(_DEGREE_UNITS[axis], units)
        or variable.text("standard_name") == {"x": "longitude", "y": "latitude"}[axis]
        or re.fullmatch(_DEGREE_NAMES[axis], name)
    )


def axis_of(variable: Variable) -> str | None:
    for axis in "xy":
        is_stated = variable.text("axis").lower() == axis or variable.text("standard_name") in _STANDARD_NAMES[axis]
        if is_stated or _is_in_degrees(variable, axis):
            return axis
    name = variable.name.rpartition("/")[2].lower()
    return next((axis for axis in "xy" if re.fullmatch(_NAMES[axis], name)), None)


@dataclass(frozen=True)
class Axes:
    x: Variable
    y: Variable

    @property
    def is_lonlat(self) -> bool:
        return _is_in_degrees(self.x, "x") and _is_in_degrees(self.y, "y")


def pairs_among(variables: list[Variable]) -> list[Axes]:
    """Each ``x`` with a ``y`` of its own kind: the model's own coordinates first, then longitude and latitude."""
    pairs = []
    for in_degrees in (False, True):
        xs, ys = (
            [one for one in variables if axis_of(one) == axis and _is_in_degrees(one, axis) == in_degrees]
            for axis in "xy"
        )
        pairs += [Axes(x, y) for x in xs for y in ys if len(x.shape) == len(y.shape)]
    return pairs


@dataclass(frozen=True)
class Placing:
    """The coordinates chosen, and what brings them into the unit of ``crs``."""

    axes: Axes
    crs: str
    scale: float
    shift_xy: tuple[float, float]

    def values(self, variable: Variable, axis: int) -> Floats:
        return variable.numbers() * self.scale + self.shift_xy[axis]


def place(file: NetcdfFile, field: Field, pairs: list[Axes], listing: FloodMapSettings, findings: Findings) -> Placing:
    stated = stated_crs(file, field.variable, pairs[0].x)
    crs = parse_crs(listing.crs, file.name).to_string() if listing.crs else stated
    if crs and not (CRS(crs).is_geographic or CRS(crs).is_projected):
        raise bad_input(file.name, "crs", f"{crs} does not place points on a map", "Give a code such as EPSG:32633")
    if crs and stated and not CRS(crs).equals(stated, ignore_axis_order=True):
        findings.warn(f"{file.name} states {crs_in_words(stated)}, but was read as {crs}, as crs is set.")
    is_plain_degrees = crs is None or (CRS(crs).is_geographic and not CRS(crs).is_derived)
    axes = next((pair for pair in pairs if pair.is_lonlat == is_plain_degrees), pairs[0])
    # A name may mislead: some models call their axes lon and lat whatever is in them.
    extent = [(np.nanmin(one), np.nanmax(one)) for one in (axes.x.numbers(), axes.y.numbers())]
    (west, east), (south, north) = extent
    if not np.isfinite(extent).all():
        raise bad_input(file.name, f"'{axes.x.name}'", "its coordinates are all missing", "Export it again")
    span = f"x from {west:.7g} to {east:.7g}, y from {south:.7g} to {north:.7g}"
    fits_degrees = max(-west, east) <= 360 and max(-south, north) <= 90
    if axes.is_lonlat and fits_degrees and not is_plain_degrees:
        if listing.crs:
            cause = f"its coordinates are longitude and latitude ({span}), which {crs} is not"
            raise bad_input(file.name, "crs", cause, "Leave crs out")
        crs = None
    if crs is None:
        if not (axes.is_lonlat and fits_degrees):
            raise _ask(file.name, f"it does not state its coordinate system (CRS); it has {span}")
        crs = "EPSG:4326"
    if CRS(crs).is_geographic:
        if not fits_degrees:
            raise _ask(file.name, f"it should be in degrees but has {span}, so its coordinate system (CRS) is missing")
        placing = Placing(axes, crs, 1.0, (-360.0 if west >= 180 and not CRS(crs).is_derived else 0.0, 0.0))
    else:
        placing = Placing(axes, crs, _scale(file, axes.x, crs, findings), _origin(file))
    middle_xy = np.mean(extent, axis=1) * placing.scale + placing.shift_xy
    try:
        is_on_earth = bool(np.isfinite(to_degrees(middle_xy[None], crs)).all())
    except ProjError:
        is_on_earth = False
    if not is_on_earth:
        raise _ask(file.name, f"it has {span}, which is not on earth in the coordinate system {crs_in_words(crs)}")
    return placing


def _ask(source: str, cause: str) -> MissingCrsError:
    return MissingCrsError(Problem(source, "crs", cause, "Set crs to the model's code, such as EPSG:32633"))


def _scale(file: NetcdfFile, x: Variable, crs: str, findings: Findings) -> float:
    text = x.text("units")
    unit = "km" if re.fullmatch("km|kilomet(er|re)s?", text.lower()) else unit_named(text)
    scale = _METRES_PER[unit] / CRS(crs).axis_info[0].unit_conversion_factor if unit in _METRES_PER else 1.0
    # Where both are feet, they are the same feet.
    if abs(scale - 1) < 1e-4:
        return 1.0
    if unit != "km":
        findings.warn(f"{file.name}: its coordinates are in {unit}, unlike {crs_in_words(crs)}; they were converted.")
    return scale


def _origin(file: NetcdfFile) -> tuple[float, float]:
    """ANUGA counts from a corner of the mesh."""
    if "volumes" not in file.variables:
        return 0.0, 0.0
    return float(file.attributes.get("xllcorner", 0)), float(file.attributes.get("yllcorner", 0))
