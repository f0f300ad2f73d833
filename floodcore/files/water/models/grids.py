"""Values in rows and columns: on two axes, on a turned lattice, or on a curved one."""

from typing import NamedTuple

import numpy as np

from floodcore.arrays import Floats, Ints
from floodcore.errors import Findings, bad_input
from floodcore.files import limits
from floodcore.files.water.models.axes import Axes, Placing, pairs_among, place
from floodcore.files.water.models.fields import Field
from floodcore.files.water.models.netcdf import NetcdfFile, Variable
from floodcore.settings import FloodMapSettings
from floodcore.water.model_cells import Lattice, Mesh, ModelCells

#: A lattice is even, or straight, if no centre is further from its place than this share of a cell.
_SLACK = 0.002
_FIT_POINTS = 200_000


class Layout(NamedTuple):
    """The cells, and where each finds its value."""

    cells: ModelCells
    kind: str
    #: The dimensions along which the values are numbered.
    space: tuple[str, ...]
    #: For each cell, the values that it takes the deepest of; ``None`` where cell and value are numbered alike.
    sources: Ints | None = None


def read_grid(file: NetcdfFile, field: Field, listing: FloodMapSettings, findings: Findings) -> Layout:
    limits.check_count(file.name, field.count, limits.MODEL_CELLS, "cells")
    named = [*file.named_by(field.variable, "coordinates"), *file.variables.values()]
    on_grid = [one for one in dict.fromkeys(named) if one.is_numeric and one.dimensions]
    on_axes = [one for one in on_grid if len(one.dimensions) == 1 and one.dimensions[0] in field.space]
    pairs = [pair for pair in pairs_among(on_axes) if pair.x.dimensions != pair.y.dimensions]
    # Axes that only count the cells give way to coordinates in two dimensions.
    whole = pairs_among([one for one in on_grid if sorted(one.dimensions) == sorted(field.space)])
    pairs = [pair for pair in pairs if not (whole and _only_count(pair))] + whole
    if not pairs:
        cause = f"it does not say where the cells of '{field.name}' lie"
        raise bad_input(file.name, "", cause, "Export the run with its x and y, or its longitude and latitude")
    placing = place(file, field, pairs, listing, findings)
    return _on_axes(file, placing) if len(placing.axes.x.shape) == 1 else _on_centres(file, placing)


def _only_count(axes: Axes) -> bool:
    return all(one.numbers()[0] in (0, 1) and (np.diff(one.numbers()) == 1).all() for one in (axes.x, axes.y))


def _rounding(variable: Variable, placing: Placing) -> float:
    """How far the file's number type may have moved a coordinate."""
    if variable.stored.dtype != np.float32:
        return 0.0
    return float(np.spacing(np.float32(np.nanmax(np.abs(variable.numbers()))))) * placing.scale


def _on_axes(file: NetcdfFile, placing: Placing) -> Layout:
    x, y = placing.axes.x, placing.axes.y
    (columns, a, c), (rows, e, f) = _edges(file, x, 0, placing), _edges(file, y, 1, placing)
    is_even = all(np.array_equal(edges, np.arange(len(edges))) for edges in (columns, rows))
    kind = f"{'Regular' if is_even else 'Unevenly spaced'} grid of {x.size:,} by {y.size:,} cells"
    return Layout(Lattice(columns, rows, (a, 0.0, c, 0.0, e, f), placing.crs), kind, y.dimensions + x.dimensions)


def _edges(file: NetcdfFile, variable: Variable, axis: int, placing: Placing) -> tuple[Floats, float, float]:
    """Rising edges, and the factor and the origin that turn them into coordinates."""
    centres = placing.values(variable, axis)
    if axis == 0 and placing.axes.is_lonlat and np.abs(centres).max() <= 360:
        centres = np.unwrap(centres, period=360)
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        cause = "its coordinates are missing in places, or out of order"
        raise bad_input(file.name, f"'{variable.name}'", cause, "Export it again")
    edges = np.concatenate([[centres[0] - steps[0] / 2], centres[:-1] + steps / 2, [centres[-1] + steps[-1] / 2]])
    for bounds in file.named_by(variable, "bounds"):
        if bounds.shape == (len(centres), 2):
            ends = np.sort(placing.values(bounds, axis), axis=1)[:, :: int(np.sign(steps[0]))]
            stated = np.append(ends[:, 0], ends[-1, 1])
            edges = stated if (np.diff(stated) * steps[0] > 0).all() else edges
    even = np.arange(len(edges), dtype=float)
    step, origin = np.polyfit(even, edges, 1)
    if np.abs(origin + step * even - edges).max() <= _SLACK * abs(step) + 2 * _rounding(variable, placing):
        return even, float(step), float(origin)
    return (edges - edges[0]) / step, float(step), float(edges[0])


