"""A mesh as files and meshio hold it: the elements of every dimension in one list."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import BoolArray, Int64Array, IntArray, ValueArray
from meshcolor.errors import InputError
from meshcolor.mesh.parts.attachments import Arrays, Sets
from meshcolor.mesh.parts.cell_types import dimension_of
from meshcolor.mesh.parts.periodic import PeriodicLink
from meshcolor.mesh.parts.runs import CellRun

NumberArray: TypeAlias = NDArray[np.number]  # whole or real, as a file has them

# The point field that holds the vertex markers of Medit, Triangle, TetGen and MED.
POINT_TAGS = "point_tags"


class Layer(NamedTuple):
    """The elements of one dimension, and what is attached to them."""

    runs: tuple[CellRun, ...]
    tags: Int64Array
    tag_names: dict[int, str]
    fields: Arrays
    sets: Sets


@dataclasses.dataclass
class FlatMesh:
    """Tags, `fields` and `sets` count through all the runs. Names go by (dimension, tag).

    `field_dims` has the dimensions that a field is known to belong to, even if it is blank there.
    `elementary_tags` are Gmsh's numbers for the entities of its geometry, with 0 for none.
    `optional_groups` names the tags and sets that a format of cells alone may drop.
    """

    points: NumberArray
    runs: list[CellRun]
    tags: Int64Array
    tag_names: dict[tuple[int, int], str] = dataclasses.field(default_factory=dict)
    fields: Arrays = dataclasses.field(default_factory=dict)
    sets: Sets = dataclasses.field(default_factory=dict)
    point_data: Arrays = dataclasses.field(default_factory=dict)
    point_sets: Sets = dataclasses.field(default_factory=dict)
    field_dims: dict[str, list[int]] = dataclasses.field(default_factory=dict)
    elementary_tags: IntArray | None = None
    periodic: tuple[PeriodicLink, ...] = ()
    optional_groups: frozenset[str] = frozenset()

    @classmethod
    def untagged(cls, points: NumberArray, runs: list[CellRun]) -> "FlatMesh":
        return cls(points, runs, np.zeros(sum(len(nodes) for _, nodes in runs), np.int64))

    @classmethod
    def of_layers(cls, points: NumberArray, layers: Mapping[int, Layer]) -> "FlatMesh":
        """Join layers, the highest dimension first."""
        flat = cls.untagged(points, [])
        for dim, layer in sorted(layers.items(), reverse=True):
            flat.append(dim, layer)
        return flat

    def __len__(self) -> int:
        return len(self.tags)

    def spans(self) -> list[slice]:
        """Say where each run's elements are in the list."""
        stops = itertools.accumulate((len(nodes) for _, nodes in self.runs), initial=0)
        return list(itertools.starmap(slice, itertools.pairwise(stops)))

    def per_element(self, per_run: Sequence[int]) -> Int64Array:
        """Repeat a value for each run to give one for each element."""
        return np.repeat(np.array(per_run, int), [len(nodes) for _, nodes in self.runs])

    def dimensions(self) -> Int64Array:
        return self.per_element([dimension_of(kind) for kind, _ in self.runs])

    def append(self, dim: int, layer: Layer) -> None:
        """Add elements at the end. A field gets blanks wherever it has no values."""
        before, added = len(self), len(layer.tags)
        self.runs = self.runs + [run for run in layer.runs if len(run.nodes)]
        self.tags = np.concatenate([self.tags, layer.tags])
        if self.elementary_tags is not None:
            self.elementary_tags = np.pad(self.elementary_tags, (0, added))
        self.tag_names |= {(dim, tag): name for tag, name in layer.tag_names.items()}
        for name, sample in (self.fields | layer.fields).items():
            head = self.fields[name] if name in self.fields else blanks(sample, before)
            tail = layer.fields[name] if name in layer.fields else blanks(sample, added)
            if head.shape[1:] != tail.shape[1:]:
                raise InputError(f"the field {name!r} has rows of one shape on cells and another")
            self.fields[name] = np.concatenate([head, tail])
        self.field_dims |= {name: [*self.field_dims.get(name, []), dim] for name in layer.fields}
        for name, members in layer.sets.items():
            self.sets[name] = np.concatenate([self.sets.get(name, members[:0]), members + before])

    def take(self, chosen: IntArray) -> "FlatMesh":
        """Return the mesh of the chosen elements, in the order given."""
        if len(chosen) == len(self) and (chosen[1:] > chosen[:-1]).all():
            return dataclasses.replace(self)
        spans = self.spans()
        owners = np.searchsorted([span.stop for span in spans], chosen, side="right")
        runs = []
        for some in runs_of(owners):
            kind, nodes = self.runs[owners[some.start]]
            runs.append(CellRun(kind, nodes[chosen[some] - spans[owners[some.start]].start]))
        places = np.full(len(self) if self.sets else 0, -1)
        if self.sets:
            places[chosen] = np.arange(len(chosen))
        sets = {name: places[members] for name, members in self.sets.items()}
        return self._part(chosen, runs, {name: at[at >= 0] for name, at in sets.items()})

    def marked(self) -> BoolArray:
        """Tell which elements have a tag or are in a set."""
        marked = self.tags != 0
        for members in self.sets.values():
            marked[members] = True
        return marked

    def by_dimension(self) -> dict[int, "FlatMesh"]:
        """Sort the elements, highest dimension first. Below the facets only marked ones stay."""
        top = max((dimension_of(kind) for kind, nodes in self.runs if len(nodes)), default=2)
        parts = {dim: self._of_dimension(dim) for dim in range(top, min(top - 2, -1), -1)}
        for dim in range(top - 1):
            parts[dim] = parts[dim].take(np.flatnonzero(parts[dim].marked()))
        return parts

    def _of_dimension(self, dim: int) -> "FlatMesh":
        """Take the elements of one dimension. If they come together, nothing is copied."""
        chosen = [at for at, (kind, _) in enumerate(self.runs) if dimension_of(kind) == dim]
        if chosen and chosen[-1] - chosen[0] >= len(chosen):
            return self.take(np.flatnonzero(self.dimensions() == dim))
        spans = self.spans()
        start, stop = (spans[chosen[0]].start, spans[chosen[-1]].stop) if chosen else (0, 0)
        sets = {name: at[(at >= start) & (at < stop)] - start for name, at in self.sets.items()}
        runs = [self.runs[at] for at in chosen if len(self.runs[at].nodes)]
        return self._part(slice(start, stop), runs, sets)

    def _part(self, chosen: IntArray | slice, runs: list[CellRun], sets: Sets) -> "FlatMesh":
        return dataclasses.replace(
            self,
            runs=runs,
            tags=self.tags[chosen],
            elementary_tags=None if self.elementary_tags is None else self.elementary_tags[chosen],
            fields={name: values[chosen] for name, values in self.fields.items()},
            sets=sets,
        )

    def layers(self, parts: Mapping[int, "FlatMesh"]) -> dict[int, Layer]:
        """Make a layer of each part that `by_dimension` gives."""
        layers, top = {dim: part.as_layer(dim) for dim, part in parts.items()}, max(parts)
        # What is blank or empty in every dimension stays with the cells.
        for name, values in parts[top].fields.items():
            if not any(name in layer.fields for layer in layers.values()):
                layers[top].fields[name] = values
        layers[top].sets.update({name: set_ for name, set_ in self.sets.items() if not len(set_)})
        return layers

    def as_layer(self, dim: int) -> Layer:
        """Return the elements, which must all have this dimension, less the blank fields."""
        return Layer(
            tuple(self.runs),
            self.tags.astype(np.int64, copy=False),
            {tag: name for (owner, tag), name in self.tag_names.items() if owner == dim},
            {
                name: values
                for name, values in self.fields.items()
                if dim in self.field_dims.get(name, []) or not _is_blank(values)
            },
            {name: members for name, members in self.sets.items() if len(members)},
        )


def runs_of(keys: ValueArray) -> list[slice]:
    """Cut a sequence into runs of equal values."""
    cuts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
    return list(itertools.starmap(slice, itertools.pairwise(cuts))) if len(keys) else []


def blanks(like: ValueArray, count: int) -> ValueArray:
    """Make rows that stand for no value: NaN, or else -1, or else 0."""
    rows = np.zeros((count, *like.shape[1:]), like.dtype)
    if like.dtype.kind in "fci":
        rows[...] = -1 if like.dtype.kind == "i" else np.nan
    return rows


def _is_blank(values: ValueArray) -> bool:
    return bool(
        np.all(np.isnan(values) if values.dtype.kind in "fc" else values == blanks(values, 1))
    )


def whole_numbers(values: ValueArray) -> Int64Array | None:
    """Return a field as one integer per row, or None if it is no such thing."""
    if values.dtype.kind not in "iuf" or values.size != len(values):
        return None
    with np.errstate(invalid="ignore"):
        integers = values.astype(np.int64)
    return integers.reshape(-1) if np.array_equal(integers, values) else None
