"""The points, the element blocks, and the fields of the first time step."""

from __future__ import annotations

import io
import math
import re
import threading
from collections.abc import Iterator

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.disk.companions import check_self_contained
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.exodus.sets import add_members, add_sets, members_of
from meshcolor.io.formats.exodus.variables import Variables, groups_in, names_in
from meshcolor.io.numbers.counts import PACKING, check_affordable
from meshcolor.io.numbers.faces import face_type
from meshcolor.io.numbers.lines import gather_runs
from meshcolor.io.numbers.node_orders import UPRIGHTS_FIRST, reordered
from meshcolor.io.through_meshio.running import plain_copy
from meshcolor.mesh.exchange.flat import FlatMesh, Layer, NumberArray
from meshcolor.mesh.parts.attachments import Arrays, Sets
from meshcolor.mesh.parts.cell_types import dimension_of
from meshcolor.mesh.parts.runs import CellRun

# A type's first three letters give its shape, and the numbers of nodes that it can have.
_SHAPES = {
    **dict.fromkeys(["SPH", "CIR", "POI", "NOD"], ("vertex", [1])),
    **dict.fromkeys(["BAR", "BEA", "TRU", "EDG", "ROD", "LIN", "STR"], ("line", [2, 3, 4])),
    "TRI": ("triangle", [3, 4, 6, 7]),
    "QUA": ("quad", [4, 5, 8, 9]),
    "TET": ("tetra", [4, 5, 8, 10, 11, 14, 15]),
    "PYR": ("pyramid", [5, 13, 14]),
    "WED": ("wedge", [6, 15, 18]),
    "HEX": ("hexahedron", [8, 9, 20, 27]),
}
_ORDERS = UPRIGHTS_FIRST | {
    "wedge18": [*UPRIGHTS_FIRST["wedge15"], 15, 16, 17],
    "hexahedron27": [*UPRIGHTS_FIRST["hexahedron20"], 23, 24, 25, 26, 21, 22, 20],
}
# Edges and faces have blocks and sets like those of elements, under these prefixes.
_LOWER = {"edge": ("ed", "ebconn", "es"), "face": ("fa", "fbconn", "fs")}
_NETCDF_LOCK = threading.Lock()  # the library is not thread-safe


def read_exodus(source: Source) -> FlatMesh:
    """Make tags of the element blocks, and tagged facets of the side sets."""
    import netCDF4

    _check_container(source.data)
    room = len(source.data) * (1 if source.data.startswith(b"CDF") else PACKING)
    with _NETCDF_LOCK, plain_copy(source) as path, netCDF4.Dataset(path.absolute()) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        for variable in file.variables.values():
            check_affordable(math.prod(variable.shape), room)
        if "num_nodes" not in file.dimensions:
            raise InputError("it is a netCDF file, but holds no Exodus mesh")
        return _read_mesh(file.variables, len(file.dimensions["num_dim"]))


def _check_container(data: bytes) -> None:
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        import scipy.io

        try:  # netCDF's own library makes up zeros for what is missing
            scipy.io.netcdf_file(io.BytesIO(data)).close()
        except (ValueError, IndexError) as error:
            raise InputError("it is cut off, or its netCDF header is damaged") from error
    elif data.startswith(b"\x89HDF"):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            check_self_contained(file)


def _read_mesh(variables: Variables, dim: int) -> FlatMesh:
    if any(str(getattr(v, "elem_type", "")).upper() == "NFACED" for v in variables.values()):
        raise InputError("its polyhedra (NFACED) are not supported")
    flat = FlatMesh.untagged(_points(variables), [])
    spans, shells = {}, []
    for number, tag, name in groups_in(variables, "eb", "connect"):
        runs, is_shell = _runs_of_block(variables, f"connect{number}", flat.points, dim)
        count = sum(len(nodes) for _, nodes in runs)
        spans[number] = slice(len(flat), len(flat) + count)
        flat.runs, flat.tags = flat.runs + runs, np.append(flat.tags, np.full(count, tag))
        shells += [is_shell] * len(runs)
        if name and runs:
            flat.tag_names[dimension_of(runs[0].type), tag] = name
    flat.point_data = _point_fields(variables)
    flat.fields = dict(_element_fields(variables, spans, len(flat)))
    add_sets(flat, variables, shells)
    for noun in _LOWER:
        _add_lower(flat, variables, noun, dim)
    return flat


