"""Which variable holds the water: a depth, or a level and the bed under it. And in what unit."""

import re
from dataclasses import dataclass
from typing import Literal

from floodcore.errors import bad_input, some
from floodcore.files.water.models.fields import Field, is_time
from floodcore.files.water.models.netcdf import NetcdfFile, Variable
from floodcore.settings import DepthUnit, FloodMapSettings

Quantity = Literal["depth", "level", "bed"]

#: Names are compared in lower case, without a mesh's prefix, a unit, a mark of a maximum, or underscores.
_NAMES: dict[Quantity, str] = {
    "depth": "h|d|wd|depth|(water|flood|floodwater|inundation|flow|surfacewater|totalwater)depth|pointh|水深",
    "level": "zs|s1|zeta|eta|stage|wse|wsel|wl|ssh|level|(water|flood)(level|surface|surfaceelevation)|pointzs|水位",
    "bed": "zb|z|bl|dem|dtm|flowelembl|nodez|facez|bed|(bed|ground|bottom|terrain|land)(level|elevation|height)"
    "|terrain|ground|topo|topography|elevation|elev|altitude|bathy|bathymetry|beddepth|bottomdepth",
}
_STANDARD_NAMES: dict[Quantity, str] = {
    "depth": "sea_floor_depth_below_sea_surface|flood_water_thickness|(surface_|flood_)?water_depth",
    "level": ".*(sea|water)_surface_(height|elevation).*|(surface_)?water_level",
    "bed": "(surface_|bedrock_)?altitude|(sea_floor_)?depth_below_(geoid|mean_sea_level|sea_level|reference.*)"
    "|sea_floor_depth|bathymetry",
}
_LONG_NAMES: dict[Quantity, str] = {
    "depth": "(water|flood|inundation|flow) depth|depth of (the )?(flood ?)?water|水深",
    "level": "water (surface|level)|free.surface|水位",
    "bed": "(bed|bottom|ground|terrain) (level|elevation|height)|bathymetry|below geoid",
}
_SOMETHING_ELSE = re.compile(
    r"infiltr|rain|precip|snow|soil|ground ?water|veloc|wave|previous|time of|duration|arrival|error|uncertain"
    r"|deviation|change|initial|\bminimum"
)
_FROM_A_DATUM = re.compile(r"level|elevation|stage|surface.height|datum|geoid|aod|ahd|nap\b|navd|ngvd|msl|^ *zs")
_MAXIMUM = re.compile(r"^(max(imum)?|peak)_?|_?(max(imum)?|peak)$")
_UNITS: dict[DepthUnit, str] = {
    "m": "m|met(er|re)s?|米|m(AOD|AHD|AD|NAP|ASL|MSL|TAW)",
    "cm": "cm|centimet(er|re)s?|厘米",
    "mm": "mm|millimet(er|re)s?|毫米",
    "in": "in|inch|inches",
    "ft": "ft|feet|foot|(us|international)[ _-]?(survey[ _])?(ft|feet|foot)",
}
_DATUM = r"( ?(above|below|\+|\(|w\.?r\.?t|rel|AD\b|AOD|AHD|NAP|NAVD|NGVD|MSL|a\.?s\.?l).*)?"
_NO_UNIT = ("", "-", "1", "none", "unknown", "n/a")


@dataclass(frozen=True)
class Water:
    """A depth, or a level with its ``bed``. With a depth, the bed only tells where the model is."""

    field: Field
    is_level: bool
    bed: Field | None
    #: A bed given as a depth below the datum.
    bed_is_down: bool = False

    def __str__(self) -> str:
        if self.is_level and self.bed:
            sign = "plus the depth of the bed" if self.bed_is_down else "minus the bed"
            return f"Level '{self.field.name}' {sign} '{self.bed.name}'"
        return f"Depth '{self.field.name}'"


def _own_name(variable: Variable) -> str:
    return re.sub(r"^mesh\d*d?_", "", variable.name.rpartition("/")[2].lower())


def _plain_name(variable: Variable) -> str:
    return _MAXIMUM.sub("", re.sub(r"_(m|cm|mm|ft|in)$", "", _own_name(variable))).replace("_", "")


def _description(variable: Variable) -> str:
    return f"{variable.text('standard_name')} {variable.text('long_name')}".lower().replace("_", " ")


def is_maximum(variable: Variable) -> bool:
    by_method = re.search(r"time\w*: *max", variable.text("cell_methods"))
    return bool(
        by_method or _MAXIMUM.search(_own_name(variable)) or re.search(r"\bmax(imum)?\b", _description(variable))
    )


def unit_named(text: str) -> DepthUnit | None:
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(f"({words}){_DATUM}", text, re.I)), None)


