"""Writing meshes, graphs and colors, or refusing to where anything would be lost."""

from __future__ import annotations

import dataclasses
from contextlib import nullcontext
from pathlib import Path
from typing import cast

from meshcolor.arguments import MAX_ITEMS, check_range
from meshcolor.errors import FileAccessError, InputError
from meshcolor.graph.graph import Graph, as_graph
from meshcolor.graph.items import On
from meshcolor.io.colors.fields import BY_CORNERS, add_colors, colors_in
from meshcolor.io.disk.atomic import check_destination, replacing
from meshcolor.io.disk.source import FilePath, as_path
from meshcolor.io.formats.abaqus.numbering import LABEL_FIELD
from meshcolor.io.groups import less_optional_groups
from meshcolor.io.table import COLOR_FORMATS, FORMATS, Writer
from meshcolor.mesh.colors.alignment import aligned
from meshcolor.mesh.colors.of_blocks import by_item, places_in, sweep_order
from meshcolor.mesh.exchange.convert import TAGS
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, whole_numbers
from meshcolor.mesh.exchange.stored_colors import COLOR, StoredColors, as_colors
from meshcolor.mesh.mesh import Mesh, as_mesh, checked_copy, flatten, is_mesh, without_colors
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import dimension_of
from meshcolor.mesh.relations import entities_of


def write(path: FilePath, mesh: object, coloring: object = None) -> None:
    """Write a mesh with all its tags and fields, and its colors in a field named "color".

    The file appears in one step, so a failure leaves an existing one whole.

    Parameters
    ----------
    path : str or path-like
        The extension names the format; docs/formats.md says what each keeps. .npy and .csv get
        only the colors.
    mesh : Mesh, meshio.Mesh, Graph, sparse matrix or NetworkX graph
    coloring : Coloring, BlockColoring or array_like of int, optional
        It replaces any colors that the mesh was read with. Plain colors are taken for the first
        of vertices, cells, edges and facets whose number matches. An edge or a facet that the
        mesh does not list is added to the file as an element, to carry its color. Blocks go in
        the fields "sweep_color", "sweep_block" and "sweep_place", for `read_blocks`.

    Raises
    ------
    MeshColorError
        Before anything is written, if the format would lose something. It names formats that
        would not.
    """
    path, suffix = as_path(path), as_path(path).suffix.lower()
    source = as_mesh(mesh) if is_mesh(mesh) else as_graph(mesh, None)
    stored = None if coloring is None else _aligned(source, coloring)
    flat, kept = _contents(source, recolor=stored is not None)
    stored = stored or kept
    _check(path, flat, _items_of(stored))
    if suffix in COLOR_FORMATS:
        assert stored is not None
        with replacing(path) as draft:
            COLOR_FORMATS[suffix].write(draft, stored)
    elif isinstance(flat, Graph):
        write_graph = FORMATS[suffix].write_graph
        assert write_graph is not None
        with replacing(path) as draft:
            write_graph(draft, flat)
    else:
        writer = FORMATS[suffix].writer
        assert writer is not None
        flat = _for_writer(writer, flat)
        with nullcontext(path) if writer.has_companions else replacing(path) as draft:
            writer.write(draft, flat, add_colors(flat, stored) if stored else {})


def check_writable(path: Path, source: Mesh | Graph, on: str | None) -> None:
    """Refuse, before any work, what `write` would refuse given colors `on` those items, or none.

    For the colors of blocks, `on` is "block".
    """
    flat, kept = _contents(source, recolor=on is not None)
    _check(path, flat, on or _items_of(kept))


def _items_of(stored: StoredColors | None) -> str | None:
    if stored is None:
        return None
    return "block" if stored.block_of is not None else stored.on or "item"


def _aligned(source: Mesh | Graph, coloring: object) -> StoredColors:
    """Put colors in the order of the source's items."""
    stored = aligned(source, by_item(coloring)[0])
    if isinstance(source, Mesh) and stored.on in BY_CORNERS:
        stored = stored._replace(entities=entities_of(source, cast(On, stored.on)))
    check_range("colors", stored.colors, MAX_ITEMS, "colors", least=-1)
    if stored.block_of is not None:
        check_range("blocks", stored.block_of, MAX_ITEMS, "blocks", least=-1)
        stored = stored._replace(places=places_in(sweep_order(stored)))
    return stored


def _contents(source: Mesh | Graph, recolor: bool) -> tuple[FlatMesh | Graph, StoredColors | None]:
    """Separate a mesh from the colors that it was read with, and return those to write back."""
    if isinstance(source, Graph):
        return source, None
    if recolor:
        return flatten(without_colors(source)), None
    mesh = checked_copy(source)
    flat, old = flatten(mesh), colors_in(mesh)
    if old is None or (old.via is None and old.on not in BY_CORNERS):
        return flat, None
    if old.on not in BY_CORNERS:
        for name in old.fields:
            del (flat.point_data if old.on == "vertex" else flat.fields)[name]
    return flat, _aligned(mesh, old)


