"""Giving each of some blocks a turn: from lists of items to what is left of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from types import TracebackType
from typing import Self

import numpy as np

from meshcolor.arguments import MAX_ITEMS
from meshcolor.arrays import Int32Array, UInt8Array, ValueArray
from meshcolor.errors import OutOfRangeError
from meshcolor.runtime.tasks import new_counters
from meshcolor.sweeps.kernels import Arguments
from meshcolor.sweeps.morphing.block import (
    BAD_ITEM,
    BAD_KIND,
    BAD_RESOURCE,
    BLOCK,
    NO_MEMORY,
    NO_SLOT,
    RECORD,
    REFUSE,
    SLOT_SHARE,
    BlockState,
)
from meshcolor.sweeps.morphing.slots import FreeSlots
from meshcolor.sweeps.morphing.step_loop import runner_for
from meshcolor.sweeps.records import borrow_entries, release, view_entries
from meshcolor.sweeps.runner import parts_for_tasks

UNLIMITED = 2**62
ONLY_BLOCK = np.zeros(1, np.int32)  # the class of a block that runs alone
_LONGEST_CASCADE = 128  # steps


@dataclass
class Job:
    """One call of `morph`: what all its turns share."""

    step: Callable[..., object]
    args: Arguments
    num_resources: int
    num_items: int
    free: list[FreeSlots]
    steps_left: int
    steps: int = 0
    put_back: int = 0
    rounds: int = 0
    num_colors: int = 0

    def deal_slots(self, queues: Sequence[Int32Array]) -> None:
        self.free = [slots.dealt(queues) for slots in self.free]

    def count_round(self, num_colors: int) -> None:
        self.rounds, self.num_colors = self.rounds + 1, max(self.num_colors, num_colors)


@dataclass(frozen=True)
class Territories:
    """A row for each block, of `FOREIGN`, `HELD` or `ASKED_FOR` for each page of resources."""

    pages: UInt8Array
    page_bits: int

    @classmethod
    def uniform(cls, num_blocks: int, state: int) -> Self:
        """Treat all resources as one page."""
        return cls(np.full((num_blocks, 1), state, np.uint8), MAX_ITEMS.bit_length())


class Turns:
    """Blocks that have been dealt their slots. Leaving the `with` adds their counts to the job."""

    def __init__(
        self,
        job: Job,
        queues: Sequence[Int32Array],
        territories: Territories,
        foreign_claims: int = REFUSE,
        generations: int = UNLIMITED,
    ) -> None:
        self._job, self._queues, self._territories = job, queues, territories
        self._records = np.zeros(len(queues), BLOCK)
        borrow_entries(self._records["queue"], queues)
        self._shares = np.zeros((len(queues), len(job.free)), SLOT_SHARE)
        for slots, records in zip(job.free, self._shares.T, strict=True):
            records["address"] = [share.ctypes.data for share in slots.shares]
            records["stop"] = [len(share) for share in slots.shares]
        fields = {
            "pages_address": _row_addresses(territories.pages),
            "num_pages": territories.pages.shape[1],
            "page_bits": territories.page_bits,
            "num_resources": job.num_resources,
            "num_items": job.num_items,
            "foreign_claims": foreign_claims,
            "generation_end": [len(queue) for queue in queues],
            "shares_address": _row_addresses(self._shares),
            "num_kinds": len(job.free),
            "most_steps": job.steps_left // len(queues),
            # A sample's follow-ups would claim the same pages again, so they are not run.
            "longest_cascade": 0 if foreign_claims == RECORD else _LONGEST_CASCADE,
            "generations_left": generations,
        }
        for name, value in fields.items():
            self._records[name] = value

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        for name in "queue", "stack", "put_back", "recorded":
            release(self._records[name])
        job = self._job
        job.steps, job.steps_left = job.steps + self.steps, job.steps_left - self.steps
        job.put_back += self.refusals
        taken = self._shares["next"].T.tolist()
        job.free = [slots.without(counts) for slots, counts in zip(job.free, taken, strict=True)]

    @property
    def steps(self) -> int:
        return int(self._records["steps"].sum())

    @property
    def refusals(self) -> int:
        return int(self._records["refusals"].sum())

    @property
    def are_finished(self) -> bool:
        return bool(self._records["is_finished"].all())

    @property
    def are_starved(self) -> bool:
        """Whether slots were wanted and none was taken, so that more rounds might never end."""
        return bool((self._records["outcome"] == NO_SLOT).any() and not self._shares["next"].any())

    def run(self, classes: Iterable[Int32Array], threads: int | None) -> None:
        """Run the classes of blocks in turn, each to its end."""
        for members in classes:
            while len(members := members[self._records["is_finished"][members] == 0]):
                self.launch(members, UNLIMITED, threads)

    def launch(self, members: Int32Array, attempts: int, threads: int | None) -> None:
        """Run some blocks until the next pause, with at most so many attempts on each thread."""
        job, parts = self._job, parts_for_tasks(len(members), threads)
        work = self._records, members, new_counters(parts), attempts
        runner_for(job.step).run(parts, work, job.args)
        if self._records["outcome"].max() > NO_SLOT:
            raise self._error()

    def pending(self) -> list[Int32Array]:
        """Return the items that each block has yet to run."""
        lists = (view_entries(self._records[name]) for name in ("put_back", "stack", "queue"))
        return [
            np.concatenate([put_back, stack[::-1], queue[head:]])
            for put_back, stack, queue, head in zip(*lists, self._records["head"], strict=True)
        ]

    def recorded(self) -> list[Int32Array]:
        """Return each block's claims under `RECORD`, as rows of a step's number and a resource."""
        return [pairs.reshape(-1, 2).copy() for pairs in view_entries(self._records["recorded"])]

    def _error(self) -> Exception:
        job = self._job
        block: BlockState = self._records[self._records["outcome"].argmax()]
        if block.outcome == NO_MEMORY:
            return MemoryError("morph's list of items has filled the memory: see max_steps")
        method, noun, count = {
            BAD_RESOURCE: ("claim", "resources", job.num_resources),
            BAD_ITEM: ("revisit", "items", job.num_items),
            BAD_KIND: ("take", "kinds of slots", len(job.free)),
        }[block.outcome]
        bound = "it cannot be negative" if block.culprit < 0 else f"there are {count:,} {noun}"
        return OutOfRangeError(
            f"the step {job.step.__name__} called work.{method}({block.culprit}), "
            f"which is out of range: {bound}"
        )


def _row_addresses(table: ValueArray) -> list[int]:
    return [table.ctypes.data + row * table.strides[0] for row in range(len(table))]
