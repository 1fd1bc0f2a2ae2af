"""The points, the elements and their groups."""

from __future__ import annotations

import collections
import io
from typing import TYPE_CHECKING

import numpy as np

from meshcolor.arguments import check_range
from meshcolor.arrays import ValueArray
from meshcolor.errors import InputError
from meshcolor.io.disk.companions import check_self_contained
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.formats.med.element_types import MED_TYPES, in_order
from meshcolor.io.numbers.counts import PACKING, check_affordable
from meshcolor.io.numbers.faces import face_type
from meshcolor.io.numbers.lines import gather_runs
from meshcolor.io.numbers.node_orders import mostly_inverted
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, NumberArray, blanks
from meshcolor.mesh.parts.attachments import Sets
from meshcolor.mesh.parts.cell_types import usual_width
from meshcolor.mesh.parts.runs import CellRun

if TYPE_CHECKING:
    import h5py


_RARE_TYPES = {"POE": "polyhedra", "PO2": "quadratic polygons", "POG2": "quadratic polygons"}
_NAME_LENGTH = 80


def read_med(source: Source) -> FlatMesh:
    """Keep the families as tags, and the groups that they belong to as sets."""
    import h5py

    def check(_: str, entry: object) -> None:
        if isinstance(entry, h5py.Dataset):
            check_affordable(entry.size or 0, PACKING * len(source.data))

    with h5py.File(io.BytesIO(source.data)) as file:
        check_self_contained(file)
        file.visititems(check)
        name, mesh = _only_mesh(file)
        points = mesh["NOE/COO"][()].reshape(-1, mesh["NOE/COO"].attrs["NBR"]).T
        flat = FlatMesh.untagged(np.pad(points, ((0, 0), (0, int(points.shape[1] == 1)))), [])
        spans = {
            code: _add_elements(flat, code, group) for code, group in mesh.get("MAI", {}).items()
        }
        as_listed = _put_in_order(flat, file["ENS_MAA"][name].attrs.get("DES"))
        if "NOE/FAM" in mesh and (marks := mesh["NOE/FAM"][()]).any():
            flat.point_data[POINT_TAGS] = marks.astype(np.int64)
        _add_groups(flat, mesh.get("FAS") or file.get(f"FAS/{name}") or {})
        if file["INFOS_GENERALES"].attrs["MAJ"] >= 3:
            for name, field in file.get("CHA", {}).items():
                _add_field(flat, spans, name, field, as_listed=as_listed)
    return flat


def _only_mesh(file: h5py.File) -> tuple[str, h5py.Group]:
    names = list(file.get("ENS_MAA", []))
    if not names:
        raise InputError("it holds no MED mesh: only fields, or another program's HDF5 data")
    if len(names) > 1:
        raise InputError(f"it holds several meshes, {', '.join(names)}: save one alone")
    mesh = file["ENS_MAA"][names[0]]
    if mesh.attrs.get("TYP", 0):
        raise InputError("it holds a structured grid, which is not supported")
    if mesh.attrs.get("REP", 0) in (1, 2):
        raise InputError("cylindrical and spherical coordinates are not supported")
    if "NOE" not in mesh:  # from version 3 on
        if len(mesh) != 1:
            raise InputError(f"it is a time series of {len(mesh)} meshes: save one alone")
        (mesh,) = mesh.values()
    if "NOE/TRF" in mesh:
        raise InputError("a transformation of the coordinates (TRF) is not supported")
    if (
        "FAC" in mesh
        or "ARE" in mesh
        or any("DES" in group for group in mesh.get("MAI", {}).values())
    ):
        raise InputError("descending connectivity, by faces and edges, is not supported")
    return names[0], mesh


def _add_elements(flat: FlatMesh, code: str, group: h5py.Group) -> slice:
    if code not in MED_TYPES:
        raise InputError(f"its elements of type {_RARE_TYPES.get(code, code)} are not supported")
    kind, nodes = MED_TYPES[code], group["NOD"][()] - 1
    if kind == "polygon":
        starts = group["INN"][()] - 1
        runs = gather_runs(nodes, starts[:-1], np.diff(starts), face_type)
    else:
        runs = [CellRun(kind, nodes.reshape(usual_width(kind), -1).T)]
    count = sum(len(nodes) for _, nodes in runs)
    tags = group["FAM"][()].reshape(count) if "FAM" in group else np.zeros(count, np.int64)
    flat.runs, flat.tags = flat.runs + runs, np.append(flat.tags, tags)
    return slice(len(flat) - count, len(flat))


