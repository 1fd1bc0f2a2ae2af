"""Keeping a false count in a header from costing memory, where meshio believes it.

meshio sizes its arrays by the headers, in dozens of places. So its readers get a NumPy that
weighs each request against the size of the file.
"""

import contextlib
import contextvars
import math
import types
from collections.abc import Callable, Iterator, Sequence, Sized
from typing import IO

import numpy as np

from meshcolor.io.numbers.counts import check_affordable, check_stored, too_few
from meshcolor.mesh.exchange.meshio_internals import replace_numpy

_file_size = contextvars.ContextVar[int | None]("file_size", default=None)


@contextlib.contextmanager
def arrays_limited_by(file_size: int) -> Iterator[None]:
    """Within this context, have meshio refuse arrays that are too large for the file."""
    token = _file_size.set(file_size)
    try:
        yield
    finally:
        _file_size.reset(token)


def watch_meshios_arrays() -> None:
    """Hand meshio's modules a NumPy that obeys `arrays_limited_by`, and else is the same."""
    watched = types.ModuleType("numpy")
    vars(watched).update(vars(np))
    for name, count_of, check in (
        ("empty", _values_in_shape, check_affordable),
        ("zeros", _values_in_shape, check_affordable),
        ("full", _values_in_shape, check_affordable),
        ("arange", _values_in_range, check_affordable),
        ("linspace", lambda start, stop, num=0, *_, **__: num, check_affordable),
        ("fromfile", lambda file, dtype=float, count=0, *_, **__: count, check_stored),
        ("loadtxt", lambda *_, max_rows=None, **__: max_rows or 0, check_stored),
    ):
        setattr(watched, name, _checked(getattr(np, name), count_of, check))
    vars(watched)["fromfile"] = _noticing_the_end(watched.fromfile)
    replace_numpy(watched)


def _noticing_the_end(fromfile: Callable[..., Sized]) -> Callable[..., Sized]:
    def call(file: IO[bytes], dtype: object = float, count: int = -1, **options: object) -> Sized:
        values = fromfile(file, dtype, count, **options)
        if _file_size.get() is not None and len(values) < count and not file.read(1):
            raise too_few("values", count, len(values))
        return values

    return call


def _checked(
    function: Callable[..., object], count_of: Callable[..., int], check: Callable[[int, int], None]
) -> Callable[..., object]:
    def call(*args: object, **options: object) -> object:
        if (file_size := _file_size.get()) is not None:
            check(int(count_of(*args, **options)), file_size)
        return function(*args, **options)

    return call


def _values_in_shape(shape: int | Sequence[int], *_: object, **__: object) -> int:
    return math.prod(map(int, np.atleast_1d(shape)))


def _values_in_range(start: int, stop: int | None = None, step: int = 1, **_: object) -> int:
    return start if stop is None else math.ceil((int(stop) - int(start)) / step)