def _check(path: Path, contents: FlatMesh | Graph, on: str | None) -> None:
    """Refuse what would be lost of the contents, and of any colors `on` their items."""
    suffix, colored = path.suffix.lower(), on is not None
    if suffix in COLOR_FORMATS:
        fault = None if colored else "it holds only colors, and there are none"
    elif isinstance(contents, Graph):
        fault = "a graph's colors go to .npy or .csv, and the graph itself to .mtx or .col"
        if suffix in FORMATS and FORMATS[suffix].write_graph and not colored:
            fault = None
    else:
        fault = _unfit(contents) or _refusal(suffix, contents, on)
    if fault:
        raise InputError(f"cannot write {path}: {fault}")
    if suffix in FORMATS:
        FORMATS[suffix].check_installed()
    try:
        check_destination(path)
    except FileAccessError:
        raise
    except (OSError, ValueError) as error:  # the name is too long, or has a null in it
        cause = getattr(error, "strerror", error)
        raise FileAccessError(f"cannot write {path}: {cause}") from error


def _unfit(flat: FlatMesh) -> str | None:
    """Name what no format can hold."""
    if len(flat) == 0:
        return "the mesh has no cells"
    for name in [*flat.point_data, *flat.fields, *flat.point_sets, *flat.sets]:
        if not (isinstance(name, str) and name and name.isprintable()):
            return f"fields and sets need printable names, not {name!r}"
    for name in flat.tag_names.values():
        if name.encode(errors="replace").decode() != name:
            return f"the tag name {name!r} is no valid Unicode"
    for name, values in [*flat.point_data.items(), *flat.fields.items()]:
        if values.dtype.kind not in "biuf" or values.itemsize > 8 or values.size == 0:
            return f"the field {name!r} must hold real numbers, not {values.dtype}{values.shape}"
    return f"the field name {TAGS!r} is kept for the tags" if TAGS in flat.fields else None


def _refusal(suffix: str, flat: FlatMesh, on: str | None) -> str | None:
    """Say what a format would lose, and which formats would not."""
    format = FORMATS.get(suffix)
    if format is None or format.writer is None:
        fault = f"meshes are not written as {suffix or 'files with no extension'}"
    elif loss := _loss(format.writer, flat, on):
        fault = f"{format.name} cannot keep {loss}"
    else:
        return None
    others = [
        key for key, other in FORMATS.items() if other.writer and not _loss(other.writer, flat, on)
    ]
    ways = [f"use {', '.join(others)}" if others else "no format keeps all of this mesh"]
    return f"{fault}: {'; '.join(ways + ['.npy and .csv take the colors alone'] * bool(on))}"


def _for_writer(writer: Writer, flat: FlatMesh) -> FlatMesh:
    if writer.keeps != "cells":
        return flat
    on_points, on_elements = _less_labels(flat.point_data), _less_labels(flat.fields)
    return less_optional_groups(dataclasses.replace(flat, point_data=on_points, fields=on_elements))


def _less_labels(fields: Arrays) -> Arrays:
    return {name: values for name, values in fields.items() if name != LABEL_FIELD}


def _lost_fields(writer: Writer, flat: FlatMesh) -> list[str]:
    on_points, on_elements = _less_labels(flat.point_data), _less_labels(flat.fields)
    marks = on_points.get(POINT_TAGS)
    if writer.keeps == "tags" and marks is not None and whole_numbers(marks) is not None:
        del on_points[POINT_TAGS]
    if "vertex" in writer.colors_on and as_colors(on_points.get(COLOR)) is not None:
        del on_points[COLOR]
    is_on_cells = flat.field_dims.get(COLOR) == [dimension_of(flat.runs[0].type)]
    if "cell" in writer.colors_on and is_on_cells and as_colors(on_elements.get(COLOR)) is not None:
        del on_elements[COLOR]
    return [*on_points, *on_elements]


def _loss(writer: Writer, flat: FlatMesh, on: str | None) -> str | None:
    flat = _for_writer(writer, flat)
    if writer.keeps != "everything":
        if on and on not in writer.colors_on:
            return f"{on} colors" if writer.colors_on else "colors"
        if fields := _lost_fields(writer, flat):
            return f"fields ({', '.join(fields)})"
    if writer.keeps == "cells" and (flat.tags.any() or flat.sets or flat.point_sets):
        return "tags and sets"
    for kind, _ in flat.runs:
        if kind not in writer.cell_types:
            return f"{kind} cells"
    return writer.would_lose(flat)
