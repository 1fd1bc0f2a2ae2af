"""A deck's model as a mesh: its sets stay sets, and its surfaces become facets."""

import re
from collections.abc import Iterator

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.abaqus import surfaces
from meshcolor.io.formats.abaqus.deck.model import read_model
from meshcolor.io.formats.abaqus.deck.part import STRIDE, DeckGroup, DeckPart, each_once, located
from meshcolor.io.formats.abaqus.element_types import is_shell, usual_type
from meshcolor.io.formats.abaqus.numbering import LABEL_FIELD, are_plain, are_usable
from meshcolor.io.formats.abaqus.shapes import MOST_FACES, Sides, Tables, tables_of
from meshcolor.io.groups import TYPE_SET
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.node_orders import mirrored
from meshcolor.lazy import lazy_property
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, Layer
from meshcolor.mesh.exchange.stored_colors import COLOR
from meshcolor.mesh.parts.attachments import Sets
from meshcolor.mesh.parts.cell_types import dimension_of
from meshcolor.mesh.parts.periodic import checked_links
from meshcolor.mesh.parts.runs import CellRun

# meshio writes these for every cell of a shape, so that they tell nothing more.
_MESHIO_TYPES = {"B31H", "R3D3", "CAX4P", "C3D10MH", "C3D8RH", "C3D20RH"}


@np.errstate(all="ignore")  # or an infinite coordinate would print a warning when it is moved
def read_abaqus(source: Source) -> FlatMesh:
    model = read_model(source)
    if not (model.nodes and model.elements):
        raise InputError(f"it has no {'*Element' if model.nodes else '*Node'} data, and so no mesh")
    mesh = _Meshing(model, source.notes)
    mesh.add_types(_MESHIO_TYPES if b"written by meshio" in source.data[:200] else set())
    mesh.add_labels()
    mesh.add_sets()
    mesh.add_surfaces()
    return mesh.as_written() if source.notes else mesh.flat


