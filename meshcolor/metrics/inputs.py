"""Checks on the numbers and fields that users pass with a mesh."""

import numbers
from typing import Literal

from numpy.typing import ArrayLike

from meshcolor.arguments import as_array
from meshcolor.arrays import ValueArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.relations import PLURALS

FieldOn = Literal["vertex", "cell"]


def at_least(name: str, value: object, least: float) -> float:
    """Return `value` as a positive number of at least `least`, which may be infinite."""
    if not isinstance(value, numbers.Real) or not (float(value) >= least and float(value) > 0):
        bound = f"of at least {least}" if least else "above 0"
        raise InputError(f"{name} must be a number {bound}, not {value!r}")
    return float(value)


def field_of(mesh: Mesh, values: ArrayLike | str, on: FieldOn, advice: str = "") -> ValueArray:
    """Return a field with a row for each vertex or cell, from its values or its name.

    `advice` says what to do if it turns out to be on the other items.
    """
    sides = [
        ("point", mesh.point_data, len(mesh.points)),
        ("cell", mesh.cell_data, len(mesh.cells)),
    ]
    (kind, own, count), (other_kind, other, other_count) = sides if on == "vertex" else sides[::-1]
    if isinstance(values, str):
        if values not in own and values in other:
            raise InputError(f"{values!r} is a {other_kind} field, not a {kind} field{advice}")
        if values not in own:
            raise InputError(f"unknown {kind} field {values!r}: {list_fields(mesh)}")
        values = own[values]
    field = as_array("values", values)
    if field.shape[:1] != (count,):
        hint = ": transpose them" if field.ndim == 2 and field.shape[1] == count else ""
        if field.shape[:1] == (other_count,):
            hint = f", which is one for each {other_kind}{advice}"
        raise InputError(
            f"values must have a row for each of the {count} {PLURALS[on]}, but their shape is "
            f"{field.shape}{hint}"
        )
    return field


def list_fields(mesh: Mesh) -> str:
    """Say which fields a mesh has, for an error about one that it lacks."""
    kinds = {"point": mesh.point_data, "cell": mesh.cell_data}
    lists = [f"the {kind} fields {', '.join(map(str, of))}" for kind, of in kinds.items() if of]
    return f"the mesh has {' and '.join(lists) or 'no fields'}"
