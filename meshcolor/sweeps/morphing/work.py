"""The `work` that a step is given: `claim`, `revisit` and `take`.

None of them raises. Each leaves its verdict in the block, which is read when the step returns.
"""

import operator
from collections.abc import Callable

import numba
import numpy as np
from numba import types
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload_method,
    register_model,
    type_callable,
)

from meshcolor.runtime.jit import OPTIONS, helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import array_at
from meshcolor.sweeps.morphing.block import (
    BAD_ITEM,
    BAD_KIND,
    BAD_RESOURCE,
    BLOCK,
    NO_SLOT,
    RECORD,
    REFUSED,
    REHEARSE,
    TRACE,
    BlockState,
    append,
    ask_for,
    attempt_of,
    holds,
    share_of,
)


class Work:
    """A step's link to the scheduler. Compiled steps get the numba type below in its place."""

    def __init__(self, block: BlockState) -> None:
        self.block = block

    def claim(self, resource: int) -> bool:
        """Ask for a resource, before reading or writing it. On False, return."""
        return _claim(self.block, operator.index(resource))

    def revisit(self, item: int) -> None:
        """Have the step run on an item once more."""
        _revisit(self.block, operator.index(item))

    def take(self, kind: int) -> int:
        """Return a free slot from ``slots[kind]``, before writing anything. On -1, return."""
        return _take(self.block, operator.index(kind))


@inlined
def _claim(block: BlockState, resource: int) -> bool:
    if 0 <= resource < block.num_resources:
        return holds(block, resource) or _claim_abroad(block, resource)
    _report(block, BAD_RESOURCE, resource)
    return False


@helper
def _claim_abroad(block: BlockState, resource: int) -> bool:
    if block.foreign_claims == RECORD:
        append(block, block.recorded, block.steps)
    if block.foreign_claims == RECORD or block.foreign_claims == TRACE:
        append(block, block.recorded, resource)
        return True
    if block.foreign_claims == REHEARSE:
        return _rehearse(block)
    ask_for(block, resource)
    block.outcome = max(block.outcome, REFUSED)
    return False


@helper
def _rehearse(block: BlockState) -> bool:
    """Refuse a step's first request, on its next attempt the second, and so on."""
    if block.rehearsed_step != block.steps:
        block.rehearsed_step, block.claims_made, block.claims_allowed = block.steps, 0, 0
    block.claims_made += 1
    if block.claims_made <= block.claims_allowed:
        return True
    block.outcome = max(block.outcome, REFUSED)
    return False


@inlined
def _revisit(block: BlockState, item: int) -> None:
    if 0 <= item < block.num_items:
        append(block, block.stack, item)
    else:
        _report(block, BAD_ITEM, item)


@inlined
def _take(block: BlockState, kind: int) -> int:
    if not 0 <= kind < block.num_kinds:
        _report(block, BAD_KIND, kind)
        return -1
    if block.foreign_claims == REHEARSE and not _rehearse(block):
        return -1
    share = share_of(block, kind)
    if share.next == share.stop:
        _report(block, NO_SLOT, kind)
        return -1
    if share.attempt != attempt_of(block):
        share.attempt, share.next_before = attempt_of(block), share.next
    share.next += 1
    slot = int(np.int64(array_at(share.address, share.stop, np.int32)[share.next - 1]))
    if block.foreign_claims == TRACE and kind == 0:
        _claim_abroad(block, slot)
    return slot


@helper
def _report(block: BlockState, outcome: int, culprit: int) -> None:
    if outcome > block.outcome:
        block.outcome, block.culprit = outcome, culprit


class _WorkType(types.Type):
    """To numba, a `Work` is a pointer to its block."""


WORK, _BLOCK = _WorkType("work"), numba.from_dtype(BLOCK)
_MEMBERS = [("block", _BLOCK)]

register_model(_WorkType)(lambda registry, kind: models.StructModel(registry, kind, _MEMBERS))
make_attribute_wrapper(_WorkType, "block", "block")
type_callable(Work)(lambda typing_context: lambda block: WORK)
lower_builtin(Work, _BLOCK)(
    lambda context, builder, signature, values: builder.insert_value(
        context.get_constant_undef(WORK), values[0], 0
    )
)


def _compile_method(name: str, function: Callable[[BlockState, int], object]) -> None:
    @overload_method(_WorkType, name, strict=False, jit_options={"forceinline": True, **OPTIONS})
    def method(work: types.Type, number: types.Type) -> Callable[[Work, int], object]:
        if not isinstance(number, types.Integer):
            raise numba.TypingError(f"work.{name} takes one integer, not {number}")
        return lambda work, number: function(work.block, int(np.int64(number)))


_compile_method("claim", _claim)
_compile_method("revisit", _revisit)
_compile_method("take", _take)
