"""Colors within a mesh file: a field named "color", on points or elements, or three for blocks.

A mesh lists few of its edges and facets, so the file gets a further element for each of the rest.
"""

import numpy as np

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.io.notes.line import ColoringNotes, Notes
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.exchange.stored_colors import COLOR, StoredColors, colors_among
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh, file_extras, mesh_from_flat
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.runs import CellRun

# The items whose colors are no field of a Mesh, and go with the items' corners.
BY_CORNERS = ("edge", "facet")
# For each dimension, the types of element that carry such colors, by their number of corners.
_CARRIERS = {0: {1: "vertex"}, 1: {2: "line"}, 2: {3: "triangle", 4: "quad"}}


def coloring_notes(stored: StoredColors) -> Notes:
    made_for: ColoringNotes = {"on": stored.on, "via": stored.via, "distance": stored.distance}
    if stored.block_of is None:
        return {"coloring": made_for}
    return {"version": 3, "coloring": {**made_for, "blocks": True}}


def noted_coloring(notes: Notes) -> tuple[str | None, str | None, int]:
    noted = notes.get("coloring", {})
    return noted.get("on"), noted.get("via"), noted.get("distance", 1)


def colors_in(mesh: Mesh, on: str | None = None) -> StoredColors | None:
    """Return the colors that a mesh came with; those `on` the given items, if there is a choice."""
    known = file_extras(mesh).colors
    found = [known] if known and known.on in BY_CORNERS else []
    for items, fields in (("vertex", mesh.point_data), ("cell", mesh.cell_data)):
        if stored := colors_among(fields):
            about = known if known and known.on == items else stored
            found.append(stored._replace(on=items, via=about.via, distance=about.distance))
    return min(found, key=lambda stored: (stored.on != on, stored.via is None), default=None)


def add_colors(flat: FlatMesh, stored: StoredColors) -> Notes:
    """Put colors, which are in the order of the mesh's items, in their fields."""
    new: Arrays = {name: values.astype(np.int32) for name, values in stored.fields.items()}
    notes = coloring_notes(stored)
    fields = flat.point_data if stored.on == "vertex" else flat.fields
    # Old colors are gone by now, so a field with one of these names is something else.
    for taken in [name for name in fields if name == COLOR or name in new]:
        name = taken
        while name in fields:
            name = f"original_{name}"
        fields[name] = fields.pop(taken)
        if fields is flat.fields:
            flat.field_dims[name] = flat.field_dims.pop(taken)
    if stored.on == "vertex":
        fields.update(new)
    elif stored.on == "cell":
        for name, values in new.items():
            fields[name] = np.pad(values, (0, len(flat) - len(values)), constant_values=-1)
    else:
        assert stored.entities is not None
        added = _color_elements(flat, _dimension_of(stored.on, flat), stored.entities, new)
        notes["added_lines" if stored.on == "edge" else "added_facets"] = added
    return notes


def _color_elements(flat: FlatMesh, dim: int, items: IntArray, fields: Arrays) -> int:
    """Color the items that the mesh lists, add an element for every other, and count those."""
    places, corners = _carriers(flat, dim)
    numbers = listed_at(items, corners)
    found = numbers >= 0
    for name, values in fields.items():
        flat.fields[name] = np.full(len(flat), -1, np.int32)
        flat.fields[name][places[found]] = values[numbers[found]]
    rest = np.delete(np.arange(len(items)), numbers[found])
    widths = (items[rest] >= 0).sum(axis=1)
    runs = tuple(
        CellRun(kind, items[rest[widths == width], :width])
        for width, kind in _CARRIERS[dim].items()
    )
    by_width = rest[np.argsort(widths, kind="stable")]
    added: Arrays = {name: values[by_width] for name, values in fields.items()}
    flat.append(dim, Layer(runs, np.zeros(len(rest), np.int64), {}, added, {}))
    return len(rest)


def mesh_with_colors(flat: FlatMesh, notes: Notes, intact: bool) -> Mesh:
    """Make the mesh of a file, without the elements that only carry colors."""
    known = StoredColors(np.zeros(0, int), *noted_coloring(notes))
    if stored := colors_among(flat.fields):
        for name, values in stored.fields.items():
            flat.fields[name] = values.astype(np.int32) if abs(values).max() < 2**31 else values
        on = known.on if notes or not _only_on_lines(flat, stored.colors) else "edge"
        if on in BY_CORNERS:
            places, corners = _carriers(flat, _dimension_of(on, flat))
            colored = stored.colors[places] >= 0
            known = stored.take(places[colored])._replace(
                on=on, via=known.via, distance=known.distance, entities=corners[colored]
            )
            for name in stored.fields:
                del flat.fields[name]
            added = notes.get("added_lines", 0) + notes.get("added_facets", 0)
            flat = flat.take(np.arange(len(flat) - intact * added))
    mesh = mesh_from_flat(flat, Mesh)
    file_extras(mesh).colors = (
        known if known.on in ("vertex", "cell") or known.entities is not None else None
    )
    return mesh


def _only_on_lines(flat: FlatMesh, colors: IntArray) -> bool:
    """Tell edge colors in a file that has lost its notes."""
    on_lines = (colors[_carriers(flat, 1)[0]] >= 0).sum()
    return bool(0 < on_lines == (colors >= 0).sum() and flat.dimensions().max() > 1)


def _dimension_of(on: str | None, flat: FlatMesh) -> int:
    return 1 if on == "edge" else int(flat.dimensions().max()) - 1


def _carriers(flat: FlatMesh, dim: int) -> tuple[Int64Array, Int64Array]:
    """Return the positions of the elements that can carry colors, and their padded corners."""
    kinds = _CARRIERS[dim].values()
    places = np.flatnonzero(flat.per_element([kind in kinds for kind, _ in flat.runs]))
    tables = [nodes for kind, nodes in flat.runs if kind in kinds]
    width = max([dim + 1, *(nodes.shape[1] for nodes in tables)])
    corners, start = np.full((len(places), width), -1, np.int64), 0
    for nodes in tables:
        corners[start : start + len(nodes), : nodes.shape[1]] = nodes
        start += len(nodes)
    return places, corners
