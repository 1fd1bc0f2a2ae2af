"""The checked mode, `MESHCOLOR_CHECK_BOUNDS=1`: a stray index in a kernel raises IndexError.

numba's own `boundscheck` would not do. It wraps a negative index before it looks, and -1 is the
very number that stands for "none" in our arrays. Users' functions compile as ever.
"""

import os

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext

CHECKED = os.environ.get("MESHCOLOR_CHECK_BOUNDS", "") not in ("", "0")


def check_index(
    context: BaseContext, builder: ir.IRBuilder, index: ir.Value, size: ir.Value
) -> None:
    """In the checked mode, emit code that raises unless `0 <= index < size`."""
    if CHECKED:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
            function = f"{context.fndesc.modname}.{context.fndesc.qualname}"
            message = f"an index is negative or too large in {function}"
            context.call_conv.return_user_exc(builder, IndexError, (message,))


def _check_where_numba_wraps() -> None:
    """Take over the step through which numba sends every integer that indexes an array."""
    from numba.np import arrayobj

    wrap = arrayobj.fix_integer_index

    def check_or_wrap(
        context: BaseContext,
        builder: ir.IRBuilder,
        kind: types.Integer,
        index: ir.Value,
        size: ir.Value,
    ) -> ir.Value:
        if not (context.fndesc and context.fndesc.modname.startswith("meshcolor.")):
            return wrap(context, builder, kind, index, size)
        index = context.cast(builder, index, kind, types.intp)
        check_index(context, builder, index, size)
        return index

    arrayobj.fix_integer_index = check_or_wrap


if CHECKED:
    _check_where_numba_wraps()
