"""Floodcore's own form of a run, for saved scenarios and incident logs: NetCDF-4 that needs no settings.

Format 1 has a list of the cells that are not dry, output after output, and their depths. Cell numbers are written as
the step from the one before, which packs to almost nothing.
"""

import json
from dataclasses import asdict
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodcore.errors import bad_input
from floodcore.files import limits
from floodcore.files.water.models.crs import crs_from_text
from floodcore.files.water.models.netcdf import LIBRARY_LOCK, NetcdfFile, damaged, open_netcdf
from floodcore.water.model_cells import Lattice, Mesh, ModelCells
from floodcore.water.model_run import ModelRun, Output, Understanding

FORMAT = 1
_FORMAT_ATTRIBUTE = "floodcore_model_format"
_CHUNK_VALUES = 1 << 18


def model_bytes(run: ModelRun) -> bytes:
    """What ``model_from_bytes`` and ``read_model`` reopen with the same fingerprint."""
    import netCDF4

    about = {
        "name": run.name,
        "times": [time.isoformat() for time in run.times],
        "issued": run.issued.isoformat() if run.issued else None,
        "crs": run.cells.crs,
        "understood": asdict(run.understood),
    }
    counts = np.array([len(output.cells) for output in run.outputs], dtype=np.int32)
    arrays: dict[str, NDArray[Any]] = {"is_modelled": run.is_modelled.astype(np.uint8), "wet_count": counts}
    if isinstance(run.cells, Mesh):
        arrays |= {"nodes_xy": run.cells.nodes_xy, "faces": run.cells.faces}
    else:
        arrays |= {"column_edges": run.cells.column_edges, "row_edges": run.cells.row_edges}
        arrays["transform"] = np.array(run.cells.transform)
    # Written in memory, the file would be padded to a multiple of 64 kB.
    with TemporaryDirectory() as folder, LIBRARY_LOCK:
        path = Path(folder) / "run.nc"
        with netCDF4.Dataset(path, "w") as dataset:
            dataset.setncatts({_FORMAT_ATTRIBUTE: FORMAT, "title": "A flood model's run, as Floodcore keeps it"})
            # As a variable it is under a checksum, like the rest.
            arrays["about"] = np.frombuffer(json.dumps(about).encode(), dtype=np.uint8)
            for name, array in arrays.items():
                _create(dataset, name, array.dtype, array.shape)[...] = array
            shape = (max(int(counts.sum()), 1),)
            steps, depths_m = _create(dataset, "cell_step", "i4", shape), _create(dataset, "depth_m", "f4", shape)
            for output, end in zip(run.outputs, np.cumsum(counts), strict=True):
                if len(output.cells):
                    steps[end - len(output.cells) : end] = np.diff(output.cells, prepend=0)
                    depths_m[end - len(output.cells) : end] = output.depths_m
        return path.read_bytes()


def _create(dataset: Any, name: str, kind: object, shape: tuple[int, ...]) -> Any:
    dimensions = [dataset.createDimension(f"{name}_{axis}", size) for axis, size in enumerate(shape)]
    chunk = (min(shape[0], _CHUNK_VALUES), *shape[1:])
    return dataset.createVariable(name, kind, dimensions, zlib=True, complevel=2, fletcher32=True, chunksizes=chunk)


def model_from_bytes(data: bytes, source: str = "the stored model run") -> ModelRun:
    with open_netcdf(data, source) as file:
        if not is_stored_form(file):
            raise damaged(source, "it is not in Floodcore's own form")
        return read_stored(file)


def is_stored_form(file: NetcdfFile) -> bool:
    return _FORMAT_ATTRIBUTE in file.attributes


def read_stored(file: NetcdfFile) -> ModelRun:
    if int(file.attributes[_FORMAT_ATTRIBUTE]) > FORMAT:
        raise bad_input(file.name, "", "it was saved by a newer Floodcore", "Upgrade Floodcore to open it")
    for variable in file.variables.values():
        variable.stored.set_auto_maskandscale(False)
    about = json.loads(file.variables["about"].whole().tobytes())
    times = tuple(datetime.fromisoformat(time) for time in about["times"])
    issued = datetime.fromisoformat(about["issued"]) if about["issued"] else None
    cells = _cells(file, about["crs"])
    is_modelled, outputs = file.variables["is_modelled"].whole().astype(bool), _outputs(file, cells.count)
    _expect(file, not any(time and time.tzinfo for time in (*times, issued)), "times")
    _expect(file, len(outputs) == max(len(times), 1) and all(one < other for one, other in pairwise(times)), "times")
    _expect(file, is_modelled.shape == (cells.count,), "cells")
    understood = Understanding(**{name: str(words) for name, words in about["understood"].items()})
    return ModelRun(str(about["name"]), times, cells, is_modelled, outputs, issued, understood)


def _expect(file: NetcdfFile, holds: object, what: str) -> None:
    if not holds:
        raise damaged(file.name, f"its {what} do not add up")


def _cells(file: NetcdfFile, crs: str) -> ModelCells:
    _expect(file, crs_from_text(crs), "coordinates")
    if "faces" in file.variables:
        nodes_xy, faces = file.variables["nodes_xy"].numbers(), file.variables["faces"].whole().astype(np.int32)
        _expect(file, nodes_xy.shape[1:] == (2,) and np.isfinite(nodes_xy).all(), "nodes")
        _expect(file, np.ptp(nodes_xy, axis=0).all(), "nodes")
        _expect(file, faces.ndim == 2 and faces.shape[1] >= 3, "faces")
        _expect(file, faces.min() >= 0 and faces.max() < len(nodes_xy), "faces")
        return Mesh(nodes_xy, faces, crs)
    columns, rows = file.variables["column_edges"].numbers(), file.variables["row_edges"].numbers()
    a, b, c, d, e, f = file.variables["transform"].numbers().tolist()
    _expect(file, all(one.ndim == 1 and len(one) > 1 and (np.diff(one) > 0).all() for one in (columns, rows)), "cells")
    _expect(file, np.isfinite([a, b, c, d, e, f]).all() and a * e != b * d, "coordinates")
    return Lattice(columns, rows, (a, b, c, d, e, f), crs)


def _outputs(file: NetcdfFile, cell_count: int) -> tuple[Output, ...]:
    counts = file.variables["wet_count"].whole(limits.MODEL_OUTPUTS + 1).astype(np.int64)
    _expect(file, (counts >= 0).all(), "depths")
    limits.check_count(file.name, int(counts.sum()), limits.MODEL_WET_VALUES, "wet values")
    outputs = []
    for count, end in zip(counts, np.cumsum(counts), strict=True):
        steps, depths_m = (file.variables[name].stored[end - count : end] for name in ("cell_step", "depth_m"))
        cells = np.cumsum(steps, dtype=np.int64)
        _expect(file, steps.shape == depths_m.shape == (count,), "depths")
        _expect(file, ((cells >= 0) & (cells < cell_count) & ~np.isinf(depths_m)).all(), "depths")
        outputs.append(Output(cells.astype(np.int32), depths_m.astype(np.float32)))
    return tuple(outputs)
