"""Opens a raster, and finds what it says of its place and its unit, wherever it says it."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from floodcore.errors import Findings, bad_input, some
from floodcore.files import layers, limits
from floodcore.files.addresses import raster_address
from floodcore.files.text import decode
from floodcore.files.water.quantities import METRES_PER, Meaning, meaning_of, meaning_of_unit
from floodcore.settings import DepthUnit

GRID_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid"}
_UNIT_TAG = re.compile(r"(?i)(?:.*[#_ ])?(?:z|vertical|depth|height|elevation|band|data)?_?units?(?:_?type)?")
_OTHER_UNIT_TAG = re.compile(r"(?i)resolution|horizontal|linear|angular|time|(?<![a-z])(?:x|y|xy|lon\w*|lat\w*)[#_ ]")
_NAME_TAG = re.compile(r"(?i)(?:long_|standard_)?name|(?:tifftag_image)?description")
#: What programs write where there is no unit.
_NO_UNIT = ("", "no", "none", "unknown", "unspecified", "undefined", "n/a")
_SIDE_CAR_BYTES = 1_000_000


@dataclass(frozen=True)
class Raster:
    """The first band of an open file."""

    name: str
    dataset: Any
    #: As WKT.
    crs: str
    #: Each place that names a unit, and what it says.
    units: dict[str, str]
    #: What the band's own name says.
    meaning: Meaning

    @property
    def transform(self) -> tuple[float, ...]:
        return tuple(self.dataset.transform)[:6]

    def values(self, window: tuple[tuple[int, int], tuple[int, int]] | None = None) -> NDArray[np.float32]:
        """In the file's unit, with NaN for no data. A window is a range of rows and one of columns."""
        stored = self.dataset.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
        return np.asarray(stored * self.dataset.scales[0] + self.dataset.offsets[0], dtype=np.float32)

    def unit(self, given: DepthUnit | None, findings: Findings) -> DepthUnit | None:
        """What the file states, or else what was given. A given one also settles what cannot be understood."""
        stated = {place: meaning_of_unit(text).unit for place, text in self.units.items()}
        if self.meaning.unit:
            stated["the band's name"] = self.meaning.unit
        found = set(stated.values())
        if None in found or len(found) > 1:
            if given:
                return given
            said = some(f"'{self.units.get(place, unit)}' in {place}" for place, unit in stated.items())
            cause = "its unit is not understood" if None in found else "it states different units"
            raise bad_input(self.name, "unit", f"{cause}: {said}", f"Give its unit, as one of {some(METRES_PER)}")
        unit = found.pop() if found else given
        if given and unit != given:
            findings.warn(f"{self.name} states its unit as {unit}, which was used, and not {given}.")
        return unit


@contextmanager
def opened(path: Path, crs: str | None, findings: Findings) -> Iterator[Raster]:
    """``crs`` overrules the file's. Whatever GDAL cannot read, then or later, is an ``InputError``."""
    # Imported here because it loads a second GDAL, which most scenarios never need.
    import rasterio

    limits.check_file(path)
    driver, parts = GRID_DRIVERS[path.suffix.lower()], layers.siblings(path)
    projection = _side_car(parts.get(".prj"))
    try:
        # With the folder hidden, GDAL opens no side-car file, any of which could name another source.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO", GTIFF_REPORT_COMPD_CS="YES"),
            rasterio.open(_without_mark(path, findings), driver=driver) as dataset,
        ):
            own_crs = dataset.crs
            if not own_crs and projection and not (crs and "[" not in projection):
                own_crs = rasterio.CRS.from_user_input(projection if "[" in projection else f"ESRI::{projection}")
            chosen = layers.parse_crs(crs, path.name) if crs else own_crs and CRS(own_crs.to_wkt())
            _check_place(path.name, dataset, chosen)
            tags = dataset.tags() | dataset.tags(1)
            names = [dataset.descriptions[0] or "", *(text for key, text in tags.items() if _NAME_TAG.fullmatch(key))]
            units = _stated_units(path, dataset.units[0], tags, projection, chosen)
            flat = chosen.to_2d() if chosen.is_compound else chosen
            yield Raster(path.name, dataset, flat.to_wkt(), units, meaning_of("; ".join(filter(None, names))))
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise layers.unreadable(path, error) from None


def _check_place(name: str, dataset: Any, crs: CRS | None) -> None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise bad_input(name, "", "it does not say where on earth it lies", "Export it as a GeoTIFF with its position")
    if not crs or not (crs.is_geographic or crs.is_projected):
        raise layers.missing_crs(name, "it does not state its coordinate system (CRS), and has no .prj beside it")


def _side_car(path: Path | None) -> str:
    if path is None or not path.is_file() or path.is_symlink():
        return ""
    with path.open("rb") as file:
        return file.read(_SIDE_CAR_BYTES).decode("utf-8-sig", errors="replace").strip()


def _stated_units(path: Path, band: str | None, tags: dict[str, str], projection: str, crs: CRS) -> dict[str, str]:
    units = {"the band": band or ""}
    units |= {
        f"the tag {key}": text
        for key, text in tags.items()
        if _UNIT_TAG.fullmatch(key) and not _OTHER_UNIT_TAG.search(key)
    }
    if found := re.search(r"<UnitType>([^<]*)<", _side_car(path.with_name(f"{path.name}.aux.xml"))):
        units["its .aux.xml"] = found[1]
    if found := re.search(r"(?im)^zunits\s+(\S+)", projection):
        units["its .prj"] = found[1]
    if crs.is_compound:
        units["its coordinate system"] = crs.axis_info[-1].unit_name
    # A survey foot is two parts in a million longer than a foot.
    plain = {place: re.sub(r"(?i)^(?:ftus|us.?ft|foot_us)$", "ft", text.strip()) for place, text in units.items()}
    return {place: text for place, text in plain.items() if text.casefold() not in _NO_UNIT}


def _without_mark(path: Path, findings: Findings) -> str | io.BytesIO:
    """GDAL does not know an ASCII grid that an editor has saved with a byte-order mark."""
    with path.open("rb") as file:
        is_marked = path.suffix.lower() == ".asc" and not file.read(1).isascii()
    return io.BytesIO(decode(path.read_bytes(), path.name, findings).encode()) if is_marked else raster_address(path)
