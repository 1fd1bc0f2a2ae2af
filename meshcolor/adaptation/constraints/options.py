"""What a user asks of the boundary."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.adaptation.tuning import ANGLE
from meshcolor.arrays import FloatArray, Int64Array
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.tags import facets_called

Tolerance: TypeAlias = (
    float | Mapping[int, float] | Mapping[str, float] | Mapping[int | str | None, float]
)
Projection: TypeAlias = Callable[[FloatArray, Int64Array], ArrayLike]
Boundary: TypeAlias = Literal["facets", "smooth"] | Projection
Tags: TypeAlias = Iterable[int | str] | int | str

_VAST = 1e200  # stands for a user's infinity


class InheritedBoundary(NamedTuple):
    """The curved `boundary` of an earlier `mesh`, with which a loaded `Remesher` goes on."""

    mesh: Mesh
    boundary: Boundary


class BoundaryOptions(NamedTuple):
    """The arguments of `Remesher` with these names."""

    boundary: Boundary | InheritedBoundary = "facets"
    tolerance: Tolerance | None = None
    angle: float = ANGLE
    freeze: ArrayLike | None = None
    freeze_tags: Tags | None = None

    @property
    def crease_angle(self) -> float | None:
        """The angle in radians, or None if every bend is a crease."""
        return None if self.boundary == "facets" else math.radians(self.angle)

    def tolerances(self, mesh: Mesh) -> tuple[FloatArray, float]:
        """Return the tolerance named for each facet, and that of all others; infinity for none."""
        asked, named = self._tolerance_by_tag(), np.full(len(mesh.facets), np.inf)
        for tag, distance in asked.items():
            if tag is not None:
                facets = facets_called(mesh, tag, "tolerance")
                named[facets] = np.minimum(named[facets], min(distance, _VAST))
        return named, min(asked[None], _VAST) if None in asked else np.inf

    def _tolerance_by_tag(self) -> dict[object, float]:
        if isinstance(self.tolerance, Mapping):
            return {tag: distance for tag, distance in self.tolerance.items()}  # noqa: C416
        return {} if self.tolerance is None else {None: self.tolerance}

    def check(self) -> None:
        boundary, tolerance, angle = self[:3]
        if isinstance(boundary, InheritedBoundary):
            boundary = boundary.boundary
        is_name = isinstance(boundary, str)
        if not (boundary in ("facets", "smooth") if is_name else callable(boundary)):
            found = repr(boundary) if is_name else type(boundary).__name__
            raise InputError(f'boundary must be "facets", "smooth" or a function, not {found}')
        if not (_is_number(angle) and 0 <= angle <= 90):
            raise InputError(f"angle must be between 0 and 90 degrees, not {angle!r}")
        if tolerance is None:
            return
        for tag, distance in self._tolerance_by_tag().items():
            if not (_is_number(distance) and distance > 0):
                name = "tolerance" if tag is None else f"the tolerance of {tag!r}"
                raise InputError(f"{name} must be a positive distance, not {distance!r}")
        if boundary == "facets":
            raise InputError('tolerance is for curved walls: add boundary="smooth" (--boundary)')


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
