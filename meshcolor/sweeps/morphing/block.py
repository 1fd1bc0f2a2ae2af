"""A block of items during its turn on one thread: which item is next, and what a refusal undoes.

Items come from the block's queue. The follow-ups of one, its *cascade*, run at once from a stack,
while their data is in the cache.
"""

from typing import Protocol

import numpy as np

from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import array_at
from meshcolor.sweeps.records import (
    GrowingList,
    entry,
    pop,
    push,
    record_type,
    set_entry,
)

NO_ITEM = -1

# A page of resources, as one block sees it.
FOREIGN, HELD, ASKED_FOR = range(3)

# What becomes of a claim on a page that the block does not hold.
REFUSE, RECORD, REHEARSE, TRACE = range(4)

# How a step went. The worst that happened in it counts, and all from `NO_SLOT` on end the turn.
DONE, REFUSED, NO_SLOT, NO_MEMORY, BAD_KIND, BAD_ITEM, BAD_RESOURCE = range(7)


class SlotShare(Protocol):
    """The free slots of one kind that a block may take: entries `next` to `stop` of an array."""

    address: int
    next: int
    stop: int
    attempt: int  # the latest that took one
    next_before: int  # `next` as that attempt found it


class BlockState(Protocol):
    """All that a thread needs to run a block. No other thread looks at it."""

    # The territory: a byte for each page of `2 ** page_bits` consecutive resources.
    pages_address: int
    num_pages: int
    page_bits: int
    num_resources: int
    num_items: int
    foreign_claims: int  # REFUSE, RECORD, REHEARSE or TRACE

    queue: GrowingList
    head: int
    generation_end: int  # the queue from here on holds cascades that were cut short
    stack: GrowingList
    put_back: GrowingList
    shares_address: int
    num_kinds: int

    # Limits of the turn.
    most_steps: int
    generations_left: int
    longest_cascade: int
    cascade_left: int

    steps: int
    refusals: int
    outcome: int
    culprit: int  # the number that was out of range
    is_finished: int

    # For RECORD, pairs of a step's number and a resource. For TRACE, the resources alone, and
    # among them the slots of the kind that may be claimed.
    recorded: GrowingList
    # For REHEARSE, which refuses a step at its first claim, then at its second, and so on.
    rehearsed_step: int
    claims_made: int
    claims_allowed: int


BLOCK, SLOT_SHARE = record_type(BlockState), record_type(SlotShare)


@inlined
def holds(block: BlockState, resource: int) -> bool:
    pages = array_at(block.pages_address, block.num_pages, np.uint8)
    return pages[np.uint64(resource >> block.page_bits)] == HELD


@inlined
def ask_for(block: BlockState, resource: int) -> None:
    pages = array_at(block.pages_address, block.num_pages, np.uint8)
    pages[np.uint64(resource >> block.page_bits)] = ASKED_FOR


@inlined
def share_of(block: BlockState, kind: int) -> SlotShare:
    return array_at(block.shares_address, block.num_kinds, SLOT_SHARE)[kind]


@inlined
def attempt_of(block: BlockState) -> int:
    """Number the present attempt at a step, from 1."""
    return block.steps + block.refusals + 1


@inlined
def append(block: BlockState, items: GrowingList, item: int) -> None:
    if not push(items, item):
        block.outcome = max(block.outcome, NO_MEMORY)


@inlined
def next_item(block: BlockState) -> int:
    """Return the item to run now, or `NO_ITEM` when the turn is over."""
    if block.steps == block.most_steps:
        return NO_ITEM
    if block.stack.length:
        if block.cascade_left:
            block.cascade_left -= 1
            return pop(block.stack)
        _postpone_cascade(block)
    if block.head == block.generation_end and not _start_generation(block):
        return NO_ITEM
    block.cascade_left = block.longest_cascade
    block.head += 1
    return entry(block.queue, block.head - 1)


@helper
def _postpone_cascade(block: BlockState) -> None:
    """Give the other items their turn: this cascade may be waiting for one of them."""
    for at in range(block.stack.length):
        append(block, block.queue, entry(block.stack, at))
    block.stack.length = 0


@helper
def _start_generation(block: BlockState) -> bool:
    """Drop the items that have run from the queue, and tell whether to go on with the rest."""
    count = block.queue.length - block.head
    for at in range(count):
        set_entry(block.queue, at, entry(block.queue, block.head + at))
    block.head, block.queue.length, block.generation_end = 0, count, count
    block.generations_left -= 1
    return count > 0 and block.generations_left > 0


@helper
def put_back(block: BlockState, item: int, stack_length: int) -> bool:
    """Undo what a refused step asked for, and tell whether the turn goes on."""
    block.stack.length = stack_length
    for kind in range(block.num_kinds):
        share = share_of(block, kind)
        if share.attempt == attempt_of(block):
            share.next = share.next_before
    block.refusals += 1
    append(block, block.stack, item)
    if block.foreign_claims == REHEARSE:
        block.claims_made, block.claims_allowed = 0, block.claims_allowed + 1
        block.cascade_left += 1
    else:
        # The whole cascade goes with it, or an item that waits for this one would spin.
        while block.stack.length:
            append(block, block.put_back, pop(block.stack))
    if block.outcome > REFUSED:
        return False
    block.outcome = DONE
    return True
