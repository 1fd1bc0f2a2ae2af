"""`transfer`: a solution from one mesh to another."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import flag, one_of
from meshcolor.arrays import ValueArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh, as_mesh, checked_copy
from meshcolor.metrics.inputs import FieldOn, at_least, field_of
from meshcolor.metrics.transferring.columns import holds_numbers
from meshcolor.metrics.transferring.conservation import Conservation, check_finite
from meshcolor.metrics.transferring.interpolation import interpolate_point_values
from meshcolor.metrics.transferring.quadratic import QUADRATIC_TYPES
from meshcolor.metrics.transferring.sampling import sample_cell_values
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio

_LINEAR_TYPES = ("triangle", "tetra")
_OTHER: dict[FieldOn, FieldOn] = {"vertex": "cell", "cell": "vertex"}


def transfer(
    old_mesh: Mesh | meshio.Mesh,
    new_mesh: Mesh | meshio.Mesh,
    values: ArrayLike | str,
    *,
    on: FieldOn = "vertex",
    conservative: bool = False,
    extrapolate: bool = True,
    tolerance: float | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Carry point or cell values from one mesh to another of the same domain.

    A linear field is exact, and nothing crosses a slit. Cell values, and conserved ones, also stay
    within the regions that the cell tags and sets of both meshes mark.

    Parameters
    ----------
    old_mesh : Mesh or meshio.Mesh
        Linear or quadratic triangles in a plane of constant z, or such tetrahedra.
    new_mesh : Mesh or meshio.Mesh
        Cells of the same dimension, of any type and order. If `conservative`, triangles or
        tetrahedra, and linear ones for point values. A point that no cell uses may lie anywhere,
        and gets the value at the nearest place in `old_mesh`.
    values : array_like, shape (n, ...), or str
        A row for each point or cell of `old_mesh`, or the name of such a field of it. Real and
        complex values are mixed. Others, such as integers, count as labels: a point gets that of
        the nearest corner of the cell that holds it, and a cell that of the cell at its center.
    on : {"vertex", "cell"}, default "vertex"
        Where the values are.
    conservative : bool, default False
        Whether the integral stays, to rounding. No new extremes appear, but see `extrapolate`.
        What did not change between the meshes keeps its values exactly. Where a curved wall has
        moved, the values in the changed cells are scaled to keep the integral, so a constant does
        not stay. If that takes over 2%, the region's other cells share the scaling.
    extrapolate : bool, default True
        Whether a slope may be continued past the range of the old values: to an interpolated point
        just outside `old_mesh`, as on a curved wall, and to smaller cells at the wall if the cell
        values are linear to double precision. Cell values of one sign keep it.
    tolerance : float, optional
        How far outside a point may lie. By default a third of the nearest cell's longest edge, or
        2% of the mesh's extent if that is more.
    threads : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    ndarray, shape (m, ...)
        A row for each point or cell of `new_mesh`, of the same element type as `values`.

    Warns
    -----
    RuntimeWarning
        If keeping the integral took a scaling by more than 5%, or if the meshes have different
        cell tags, which then mark no regions.

    Examples
    --------
    >>> import meshcolor as mc
    >>> old = mc.Mesh([[0, 0], [2, 0], [0, 2]], [[0, 1, 2]])
    >>> new = mc.Mesh([[0, 0], [2, 0], [0, 2], [1, 1]], [[0, 1, 3], [0, 3, 2]])
    >>> mc.transfer(old, new, [0.0, 4.0, 8.0])
    array([0., 4., 8., 6.])
    >>> mc.transfer(new, old, [1.0, 5.0], on="cell", conservative=True).round(12)
    array([3.])
    """
    on, conservative = one_of("on", on, _OTHER), flag("conservative", conservative)
    old, new = checked_copy(as_mesh(old_mesh)), checked_copy(as_mesh(new_mesh))
    check_cell_types(old, new, on, conservative)
    field = field_of(old, values, on, f': pass on="{_OTHER[on]}"')
    if conservative and not holds_numbers(field):
        raise InputError(f"{field.dtype} values are labels: convert them to float to conserve them")
    fields = {values if isinstance(values, str) else "values": field}
    results, warning = transfer_fields(
        old, new, fields, on, conservative, extrapolate, tolerance, threads
    )
    if warning:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return results.popitem()[1]


def transfer_fields(
    old: Mesh,
    new: Mesh,
    fields: dict[str, ValueArray],
    on: FieldOn,
    conservative: bool,
    extrapolate: bool,
    tolerance: float | None,
    threads: int | None,
) -> tuple[dict[str, ValueArray], str | None]:
    """Do as `transfer` for several fields at once, but let labels pass. Also return any warning.

    The meshes must be fresh from a check, and have passed `check_cell_types`.
    """
    threads, extrapolate = check_threads(threads), flag("extrapolate", extrapolate)
    tolerance = None if tolerance is None else at_least("tolerance", tolerance, 0)
    conserved = [name for name, f in fields.items() if conservative and holds_numbers(f) and f.size]
    plain, warning = [name for name in fields if name not in conserved], None
    results: dict[str, ValueArray] = {}
    if conserved:
        for name in conserved:
            check_finite(name, fields[name], old, on == "cell")
        conservation = Conservation(old, new, on == "vertex", tolerance, threads)
        numbers, warning = [fields[name] for name in conserved], conservation.warning
        if on == "cell":
            numbers = conservation.cell_values(numbers, extrapolate)
        else:
            numbers = _with_unused_points(conservation, old, new, numbers, threads)
        results.update(zip(conserved, numbers, strict=True))
    if plain:
        evaluate = interpolate_point_values if on == "vertex" else sample_cell_values
        rows = evaluate(old, new, [fields[name] for name in plain], extrapolate, tolerance, threads)
        results.update(zip(plain, rows, strict=True))
    return {name: results[name] for name in fields}, warning


def _with_unused_points(
    conservation: Conservation, old: Mesh, new: Mesh, fields: list[ValueArray], threads: int | None
) -> list[ValueArray]:
    """Conserve point values, and interpolate them at the points that no cell uses."""
    used = conservation.used
    results = conservation.point_values(fields, pinned=used[:0])
    if len(used) == len(new.points):
        return results
    filled = interpolate_point_values(old, new, fields, False, np.inf, threads)
    for rows, result in zip(filled, results, strict=True):
        rows[used] = result[used]
    return filled


def check_cell_types(old: Mesh, new: Mesh, on: FieldOn, conservative: bool) -> None:
    for name, mesh in ("old", old), ("new", new):
        if len(mesh.cells) == 0:
            raise InputError(f"the {name} mesh has no cells")
    simplices = "triangles or tetrahedra, all linear or all quadratic"
    _check_types("old", old, _LINEAR_TYPES + QUADRATIC_TYPES, f"transfer reads {simplices}")
    if new.dim != old.dim:
        raise InputError(f"the old mesh's cells are {old.dim}D, but the new mesh's are {new.dim}D")
    if conservative and on == "cell":
        _check_types("new", new, _LINEAR_TYPES + QUADRATIC_TYPES, f"conserving needs {simplices}")
    elif conservative:
        need = "conserving point values needs linear triangles or tetrahedra"
        _check_types("new", new, _LINEAR_TYPES, need)


def _check_types(name: str, mesh: Mesh, allowed: tuple[str, ...], need: str) -> None:
    kinds = sorted({kind for kind, _ in mesh.cell_blocks})
    if len(kinds) > 1 or kinds[0] not in allowed:
        raise InputError(f"the {name} mesh has {' and '.join(kinds)} cells: {need}")
