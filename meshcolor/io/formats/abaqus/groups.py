"""The sets and surfaces that a deck gets for a mesh's sets, tags and colors."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.io.formats.abaqus import surfaces
from meshcolor.io.formats.abaqus.layout import Layout
from meshcolor.io.formats.abaqus.shapes import MOST_FACES
from meshcolor.io.groups import TYPE_SET
from meshcolor.io.notes.line import GroupNote
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, runs_of, whole_numbers
from meshcolor.mesh.exchange.stored_colors import COLOR, as_colors

_LONGEST_NAME = 78  # CalculiX adds two letters of its own to make 80
_USABLE_NAME = re.compile(r'(?![\d ]+$)[^,="* ]([^,="]*[^,=" ])?')


class Groups:
    """`members` has positions by keyword, name and face. `notes` says what the groups stand for."""

    def __init__(self, flat: FlatMesh, layout: Layout) -> None:
        self.layout, self.tag_names = layout, set(flat.tag_names.values())
        self.members: dict[tuple[str, str], dict[str, IntArray]] = {}
        self.notes: list[GroupNote] = []
        self._taken: set[tuple[str, str]] = set()
        self._names: dict[tuple[str, str, str | int, int], str] = {}
        self._extra_nodes: list[tuple[str, IntArray]] = []
        # Sets come first, so that they keep the names that a job knows them by.
        self._add_sets(flat)
        self._add_tags(flat)
        self._add_colors(flat)
        for number, (name, places) in enumerate(self._extra_nodes):
            self._faces("NSET", name, "extra", number)[""] = layout.nodes_of(places)
        if layout.is_turned.any():
            self._faces("ELSET", "TURNED_CELLS", "turned", 0)[""] = np.flatnonzero(layout.is_turned)
        cells = np.flatnonzero(flat.dimensions() == layout.dim)
        self._faces("ELSET", "ALL_CELLS", "extra", 0)[""] = cells

    def _add_sets(self, flat: FlatMesh) -> None:
        layout = self.layout
        for full_name, members in flat.point_sets.items():
            name, label = surfaces.name_and_label(full_name)
            if label == surfaces.NODES:
                self._faces("SURFACE", name, "set", name)[label] = members
            else:
                self._faces("NSET", full_name, "set", full_name)[""] = members
        for full_name, members in flat.sets.items():
            if full_name.startswith(TYPE_SET):
                continue
            name, label = surfaces.name_and_label(full_name)
            elements = members[layout.is_element[members]]
            if label not in ("", surfaces.NODES, surfaces.EDGES) and len(elements):
                face = "" if label == surfaces.BOTH_SIDES else label
                self._faces("SURFACE", name, "set", name)[face] = elements
            elif len(elements) or not len(members):
                self._faces("ELSET", full_name, "set", full_name)[""] = elements
            if len(facets := members[layout.is_side[members]]):
                name = name if label == surfaces.EDGES else full_name
                self._add_sides(self._faces("SURFACE", name, "set", name), facets, label)
            if layout.is_mark[members].any() or (len(facets) and name in self.tag_names):
                self._extra_nodes.append((name, members[~layout.is_element[members]]))

    def _add_tags(self, flat: FlatMesh) -> None:
        layout, dims = self.layout, flat.dimensions()
        for dim in range(layout.dim, -1, -1):
            for tag, places in _classes(
                flat.tags, np.flatnonzero((dims == dim) & (flat.tags != 0))
            ):
                name = flat.tag_names.get((dim, tag), f"TAG_{tag}")
                if len(elements := places[layout.is_element[places]]):
                    self._faces("ELSET", name, "tag", tag, dim)[""] = elements
                if len(facets := places[layout.is_side[places]]):
                    self._add_sides(self._faces("SURFACE", name, "tag", tag), facets)
                if len(elements) < len(places):  # boundary conditions need a node set
                    self._extra_nodes.append((name, places[~layout.is_element[places]]))
        is_bare = layout.is_side & (flat.tags == 0)
        for members in flat.sets.values():
            is_bare[members] = False
        if is_bare.any():
            self._add_sides(self._faces("SURFACE", "UNTAGGED", "tag", 0), np.flatnonzero(is_bare))
        marks = whole_numbers(flat.point_data.get(POINT_TAGS, np.zeros(len(flat.points), int)))
        assert marks is not None
        for tag, places in _classes(marks, np.flatnonzero(marks)):
            self._faces("NSET", f"POINT_TAG_{tag}", "tag", tag)[""] = places

    def _add_colors(self, flat: FlatMesh) -> None:
        for keyword, fields in (("NSET", flat.point_data), ("ELSET", flat.fields)):
            if (colors := as_colors(fields.get(COLOR))) is not None:
                for color, places in _classes(colors, np.flatnonzero(colors != -1)):
                    self._faces(keyword, f"COLOR_{color}", "color", color)[""] = places

    def _add_sides(self, faces: dict[str, IntArray], facets: IntArray, label: str = "") -> None:
        owners, numbers = np.divmod(self.layout.sides[facets], MOST_FACES)
        letter = "E" if label == surfaces.EDGES else "S"
        is_shell = self.layout.is_shell[owners] & (letter == "S")
        numbers += np.where(is_shell, surfaces.FIRST_SHELL_EDGE, 1)
        for number, chosen in _classes(numbers, np.arange(len(numbers))):
            face = f"{letter}{number}"
            faces[face] = np.concatenate([faces.get(face, owners[:0]), owners[chosen]])

    def _faces(
        self, keyword: str, wish: str, role: str, value: str | int, dim: int = 0
    ) -> dict[str, IntArray]:
        """Return the members of the group that has a role, which is named if it is new."""
        if (key := (keyword, role, value, dim)) not in self._names:
            as_it_is = role == "set" and wish not in self.tag_names
            name = self._names[key] = self._free_name(keyword, wish, as_it_is)
            if (role, value) != ("set", name):
                self.notes.append((keyword, name, role, value))
        return self.members.setdefault((keyword, self._names[key]), {})

    def _free_name(self, keyword: str, wish: str, as_it_is: bool) -> str:
        """Find a name that solvers accept. They heed neither its case nor its blanks."""
        if not (as_it_is and _USABLE_NAME.fullmatch(wish) and len(wish.encode()) <= _LONGEST_NAME):
            wish = re.sub(r"[^A-Za-z0-9_-]+", "_", wish)[: _LONGEST_NAME - 12]
            wish = wish if wish[:1].isalpha() else f"SET_{wish}"
        for name in itertools.chain([wish], (f"{wish}_{number}" for number in itertools.count(2))):
            if (key := (keyword, name.upper().replace(" ", ""))) not in self._taken:
                self._taken.add(key)
                break
        return name


def _classes(values: IntArray, places: Int64Array) -> Iterator[tuple[int, Int64Array]]:
    """Yield each value that is found at the places, and where."""
    places = places[np.argsort(values[places], kind="stable")]
    for run in runs_of(values[places]):
        yield int(values[places[run.start]]), places[run]
