"""The mesh in a deck: its points and its elements, with their properties' numbers as tags."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.nastran.cards import Cards
from meshcolor.io.formats.nastran.deck import bulk_data
from meshcolor.io.formats.nastran.grids import Grids
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.numbers.labels import repeats
from meshcolor.io.numbers.node_orders import UPRIGHTS_FIRST
from meshcolor.io.numbers.text import parse
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.parts.cell_types import usual_width
from meshcolor.mesh.parts.runs import CellRun

# The cards, and the types that each can be: nodes other than corners may be left out.
_TABLE = {
    "CBAR CBEAM CBEND CROD CONROD CTUBE CBUSH CBUSH1D CGAP": "line",
    "CBEAM3": "line line3",
    "CTRIA3 CTRIAR CTRAX3 CPLSTN3 CPLSTS3 CTRIA1 CTRIA2 CTRMEM CTRPLT": "triangle",
    "CTRIA6 CTRIAX CTRIAX6 CTRAX6 CPLSTN6 CPLSTS6": "triangle triangle6",
    "CQUAD4 CQUADR CSHEAR CQUADX4 CPLSTN4 CPLSTS4 CQUAD1 CQUAD2 CQDMEM CQDPLT": "quad",
    "CQUAD8 CQUADX8 CPLSTN8 CPLSTS8": "quad quad8",
    "CQUAD CQUAD9 CQUADX": "quad quad8 quad9",
    "CTETRA": "tetra tetra10",
    "CPYRAM CPYRA": "pyramid pyramid13",
    "CPENTA CWEDGE": "wedge wedge15",
    "CHEXA CHEXA1 CHEXA2": "hexahedron hexahedron20",
}
_ELEMENTS = {name: kinds.split() for names, kinds in _TABLE.items() for name in names.split()}
_MAY_HOLD_TWO = ("CROD", "CTUBE")  # elements on a card, in NASA's Nastran
_MAY_BE_GROUNDED = ("CBUSH", "CBUSH1D", "CGAP")
# Elements' names begin with C. These are springs, masses, joints, loads and settings.
_NO_CELLS = (
    "AERO|AMP|BARAO|BEAR|BUSH2D|DAMP|ELAS|END|FAST|GAPG|HBDY|LOAD|MASS|MS|NGRNT|OHE|OMB|ON[CMTV]|"
    "BUTT|CRSFIL|FILLET|ORD|OUP|REEP|RIGD|SEAM|SET|SPOT|SSCHD|SUP|VISC|WELD|WSEAM|Y"
)
# The others make, move or copy points.
_UNSUPPORTED = re.compile(
    rf"C(?!{_NO_CELLS})|GRID[ BFGSU]|EGRID|RING|SELOC|SEMPLN|INSTNCE|RELOC|"
    "READFILE"
)
_PROPERTY = re.compile("P(SHELL|COMP|SHEAR|BAR|BEAM|BEND|ROD|TUBE|BUSH|GAP)")
_DEFAULTS = {"CBAR": "BAROR", "CBEAM": "BEAMOR"}
# The fields between a card's number and its members. OptiStruct's SET may be a rule instead.
_HEADS = {"SET1": 0, "SET3": 1, "SET": 2}


def read_nastran(source: Source) -> FlatMesh:
    """Read a whole deck, or bulk data that is meant to be included in one."""
    text, is_open = bulk_data(source)
    cards = Cards(text)
    del text
    _check_names(cards)
    if is_open:
        raise InputError(
            "it has no ENDDATA, so its end may be missing: add it if the deck is whole"
        )
    grids = Grids(cards)
    names = [name for name in cards.names if name in _ELEMENTS]
    found = (part for name in names for part in _elements(cards, name))
    parts, tags, places, labels = zip(*found, strict=True)
    runs = [CellRun(kind, grids.labels.find(nodes)) for kind, nodes in parts]
    flat = FlatMesh(grids.points(), runs, np.concatenate(tags))
    _add_sets(flat, cards, grids.numbers, np.concatenate(labels))
    if flat.sets or flat.point_sets:
        flat = with_optional_groups(flat, cell_tags=False)
    return flat.take(np.argsort(np.concatenate(places), kind="stable"))


def _check_names(cards: Cards) -> None:
    names = cards.names
    if not any(name.startswith("GRID") for name in names):
        raise InputError("it has no GRID cards: it is a Nastran job or include with no mesh in it")
    for name in names:
        if name not in _ELEMENTS and _UNSUPPORTED.match(name):
            cause = "is out of line: fields are 8 wide" if " " in name else "is not supported"
            raise InputError(f"its card {name!r} {cause}")
    if _follows(cards, "=", "GRID", *_ELEMENTS):
        raise InputError("replication of points or elements with = is not supported")
    if _follows(cards, r"[-.\d]", "CORD2R", "CORD2C", "CORD2S", *_ELEMENTS):
        raise InputError("a continuation line begins with a number: put a comma or + before it")
    if not any(name in _ELEMENTS for name in names):
        raise InputError("it has no cells: no element card is a beam, a shell or a solid")


def _follows(cards: Cards, start: str, *names: str) -> bool:
    """Tell whether a line that starts in some way comes right after one of the named cards."""
    lines = cards.named(*(name for name in cards.names if re.match(start, name)))
    return bool(np.isin(lines - 1, cards.named(*names)).any())


def _elements(
    cards: Cards, name: str
) -> Iterator[tuple[CellRun, Int64Array, Int64Array, Int64Array]]:
    """Yield each type's run of GRID numbers, its tags, its cards' places and its labels."""
    kinds = _ELEMENTS[name]
    has_property = name != "CONROD"
    size, places = 1 + has_property + usual_width(kinds[-1]), cards.named(name)
    table = cards.integers(name, 0, 2 * size if name in _MAY_HOLD_TWO else size).reshape(-1, size)
    if name in _MAY_HOLD_TWO:
        table, places = table[table.any(axis=1)], places.repeat(2)[table.any(axis=1)]
    labels, nodes = table[:, 0], table[:, 1 + has_property :]
    tags = _properties(cards, name, labels, table[:, 1]) if has_property else 0 * labels
    if name == "CTRIAX6":  # its nodes go round the triangle
        nodes = nodes[:, [0, 2, 4, 1, 3, 5]]
    left = ~repeats(labels, table)
    if name in _MAY_BE_GROUNDED:
        left &= nodes.all(axis=1)
    for kind in kinds:
        width = usual_width(kind)
        fits = left & nodes[:, :width].all(axis=1) & ~nodes[:, width:].any(axis=1)
        left &= ~fits
        columns = UPRIGHTS_FIRST.get(kind, slice(width))
        yield CellRun(kind, nodes[fits][:, columns]), tags[fits], places[fits], labels[fits]
    if left.any():
        at = np.argmax(left)
        has_corners = nodes[at, : usual_width(kinds[0])].all()
        cause = "has only some midside nodes: not supported" if has_corners else "lacks a corner"
        raise InputError(f"{name} {labels[at]} {cause}")


def _properties(cards: Cards, name: str, labels: Int64Array, given: Int64Array) -> Int64Array:
    """Fill in blank properties. In a bare mesh, which has no property cards, they stay 0."""
    if given.all() or not any(map(_PROPERTY.match, cards.names)):
        return given
    default = cards.integers(_DEFAULTS[name], 1, 1).max(initial=0) if name in _DEFAULTS else 0
    return np.where(given != 0, given, default or labels)


def _add_sets(flat: FlatMesh, cards: Cards, grids: Int64Array, elements: Int64Array) -> None:
    """Add each list as a set such as "SET3 7", given the numbers of the points and elements."""
    if len(cards.named(*_HEADS)) == 0:
        return
    numberings = [(labels, np.argsort(labels)) for labels in (grids, elements)]
    for name, size in _HEADS.items():
        for card in cards.named(name).tolist():
            words = cards.words(card)
            number, (kind, how, *_) = words[0].decode("latin-1"), [*words[1 : 1 + size], b"", b""]
            listed = words[1 + size :]
            listed = listed[(listed != b"") & (listed != b"SKIN")]
            is_list = how in (b"", b"LIST") and np.char.isdigit(listed[listed != b"THRU"]).all()
            if not (is_list and len(listed) and kind in (b"", b"GRID", b"ELEM")):
                continue
            points, members = (_members(listed, *numbering) for numbering in numberings)
            # A SET1 does not say what it lists: points, unless it names more elements.
            if kind == b"GRID" or (not kind and len(points) >= len(members) and len(points)):
                flat.point_sets[f"{name} {number}"] = points
            elif len(members):
                flat.sets[f"{name} {number}"] = members


def _members(listed: NDArray[np.bytes_], labels: Int64Array, order: Int64Array) -> Int64Array:
    """Find the labels that a list names, given their order. It may name others, such as masses."""
    is_number = listed != b"THRU"
    firsts = parse(b" ".join(listed[is_number].tolist()), "SET cards", int)
    lasts, ends = firsts.copy(), np.cumsum(is_number)[~is_number]
    lasts[ends - 1] = firsts[ends]
    by_first = np.argsort(firsts)
    starts = labels.searchsorted(firsts[by_first], sorter=order)
    stops = np.maximum.accumulate(labels.searchsorted(lasts[by_first], "right", order))
    starts = np.maximum(starts, np.append(0, stops[:-1]))  # ranges may overlap
    return np.sort(order[np.concatenate(list(map(np.arange, starts, stops)))])
