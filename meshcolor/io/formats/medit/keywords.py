"""The container that Medit's meshes and solutions share: tables under keywords, text or binary."""

import re
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.numbers.cursor import Cursor
from meshcolor.io.numbers.text import parse, strip_comments, write_rows
from meshcolor.mesh.exchange.flat import NumberArray

# A keyword, the numbers that follow its count, and its columns.
Section = tuple[str, list[int], Sequence[NumberArray]]

# The number that stands for each keyword in a binary file.
_CODES = {
    "Dimension": 3,
    "Vertices": 4,
    "Edges": 5,
    "Triangles": 6,
    "Quadrilaterals": 7,
    "Tetrahedra": 8,
    "Prisms": 9,
    "Hexahedra": 10,
    "RequiredTetrahedra": 12,  # Mmg's own
    "Corners": 13,
    "Ridges": 14,
    "RequiredVertices": 15,
    "RequiredEdges": 16,
    "RequiredTriangles": 17,
    "RequiredQuadrilaterals": 18,
    "TrianglesP2": 24,
    "EdgesP2": 25,
    "QuadrilateralsQ2": 27,
    "TetrahedraP2": 30,
    "Pyramids": 49,
    "End": 54,
    "SolAtVertices": 62,
    "SolAtTriangles": 64,
    "SolAtTetrahedra": 66,
    "BezierBasis": 125,
    "EdgesP2Ordering": 127,
    "TrianglesP2Ordering": 129,
    "QuadrilateralsQ2Ordering": 131,
    "TetrahedraP2Ordering": 133,
}
# These hold cells, so they cannot be skipped.
UNSUPPORTED = {
    **{"HexahedraQ2": 33, "Polyhedra": 46, "Polygons": 47, "PrismsP2": 86, "PyramidsP2": 87},
    **{"QuadrilateralsQ3": 88, "QuadrilateralsQ4": 89, "TrianglesP3": 90, "TrianglesP4": 91},
    **{"EdgesP3": 92, "EdgesP4": 93, "TetrahedraP3": 96, "TetrahedraP4": 97},
    **{"HexahedraQ3": 98, "HexahedraQ4": 99, "PyramidsP3": 100, "PyramidsP4": 101},
    **{"PrismsP3": 102, "PrismsP4": 103},
}
_KEYWORDS = {code: keyword for keyword, code in (_CODES | UNSUPPORTED).items()}
_SPELLINGS = {keyword.lower(): keyword for keyword in _KEYWORDS.values()} | {
    "quadrangles": "Quadrilaterals",
    "pentahedra": "Prisms",
    "hexaedra": "Hexahedra",
}


class Keywords:
    """A parsed file: its dimension, its number types, and the place of each keyword's data."""

    def __init__(self, data: bytes) -> None:
        self.integer, self.real = "i4", "f8"
        self._places: dict[str, int | bytes] = {}  # an offset if binary, else the text
        self._byte_order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(data[:4], "")
        self._data, self.has_end = data, True
        if self._byte_order:
            self._index_binary(Cursor(data, self._byte_order, 4))
        else:
            self._index_text(strip_comments(data, b"#"))
        self.dim = self.cursor("Dimension").number("dimensions", "i4")
        if self.dim not in (2, 3):
            raise InputError(f"its Dimension is {self.dim}, not 2 or 3")

    def names(self) -> list[str]:
        return list(self._places)

    def cursor(self, keyword: str) -> Cursor:
        if keyword not in self._places:
            raise InputError(f"it has no {keyword} section")
        place = self._places[keyword]
        if isinstance(place, int):
            return Cursor(self._data, self._byte_order, place)
        dtype = float if keyword == "Vertices" or keyword.startswith("SolAt") else int
        return Cursor(parse(place, f"{keyword} section", dtype))

    def _index_binary(self, cursor: Cursor) -> None:
        version = cursor.number("versions", "i4")
        if not 1 <= version <= 4:
            raise InputError(f"Medit's binary format {version} is not supported")
        self.integer, self.real = "i8" if version == 4 else "i4", "f4" if version == 1 else "f8"
        while (code := cursor.number("keywords", "i4")) != _CODES["End"]:
            following = cursor.number("keywords", "i8" if version >= 3 else "u4")
            self._add(_KEYWORDS.get(code), cursor.at)
            if following == 0:
                return
            if not cursor.at <= following < len(self._data):
                raise InputError(f"it is cut off in its {_KEYWORDS.get(code, 'last')} section")
            cursor.at = following

    def _index_text(self, text: bytes) -> None:
        # A regular expression would crawl over the numbers, so NumPy finds the words.
        characters = np.frombuffer(b" " + text, np.uint8)
        starts = np.flatnonzero((characters[1:] >= ord("A")) & (characters[:-1] <= ord(" ")))
        words = [re.compile(rb"\S+").match(text, start) for start in starts.tolist()]
        found = [word for word in words if word and word[0].lower() not in (b"nan", b"inf")]
        for word, stop in zip(found, [*(word.start() for word in found[1:]), None], strict=False):
            spelling = word[0].decode("latin-1")
            if spelling.lower() == "end":
                return
            keyword = _SPELLINGS.get(spelling.lower())
            if not keyword and re.fullmatch(
                r"(Edg|Tri|Quad|Tet|Pyr|Pri|Hex)[a-z]+[PQ]\d+", spelling
            ):
                raise InputError(f"its {spelling} cells are not supported")
            self._add(keyword, text[word.end() : stop])
        if not self._places and b"MeshVersionFormatted" not in text:
            raise InputError("it is no Medit file: it has none of the keywords")
        self.has_end = False
        # Mmg lets End be left out, so we only mind if the last line is unfinished too.
        if not text.rstrip(b" \t").endswith(b"\n"):
            raise InputError("it stops within a line and has no End: add it if the file is whole")

    def _add(self, keyword: str | None, place: int | bytes) -> None:
        if keyword in self._places:
            raise InputError(f"it has two {keyword} sections")
        if keyword:
            self._places[keyword] = place


def write_keywords(file: BinaryIO, binary: bool, dim: int, sections: Sequence[Section]) -> None:
    if not binary:
        file.write(b"MeshVersionFormatted 2\n\nDimension %d\n" % dim)
        for keyword, header, columns in sections:
            file.write(f"\n{keyword}\n{len(columns[0])}\n".encode())
            file.write(f"{' '.join(map(str, header))}\n".encode() if header else b"")
            write_rows(file, *columns)
        file.write(b"\nEnd\n")
        return
    # Version 2 is the most widely read, but its offsets stop at 2 GB.
    large = sum(8 * column.size for *_, columns in sections for column in columns) > 2**31 - 1000
    head = struct.Struct("<iq" if large else "<ii")
    file.write(struct.pack("<ii", 1, 3 if large else 2))

    def write_section(keyword: str, numbers: list[int], rows: bytes = b"") -> None:
        following = file.tell() + head.size + 4 * len(numbers) + len(rows)
        file.write(head.pack(_CODES[keyword], following) + np.array(numbers, "<i4").tobytes())
        file.write(rows)

    write_section("Dimension", [dim])
    for keyword, header, columns in sections:
        typed = [np.ascontiguousarray(c, "<f8" if c.dtype.kind == "f" else "<i4") for c in columns]
        rows = np.hstack([column.reshape(len(column), -1).view(np.uint8) for column in typed])
        write_section(keyword, [len(rows), *header], rows.tobytes())
    file.write(head.pack(_CODES["End"], 0))