def _add_lower(flat: FlatMesh, variables: Variables, noun: str, dim: int) -> None:
    """Add the edges or the faces, with a set for each of their blocks and sets."""
    (block_kind, prefix, set_kind), first = _LOWER[noun], len(flat)
    for number, tag, name in groups_in(variables, block_kind, prefix):
        runs, _ = _runs_of_block(variables, f"{prefix}{number}", flat.points, dim)
        count = sum(len(nodes) for _, nodes in runs)
        sets: Sets = {name or f"{noun} block {tag}": np.arange(count)}
        flat.append(0, Layer(tuple(runs), np.zeros(count, np.int64), {}, {}, sets))
    for number, tag, name in groups_in(variables, set_kind, f"{noun}_{set_kind}"):
        members = members_of(variables[f"{noun}_{set_kind}{number}"], len(flat) - first)
        add_members(flat.sets, name or f"{noun} set {tag}", first + members)


def _points(variables: Variables) -> NumberArray:
    if "coord" in variables:
        axes = list(variables["coord"][:])
        return np.column_stack(axes + [0 * axes[0]] * (len(axes) == 1))
    zeros = np.zeros(variables["coordx"].shape)
    return np.column_stack([variables.get(f"coord{axis}", zeros)[:] for axis in "xyz"])


def _runs_of_block(
    variables: Variables, key: str, points: NumberArray, dim: int
) -> tuple[list[CellRun], bool]:
    """Return a block's elements, and whether their first two sides are their front and back."""
    variable = variables[key]
    name, nodes = variable.elem_type.strip().upper(), variable[:] - 1
    if name.startswith("NSI"):
        widths = variables[re.sub("^connect", "ebconn", key).replace("conn", "epecnt")][:]
        return gather_runs(nodes, np.cumsum(widths) - widths, widths, face_type), False
    letters, width = name[:3], nodes.shape[1]
    if letters == "SHE":
        is_bar = width == 2 or (width, dim) == (3, 2)
        letters = "BAR" if is_bar else "TRI" if width in (3, 6, 7) else "QUA"
    shape, widths = _SHAPES.get(letters, ("", []))
    if width not in widths:
        raise InputError(f"its element type {name} with {width} nodes is not supported")
    kind = shape if width == widths[0] else f"{shape}{width}"
    is_shell = name.startswith("SHE") or (shape, dim) in [("triangle", 3), ("line", 2), ("line", 3)]
    return [reordered(CellRun(kind, nodes), _ORDERS.get(kind), points)], is_shell


def _point_fields(variables: Variables) -> Arrays:
    """Read the first time step. Names that differ in X, Y and Z, or _R and _Z, are one vector."""
    fields = {}
    for at, name in enumerate(names_in(variables, "name_nod_var")):
        steps = variables.get(f"vals_nod_var{at + 1}", variables.get("vals_nod_var"))
        if steps is not None and len(steps):
            fields[name] = steps[0, at] if steps.ndim == 3 else steps[0]
    for name in list(fields):
        for endings in ("X", "Y", "Z"), ("_R", "_Z"):
            stem = name.removesuffix(endings[0])
            if stem != name and stem not in fields and all(stem + end in fields for end in endings):
                fields[stem] = np.column_stack([fields.pop(stem + end) for end in endings])
    return fields


def _element_fields(
    variables: Variables, spans: dict[int, slice], count: int
) -> Iterator[tuple[str, NumberArray]]:
    for at, name in enumerate(names_in(variables, "name_elem_var"), 1):
        values = np.full(count, np.nan)
        for number, span in spans.items():
            steps = variables.get(f"vals_elem_var{at}eb{number}")
            if steps is not None and len(steps):
                values[span] = steps[0]
        yield name, values
