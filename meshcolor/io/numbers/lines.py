"""Text whose lines hold different amounts of numbers."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.errors import InputError
from meshcolor.io.numbers.counts import too_few
from meshcolor.io.numbers.text import integers, parse
from meshcolor.mesh.exchange.flat import NumberArray, runs_of
from meshcolor.mesh.parts.runs import CellRun

Number = TypeVar("Number", bound=np.number)


class Lines(NamedTuple, Generic[Number]):
    """The numbers of a text, and where each line that has any starts among them."""

    values: NDArray[Number]
    starts: Int64Array
    widths: Int64Array

    @staticmethod
    def of(text: bytes, what: str) -> "Lines[np.number]":
        return Lines.split(text, parse(text, what), what)

    @staticmethod
    def of_integers(text: bytes, what: str) -> "Lines[np.int64]":
        return Lines.split(text, parse(text, what, int), what)

    @staticmethod
    def split(text: bytes, values: NDArray[Number], what: str) -> "Lines[Number]":
        """Find the lines among the `values` that were parsed from `text`."""
        characters = np.frombuffer(b"\n%b\n" % text, np.uint8)
        blank = characters <= ord(" ")
        words = np.flatnonzero(blank[:-1] > blank[1:])
        starts = np.searchsorted(words, np.flatnonzero(characters == ord("\n")))
        if len(words) != len(values):
            raise InputError(f"numbers run together in the {what}")
        widths = np.diff(starts)
        return Lines(values, starts[:-1][widths > 0], widths[widths > 0])

    def part(self, start: int, count: int, what: str) -> "Lines[Number]":
        if not 0 <= count <= len(self.starts) - start:
            raise too_few(what, count, max(len(self.starts) - start, 0))
        span = slice(start, start + count)
        return Lines(self.values, self.starts[span], self.widths[span])

    def exactly(self, count: int, what: str) -> "Lines[Number]":
        if len(self.starts) > count:
            raise InputError(f"it holds more {what} than the {count:,} that it announces")
        return self.part(0, count, what)

    def require(self, widths: int | IntArray, what: str) -> None:
        """Require at least `widths` numbers on each line."""
        if (short := self.widths < widths).any():
            raise InputError(f"entry {np.argmax(short) + 1} of the {what} is cut short")

    def table(self, width: int, what: str) -> NDArray[Number]:
        """Return the first `width` numbers of every line."""
        self.require(width, what)
        return gather(self.values, self.starts, width)


def gather(values: NDArray[Number], starts: IntArray, width: int) -> NDArray[Number]:
    """Return `width` values from each start on."""
    return values[starts[:, None] + np.arange(width if len(starts) else 0)].reshape(-1, width)


def gather_runs(
    values: NumberArray,
    starts: IntArray,
    codes: IntArray,
    type_of: Callable[[int], tuple[str, int]],
) -> list[CellRun]:
    """Make runs of elements whose nodes begin at `starts`. A code gives a type and a width."""
    runs = []
    for span in runs_of(codes):
        kind, width = type_of(int(codes[span.start]))
        runs.append(CellRun(kind, integers(gather(values, starts[span], width), "elements")))
    return runs