class _Meshing:
    """A model on its way to being a mesh. Our notes say which of its groups stand for more."""

    def __init__(self, model: DeckPart, notes: Notes) -> None:
        self.model, self.notes = model, notes
        self.roles = {(key, name.upper()): role for key, name, *role in notes.get("groups", [])}
        labels, points = model.points()
        self.nodes = Labels(labels, "node")
        self.elements = Labels(np.concatenate([some.labels for some in model.elements]), "element")
        runs = [CellRun(some.kind, self.nodes.find(some.nodes)) for some in model.elements]
        self.is_plane = not points[:, 2].any()
        columns = 2 if self.is_plane and not model.is_spatial else 3
        self.flat = FlatMesh.untagged(points[:, :columns], runs)
        self.dim = max(dimension_of(kind) for kind, _ in runs)
        self.has_faces = self.flat.dimensions() == max(self.dim, 2)
        self.is_shell = self.flat.per_element([is_shell(some.type) for some in model.elements]) > 0
        self.is_turned = np.zeros(len(self.flat), bool)
        # Where we chose the labels, they have the mesh's order, and the cards go by type.
        by_label = bool(notes) and LABEL_FIELD not in notes.get("fields", {})
        self.order = self.elements.order if by_label else np.arange(len(self.flat))

    def add_types(self, meaningless: set[str]) -> None:
        """Give each type a set, but for the one that its cells would be written as anyway."""
        spans: dict[str, list[Int64Array]] = {}
        for some, span in zip(self.model.elements, self.flat.spans(), strict=True):
            is_usual = some.type == usual_type(some.kind, self.is_plane)
            is_cell = dimension_of(some.kind) == self.dim
            if some.type not in meaningless and not (is_cell and is_usual):
                spans.setdefault(some.type, []).append(np.arange(span.start, span.stop))
        self.flat.sets |= {TYPE_SET + name: np.concatenate(some) for name, some in spans.items()}

    def add_labels(self) -> None:
        flat = self.flat
        cells_first = self.order[np.argsort(-flat.dimensions()[self.order], kind="stable")]
        for numbering, order, fields in (
            (self.nodes, np.arange(len(flat.points)), flat.point_data),
            (self.elements, cells_first, flat.fields),
        ):
            labels = np.empty_like(numbering.sorted)
            labels[numbering.order] = numbering.sorted % STRIDE
            if not are_plain(labels[order]) and are_usable(labels):
                fields[LABEL_FIELD] = labels

    def add_sets(self) -> None:
        flat = self.flat
        for keyword, numbering, sets, fields in (
            ("NSET", self.nodes, flat.point_sets, flat.point_data),
            ("ELSET", self.elements, flat.sets, flat.fields),
        ):
            for group, role, value in self._groups(keyword):
                places, count = located(group.members.get("", []), numbering), len(numbering.order)
                if role == "set":
                    sets[str(value)] = (
                        places if group.is_unsorted or self.notes else np.sort(places)
                    )
                elif role == "tag" and keyword == "ELSET":
                    flat.tags[places] = value
                elif role in ("tag", "color"):
                    name, blank = (COLOR, -1) if role == "color" else (POINT_TAGS, 0)
                    if name not in fields:
                        fields[name] = np.full(count, blank)
                    fields[name][places] = value
                elif role == "turned":
                    self.is_turned[places] = True

    def add_surfaces(self) -> None:
        """Make a facet of each side that a surface names. Only tags may list one twice."""
        nothing, tagged, named = np.zeros(0, np.int64), [], {}
        for group, role, value in self._groups("SURFACE"):
            for label, sides in self._sides(group, str(value)).items():
                if role == "tag":
                    tagged.append((sides, np.full(len(sides), value)))
                else:
                    named[surfaces.labelled(str(value), label)] = sides
        if not (tagged or named):
            return
        sides = np.concatenate([nothing, *(some for some, _ in tagged)])
        rest = np.setdiff1d(np.concatenate([nothing, *named.values()]), sides)
        tags = np.concatenate([*(some for _, some in tagged), np.zeros_like(rest)])
        sides = np.concatenate([sides, rest])
        runs, places = surfaces.facets_at(sides, self._cells)
        distinct, firsts = np.unique(sides, return_index=True)
        sets: Sets = {
            name: np.sort(places[firsts[distinct.searchsorted(some)]])
            for name, some in named.items()
        }
        self.flat.append(self.dim - 1, Layer(tuple(runs), tags[places.argsort()], {}, {}, sets))

    def _sides(self, surface: DeckGroup, name: str) -> dict[str, Sides]:
        """Return a surface's sides by their label. What it has besides goes straight to sets."""
        found: dict[str, list[Sides]] = {} if surface.members else {"": [np.zeros(0, np.int64)]}
        for face, members in surface.members.items():
            if face and not surfaces.LABELS.fullmatch(face):
                raise InputError(f"the face {face} of the *SURFACE {name!r} is not supported")
            if face == surfaces.NODES:
                self.flat.point_sets[surfaces.labelled(name, face)] = located(members, self.nodes)
                continue
            places = located(members, self.elements)
            is_side, sides = self._named_sides(face, places)
            if is_side.any():
                found.setdefault(surfaces.EDGES * face.startswith("E"), []).append(sides)
            if not is_side.all():
                whole = surfaces.labelled(name, face or surfaces.BOTH_SIDES)
                self.flat.sets[whole] = places[~is_side]
        return {label: each_once(np.concatenate(some)) for label, some in found.items()}

    def _named_sides(self, face: str, places: Int64Array) -> tuple[np.ndarray, Sides]:
        """Tell of which elements a face is a facet, and return those sides."""
        has_faces, is_shell = self.has_faces[places], self.is_shell[places]
        if not face:
            is_side = has_faces & ~is_shell
            free = self._free_sides if is_side.any() else places[:0]
            return is_side, free[np.isin(free // MOST_FACES, places[is_side])]
        if not re.fullmatch(r"[SE]\d", face):
            return np.zeros(len(places), bool), places[:0]
        faces = int(face[1]) - np.where(is_shell & (face[0] == "S"), surfaces.FIRST_SHELL_EDGE, 1)
        is_side = has_faces & (faces >= 0)
        return is_side, (MOST_FACES * places + faces)[is_side]

    def as_written(self) -> FlatMesh:
        """Undo the changes that `write` made to suit solvers."""
        flat = self.flat
        for (kind, nodes), span in zip(flat.runs, flat.spans(), strict=True):
            if (turned := np.flatnonzero(self.is_turned[span])).size:
                nodes[turned] = nodes[turned][:, mirrored(kind)]
        for kind, rows, tags, members in self.notes.get("marks", []):
            run = CellRun(kind, self.nodes.find(np.array(rows)))
            sets: Sets = {name: np.array(some, np.int64) for name, some in members.items()}
            marks = np.array(tags, np.int64).reshape(len(rows))
            flat.append(dimension_of(kind), Layer((run,), marks, {}, {}, sets))
        flat.periodic = checked_links(self.notes.get("periodic", []), len(flat.points))
        return flat.take(np.concatenate([self.order, np.arange(len(self.order), len(flat))]))

    def _groups(self, keyword: str) -> Iterator[tuple[DeckGroup, str | int, str | int]]:
        for key, group in self.model.groups.items():
            if key[0] == keyword:
                role, value = self.roles.get(key, ("set", group.name))
                yield group, role, value

    @lazy_property
    def _cells(self) -> Tables:
        tables = tables_of(self.flat.runs)
        return {kind: table for kind, table in tables.items() if dimension_of(kind) == self.dim}

    @lazy_property
    def _free_sides(self) -> Sides:
        return surfaces.free_sides(self._cells, len(self.flat.points))
