"""`adapt`: from a mesh and a metric to the adapted mesh."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from meshcolor.adaptation.conserving import check_conservable, conserve_fields
from meshcolor.adaptation.constraints.options import Boundary, BoundaryOptions, Tags, Tolerance
from meshcolor.adaptation.job import AdaptationJob
from meshcolor.adaptation.passes import Passes
from meshcolor.adaptation.report import Report
from meshcolor.adaptation.result import Origin
from meshcolor.adaptation.steps.table import choose_steps
from meshcolor.adaptation.tuning import ANGLE, MAX_CELLS, MAX_PASSES
from meshcolor.arguments import flag
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh, as_mesh
from meshcolor.metrics.metric import MetricLike

if TYPE_CHECKING:
    import meshio


class _Options(TypedDict, total=False):
    """The keywords of `adapt` that do not decide what it returns, for type checkers."""

    gradation: float | None
    boundary: Boundary
    tolerance: Tolerance | None
    angle: float
    freeze: ArrayLike | None
    freeze_tags: Tags | None
    steps: Iterable[str] | str | None
    threads: int | None
    deterministic: bool
    max_cells: int
    max_passes: int
    callback: Callable[[Report], object] | None
    conservative: bool


@overload
def adapt(
    mesh: Mesh | meshio.Mesh,
    metric: MetricLike | None = None,
    *,
    return_origin: Literal[False] = False,
    **options: Unpack[_Options],
) -> Mesh: ...


@overload
def adapt(
    mesh: Mesh | meshio.Mesh,
    metric: MetricLike | None = None,
    *,
    return_origin: Literal[True],
    **options: Unpack[_Options],
) -> tuple[Mesh, Origin]: ...


@overload
def adapt(
    mesh: Mesh | meshio.Mesh,
    metric: MetricLike | None = None,
    *,
    return_origin: bool,
    **options: Unpack[_Options],
) -> Mesh | tuple[Mesh, Origin]: ...


def adapt(
    mesh: Mesh | meshio.Mesh,
    metric: MetricLike | None = None,
    *,
    gradation: float | None = None,
    boundary: Boundary = "facets",
    tolerance: Tolerance | None = None,
    angle: float = ANGLE,
    freeze: ArrayLike | None = None,
    freeze_tags: Tags | None = None,
    steps: Iterable[str] | str | None = None,
    threads: int | None = None,
    deterministic: bool = False,
    max_cells: int = MAX_CELLS,
    max_passes: int = MAX_PASSES,
    callback: Callable[[Report], object] | None = None,
    conservative: bool = False,
    return_origin: bool = False,
) -> Mesh | tuple[Mesh, Origin]:
    """Adapt a mesh to a metric, and return the new mesh.

    Each pass splits, collapses, swaps and smooths. Passes go on until the metric edge lengths lie
    between 1 / sqrt 2 and sqrt 2, as far as they can, and the quality has settled. The parts of
    `mesh` that already fit stay bit for bit, unless `steps` lacks split or collapse.

    Parameters
    ----------
    mesh, metric, gradation, threads, deterministic, max_cells
        As for `Remesher`.
    boundary, tolerance, angle, freeze, freeze_tags
        As for `Remesher`.
    steps : iterable of {"split", "collapse", "swap", "smooth"}, optional
        The steps to use, which always run in that order; or one string with commas between them.
        By default all four, and without a metric the last two.
    max_passes : int, default 200
        When to give up.
    callback : callable, optional
        Called with the report of each step, as `Remesher` gives it. Raise in it to stop.
    conservative : bool, default False
        Whether the real and complex point and cell fields keep their integrals, as in `transfer`.
    return_origin : bool, default False
        Also return where the vertices and cells came from.

    Returns
    -------
    adapted : Mesh
        A new one, with the tags, sets and fields of `mesh`.
    origin : named tuple of arrays
        Only with `return_origin`. ``origin.vertices`` and ``origin.cells`` hold the number in
        `mesh` of each row of ``adapted.points`` and ``adapted.cells``, or -1 for a new one. A
        vertex keeps its origin when it moves, and so does a cell that has the same vertices.

    Warns
    -----
    RuntimeWarning
        If the loop ends unconverged: it ran out of passes, or it did not reach a curved wall, or
        both split and collapse were used and it settled with under 90% of the edges in range, or
        a cell has a quality under 0.1. The warning says where. The mesh is valid all the same.
        Also if `conservative` had to scale fields by more than 5%.

    Examples
    --------
    >>> import meshcolor as mc
    >>> square = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> fine = mc.adapt(square, 0.1)
    >>> bool(mc.quality(fine).min() > 0.7)
    True
    """
    return_origin = flag("return_origin", return_origin)
    if flag("conservative", conservative):
        check_conservable(as_mesh(mesh))
    names = choose_steps(steps, has_metric=metric is not None)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    options = BoundaryOptions(boundary, tolerance, angle, freeze, freeze_tags)
    job = AdaptationJob(mesh, metric, threads, deterministic, max_cells, options, gradation)
    if shortfall := Passes(job, names, max_passes, callback).run():
        warnings.warn(shortfall, RuntimeWarning, stacklevel=2)
    adapted = job.mesh()
    if conservative and (warning := conserve_fields(as_mesh(mesh), adapted, threads)):
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return (adapted, job.origin(adapted)) if return_origin else adapted
