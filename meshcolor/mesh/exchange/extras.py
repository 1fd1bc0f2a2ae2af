"""What a mesh brings from a file besides its public attributes."""

import dataclasses
from collections.abc import Mapping
from typing import Self

from meshcolor.arguments import integer_array, whole_number
from meshcolor.arrays import IntArray
from meshcolor.mesh.exchange.flat import Layer
from meshcolor.mesh.exchange.stored_colors import StoredColors
from meshcolor.mesh.parts.attachments import copy_fields, copy_names, copy_sets, copy_tags
from meshcolor.mesh.parts.cell_types import guess_facet_type
from meshcolor.mesh.parts.periodic import PeriodicLink, checked_links
from meshcolor.mesh.parts.runs import pack
from meshcolor.pickling.state import State, as_state


@dataclasses.dataclass
class FileExtras:
    """Data from a file or from meshio that a Mesh does not show, but writes back.

    `lower_layers` has the tagged lines and points below the facets, by dimension, and `colors`
    what is known about the field "color". `elementary_tags` has Gmsh's for the elements of each
    dimension that has any. `optional_groups` is as in a `FlatMesh`.
    """

    lower_layers: dict[int, Layer] = dataclasses.field(default_factory=dict)
    colors: StoredColors | None = None
    elementary_tags: dict[int, IntArray] = dataclasses.field(default_factory=dict)
    periodic: tuple[PeriodicLink, ...] = ()
    optional_groups: frozenset[str] = frozenset()

    def copy(self) -> Self:
        """Return a copy that shares the arrays, which nothing changes."""
        return dataclasses.replace(
            self, lower_layers=dict(self.lower_layers), elementary_tags=dict(self.elementary_tags)
        )

    def state(self) -> State:
        """Return this part of a pickled mesh."""
        return {
            "lower_layers": {dim: _layer_state(layer) for dim, layer in self.lower_layers.items()},
            "stored_colors": None if self.colors is None else _colors_state(self.colors),
            "elementary_tags": self.elementary_tags,
            "periodic": [list(link) for link in self.periodic],
            "optional_groups": dict.fromkeys(sorted(self.optional_groups)),
        }

    @classmethod
    def restored(cls, state: State, num_points: int, counts: Mapping[int, int]) -> Self:
        """Undo `state`, given the `counts` of the cells and the facets by their dimension."""
        layers = {
            whole_number("a layer's dimension", dim, most=1): _layer(as_state(layer), num_points)
            for dim, layer in as_state(state["lower_layers"]).items()
        }
        counts = {dim: len(layer.tags) for dim, layer in layers.items()} | dict(counts)
        elementary_tags: dict[int, IntArray] = {}
        for key, tags in as_state(state.get("elementary_tags", {})).items():
            dim = whole_number("the dimension of elementary tags", key, most=3)
            elementary_tags[dim] = copy_tags("elementary tags", tags, counts.get(dim, 0))
        colors = state["stored_colors"]
        return cls(
            layers,
            None if colors is None else _colors(as_state(colors)),
            elementary_tags,
            checked_links(state.get("periodic", []), num_points),
            frozenset(map(str, as_state(state.get("optional_groups", {})))),
        )


def _layer_state(layer: Layer) -> State:
    return {
        "blocks": [(kind, nodes) for kind, nodes in layer.runs],
        "tags": layer.tags,
        "tag_names": layer.tag_names,
        "fields": layer.fields,
        "sets": layer.sets,
    }


def _layer(state: State, num_points: int) -> Layer:
    table, runs = pack("a layer's cells", state["blocks"], guess_facet_type, num_points)
    return Layer(
        runs,
        copy_tags("a layer's tags", state["tags"], len(table)),
        copy_names("a layer's tag names", state["tag_names"]),
        copy_fields("a layer's fields", state["fields"], len(table)),
        copy_sets("a layer's sets", state["sets"], len(table), "cells"),
    )


def _colors_state(stored: StoredColors) -> State:
    state = stored._asdict()
    if stored.block_of is None:
        del state["block_of"], state["places"]
    return state


def _colors(state: State) -> StoredColors:
    """Colors are matched to the mesh, and checked against it, wherever they are used."""
    on, via, entities = state["on"], state["via"], state["entities"]
    colors = integer_array("stored colors", state["colors"], 1).copy()
    block_of = places = None
    if "block_of" in state:
        block_of, places = (
            copy_tags(key, state[key], len(colors)) for key in ("block_of", "places")
        )
    return StoredColors(
        colors,
        None if on is None else str(on),
        None if via is None else str(via),
        whole_number("distance", state["distance"], least=1),
        None if entities is None else integer_array("entities", entities, 2).copy(),
        block_of,
        places,
    )
