"""`adapt(conservative=True)`: the fields of the result keep the integrals of the input's."""

import numpy as np

from meshcolor.arrays import NONE
from meshcolor.mesh.mesh import Mesh, without_colors
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.scikit_fem import skfem_fields_as_sets
from meshcolor.mesh.simplices import simplex_mask, simplex_part
from meshcolor.metrics.transferring.columns import holds_numbers
from meshcolor.metrics.transferring.conservation import Conservation, check_finite


def check_conservable(mesh: Mesh) -> None:
    """Refuse, before any work, a field that has no integral."""
    mesh = without_colors(skfem_fields_as_sets(mesh))
    for fields in mesh.point_data, mesh.cell_data:
        for name, field in _numbers(fields).items():
            check_finite(name, field, mesh, on_cells=fields is mesh.cell_data)


def conserve_fields(mesh: Mesh, adapted: Mesh, threads: int | None) -> str | None:
    """Replace the real and complex fields that `adapted` has from `mesh`. Return any warning."""
    old = simplex_part(without_colors(skfem_fields_as_sets(mesh)))
    on_points, on_cells = _numbers(old.point_data), _numbers(old.cell_data)
    if not on_points and not on_cells:
        return None
    new, is_simplex = simplex_part(skfem_fields_as_sets(adapted)), simplex_mask(adapted)
    conservation = Conservation(old, new, False, np.inf, threads)
    if on_cells:
        results = conservation.cell_values(list(on_cells.values()), extrapolate=True)
        for name, result in zip(on_cells, results, strict=True):
            adapted.cell_data[name][is_simplex] = result
    if on_points:
        # Fixed cells keep their integrals as long as their corners keep their values.
        fixed, used = adapted.cells[~is_simplex], conservation.used
        results = conservation.point_values(list(on_points.values()), fixed[fixed != NONE])
        for name, result in zip(on_points, results, strict=True):
            adapted.point_data[name][used] = result[used]
    return conservation.warning


def _numbers(fields: Arrays) -> Arrays:
    return {name: field for name, field in fields.items() if holds_numbers(field) and field.size}
