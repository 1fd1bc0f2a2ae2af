"""`reduce=`: how the results of a kernel become one total."""

import functools
import math
from collections.abc import Callable
from typing import cast

import numpy as np
from numba import types

from meshcolor.arguments import one_of
from meshcolor.errors import InputError
from meshcolor.runtime.jit import JIT_ENABLED, inlined
from meshcolor.runtime.numba_internals.reducing import (
    Number,
    Operations,
    Total,
    compile_combine,
    compile_identity,
    total_type,
)
from meshcolor.sweeps.kernels import Arguments, Kernel, returned_type

_IN_PYTHON = {"sum": (np.add, 0), "min": (np.minimum, math.inf), "max": (np.maximum, -math.inf)}


def check_operations(reduce: object) -> Operations | None:
    """Validate a user's `reduce` argument."""
    if isinstance(reduce, (tuple, list)):
        return tuple(one_of("reduce", name, _IN_PYTHON) for name in reduce)
    return None if reduce is None else one_of("reduce", reduce, _IN_PYTHON)


def reduction(
    kernel: Kernel, operations: Operations | None
) -> tuple[Callable[..., Total], Callable[..., Total]]:
    """Make `identity(args)`, the total of no items, and `combine(total, result)`, for a loop."""
    if operations is None:
        return _no_total, compile_combine(None) if JIT_ENABLED else lambda total, result: total
    if not JIT_ENABLED:
        return cast(tuple, (lambda args: None, functools.partial(_combine, operations)))
    identity = compile_identity(operations, lambda args: returned_type(kernel, tuple(args)))
    return identity, compile_combine(operations)


def check_result(kernel: Kernel, result: types.Type, operations: Operations | None) -> None:
    """Raise unless the operations fit what the kernel returns."""
    try:
        if operations is not None:
            total_type(result, operations)
    except TypeError as error:
        found = "nothing" if result == types.none else result
        if isinstance(result, types.Optional):
            found = "nothing on some paths"
        raise InputError(f"the kernel {kernel.__name__} returns {found}, but {error}") from None


def identity_in_python(operations: Operations) -> Total:
    """Return the total of no items with the JIT off, where the type of a result is not known."""
    if isinstance(operations, tuple):
        return tuple(_IN_PYTHON[name][1] for name in operations)
    return _IN_PYTHON[operations][1]


@inlined
def _no_total(args: Arguments) -> int:
    return 0


def _combine(operations: Operations, total: Total | None, result: Total | None) -> Total | None:
    """Combine in plain Python, where None is the total of no items."""
    if result is None:
        return total
    news = result if isinstance(result, tuple) else (result,)
    olds = total if isinstance(total, tuple) else (total,) * len(news)
    names = operations if isinstance(operations, tuple) else (operations,) * len(news)
    numbers = tuple(_combine_two(*three) for three in zip(names, olds, news, strict=True))
    return numbers if isinstance(result, tuple) else numbers[0]


def _combine_two(name: str, old: Number | None, new: Number) -> Number:
    wide = np.asarray(new).item()
    if name == "sum":
        return (old or 0) + wide
    return wide if old is None else _IN_PYTHON[name][0](old, wide).item()
