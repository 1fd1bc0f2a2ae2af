"""What a user asks of the boundary."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from meshcolor.adaptation.tuning import ANGLE
from meshcolor.arrays import FloatArray, Int64Array
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh

Projection: TypeAlias = Callable[[FloatArray, Int64Array], ArrayLike]
Boundary: TypeAlias = Literal["facets", "smooth"] | Projection
Tags: TypeAlias = Iterable[int | str] | int | str


class InheritedBoundary(NamedTuple):
    """The curved `boundary` of an earlier `mesh`, with which a loaded `Remesher` goes on."""

    mesh: Mesh
    boundary: Boundary


class BoundaryOptions(NamedTuple):
    """The arguments of `Remesher` with these names."""

    boundary: Boundary | InheritedBoundary = "facets"
    tolerance: float | None = None
    angle: float = ANGLE
    freeze: ArrayLike | None = None
    freeze_tags: Tags | None = None

    @property
    def crease_angle(self) -> float | None:
        """The angle in radians, or None if every bend is a crease."""
        return None if self.boundary == "facets" else math.radians(self.angle)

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
        if not (_is_number(tolerance) and tolerance > 0):
            raise InputError(f"tolerance must be a positive distance, not {tolerance!r}")
        if boundary == "facets":
            raise InputError('tolerance is for curved walls: add boundary="smooth" (--boundary)')


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
