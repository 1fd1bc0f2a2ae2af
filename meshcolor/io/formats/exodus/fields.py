"""The fields of the first time step."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshcolor.io.formats.exodus.variables import Variables, names_in
from meshcolor.mesh.exchange.flat import NumberArray
from meshcolor.mesh.parts.attachments import Arrays


def point_fields(variables: Variables) -> Arrays:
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


def element_fields(
    variables: Variables, spans: dict[int, slice], count: int
) -> Iterator[tuple[str, NumberArray]]:
    for at, name in enumerate(names_in(variables, "name_elem_var"), 1):
        values = np.full(count, np.nan)
        for number, span in spans.items():
            steps = variables.get(f"vals_elem_var{at}eb{number}")
            if steps is not None and len(steps):
                values[span] = steps[0]
        yield name, values
