"""The trials of `morph(check=True)`.

A rehearsal refuses every step at its first claim, then at its second, and so on, until it is
through. No refusal may leave a trace. Then the steps run in shuffled orders, to find two that touch
an entry with no claim between them: in the given order, a third step would often link the two.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from meshcolor.arrays import Int32Array
from meshcolor.errors import InputError
from meshcolor.runtime.jit import helper
from meshcolor.runtime.numba_internals.intrinsics import handle_signals, milliseconds
from meshcolor.sweeps.checking.history import (
    LONGEST_SEARCH,
    PAST_STEP,
    block_of,
    link_claims,
    past_step,
)
from meshcolor.sweeps.checking.shadow import REFUSED_WRITE, SPLIT_ENTRY, Watch, end_visit
from meshcolor.sweeps.checking.trial import BETWEEN_SIGNALS, Trial
from meshcolor.sweeps.checking.verdict import describe, find_fault
from meshcolor.sweeps.kernels import Arguments, Kernel
from meshcolor.sweeps.morphing.block import (
    DONE,
    FOREIGN,
    HELD,
    NO_ITEM,
    NO_SLOT,
    REFUSE,
    REHEARSE,
    TRACE,
    BlockState,
    append,
    next_item,
    put_back,
)
from meshcolor.sweeps.morphing.turns import UNLIMITED, Job, Territories, Turns
from meshcolor.sweeps.morphing.work import WORK, Work
from meshcolor.sweeps.records import Records, entry, pop, set_entry

_FEWEST_SHUFFLES, _MOST_SHUFFLES = 2, 8
_SHUFFLED_STEPS = 400_000  # in all, unless the fewest shuffles take more
_MOST_TRACED_STEPS, _MOST_HOLDERS = 2**24, 2**24
# To compare all arrays after each refusal takes quadratic time, so only so much of it is done.
_MOST_COMPARISONS, _MOST_COMPARED_BYTES = 100_000, 2**31


def check_morph(job: Job, items: Int32Array, threads: int | None = None) -> None:
    """Raise if a refused step changes an array, or two steps race. The job is not changed."""
    trial = Trial(job.step, _loop_around, (0, 0), job.args, given=(WORK,))
    steps = _rehearse(trial, job, items, threads)
    if trial.is_opaque and not trial.was_asked_for_thread:
        _compare_refusals(trial, job, items)
    # In a shuffled order, steps that wait for each other may need very many more turns.
    job = replace(job, steps_left=min(2 * steps, job.steps_left, _MOST_TRACED_STEPS))
    shuffles = min(max(_SHUFFLED_STEPS // max(steps, 1), _FEWEST_SHUFFLES), _MOST_SHUFFLES)
    for seed in range(1, shuffles + 1):
        _shuffle(trial, job, items, seed, threads)


class _TrialTurn(Turns):
    """One block with all the items, which runs the trial's copy of the step."""

    def __init__(self, trial: Trial, job: Job, items: Int32Array, claims: int) -> None:
        job = replace(job)
        job.deal_slots([items])
        pages = Territories.uniform(1, HELD if claims == REFUSE else FOREIGN)
        super().__init__(job, [items], pages, claims)
        self._trial, trial.watch.history.block_address = trial, self._records.ctypes.data

    def play(self, attempts: int = UNLIMITED, seed: int = 0) -> None:
        self._trial.run(attempts, seed)
        if self._records["outcome"].max() > NO_SLOT:
            raise self._error()


def _rehearse(trial: Trial, job: Job, items: Int32Array, threads: int | None) -> int:
    """Raise if a refused step leaves a trace, and return the number of steps."""
    steps = []

    def play() -> None:
        with _TrialTurn(trial, job, items, REHEARSE) as turn:
            turn.play()
            steps.append(turn.steps)

    if fault := find_fault(trial, play, threads):
        raise _early_write(trial, fault.offset, f"for item {fault.earlier}, and was refused")
    return steps[-1]


