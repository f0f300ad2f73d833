"""The coordinate system of a model's file, from wherever the model put it."""

import re
from collections.abc import Iterator

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from floodcore.files.water.models.netcdf import NetcdfFile, Variable

#: In the order of trust. Delft3D FM and SFINCS give a code, GDAL and CF a WKT.
_ATTRIBUTES = (
    *("epsg", "epsg_code", "crs_wkt", "spatial_ref", "wkt", "esri_pe_string", "crs", "srs", "projection"),
    *("proj4", "proj4_params", "proj4text", "proj4string", "proj4_string", "coordinate_system"),
)
#: ``inp`` holds the settings of a SFINCS run.
_HOLDERS = ("crs", "spatial_ref", "projected_coordinate_system", "wgs84", "projection", "inp")
_CODE = re.compile(r"(?:\+init=|urn:ogc:def:crs:)?(?:(EPSG|ESRI)[: ]*)?(\d{4,6})(?:\.0)?", re.IGNORECASE)
#: The ways in which a PROJ string or a WKT names a file to open.
_NAMES_A_FILE = re.compile(r"grids(?!=@null(?![^\s\"]))|\binit\b|file|GEOIDMODEL|pipeline|\bmodel\s*=", re.IGNORECASE)


def crs_from_text(text: str) -> str | None:
    """A code or a WKT that is safe to hand to PROJ; ``None`` unless the text places points on earth."""
    try:
        if code := _CODE.fullmatch(text):
            text = f"{(code[1] or 'EPSG').upper()}:{code[2]}"
        elif text.upper() in ("WGS84", "WGS 84", "OGC:CRS84"):
            text = "EPSG:4326"
        elif _NAMES_A_FILE.search(text) or "{" in text:
            return None
        elif text.startswith("+"):
            return crs_from_text(CRS.from_proj4(text.replace("+nadgrids=@null", "")).to_wkt())
        else:
            CRS.from_wkt(text)
        crs = CRS(text)
    except ProjError:
        return None
    return text if crs.is_geographic or crs.is_projected else None


def stated_crs(file: NetcdfFile, values: Variable, x: Variable) -> str | None:
    return next(filter(None, _statements(file, values, x)), None)


def _statements(file: NetcdfFile, values: Variable, x: Variable) -> Iterator[str | None]:
    holders = [*file.named_by(values, "grid_mapping"), *file.named_by(x, "grid_mapping")]
    holders += [one for one in file.variables.values() if one.name.lower() in _HOLDERS or one.text("grid_mapping_name")]
    for holder in holders:
        yield from (crs_from_text(holder.text(attribute)) for attribute in _ATTRIBUTES if holder.text(attribute))
        yield _from_parameters(holder)
        if holder.name.lower() == "crs" and holder.is_numeric and holder.size == 1:
            yield crs_from_text(str(holder.numbers().item()))
    for owner in (values, file):
        yield from (crs_from_text(owner.text(attribute)) for attribute in _ATTRIBUTES if owner.text(attribute))
    yield _from_utm_zone(file)


def _from_parameters(holder: Variable) -> str | None:
    """CF's own way: the projection's name, and an attribute for each of its parameters."""
    kind = holder.text("grid_mapping_name")
    numbers = {
        name: np.asarray(value).tolist() for name, value in holder.attributes.items() if not isinstance(value, str)
    }
    # PROJ would fill in a missing origin with zeros, and put the run somewhere else.
    has_origin = any(word in name for name in numbers for word in ("longitude_of_c", "longitude_of_proj", "pole"))
    if kind != "latitude_longitude" and not has_origin:
        return None
    names = {name: holder.text(name) for name in ("horizontal_datum_name",) if holder.text(name)}
    if any(not re.fullmatch(r"[\w .()-]+", name) for name in names.values()):
        return None
    try:
        return crs_from_text(CRS.from_cf({**numbers, **names, "grid_mapping_name": kind}).to_wkt())
    except (ProjError, KeyError, TypeError, ValueError):
        return None


def _from_utm_zone(file: NetcdfFile) -> str | None:
    """SFINCS writes ``33N``; ANUGA a zone and, in later versions, a hemisphere. A zone alone could be either."""
    settings = file.variables.get("inp")
    text = settings.text("utmzone") if settings else file.text("zone") + file.text("hemisphere")
    found = re.fullmatch(r"(\d{1,2})(N|S|northern|southern)", text, re.IGNORECASE)
    if not found or not 1 <= int(found[1]) <= 60:
        return None
    return f"EPSG:{(32600 if found[2][0] in 'Nn' else 32700) + int(found[1])}"


def crs_in_words(crs: str) -> str:
    name = CRS(crs).name
    if _CODE.fullmatch(crs):
        return f"{crs} ({name})"
    return "As defined in the file" if name in ("undefined", "unknown") else name
