"""Depths, output by output, and what a missing value means: dry, outside the model, or unknown for a while."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from floodcore.arrays import Bools, Floats
from floodcore.errors import Findings, bad_input
from floodcore.files import limits
from floodcore.files.water.models.fields import Field
from floodcore.files.water.models.grids import Layout
from floodcore.files.water.models.netcdf import NetcdfFile
from floodcore.files.water.models.quantities import Water
from floodcore.water.model_run import Output

#: Masks in which 0 is a cell that the model leaves out. A land or wet mask means something else.
_MASKS = ("msk", "kcs", "active", "active_cells", "active_mask", "domain_mask", "model_mask")
#: Missing values that a file may use without declaring them.
_CODES = (-999, -9999, -99999, -999999, -32767, -32768, 9999, 99999, 999999)
#: Any depth below this is such a code.
_CODE_BELOW_M = -90
_FILM_M = 1e-5


@dataclass(frozen=True)
class Source:
    """Where the values are, and the metres in a unit of the water's and of the bed's."""

    file: NetcdfFile
    water: Water
    layout: Layout
    water_m: float
    bed_m: float

    def values_m(self, field: Field, unit_m: float) -> Iterator[Floats]:
        is_depth = field is self.water.field and not self.water.is_level
        # In millimetres, some of the codes are heights like any other.
        codes = [code for code in _CODES if abs(code * unit_m) > -_CODE_BELOW_M or (is_depth and code < 0)]
        for values in field.outputs(self.layout.space):
            values[np.isin(values, codes)] = np.nan
            yield values * unit_m

    def depths_m(self) -> Iterator[Floats]:
        """Members by places, at each time in turn. NaN is missing, and a dry place is 0 or less."""
        field, bed = self.water.field, self.water.bed
        if not self.water.is_level or bed is None:
            for depths_m in self.values_m(field, self.water_m):
                depths_m[depths_m < _CODE_BELOW_M] = np.nan
                yield depths_m
            return
        beds_m = self.values_m(bed, -self.bed_m if self.water.bed_is_down else self.bed_m)
        if bed.length(bed.time_dimension) == 1:
            beds_m = repeat(next(beds_m))
        for levels_m, heights_m in zip(self.values_m(field, self.water_m), beds_m, strict=False):
            yield levels_m - heights_m

    def still_fields(self) -> list[Field]:
        """The variables that lie on the same places as the water, and do not change."""
        fields = (Field.of(self.file, one) for one in self.file.variables.values() if one.is_numeric)
        return [one for one in fields if set(one.space) == set(self.layout.space) and not one.time_dimension]

    def is_set(self, mask: Field) -> Bools:
        values = next(mask.outputs(self.layout.space))[0]
        meanings = mask.variable.text("flag_meanings").lower().split()
        flags = np.atleast_1d(mask.variable.attributes.get("flag_values", []))
        left_out = [flag for flag, word in zip(flags, meanings, strict=False) if word in ("inactive", "outside")]
        return ~np.isnan(values) & ~np.isin(values, left_out or [0])


def _active(source: Source) -> Bools | None:
    """The places that the model says it computes."""
    for field in source.still_fields():
        words = " ".join(field.variable.text(name) for name in ("long_name", "description", "flag_meanings"))
        is_described = "mask" in field.name.lower() and re.search(r"(?<![a-z])active", words.lower())
        if is_described or field.name.lower() in _MASKS:
            return source.is_set(field)
    return None


@dataclass
class _Survey:
    """What a reading of every output shows about how the file marks a dry place."""

    ever_known: Bools
    ever_missing: Bools
    ever_wet: Bools
    writes_dry: bool = False


def read_depths(source: Source, wanted: set[int], findings: Findings) -> tuple[Bools, dict[int, Output]]:
    """Which cells the model covers, and the wanted outputs by their numbers.

    Models write a dry place either as a number or as a missing value. Where a file does the first, a missing value is
    unknown. Where it does the second, only a mask, a bed or water at another time tells dry from outside.
    """
    file, water = source.file, source.water
    limits.check_count(file.name, water.field.variable.size, limits.MODEL_VALUES, f"values of '{water.field.name}'")
    members = water.field.length(water.field.member_dimension)
    limits.check_count(file.name, members * water.field.count, limits.MODEL_CELLS, "values at each time")
    if members > 1:
        findings.warn(f"{file.name} is an ensemble of {members} members; each place takes the deepest of them.")
    active = _active(source)
    is_inside = np.ones(water.field.count, dtype=bool) if active is None else active.copy()
    has_bed = ~np.isnan(next(source.values_m(water.bed, source.bed_m))[0]) if water.bed else None
    if water.is_level and has_bed is not None:
        is_inside &= has_bed
    outputs, survey = _read(source, wanted, is_inside, missing_m=0.0)
    missing_is_dry = not survey.writes_dry or (water.is_level and active is not None)
    if not missing_is_dry:
        is_inside &= survey.ever_known
    elif active is None:
        is_inside &= _inside_by_hints(source, survey, has_bed, findings)
    if active is None and (mask := _plain_mask(source, survey)) is not None:
        is_inside &= mask
    if not is_inside.any():
        cause = f"'{water.field.name}' has no values in any cell"
        raise bad_input(file.name, "variable", cause, "Choose another variable, or export the run again")
    if not missing_is_dry and (survey.ever_missing & is_inside).any():
        findings.warn(f"{file.name} lacks values for some cells at some times; they count as no data, not as dry.")
        outputs.clear()
        outputs, _ = _read(source, wanted, is_inside, missing_m=np.nan)
    sources = source.layout.sources
    return is_inside if sources is None else is_inside[sources].max(axis=1), outputs


def _plain_mask(source: Source, survey: _Survey) -> Bools | None:
    """One that is called no more than "mask" could mean anything, so it counts only if it hides no water."""
    masks = (source.is_set(field) for field in source.still_fields() if field.name.lower() == "mask")
    return next((mask for mask in masks if mask.any() and not (survey.ever_wet & ~mask).any()), None)


def _inside_by_hints(source: Source, survey: _Survey, has_bed: Bools | None, findings: Findings) -> Bools:
    """For a file that leaves dry places out, and does not say which places are active."""
    if has_bed is not None:
        return has_bed | survey.ever_known
    if (mask := _plain_mask(source, survey)) is not None:
        return mask
    if not survey.ever_known.all():
        findings.warn(
            f"{source.file.name} does not tell dry cells from cells outside the model, so those that are never wet "
            "count as no data."
        )
    return survey.ever_known


def _read(source: Source, wanted: set[int], is_inside: Bools, missing_m: float) -> tuple[dict[int, Output], _Survey]:
    survey = _Survey(np.zeros_like(is_inside), np.zeros_like(is_inside), np.zeros_like(is_inside))
    outputs, kept, sources = {}, 0, source.layout.sources
    for number, members_m in enumerate(source.depths_m()):
        if number not in wanted:
            continue
        depths_m = np.fmax.reduce(members_m)
        is_missing = np.isnan(depths_m)
        survey.ever_known |= ~is_missing
        survey.ever_missing |= is_missing
        survey.ever_wet |= depths_m > _FILM_M
        # A level that dips under the bed is a matter of rounding. One that rests on it is a way to write "dry".
        is_dry = np.abs(depths_m) <= _FILM_M if source.water.is_level else depths_m <= 0
        survey.writes_dry = survey.writes_dry or bool((is_dry & is_inside).any())
        depths_m[is_missing] = missing_m
        depths_m[~is_inside] = 0
        if sources is not None:
            corners_m = depths_m[sources]
            deepest_m = np.fmax.reduce(corners_m, axis=1)
            depths_m = np.where(deepest_m > 0, deepest_m, corners_m.max(axis=1))
        outputs[number] = Output.of(depths_m)
        kept += len(outputs[number].cells)
        if kept > limits.MODEL_WET_VALUES:
            cause = f"it has over {limits.MODEL_WET_VALUES:,} wet values (cells times outputs), which is the limit"
            raise bad_input(source.file.name, "", cause, "Cut it to your area, or write fewer outputs")
    return outputs, survey