def _on_centres(file: NetcdfFile, placing: Placing) -> Layout:
    x, y = placing.axes.x, placing.axes.y
    xs, ys = placing.values(x, 0), placing.values(y, 1)
    ys = ys if y.dimensions == x.dimensions else ys.T
    rows, columns = xs.shape
    size = f"grid of {columns:,} by {rows:,} cells"
    if transform := _fitted(xs, ys, max(_rounding(x, placing), _rounding(y, placing))):
        a, b, _, d, e, _ = transform
        is_turned = min(abs(b) + abs(d), abs(a) + abs(e)) > 1e-5 * np.hypot(a, d)
        lattice = Lattice(np.arange(columns + 1.0), np.arange(rows + 1.0), transform, placing.crs)
        return Layout(lattice, f"{'Rotated' if is_turned else 'Regular'} {size}", x.dimensions)
    limits.check_count(file.name, xs.size, limits.MODEL_FACES, "curved cells")
    nodes_xy = np.column_stack([_corners(xs).ravel(), _corners(ys).ravel()])
    first = np.arange((rows + 1) * (columns + 1)).reshape(rows + 1, -1)[:-1, :-1].ravel()
    faces = first[:, None] + (0, 1, columns + 2, columns + 1)
    mesh, kept = placed_mesh(file, nodes_xy, faces, placing.crs)
    return Layout(mesh, f"Curved {size}", x.dimensions, kept[:, None])


def _fitted(xs: Floats, ys: Floats, rounding: float) -> tuple[float, ...] | None:
    """The transform of the straight, even lattice that has these centres, if there is one."""
    placed = np.flatnonzero(np.isfinite(xs + ys))
    sample = placed[np.linspace(0, len(placed) - 1, min(len(placed), _FIT_POINTS)).astype(int)]
    row, column = np.divmod(sample, xs.shape[1])
    terms = np.column_stack([column + 0.5, row + 0.5, np.ones(len(sample))])
    fit, _, rank, _ = np.linalg.lstsq(terms, np.column_stack([xs.flat[sample], ys.flat[sample]]))
    (a, b, c), (d, e, f) = fit.T.tolist()
    cell_size = min(np.hypot(a, d), np.hypot(b, e))
    if rank < 3 or abs(a * e - b * d) <= max(1e-3 * cell_size**2, 1e-18):
        return None
    across, down = np.arange(xs.shape[1]) + 0.5, np.arange(xs.shape[0])[:, None] + 0.5
    miss = max(np.nanmax(np.abs(a * across + b * down + c - xs)), np.nanmax(np.abs(d * across + e * down + f - ys)))
    return (a, b, c, d, e, f) if miss <= _SLACK * cell_size + 2 * rounding else None


def _corners(centres: Floats) -> Floats:
    """Midway between four centres, with the grid carried on by a cell all round and into any holes."""
    wider = np.pad(centres, 1, constant_values=np.nan)
    for lines in (wider, wider.T):
        onwards, backwards = 2 * lines[1:-1] - lines[:-2], 2 * lines[1:-1] - lines[2:]
        np.copyto(lines[2:], onwards, where=np.isnan(lines[2:]))
        np.copyto(lines[:-2], backwards, where=np.isnan(lines[:-2]))
    return (wider[:-1, :-1] + wider[:-1, 1:] + wider[1:, :-1] + wider[1:, 1:]) / 4


def placed_mesh(file: NetcdfFile, nodes_xy: Floats, faces: Ints, crs: str) -> tuple[Mesh, Ints]:
    """The mesh of those faces whose corners are all known, and which they are."""
    is_known = np.isfinite(nodes_xy.sum(axis=1))
    kept = np.flatnonzero(is_known[faces].all(axis=1))
    if not len(kept) or not np.ptp(nodes_xy[is_known], axis=0).all():
        raise bad_input(file.name, "", "its cells have no area or no position", "Export it again")
    renumbered = (np.cumsum(is_known) - 1).astype(np.int32)
    return Mesh(nodes_xy[is_known], renumbered[faces[kept]], crs), kept
