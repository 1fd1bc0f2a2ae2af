"""What a pickled `Remesher` holds: the arguments from which a new one goes on where it stopped."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, cast

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.constraints.options import Boundary, InheritedBoundary
from meshcolor.arguments import whole_number
from meshcolor.arrays import NONE, FloatArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh, checked_copy
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.metric import Metric, MetricLike, unpack
from meshcolor.pickling.state import State, as_state
from meshcolor.runtime.threads import most_threads


class Checkpoint(NamedTuple):
    """The `mesh` so far, and what its `Remesher` was given.

    A curved wall and a metric per vertex belong to `input`, the mesh that it began with. `options`
    has the keyword arguments by name. They are passed on unread, so a new one needs no code here
    unless it numbers parts of the mesh, as `freeze` does. That one is kept in terms of `mesh`.
    """

    mesh: Mesh
    input: Mesh
    metric: MetricLike | None
    options: State

    @classmethod
    def of(cls, mesh: Mesh, metric: object, options: State) -> "Checkpoint":
        """Note arguments as copies, since their owner may go on to change them."""
        kept = metric if metric is None or callable(metric) else np.array(metric)
        return cls(mesh, mesh, kept, {name: _plain(value) for name, value in options.items()})

    @classmethod
    def restored(cls, state: State, known: Collection[str]) -> "Checkpoint":
        """Read a state whose options must be among the `known`."""
        mesh, first, options = state["mesh"], state["input"], dict(as_state(state["options"]))
        if not isinstance(mesh, Mesh) or not isinstance(first, Mesh) or mesh.dim != first.dim:
            raise InputError("it needs two meshes of one dimension")
        if unknown := sorted(options.keys() - known):
            raise InputError(f"it has the options {unknown}, unless it is from a newer meshcolor")
        if (threads := options.get("threads")) is not None:
            options["threads"] = min(whole_number("threads", threads, least=1), most_threads())
        begun = cls.of(checked_copy(first), state["metric"], options)
        return begun._replace(mesh=checked_copy(mesh))

    def advanced(self, mesh: Mesh, origins: IntArray) -> "Checkpoint":
        """Move on to a later mesh, given the former number of each of its vertices, or NONE."""
        options = dict(self.options)
        for name, value in options.items():
            if isinstance(value, Iterator):  # it has been used up
                raise InputError(f"to pickle or copy a Remesher, give it {name} as a list")
        if options.get("freeze") is not None:
            frozen = np.asarray(options["freeze"])
            options["freeze"] = np.isin(
                origins, np.flatnonzero(frozen) if frozen.dtype == np.bool_ else frozen
            ) & (origins != NONE)
        return self._replace(mesh=mesh, options=options)

    def has_functions(self) -> bool:
        return any(map(callable, [self.metric, *self.options.values()]))

    def arguments(self) -> State:
        """Return the arguments for a `Remesher` that goes on from here."""
        arguments = {"mesh": self.mesh, "metric": self.metric, **self.options}
        if self.metric is not None and not callable(self.metric):
            arguments["metric"] = _independent_of_vertices(self.metric, self.input)
        boundary = self.options.get("boundary", "facets")
        if callable(boundary) or (isinstance(boundary, str) and boundary == "smooth"):
            arguments["boundary"] = InheritedBoundary(self.input, cast(Boundary, boundary))
        return arguments


def _independent_of_vertices(values: MetricLike, mesh: Mesh) -> MetricLike:
    """Turn a metric at a mesh's vertices into a function that interpolates it on that mesh."""
    domain = Domain(mesh, None)
    metric, given = Metric(domain, values), np.asarray(values)
    if metric.is_uniform and given.shape in ((), (domain.space_dim,) * 2):
        return values
    centers = KDTree(domain.points[domain.cells].mean(axis=1))

    def tensors_at(points: FloatArray) -> FloatArray:
        points = points / domain.unit
        rows = metric.at(points, centers.query(points)[1].astype(np.int32))
        return unpack(rows, domain.space_dim) / domain.unit**2

    return tensors_at


def _plain(value: object) -> object:
    """Copy an option, with arrays, dicts and lists in place of other containers."""
    if callable(value) or isinstance(value, str | np.generic):
        return value
    if hasattr(value, "__array__"):
        return np.array(value)
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    return list(value) if isinstance(value, Collection) else value
