"""A flood model's NetCDF file as a run, asking for whatever the file does not state."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from floodcore.errors import Findings, InputError, bad_input, counted, some
from floodcore.files.water.depths import METRES_PER
from floodcore.files.water.models.crs import crs_in_words
from floodcore.files.water.models.depths import Source, read_depths
from floodcore.files.water.models.fields import Field
from floodcore.files.water.models.grids import Layout, read_grid
from floodcore.files.water.models.meshes import read_mesh
from floodcore.files.water.models.netcdf import NetcdfFile, open_netcdf
from floodcore.files.water.models.quantities import (
    Water,
    candidates,
    choose_water,
    is_maximum,
    maximum_beside,
    stated_unit,
)
from floodcore.files.water.models.stored import is_stored_form, read_stored
from floodcore.files.water.models.times import read_clock
from floodcore.settings import DepthUnit, FloodMapSettings, TableSettings
from floodcore.water.model_run import ModelRun, Understanding, worst_of

#: ANUGA's ``.sww`` is NetCDF too.
MODEL_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".sww")
_NOTABLE_PEAK_M = 0.1


def read_model(path: Path, listing: FloodMapSettings, tables: TableSettings, findings: Findings) -> ModelRun:
    """What was assumed goes to ``findings`` as warnings.

    Raises ``InputError``. Where a setting of ``listing`` would answer a problem, its name is the problem's place.
    """
    with open_netcdf(path, path.name) as file:
        return read_stored(file) if is_stored_form(file) else _read(file, listing, tables, findings)


def model_variables(path: Path) -> list[str]:
    """What ``variable`` and ``bed_variable`` could be set to, the likeliest first; none in Floodcore's own form."""
    with open_netcdf(path, path.name) as file:
        return [] if is_stored_form(file) else candidates(file)


def _read(file: NetcdfFile, listing: FloodMapSettings, tables: TableSettings, findings: Findings) -> ModelRun:
    water = choose_water(file, listing)
    # Everything that is missing is asked for in one go.
    questions = Findings()
    with questions.collecting():
        layout = _layout(file, water.field, listing, findings)
    with questions.collecting():
        unit, bed_unit, unit_words = _units(file, water, listing, findings)
    with questions.collecting():
        clock = read_clock(file, water.field, listing, tables, findings)
    questions.raise_problems()
    source = Source(file, water, layout, METRES_PER[unit], METRES_PER[bed_unit])
    is_modelled, outputs = read_depths(source, set(clock.outputs), findings)
    run = ModelRun(
        file.name,
        clock.times,
        layout.cells,
        is_modelled,
        tuple(outputs[number] for number in clock.outputs),
        clock.issued,
        Understanding(layout.kind, str(water), unit_words, crs_in_words(layout.cells.crs), clock.words),
    )
    _flag(file, run, findings)
    if not is_maximum(water.field.variable) and (peak := maximum_beside(file, water)):
        # The maximum is only a check on the series, so trouble with it is no reason to refuse the run.
        with suppress(InputError):
            _flag_missed_peak(
                replace(source, water=choose_water(file, listing.changed(variable=peak.name))), run, findings
            )
    return run


def _layout(file: NetcdfFile, field: Field, listing: FloodMapSettings, findings: Findings) -> Layout:
    if len(field.space) > 2:
        cause = f"'{field.name}' has more dimensions than a map over time: {some(field.variable.dimensions)}"
        raise bad_input(file.name, "variable", cause, "Choose another variable, or export one layer of it")
    return (read_grid if len(field.space) == 2 else read_mesh)(file, field, listing, findings)


def _units(
    file: NetcdfFile, water: Water, listing: FloodMapSettings, findings: Findings
) -> tuple[DepthUnit, DepthUnit, str]:
    """The water's, the bed's, and how they are known."""
    stated = stated_unit(file, water.field.variable)
    unit = stated or listing.given_unit
    if unit is None:
        cause = f"it does not state the unit of '{water.field.name}'"
        raise bad_input(file.name, "unit", cause, f"Set unit to one of: {some(METRES_PER)}")
    if listing.given_unit not in (None, unit):
        findings.warn(f"{file.name} states its unit, {unit}, so the unit that is set for it was not used.")
    bed_unit = stated_unit(file, water.bed.variable) if water.is_level and water.bed else unit
    if bed_unit is None:
        findings.warn(f"{file.name} does not state the unit of its bed; that of the level, {unit}, was assumed.")
    return unit, bed_unit or unit, f"{unit}, as the file states" if stated else f"{unit}, as set"


def _flag(file: NetcdfFile, run: ModelRun, findings: Findings) -> None:
    if not run.deepest_m.any():
        findings.warn(f"{file.name} shows no water at any time. Check that the right variable was read.")
    settings = file.variables.get("inp")
    if settings and settings.text("sbgfile") not in ("", "none"):
        findings.warn(
            f"{file.name} is a subgrid run: its depths are over the lowest ground in each cell, so a road may be "
            "drier than shown."
        )
    if settings and (status := file.variables.get("status")) and np.nan_to_num(status.numbers()).any():
        findings.warn(f"{file.name}: the model reports that this run ended in an error. Its depths may be wrong.")


def _flag_missed_peak(peak: Source, run: ModelRun, findings: Findings) -> None:
    """Outputs far apart can miss the top of a flood, which the model's own maximum still shows."""
    field = peak.water.field
    if stated_unit(peak.file, field.variable) != "m" or peak.water_m != 1 or peak.bed_m != 1:
        return
    _, peaks = read_depths(peak, set(range(field.length(field.time_dimension))), Findings())
    missed_m = worst_of(list(peaks.values()), run.cells.count)[0] - worst_of(run.outputs, run.cells.count)[0]
    if count := int((missed_m > _NOTABLE_PEAK_M).sum()):
        findings.warn(
            f"{run.name}: between its outputs, the water in {counted(count, 'cell')} rose over {_NOTABLE_PEAK_M} m "
            f"higher than any output shows. To plan for the peak, set variable to '{field.name}'."
        )