def _shuffle(trial: Trial, job: Job, items: Int32Array, seed: int, threads: int | None) -> None:
    """Raise if two steps race in the order that the seed draws."""
    runs = []

    def play() -> None:
        history, steps = trial.watch.history, np.zeros(job.steps_left + 2, PAST_STEP)
        holders = np.zeros(min(job.num_resources + 1, _MOST_HOLDERS), np.int32)
        queue = np.zeros(LONGEST_SEARCH, np.int64)
        history.steps_address, history.queue_address = steps.ctypes.data, queue.ctypes.data
        history.holders_address, history.num_holders = holders.ctypes.data, len(holders)
        runs.append(steps["its_item"])
        # The queue holds pairs of an item and the step that revisited it.
        with _TrialTurn(trial, job, np.column_stack([items, 0 * items]).ravel(), TRACE) as turn:
            turn.play(seed=seed)
        if trial.watch.stop == SPLIT_ENTRY:
            runs.clear()

    if race := find_fault(trial, play, threads):
        if race.kind == REFUSED_WRITE:  # for want of a slot
            raise _early_write(trial, race.offset, f"for item {race.earlier}, and was refused")
        pair = runs[0][race.earlier], runs[0][race.later]
        raise InputError(
            f"the step {trial.name} has a race: {describe(trial, race, pair)}. Both must claim one "
            "resource before they touch it, and a work array must be a Scratch"
        )


def _compare_refusals(trial: Trial, job: Job, items: Int32Array) -> None:
    """Look for early writes in code that cannot be watched, by what they leave behind."""
    memory, ends = trial.arena.memory, []
    comparisons = min(_MOST_COMPARISONS, _MOST_COMPARED_BYTES // max(len(memory), 1))
    for claims in REHEARSE, REFUSE:
        trial.start()
        trial.watch.num_bytes = 0
        with _TrialTurn(trial, job, items, claims) as turn:
            for _ in range(comparisons if claims == REHEARSE else 0):
                if turn.are_finished:
                    break
                before, refusals = memory.copy(), turn.refusals
                turn.play(attempts=1)
                if turn.refusals > refusals and (changed := memory != before).any():
                    evidence = f"for item {trial.watch.current_item}, and was refused"
                    raise _early_write(trial, int(changed.argmax()), evidence)
            turn.play()
        ends.append(memory.copy())
    if (changed := ends[0] != ends[1]).any():
        raise _early_write(trial, int(changed.argmax()), "in another way when claims were refused")


def _early_write(trial: Trial, offset: int, evidence: str) -> InputError:
    return InputError(
        f"the step {trial.name} writes before its last claim, or after a refused one: "
        f"it changed {trial.arena.locate(offset)[1]} {evidence}"
    )


def _loop_around(step: Kernel) -> Callable[..., float]:
    def loop(watches: Records, attempts: int, seed: int, args: Arguments) -> float:
        watch, deadline = watches[0], 0
        block = block_of(watch.history)
        while attempts and not (block.is_finished or watch.stop):
            attempts, seed = attempts - 1, (48271 * seed) % (2**31 - 1)  # Park and Miller's numbers
            is_traced = block.foreign_claims == TRACE
            watch.current_item = _draw_item(watch, block, seed) if is_traced else next_item(block)
            if watch.current_item == NO_ITEM:
                block.is_finished = True
                break
            stack_length = block.stack.length
            step(watch.current_item, Work(block), *args)
            _end_attempt(watch, block, stack_length)
            if milliseconds() >= deadline:
                handle_signals()
                deadline = milliseconds() + BETWEEN_SIGNALS
        return 0.0

    return loop


@helper
def _draw_item(watch: Watch, block: BlockState, lot: int) -> int:
    """Take one of the waiting items out of the queue, and enter its step in the history."""
    queue = block.queue
    if queue.length == 0 or block.steps == block.most_steps:
        return NO_ITEM
    watch.visit = watch.task_start = block.steps + 1
    watch.class_start = 1
    step, at = past_step(watch.history, watch.visit), 2 * (lot % (queue.length // 2))
    step.its_item, step.parent = entry(queue, at), entry(queue, at + 1)
    for half in range(2):
        set_entry(queue, at + half, entry(queue, queue.length - 2 + half))
    queue.length -= 2
    return step.its_item


@helper
def _end_attempt(watch: Watch, block: BlockState, stack_length: int) -> None:
    end_visit(watch, block.outcome != DONE)
    if block.outcome != DONE:
        block.is_finished = not put_back(block, watch.current_item, stack_length)
        return
    block.steps += 1
    if block.foreign_claims == TRACE:
        link_claims(watch.history, watch.visit)
        while block.stack.length:
            append(block, block.queue, pop(block.stack))
            append(block, block.queue, watch.visit)
        block.is_finished = block.outcome != DONE
