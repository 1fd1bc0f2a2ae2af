"""Surfaces, which name faces of elements, and the facets that they are in a Mesh."""

import re

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.formats.abaqus.shapes import MOST_FACES, Sides, Tables, face_nodes, sides_among
from meshcolor.mesh.indexing.lookup import ABSENT, as_table, first_occurrences, listed_at
from meshcolor.mesh.parts.cell_types import corners_of, dimension_of, guess_facet_type
from meshcolor.mesh.parts.runs import PADDING, CellRun

# A surface of nodes, or of whole elements, is a set that has the label of the face in its name.
NODES, BOTH_SIDES = "NODE", "BOTH"
# CalculiX calls the edges of a shell S3, S4 and so on. This label keeps Abaqus's E1, E2.
EDGES, FIRST_SHELL_EDGE = "E", 3
LABELS = re.compile(r"NODE|BOTH|E|SPOS|SNEG|S[PN]|END[12]|EDGE|[SE][1-6]")
_LABELLED = re.compile(rf"(.+) \(surface ({LABELS.pattern})\)")


def labelled(name: str, label: str) -> str:
    return f"{name} (surface {label})" if label else name


def name_and_label(name: str) -> tuple[str, str]:
    """Undo `labelled`."""
    found = _LABELLED.fullmatch(name)
    return (found[1], found[2]) if found else (name, "")


def free_sides(cells: Tables, num_points: int) -> Sides:
    sides, corners = sides_among(cells, np.ones(num_points, bool))
    firsts = first_occurrences(as_table(corners))
    return sides[np.bincount(firsts)[firsts] == 1]


def facets_at(sides: Sides, cells: Tables) -> tuple[list[CellRun], Int64Array]:
    """Make a facet of each side. Return the runs, and where each side is in them."""
    owners, faces = np.divmod(sides, MOST_FACES)
    rows, dim = np.full((len(sides), 9), PADDING), dimension_of(next(iter(cells)))
    for kind, table in cells.items():
        is_own, known = table.holds(owners), face_nodes(kind)
        if (faces[is_own] >= len(known)).any():
            raise InputError(f"a *SURFACE names a face that a {kind} does not have")
        for face, columns in enumerate(known):
            chosen = is_own & (faces == face)
            rows[chosen, : len(columns)] = table.rows(owners[chosen])[:, columns]
    widths = (rows != PADDING).sum(axis=1)
    runs = [CellRun(guess_facet_type(w, dim), rows[widths == w, :w]) for w in np.unique(widths)]
    return runs, np.argsort(np.argsort(widths, kind="stable"))


def sides_of(facets: CellRun, cells: Tables, num_points: int) -> Sides:
    """Return the side that each facet is, or ABSENT. Between cells, its normal points out."""
    wanted = facets.nodes[:, : corners_of(facets.type, 0)]
    is_corner = np.zeros(num_points, bool)
    is_corner[wanted] = True
    sides, corners = sides_among(cells, is_corner)
    if len(sides) == 0:
        return np.full(len(wanted), ABSENT)
    first, last = listed_at(corners, wanted), -1 - listed_at(corners[::-1], wanted)
    start = (corners[first] == wanted[:, :1]).argmax(axis=1)
    if wanted.shape[1] == 2:
        agrees = start == 0
    else:
        agrees = corners[first, (start + 1) % wanted.shape[1]] == wanted[:, 1]
    return np.where(first == ABSENT, ABSENT, sides[np.where(agrees, first, last)])
