"""Making one mesh of the pieces in a VTU file."""

import dataclasses

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.mesh.exchange.flat import FlatMesh, blanks
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.runs import CellRun

_GHOSTS, _DUPLICATE = "vtkGhostType", 1  # VTK's field, and its bit for another piece's cell


def joined(pieces: list[FlatMesh]) -> FlatMesh:
    """Join the pieces at the points that they share, unless a field has two values at one."""
    sizes = [len(piece.points) for piece in pieces]
    starts = np.cumsum([0, *sizes[:-1]])
    flat = FlatMesh(
        np.concatenate([piece.points for piece in pieces]),
        [
            CellRun(kind, nodes + start)
            for piece, start in zip(pieces, starts, strict=True)
            for kind, nodes in piece.runs
        ],
        np.concatenate([piece.tags for piece in pieces]),
        fields=_stacked([piece.fields for piece in pieces], [len(piece) for piece in pieces]),
        point_data=_stacked([piece.point_data for piece in pieces], sizes),
    )
    flat.point_data.pop(_GHOSTS, None)
    if (ghosts := flat.fields.pop(_GHOSTS, None)) is not None:
        flat = flat.take(np.flatnonzero((ghosts < 0) | (ghosts & _DUPLICATE == 0)))
    firsts = _first_copies(flat, np.repeat(np.arange(len(pieces)), sizes))
    if not all(_agree(values, values[firsts]) for values in flat.point_data.values()):
        return flat
    kept, numbers = np.unique(firsts, return_inverse=True)
    return dataclasses.replace(
        flat,
        points=flat.points[kept],
        runs=[CellRun(kind, numbers[nodes]) for kind, nodes in flat.runs],
        point_data={name: values[kept] for name, values in flat.point_data.items()},
    )


def _stacked(parts: list[Arrays], sizes: list[int]) -> Arrays:
    samples = {name: values for part in parts for name, values in part.items()}
    return {
        name: np.concatenate(
            [part.get(name, blanks(sample, size)) for part, size in zip(parts, sizes, strict=True)]
        )
        for name, sample in samples.items()
    }


def _first_copies(flat: FlatMesh, owners: IntArray) -> IntArray:
    """Find the first point in each one's place. Where one piece has several, it is a crack."""
    _, firsts, places = np.unique(flat.points, axis=0, return_index=True, return_inverse=True)
    places = places.ravel()
    keys, counts = np.unique(owners * len(firsts) + places, return_counts=True)
    on_crack = np.isin(places, keys[counts > 1] % len(firsts))
    return np.where(on_crack, np.arange(len(places)), firsts[places])


def _agree(values: np.ndarray, others: np.ndarray) -> bool:
    if values.dtype.kind != "f":
        return np.array_equal(values, others)
    rounding = 100 * np.finfo(values.dtype).eps * abs(values[np.isfinite(values)]).max(initial=0)
    return np.allclose(values, others, rtol=0, atol=rounding, equal_nan=True)