def _put_in_order(flat: FlatMesh, description: object) -> bool:
    """Change the nodes of solid cells from MED's order to ours.

    meshio writes them in our order already. For such a file, change nothing and return True.
    """
    for _, nodes in flat.runs:
        check_range("cells", nodes, len(flat.points), "points")
    turned = [CellRun(kind, in_order(kind, nodes)) for kind, nodes in flat.runs]
    if "meshio" in str(description) and mostly_inverted(turned, flat.points):
        return True
    flat.runs = turned
    return False


def _add_groups(flat: FlatMesh, families: h5py.Group) -> None:
    of_elements = _families(families.get("ELEME", {}))
    flat.sets = _members(of_elements, flat.tags)
    if POINT_TAGS in flat.point_data:
        flat.point_sets = _members(
            _families(families.get("NOEUD", {})), flat.point_data[POINT_TAGS]
        )
    dims = flat.dimensions()
    for family, groups in of_elements.items():
        for dim in np.unique(dims[flat.tags == family]).tolist():
            flat.tag_names[dim, family] = "+".join(groups)


def _families(entries: h5py.Group) -> dict[int, list[str]]:
    """Return the groups' names for each family that is in any."""
    return {
        int(family.attrs["NUM"]): [
            decode(name.partition(b"\0")[0]).strip()
            for name in np.frombuffer(family["GRO/NOM"][()].tobytes(), f"S{_NAME_LENGTH}").tolist()
        ]
        for family in entries.values()
        if "GRO/NOM" in family
    }


def _members(families: dict[int, list[str]], tags: ValueArray) -> Sets:
    members = collections.defaultdict(list)
    for family, groups in families.items():
        for name in groups:
            members[name].append(family)
    return {name: np.flatnonzero(np.isin(tags, some)) for name, some in members.items()}


def _add_field(
    flat: FlatMesh, spans: dict[str, slice], name: str, field: h5py.Group, *, as_listed: bool
) -> None:
    """Add each time step. Where elements' rows differ in shape, the cells' own shape wins."""
    dims = flat.dimensions()
    for number, step in enumerate(field[key] for key in sorted(field)):
        label = name if len(field) == 1 else f"{name}[{number}] - {step.attrs['PDT']:g}"
        if "NOE" in step:
            flat.point_data[label] = _values(step["NOE"], len(flat.points))
        parts = []
        for support in step:
            place, _, code = support.partition(".")
            if (span := spans.get(code)) and span.start < span.stop:
                values = _values(step[support], span.stop - span.start)
                if place == "NOE" and values.ndim == 3 and not as_listed:
                    values = in_order(MED_TYPES[code], values)
                parts.append((span, values))
        for span, values in sorted(parts, key=lambda part: -dims[part[0].start]):
            whole = flat.fields.setdefault(label, blanks(values, len(flat)))
            if whole.shape[1:] == values.shape[1:]:
                whole[span] = values
            elif dims[span.start] == dims.max():
                raise InputError(f"its field {name!r} has rows of different shapes")


def _values(support: h5py.Group, count: int) -> NumberArray:
    """Return a row for each of `count` items: by Gauss point if several, then by component."""
    table: NumberArray | None = None
    for profile, part in support.items():
        is_whole = profile == "MED_NO_PROFILE_INTERNAL"
        rows = np.arange(count) if is_whole else support.file[f"PROFILS/{profile}/PFL"][()] - 1
        values = part["CO"][()].reshape(-1, len(rows), part.attrs.get("NGA", 1)).transpose(1, 2, 0)
        table = blanks(values, count).astype(values.dtype) if table is None else table
        table[rows] = values
    assert table is not None
    if table.shape[1] > 1:
        return table
    return table[:, 0, 0] if table.shape[2] == 1 else table[:, 0]
