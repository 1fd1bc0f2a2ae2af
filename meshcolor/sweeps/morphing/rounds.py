"""The schedule of `morph`.

Consecutive items form a block, which runs on one thread and may claim what lies in its territory.
The first territories are disjoint, so the bulk of the work is one color class. A step that reaches
beyond is put back, and what it asked for joins its block's footprint. The footprints are colored
for the next round. One thread finishes, when too little is left to share or too much conflicts.
"""

import numpy as np
from scipy.sparse import csr_array

from meshcolor.arrays import Int32Array
from meshcolor.color_and_verify import color
from meshcolor.graph.footprints import Footprints
from meshcolor.runtime.threads import GRAIN, parts_for
from meshcolor.sweeps.morphing.block import FOREIGN, HELD
from meshcolor.sweeps.morphing.territories import survey
from meshcolor.sweeps.morphing.turns import ONLY_BLOCK, Job, Territories, Turns

SMALLEST_BLOCK = 2048  # items
_BLOCKS_PER_THREAD = 4  # more would even out the load, but lengthen the borders
_REPEATABLE_BLOCK, _MOST_BLOCKS = 32 * SMALLEST_BLOCK, 256
_GENERATIONS = 16  # a block that is not done by then may be waiting for an item that was put back


def run_rounds(job: Job, items: Int32Array, threads: int | None, deterministic: bool) -> Int32Array:
    """Run the items and their follow-ups. Return those left when slots or `max_steps` run out."""
    if (num_blocks := _count_blocks(len(items), threads, deterministic)) > 1:
        queues, territories = survey(job, np.array_split(items, num_blocks))
        if territories is not None:
            queues = _run_in_parallel(job, queues, territories, threads)
        items = np.concatenate(queues)
    return run_alone(job, items) if len(items) else items


def _count_blocks(num_items: int, threads: int | None, deterministic: bool) -> int:
    if deterministic:
        wanted = max(num_items // _REPEATABLE_BLOCK, 2 * _BLOCKS_PER_THREAD)
    else:
        parts = parts_for(num_items // SMALLEST_BLOCK * GRAIN, threads)
        wanted = 1 if parts == 1 else _BLOCKS_PER_THREAD * parts
    return min(wanted, num_items // SMALLEST_BLOCK, _MOST_BLOCKS)


def _run_in_parallel(
    job: Job, queues: list[Int32Array], territories: Territories, threads: int | None
) -> list[Int32Array]:
    classes = [np.arange(len(queues), dtype=np.int32)]
    while True:
        with Turns(job, queues, territories, generations=_GENERATIONS) as turns:
            turns.run(classes, threads)
            queues = turns.pending()
        job.count_round(len(classes))
        if turns.are_starved or min(turns.steps, sum(map(len, queues))) < SMALLEST_BLOCK:
            return queues
        classes = _color_footprints(job, queues, territories)
        if len(classes) == sum(map(len, classes)):
            return queues


def _color_footprints(
    job: Job, queues: list[Int32Array], territories: Territories
) -> list[Int32Array]:
    """Grant each block all that it asked for, and sort those with work into color classes."""
    pages = territories.pages
    pages[pages != FOREIGN] = HELD
    job.deal_slots(queues)
    for slots in job.free[:1]:  # the kind that may be claimed
        pages[slots.pages(territories.page_bits, job.num_resources)] = HELD
    busy = np.flatnonzero([len(queue) for queue in queues]).astype(np.int32)
    coloring = color(Footprints(csr_array(pages[busy])), threads=1)
    return [busy[members] for members in coloring.classes]


def run_alone(job: Job, items: Int32Array) -> Int32Array:
    job.deal_slots([items])
    with Turns(job, [items], Territories.uniform(1, HELD)) as turns:
        turns.run([ONLY_BLOCK], threads=1)
        job.count_round(1)
        return turns.pending()[0]