def stated_unit(file: NetcdfFile, variable: Variable) -> DepthUnit | None:
    """``None`` where none is stated. One that is not a length is refused."""
    text = variable.text("units") or variable.text("unit")
    if text.lower() in _NO_UNIT:
        in_words = re.search(r"[(\[](\w+)[)\]]$", variable.text("long_name")) or re.search(r"_(\w\w?)$", variable.name)
        return (unit_named(in_words[1]) if in_words else None) or unit_named(file.text("units"))
    if unit := unit_named(text):
        return unit
    cause = f"'{variable.name}' is in '{text}', which is not a unit of depth that is understood"
    raise bad_input(file.name, "variable", cause, "Choose another variable, or export it in m, cm, mm, in or ft")


def fields_of(file: NetcdfFile) -> list[Field]:
    """Every variable that could be values on a grid or on the faces or nodes of a mesh."""
    roles = ("coordinates", "bounds", "node_coordinates", "face_coordinates", "corner_coordinates", "edge_coordinates")
    placing = {one.name for owner in file.variables.values() for role in roles for one in file.named_by(owner, role)}
    fields = []
    for variable in file.variables.values():
        is_along_lines = variable.text("location") == "edge" or any(
            mesh.text("topology_dimension") == "1" for mesh in file.named_by(variable, "mesh")
        )
        is_axis = variable.dimensions == (variable.name.rpartition("/")[2],) or variable.text("cf_role")
        is_placing = variable.name in placing and _plain_name(variable) not in ("depth", "z", "nodez")
        if variable.is_numeric and not (is_along_lines or is_axis or is_placing or is_time(variable)):
            fields.append(Field.of(file, variable))
    return [field for field in fields if field.space and field.count]


def _may_be_a_length(variable: Variable) -> bool:
    return variable.text("units").lower() in _NO_UNIT or unit_named(variable.text("units")) is not None


def _quantity_by_itself(variable: Variable) -> Quantity | None:
    if _SOMETHING_ELSE.search(_description(variable).replace("terrain", "")):
        return None
    standard = _MAXIMUM.sub("", variable.text("standard_name").lower().replace(" ", "_"))
    long_name = variable.text("long_name").lower().replace("_", " ")
    by_standard = [one for one, pattern in _STANDARD_NAMES.items() if re.fullmatch(pattern, standard)]
    by_words = [one for one, pattern in _LONG_NAMES.items() if re.search(pattern, long_name)]
    by_name = [one for one, pattern in _NAMES.items() if re.fullmatch(pattern, _plain_name(variable))]
    if not (by_standard or by_name or _may_be_a_length(variable)):
        return None
    return next(iter(by_standard + by_words + by_name), None)


def quantities(fields: list[Field]) -> dict[str, Quantity]:
    """Two names change their meaning with their company."""
    found = {field.name: kind for field in fields if (kind := _quantity_by_itself(field.variable))}
    for field in fields:
        # SCHISM's "elevation" is the water's, where most models' is the ground's.
        if (
            field.time_dimension
            and _plain_name(field.variable) in ("elevation", "elev")
            and "level" not in found.values()
        ):
            found[field.name] = "level"
    moving = [field for field in fields if field.time_dimension and found.get(field.name) == "level"]
    for field in fields:
        # In a model of the sea, a "depth" that stays still under a moving surface is that of the sea bed.
        is_still = not field.time_dimension and not is_maximum(field.variable)
        if is_still and found.get(field.name) == "depth" and any(_same_places(field, level) for level in moving):
            found[field.name] = "bed"
    return found


def _same_places(one: Field, other: Field) -> bool:
    return set(one.space) == set(other.space)


def candidates(file: NetcdfFile) -> list[str]:
    """What a user could choose, the likeliest first."""
    fields = fields_of(file)
    known = quantities(fields)
    usable = [field for field in fields if _may_be_a_length(field.variable) or field.name in known]
    return [field.name for field in sorted(usable, key=lambda field: field.name not in known)]


def choose_water(file: NetcdfFile, listing: FloodMapSettings) -> Water:
    fields = fields_of(file)
    known = quantities(fields)
    if listing.variable:
        field = _named(file, listing.variable, "variable")
    else:
        field = _likeliest(file, fields, known, ("level",) if listing.bed_variable else ("depth", "level"))
    kind = _quantity_of_choice(field.variable, known, listing) if listing.variable else known[field.name]
    if kind == "bed" and not listing.bed_variable:
        cause = f"'{field.name}' is the level of the ground or the sea bed, not water"
        raise bad_input(file.name, "variable", cause, _choose("variable", candidates(file)))
    if listing.bed_variable and kind == "depth":
        cause = f"'{field.name}' is a depth already, so no bed can be taken from it"
        raise bad_input(file.name, "bed_variable", cause, "Leave bed_variable out, or choose the water level")
    beds = _beds_under(field, fields, known)
    if kind != "level" and not listing.bed_variable:
        return Water(field, is_level=False, bed=beds[0] if len(beds) == 1 else None)
    name, _, direction = (listing.bed_variable or "").partition(":")
    if name:
        beds = [_named(file, name, "bed_variable")]
    if len(beds) != 1:
        lack = "several variables could be the bed" if beds else "the file does not say which variable is the bed"
        others = [one.name for one in beds or fields if one.name != field.name and _same_places(one, field)]
        remedy = _choose("bed_variable", others) if others else "Export the run with its depths or its bed level"
        raise bad_input(file.name, "bed_variable", f"'{field.name}' is a water level, not a depth, and {lack}", remedy)
    if beds[0].name == field.name or not _lies_under(beds[0], field):
        cause = f"'{beds[0].name}' is not a bed on the same cells and times as '{field.name}'"
        raise bad_input(file.name, "bed_variable", cause, "Choose the bed that belongs to it")
    return Water(field, is_level=True, bed=beds[0], bed_is_down=_is_down(file, beds[0].variable, direction))


