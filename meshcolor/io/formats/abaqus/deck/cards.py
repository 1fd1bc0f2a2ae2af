"""The syntax of a deck: keyword lines, their data, comments and includes."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.disk.companions import load_companion
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.numbers.lines import Lines
from meshcolor.mesh.exchange.flat import NumberArray

# The keywords that shape the mesh, with all the parameters that are honored.
_HONORED = {
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED FREQUENCY",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED FREQUENCY",
    "SURFACE": "NAME TYPE COMBINE INTERNAL PROPERTY TRIM FILLETRADIUS NOTHICK NOOFFSET SCALETHICK",
    "SYSTEM": "",
    "NGEN": "NSET",
    "NFILL": "NSET",
    "ELGEN": "ELSET",
    "PART": "NAME",
    "ENDPART": "",
    "INSTANCE": "NAME PART",
    "ENDINSTANCE": "",
}
_REFUSED = [
    *("NCOPY", "NMAP", "ELCOPY", "ADJUST", "IMPERFECTION", "IMPORT"),
    *("SYMMETRICMODELGENERATION", "PARAMETERSHAPEVARIATION"),
]
_KEYWORDS = [*_HONORED, *_REFUSED, "INCLUDE", "PARAMETER"]  # the last is short for no other
_SHORTEST_KEYWORD = 4
_SIGNATURE = re.compile(rb"(\xef\xbb\xbf)?\s*(\*|\d+ *,)")  # a keyword, a comment or a label
_MOST_INCLUDES = 10_000

_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_INCLUDE = re.compile(rb"\n[ \t]*\*[ \t]*(?i:incl\w*\s*,\s*inp\w*)[ \t]*=([^\n]*)")
# A comma at the end continues a keyword line, but is often left there in front of data.
_KEYWORD_LINE = re.compile(
    rb"(?i)(?:[^\n]*,[ \t\r]*\n(?=[^\n]*=|\s*(?:generate|internal|unsorted)\s*(?:[,\n]|$)))*[^\n]*"
)
_BLANK_FIELD = re.compile(rb",(?=[ \t]*,[ \t,]*[^\s,])")
_BLANK_START = re.compile(rb"\n[ \t]*,(?=[ \t,]*[^\s,])")


class Card(NamedTuple):
    """The keyword and the parameters' names are in full, in upper case and without blanks."""

    keyword: str
    options: dict[str, str]
    body: bytes

    def required(self, parameter: str) -> str:
        if not self.options.get(parameter):
            raise InputError(f"a *{self.keyword} card lacks the parameter {parameter}")
        return self.options[parameter]

    def numbers(self) -> bytes:
        """Return the data with spaces for commas, and 0 for each blank field before the last."""
        filled = _BLANK_FIELD.sub(b",0", _BLANK_START.sub(b"\n0,", b"\n" + self.body))
        return filled.replace(b",", b" ")

    def lines(self) -> Lines[np.number]:
        return Lines.of(self.numbers(), f"*{self.keyword} data")

    def rows(self) -> Iterator[list[str]]:
        """Yield the fields of each line, for data that has names in it."""
        for line in decode(self.body).splitlines():
            if line.strip(", \t"):
                yield [unquoted(field) for field in line.split(",")]


def padded(lines: Lines[np.number], width: int) -> NumberArray:
    """Return the first numbers of every line, with 0 for those that are left out."""
    if (lines.widths >= width).all():
        return lines.table(width, "data")
    is_given = np.arange(width) < lines.widths[:, None]
    return np.where(
        is_given, lines.values[(lines.starts[:, None] + np.arange(width)) * is_given], 0
    )


def unquoted(word: str) -> str:
    """Blanks count only between quotes."""
    return word.strip().strip('"') if '"' in word else "".join(word.split())


def cards_in(source: Source) -> Iterator[Card]:
    """Yield the cards that shape the mesh. Materials, loads and steps are passed over."""
    texts = re.split(rb"\n[ \t]*\*", _expanded(source.path, source.data, (), itertools.count()))
    if len(texts) == 1:
        is_avs = re.search(rb"\A(\s*#.*)*\s*(\d+[ \t]+){4}\d+\s", source.data)
        raise InputError(
            "it is an AVS-UCD file, and no Abaqus deck: rename it to .avs"
            if is_avs
            else "it has no *keyword lines, so it is no Abaqus deck"
        )
    for text in texts[1:]:
        line = _KEYWORD_LINE.match(text)
        assert line is not None
        word, *fields = _FIELD.findall(decode(line[0])) or [""]
        if (keyword := _in_full(word, _KEYWORDS, _SHORTEST_KEYWORD)) in _HONORED:
            options, body = _options(keyword, fields), text[line.end() :]
            if "INPUT" in options:
                lines = load_companion(source.path, options["INPUT"], signature=_SIGNATURE)
                body = _uncommented(lines.data) + body
            yield Card(keyword, options, body)
        elif keyword == "INCLUDE":
            raise InputError("*INCLUDE is supported only with the one parameter INPUT")
        elif keyword in _REFUSED:
            raise InputError(f"the keyword *{word.strip().upper()} is not supported")


def _in_full(word: str, known: list[str], shortest: int) -> str:
    """A keyword or a parameter may be cut short, as long as it stays unique."""
    word = "".join(word.upper().split())
    fitting = [full for full in known if full.startswith(word)]
    return fitting[0] if len(fitting) == 1 and len(word) >= shortest else word


def _options(keyword: str, fields: list[str]) -> dict[str, str]:
    options, known = {}, _HONORED[keyword].split()
    for field in filter(str.strip, fields):
        word, _, value = field.partition("=")
        if (parameter := _in_full(word, known, 1)) not in known:
            raise InputError(f"*{keyword} with {field.strip().upper()} is not supported")
        options[parameter] = value.strip().strip('"') if parameter == "INPUT" else unquoted(value)
    return options


def _expanded(main: Path, data: bytes, within: tuple[Path, ...], count: Iterator[int]) -> bytes:
    """Put included files in their places."""

    def included(line: re.Match[bytes]) -> bytes:
        name = decode(line[1]).strip(", \t\r").strip('"').replace("\\", "/")
        is_beside_main = not within or (main.parent / name).exists()
        start = (main if is_beside_main else within[-1]).parent
        source = load_companion(main, name, start, _SIGNATURE)
        if (path := source.path.resolve()) in within or next(count) > _MOST_INCLUDES:
            raise InputError("its *Include lines go round in a circle")
        return _expanded(main, source.data, (*within, path), count)

    return _INCLUDE.sub(included, _uncommented(data))


def _uncommented(data: bytes) -> bytes:
    return re.sub(rb"\n[ \t]*\*\*[^\n]*", b"", b"\n" + data)
