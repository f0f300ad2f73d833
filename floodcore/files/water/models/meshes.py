"""Values on the faces or the nodes of a mesh: UGRID, the models that came before it, and CF's cells with bounds."""

from collections.abc import Iterator

import numpy as np

from floodcore.arrays import Ints
from floodcore.errors import Findings, bad_input
from floodcore.files import limits
from floodcore.files.water.models.axes import Axes, pairs_among, place
from floodcore.files.water.models.fields import Field
from floodcore.files.water.models.grids import Layout, placed_mesh
from floodcore.files.water.models.netcdf import NetcdfFile, Variable
from floodcore.settings import FloodMapSettings

#: What ADCIRC, ANUGA, SCHISM and FVCOM call the nodes of each face.
_FACE_NODES = ("element", "volumes", "schism_hgrid_face_nodes", "nv", "ele", "triangles", "face_nodes")
_ROLE = "face_node_connectivity"


def read_mesh(file: NetcdfFile, field: Field, listing: FloodMapSettings, findings: Findings) -> Layout:
    for face_nodes, face_dimension, pairs in _meshes(file, field):
        if field.space in ((face_dimension,), pairs[0].x.dimensions):
            limits.check_count(file.name, pairs[0].x.size, 4 * limits.MODEL_FACES, "nodes")
            placing = place(file, field, pairs, listing, findings)
            nodes_xy = np.column_stack([placing.values(placing.axes.x, 0), placing.values(placing.axes.y, 1)])
            faces = _faces(file, face_nodes, face_dimension, len(nodes_xy))
            mesh, kept = placed_mesh(file, nodes_xy, faces, placing.crs)
            if field.space == (face_dimension,):
                return Layout(mesh, f"Mesh of {mesh.count:,} faces", field.space, kept[:, None])
            findings.warn(f"{file.name} gives water at the nodes of its mesh; each face takes its deepest corner's.")
            return Layout(mesh, f"Mesh of {mesh.count:,} faces, with water at the nodes", field.space, faces[kept])
    return _from_bounds(file, field, listing, findings)


def _meshes(file: NetcdfFile, field: Field) -> Iterator[tuple[Variable, str, list[Axes]]]:
    """Each table of faces, the dimension that counts them, and the coordinates that their nodes may have."""
    lists = [one for one in file.variables.values() if one.is_numeric and len(one.shape) == 1]
    tables = [one for one in file.variables.values() if one.is_numeric and len(one.shape) == 2]
    for topology in (*file.named_by(field.variable, "mesh"), *file.variables.values()):
        nodes = [one for one in file.named_by(topology, "node_coordinates") if one in lists]
        pairs = pairs_among(nodes) or ([Axes(nodes[0], nodes[1])] if len(nodes) > 1 else [])
        for table in file.named_by(topology, _ROLE):
            if pairs and table in tables:
                stated = topology.text("face_dimension")
                yield table, stated if stated in table.dimensions else _face_dimension(table), pairs
    for table in tables:
        if table.name.lower() in _FACE_NODES or _ROLE in (table.text("cf_role"), table.text("standard_name")):
            nodes = [one for one in lists if one.dimensions[0] not in table.dimensions and "edge" not in one.name]
            if pairs := [pair for pair in pairs_among(nodes) if pair.x.dimensions == pair.y.dimensions]:
                yield table, _face_dimension(table), pairs


def _face_dimension(table: Variable) -> str:
    """The first, unless the table is plainly turned round, as FVCOM's is."""
    is_turned = table.name == "nv" or table.shape[0] <= limits.MODEL_FACE_CORNERS < table.shape[1]
    return table.dimensions[1 if is_turned else 0]


def _faces(file: NetcdfFile, table: Variable, face_dimension: str, node_count: int) -> Ints:
    is_turned = table.dimensions[0] != face_dimension
    _check_size(file, *(table.shape[::-1] if is_turned else table.shape))
    numbers = table.numbers().T if is_turned else table.numbers()
    # UGRID counts from 0 unless told otherwise, but only counting from 1 reaches the number of nodes.
    start = int(table.attributes.get("start_index", 1 if np.nanmax(numbers) == node_count else 0))
    is_corner = numbers >= start
    if (numbers >= node_count + start).any() or (is_corner.sum(axis=1) < 3).any():
        cause = f"its faces do not fit its {node_count:,} nodes, counted from {start}"
        raise bad_input(file.name, f"'{table.name}'", cause, "Check its start_index, or export it again")
    return _padded(np.where(is_corner, numbers - start, -1).astype(np.int32))


def _padded(faces: Ints) -> Ints:
    """Each missing corner (-1) repeats the one before it, round the face."""
    faces = faces[:, (faces >= 0).any(axis=0)]
    for _ in range(faces.shape[1]):
        if (faces >= 0).all():
            break
        faces = np.where(faces < 0, np.roll(faces, 1, axis=1), faces)
    return faces


def _check_size(file: NetcdfFile, faces: int, corners: int) -> None:
    limits.check_count(file.name, faces, limits.MODEL_FACES, "faces")
    limits.check_count(file.name, corners, limits.MODEL_FACE_CORNERS, "corners to a face")


def _from_bounds(file: NetcdfFile, field: Field, listing: FloodMapSettings, findings: Findings) -> Layout:
    def corners_of(centres: Variable) -> list[Variable]:
        named = file.named_by(centres, "bounds")
        return [one for one in named if one.dimensions[:-1] == field.space and one.shape[-1] >= 3]

    pairs = pairs_among([one for one in file.variables.values() if one.dimensions == field.space and corners_of(one)])
    if not pairs:
        cause = f"'{field.name}' is given at points or along a line, with no grid or mesh to say what area each covers"
        raise bad_input(file.name, "", cause, "Choose the model's map output, not its history of stations")
    placing = place(file, field, pairs, listing, findings)
    x, y = corners_of(placing.axes.x)[0], corners_of(placing.axes.y)[0]
    _check_size(file, *x.shape)
    nodes_xy = np.column_stack([placing.values(x, 0).ravel(), placing.values(y, 1).ravel()])
    faces = np.where(np.isfinite(nodes_xy).all(axis=1), np.arange(len(nodes_xy)), -1).reshape(x.shape)
    has_area = np.flatnonzero((faces >= 0).sum(axis=1) >= 3)
    mesh, kept = placed_mesh(file, nodes_xy, _padded(faces[has_area]), placing.crs)
    return Layout(mesh, f"Mesh of {mesh.count:,} faces", field.space, has_area[kept][:, None])
