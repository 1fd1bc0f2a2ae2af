"""Which steps of a `morph` trial had to come before the present one.

A step follows the one that revisited its item, and from each of its claims on, the latest step
that held the same resource. Steps are numbered from 1, and 0 is none.
"""

from typing import Protocol

import numpy as np

from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import array_at
from meshcolor.sweeps.morphing.block import BLOCK, BlockState
from meshcolor.sweeps.records import entry, set_entry

LONGEST_SEARCH = 400  # steps. If a search takes more, the two steps are assumed to be ordered.


class PastStep(Protocol):
    """A step that has run, or is running."""

    its_item: int
    parent: int
    first_claim: int  # in the block's `recorded`
    search: int  # the latest search that reached this step
    precedes: int  # the latest step that is known to follow it


class History(Protocol):
    """The steps of a trial, and the resources that link them."""

    block_address: int  # 0 in a sweep
    steps_address: int
    # The latest step that held each resource. Resources may share an entry, which only adds order.
    holders_address: int
    num_holders: int
    queue_address: int
    claims_linked: int  # up to here, the block's `recorded` has earlier holders, not resources
    searches: int


PAST_STEP = np.dtype((np.record, [(name, np.int64) for name in PastStep.__annotations__]))


@inlined
def block_of(history: History) -> BlockState:
    return array_at(history.block_address, 1, BLOCK)[0]


@inlined
def past_step(history: History, step: int) -> PastStep:
    return array_at(history.steps_address, step + 1, PAST_STEP)[step]


@helper
def link_claims(history: History, step: int) -> None:
    """Replace each resource that the present step has claimed by the step that held it before."""
    claims = block_of(history).recorded
    holders = array_at(history.holders_address, history.num_holders, np.int32)
    for at in range(history.claims_linked, claims.length):
        resource = entry(claims, at) % len(holders)
        set_entry(claims, at, holders[resource])
        holders[resource] = step
    history.claims_linked = claims.length
    past_step(history, step + 1).first_claim = claims.length


@helper
def precedes(history: History, earlier: int, step: int) -> bool:
    """Tell whether a chain of claims and revisits leads from an earlier step to the present one."""
    if past_step(history, earlier).precedes == step:
        return True
    link_claims(history, step)
    claims, queue = (
        block_of(history).recorded,
        array_at(history.queue_address, LONGEST_SEARCH, np.int64),
    )
    history.searches += 1
    queue[0], head, length = step, 0, 1
    while head < length:
        later, stop = (
            past_step(history, queue[head]),
            past_step(history, queue[head] + 1).first_claim,
        )
        head += 1
        for at in range(later.first_claim, stop + 1):
            before = entry(claims, at) if at < stop else later.parent
            if before == earlier or length == LONGEST_SEARCH:
                past_step(history, earlier).precedes = step
                return True
            if before > earlier and past_step(history, before).search != history.searches:
                past_step(history, before).search = history.searches
                queue[length], length = before, length + 1
    return False
