"""The fields in the commands' files: reading them, and leaving out what an output cannot hold."""

from pathlib import Path

import meshcolor as mc
from meshcolor.errors import InputError

Field = tuple[str, str]  # the attribute of a mesh that has it, and its name

_ATTRIBUTES = ("point_data", "cell_data", "facet_data")


def read_mesh(file: Path, reason: str) -> "mc.Mesh":
    """Read a mesh, less its colors. `reason` says why a graph will not do."""
    from meshcolor.mesh.mesh import without_colors

    mesh = mc.read(file)
    if not isinstance(mesh, mc.Mesh):
        raise InputError(f"{file} holds a graph, and {reason}")
    return without_colors(mesh)


def add_solution(mesh: "mc.Mesh", solution: Path) -> list[str]:
    """Add the fields of a Medit solution file to its mesh, and return their names."""
    from meshcolor.io.formats.medit.solution import read_solution

    on_points, on_cells = read_solution(solution, cell_type_of(mesh))
    names = [f"sol{number + 1}" for number in range(len(on_points + on_cells))]
    for number, values in enumerate(on_points + on_cells):
        is_on_points = number < len(on_points)
        count, items = (
            (len(mesh.points), "vertices") if is_on_points else (len(mesh.cells), "cells")
        )
        if len(values) != count:
            raise InputError(f"{solution} is for {len(values)} {items}, but its mesh has {count}")
        (mesh.point_data if is_on_points else mesh.cell_data)[names[number]] = values
    return names


def cell_type_of(mesh: "mc.Mesh") -> str:
    return " and ".join(sorted({kind for kind, _ in mesh.cell_blocks}))


def fields_to_drop(output: Path, mesh: "mc.Mesh", may_drop: bool) -> list[Field]:
    """List the fields that a file could not hold. Refuse if it would lose more than it may."""
    if (refusal := _refusal(output, mesh, [])) is None:
        return []
    fields = [(kind, name) for kind in _ATTRIBUTES for name in getattr(mesh, kind)]
    if other_cause := _refusal(output, mesh, fields):
        raise other_cause if may_drop else refusal
    if not may_drop:
        raise InputError(f"{refusal}; or add --drop-fields")
    return [one for one in fields if _refusal(output, mesh, [f for f in fields if f != one])]


def drop_fields_from(mesh: "mc.Mesh", fields: list[Field]) -> None:
    for kind, name in fields:
        getattr(mesh, kind).pop(name, None)


def _refusal(output: Path, mesh: "mc.Mesh", dropped: list[Field]) -> InputError | None:
    from meshcolor.io.writing import check_writable
    from meshcolor.mesh.mesh import checked_copy

    rest = checked_copy(mesh)
    drop_fields_from(rest, dropped)
    try:
        check_writable(output, rest, None)
    except InputError as error:
        return error
    return None
