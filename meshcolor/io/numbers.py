"""Arrays out of text and bytes, and into text, with no Python loop over the lines.

A count in a header is believed only as far as the data goes, so a false one costs no memory.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.errors import InputError
from meshcolor.mesh.blocks import Block
from meshcolor.mesh.flat import runs_of

# A NumPy type code, and how many of that type a record has.
Column = tuple[str, int]

_LAST = 7654321
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_NOT_A_FLOAT = rb"(?i)(?<!\S)(?![-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf)(?!\S))\S+"
_ROWS_AT_ONCE = 1 << 15


def parse(text: bytes, what: str, dtype: type = float) -> NDArray[Any]:
    """Parse numbers with white space between them; `what` names them in errors."""
    values = _parse(text, dtype)
    if values is None:
        values = _parse(text.translate(_FORTRAN_EXPONENTS), float)
    if values is None:
        word = re.search(_NOT_A_FLOAT, text)
        shown = word[0][:30].decode(errors="replace") if word else "?"
        raise InputError(f"{shown!r} stands where a number should, in the {what}")
    return integers(values, what) if dtype is int else values


def _parse(text: bytes, dtype: type) -> NDArray[Any] | None:
    # Before 2.3, NumPy stops at a bad word without an error, so a last number marks the end.
    try:
        values: NDArray[Any] = np.fromstring(b"%b %d" % (text, _LAST), dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        return None
    return values[:-1] if len(values) and values[-1] == _LAST else None


def integers(values: NDArray[Any], what: str) -> NDArray[np.int64]:
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and not np.array_equal(whole, values):
        found = values[whole != values][0]
        raise InputError(f"{found} stands where a whole number should, in the {what}")
    return whole


def strip_comments(text: bytes, mark: bytes) -> bytes:
    return re.sub(mark + rb"[^\n]*", b"", text) if mark in text else text


def too_few(what: str, claimed: int, found: int) -> InputError:
    return InputError(
        f"it is cut off or its counts are wrong: {claimed:,} {what} are announced, "
        f"but there is data for {found:,}"
    )


class Cursor:
    """Hands out records in turn, from binary data or from the numbers of a text."""

    def __init__(self, data: bytes | NDArray[Any], byte_order: str = "<", at: int = 0) -> None:
        self.data, self.byte_order, self.at = data, byte_order, at

    def records(self, count: int, what: str, *columns: Column) -> list[NDArray[Any]]:
        """Take `count` records, and return a table of int64 or float64 for each column."""
        count, sizes = int(count), self._sizes(columns)
        size, left = sum(sizes), max(len(self.data) - self.at, 0)
        if count < 0 or min(sizes) < 0 or count * size > left:
            raise too_few(what, count, left // max(size, 1))
        units = np.frombuffer(self.data, np.uint8) if isinstance(self.data, bytes) else self.data
        rows = units[self.at : self.at + count * size].reshape(count, size)
        self.at += count * size
        tables, start = [], 0
        for (code, _), width in zip(columns, sizes, strict=True):
            table, start = rows[:, start : start + width], start + width
            if isinstance(self.data, bytes):
                table = np.ascontiguousarray(table).view(self.byte_order + code)
            with np.errstate(invalid="ignore"):
                tables.append(np.asarray(table, float) if code[0] == "f" else integers(table, what))
        return tables

    def take(self, count: int, what: str, code: str) -> NDArray[Any]:
        return self.records(count, what, (code, 1))[0][:, 0]

    def number(self, what: str, code: str) -> int:
        return int(self.take(1, what, code)[0])

    def count_alike(self, most: int, columns: Sequence[Column], marks: dict[int, Any]) -> int:
        """Count the records from here on that have the values in `marks`, by column, as one does.

        Records that state their own layout can then be taken a run at a time.
        """
        start, count = self.at, 1
        most = min(most, (len(self.data) - start) // sum(self._sizes(columns)))
        while count < most:
            self.at = start + count * sum(self._sizes(columns))
            more = min(8 * count, most - count)
            tables = self.records(
                more, "records", *[("f8", w) if self._is_text else (c, w) for c, w in columns]
            )
            alike = np.all([(tables[at] == value).all(axis=1) for at, value in marks.items()], 0)
            count += more if alike.all() else int(np.argmin(alike))
            if not alike.all():
                break
        self.at = start
        return count

    @property
    def _is_text(self) -> bool:
        return not isinstance(self.data, bytes)

    def _sizes(self, columns: Sequence[Column]) -> list[int]:
        return [int(width) * (1 if self._is_text else int(code[1:])) for code, width in columns]

    def check_end(self, what: str) -> None:
        """Require that a text has no numbers left, as it has when a count is too small."""
        if self._is_text and self.at < len(self.data):
            raise InputError(f"it holds more {what} than it announces")


class Lines(NamedTuple):
    """The numbers of a text, and where each line that has any starts among them."""

    values: NDArray[Any]
    starts: NDArray[np.int64]
    widths: NDArray[np.int64]

    @classmethod
    def of(cls, text: bytes, what: str, dtype: type = float) -> "Lines":
        values, characters = parse(text, what, dtype), np.frombuffer(b"\n%b\n" % text, np.uint8)
        blank = characters <= ord(" ")
        words = np.flatnonzero(blank[:-1] > blank[1:])
        starts = np.searchsorted(words, np.flatnonzero(characters == ord("\n")))
        if len(words) != len(values):
            raise InputError(f"numbers run together in the {what}")
        widths = np.diff(starts)
        return cls(values, starts[:-1][widths > 0], widths[widths > 0])

    def part(self, start: int, count: int, what: str) -> "Lines":
        if not 0 <= count <= len(self.starts) - start:
            raise too_few(what, count, max(len(self.starts) - start, 0))
        span = slice(start, start + count)
        return Lines(self.values, self.starts[span], self.widths[span])

    def exactly(self, count: int, what: str) -> "Lines":
        if len(self.starts) > count:
            raise InputError(f"it holds more {what} than the {count:,} that it announces")
        return self.part(0, count, what)

    def require(self, widths: Any, what: str) -> None:
        """Require at least `widths` numbers on each line."""
        if (short := self.widths < widths).any():
            raise InputError(f"entry {np.argmax(short) + 1} of the {what} is cut short")

    def table(self, width: int, what: str) -> NDArray[Any]:
        """Return the first `width` numbers of every line."""
        self.require(width, what)
        return gather(self.values, self.starts, width)


def gather(values: NDArray[Any], starts: NDArray[Any], width: int) -> NDArray[Any]:
    """Return `width` values from each start on."""
    return values[starts[:, None] + np.arange(width if len(starts) else 0)].reshape(-1, width)


def gather_blocks(
    values: NDArray[Any],
    starts: NDArray[Any],
    codes: NDArray[Any],
    type_of: Callable[[int], tuple[str, int]],
) -> list[Block]:
    """Make blocks of elements whose nodes begin at `starts`. A code gives a type and a width."""
    blocks = []
    for run in runs_of(codes):
        kind, width = type_of(int(codes[run.start]))
        blocks.append(Block(kind, integers(gather(values, starts[run], width), "elements")))
    return blocks


class Numbering:
    """Finds the positions of things that a file refers to by numbers of its own."""

    def __init__(self, labels: NDArray[Any], noun: str) -> None:
        self.noun, self.order = noun, np.argsort(labels, kind="stable")
        self.sorted = labels[self.order]
        if (twice := self.sorted[1:] == self.sorted[:-1]).any():
            raise InputError(f"it defines {noun} {self.sorted[np.argmax(twice)]} twice")

    def find(self, labels: NDArray[Any]) -> NDArray[np.int64]:
        count = len(self.sorted)
        if labels.size == 0:
            return labels
        if count and self.sorted[-1] - self.sorted[0] == count - 1:
            ranks = labels - self.sorted[0]
            missing = (ranks < 0) | (ranks >= count)
        else:
            ranks = np.searchsorted(self.sorted, labels)
            missing = (ranks == count) | (np.append(self.sorted, 0)[ranks] != labels)
        if missing.any():
            raise InputError(f"it refers to {self.noun} {labels[missing][0]}, but has no such one")
        return self.order[ranks]


def write_rows(file: BinaryIO, *columns: Any, prefix: str = "", separator: str = " ") -> None:
    """Write arrays side by side as lines of text, from which floats come back exactly."""
    tables = [array[:, None] if array.ndim == 1 else array for array in map(np.asarray, columns)]
    codes = ["%r" if t.dtype.kind == "f" else "%d" for t in tables for _ in range(t.shape[1])]
    line = prefix + separator.join(codes) + "\n"
    mixed = len(set(codes)) > 1
    for start in range(0, len(tables[0]), _ROWS_AT_ONCE):
        parts = [table[start : start + _ROWS_AT_ONCE] for table in tables]
        rows = np.hstack(parts, dtype=object if mixed else None)
        file.write((line * len(rows) % tuple(rows.ravel().tolist())).encode())
