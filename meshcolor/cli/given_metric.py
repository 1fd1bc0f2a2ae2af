"""`adapt --metric`: reading it, and noticing a solution that was given in its place."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import meshcolor as mc
from meshcolor.errors import InputError

if TYPE_CHECKING:
    from meshcolor.arrays import FloatArray

_IMPLAUSIBLE_COARSENING = 10  # times the present edge length, at most edges


def read_given_metric(name: str, mesh: "mc.Mesh") -> "FloatArray":
    """Return the sizes or tensors in a file, or in a point field."""
    if name not in mesh.point_data:
        if Path(name).suffix.lower() in (".sol", ".solb", ".gz"):
            return mc.read_metric(name)
        if name in mesh.cell_data:
            raise InputError(f"--metric {name} is a cell field. {_advice(name, mesh)}")
        fields = ", ".join(map(str, mesh.point_data)) or "none"
        raise InputError(
            f"--metric {name} is neither a .sol or .solb file nor a point field (fields: {fields})"
        )
    values = mesh.point_data[name]
    # Files keep a tensor as one row: whole, or as VTK's xx, yy, zz, xy, yz, xz.
    values = values[:, [0, 3, 5, 3, 1, 4, 5, 4, 2]] if values.shape[1:] == (6,) else values
    side = {(4,): 2, (9,): 3}.get(values.shape[1:])
    return values.reshape(-1, side, side) if side else values


def doubt_about(
    name: str | None, values: "FloatArray | float | None", mesh: "mc.Mesh"
) -> str | None:
    """Say why the values of `--metric` are unlikely to be sizes, if they are."""
    import numpy as np

    if name is None or not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
        return None
    if values.shape[:1] != (len(mesh.points),) or values.ndim == 3 or len(mesh.edges) == 0:
        return None
    if values.size > len(values):
        cause = f"it has {values.size // len(values)} numbers for each vertex"
    elif (sizes := values.ravel()[mesh.edges]).min() <= 0:
        cause = f"it goes down to {sizes.min():.3g}"
    else:
        ends = mesh.points[mesh.edges]
        ratio = np.median(sizes.mean(axis=1) / np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1))
        spans_the_mesh = ratio > 2 and np.median(sizes) > np.ptp(ends, axis=(0, 1)).max() / 4
        if not (ratio > _IMPLAUSIBLE_COARSENING or spans_the_mesh):
            return None
        cause = f"it asks for edges {ratio:,.0f} times as long as the present ones"
    return f"--metric {name} does not look like edge lengths: {cause}. {_advice(name, mesh)}"


@contextlib.contextmanager
def advising(name: str | None, mesh: "mc.Mesh", doubt: str | None) -> Iterator[None]:
    """Add to an error about the metric that its values may have been misunderstood."""
    try:
        yield
    except InputError as error:
        if name is None or not (doubt or "max_cells" in str(error)):
            raise
        raise InputError(f"{error}\n{doubt or _advice(name, mesh)}") from error


def _advice(name: str, mesh: "mc.Mesh") -> str:
    option = "--field" if name in mesh.point_data or name in mesh.cell_data else "--solution"
    return (
        f"If {name} is a solution, make a metric of it first: "
        f"meshcolor metric FILE {option} {name} -o metric.sol"
    )