def _quantity_of_choice(variable: Variable, known: dict[str, Quantity], listing: FloodMapSettings) -> Quantity | None:
    """The user's choice is a depth, unless something about it says that it is counted from a datum."""
    kind = known.get(variable.name)
    if kind == "level" and "depth" in _plain_name(variable) and not listing.bed_variable:
        return "depth"
    words = f"{_description(variable)} {_own_name(variable)} {variable.text('units').lower()}"
    if kind is None and "depth" not in words and _FROM_A_DATUM.search(words):
        return "level"
    return kind


def _choose(setting: str, names: list[str]) -> str:
    return f"Set {setting} to one of: {some(names, 12)}" if names else "Choose the model's map output"


def _named(file: NetcdfFile, name: str, setting: str) -> Field:
    variable = file.variables.get(name)
    field = Field.of(file, variable) if variable and variable.is_numeric else None
    if not field or not field.space or not field.count:
        raise bad_input(file.name, setting, f"it has no map named '{name}'", _choose(setting, candidates(file)))
    return field


def _lies_under(bed: Field, water: Field) -> bool:
    keeps_time = bed.time_dimension == water.time_dimension or bed.length(bed.time_dimension) == 1
    return _same_places(bed, water) and keeps_time and bed.member_dimension in (None, water.member_dimension)


def _beds_under(water: Field, fields: list[Field], known: dict[str, Quantity]) -> list[Field]:
    return [field for field in fields if known.get(field.name) == "bed" and _lies_under(field, water)]


def _likeliest(file: NetcdfFile, fields: list[Field], known: dict[str, Quantity], kinds: tuple[Quantity, ...]) -> Field:
    """A series before a maximum, a maximum before a single map, and within each a depth before a level."""

    def rank(field: Field) -> tuple[int, bool]:
        if is_maximum(field.variable):
            return 1, known[field.name] == "level"
        return 0 if field.time_dimension else 2, known[field.name] == "level"

    water = [field for field in fields if known.get(field.name) in kinds]
    best = [field for field in water if rank(field) == min(map(rank, water))]
    if not best:
        cause = "it does not say which variable is the depth or the level of the water"
        raise bad_input(file.name, "variable", cause, _choose("variable", candidates(file)))
    if len(best) > 1:
        cause = f"several variables could be the water's {known[best[0].name]}"
        raise bad_input(file.name, "variable", cause, _choose("variable", [field.name for field in best]))
    levels = [field for field in water if known[field.name] == "level" and _same_places(field, best[0])]
    is_bare = _own_name(best[0].variable) in ("depth", "h") and _description(best[0].variable).strip() in ("", "depth")
    if is_bare and not best[0].time_dimension and levels and not _beds_under(best[0], fields, known):
        cause = f"'{best[0].name}' could be the depth of the water, or that of the sea bed under '{levels[0].name}'"
        remedy = f"Set variable to '{best[0].name}' if it is the water's, or else bed_variable to it"
        raise bad_input(file.name, "variable", cause, remedy)
    return best[0]


def _is_down(file: NetcdfFile, bed: Variable, answer: str) -> bool:
    """Bathymetry is counted downwards in some models and upwards in others."""
    direction = answer.lower() or bed.text("positive").lower()
    if direction in ("up", "down"):
        return direction == "down"
    words = f"{_description(bed)} {_plain_name(bed)}"
    if not answer:
        if re.search("altitude|above|positive up", words):
            return False
        if re.search("depth|below|positive down", words) or _plain_name(bed) in ("h", "d"):
            return True
        if "bathy" not in words:
            return False
    cause = f"it does not say whether '{bed.name}' is a height above the datum or a depth below it"
    raise bad_input(file.name, "bed_variable", cause, f"Set bed_variable to '{bed.name}:up' or '{bed.name}:down'")


def maximum_beside(file: NetcdfFile, water: Water) -> Field | None:
    """The highest level, where the model kept it as well as the series that was chosen."""
    fields = fields_of(file)
    known = quantities(fields)
    peaks = (field for field in fields if is_maximum(field.variable) and _same_places(field, water.field))
    return next((field for field in peaks if known.get(field.name) == "level"), None)
