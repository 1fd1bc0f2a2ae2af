"""The trials of `sweep(check=True)`, which look for races between the tasks of a class."""

import itertools
from collections.abc import Callable

import numpy as np

from meshcolor.arrays import Int64Array, UInt8Array
from meshcolor.blocks.schedule import Schedule
from meshcolor.errors import InvalidColoring
from meshcolor.runtime.numba_internals.intrinsics import handle_signals, milliseconds
from meshcolor.sweeps.checking.shadow import end_visit
from meshcolor.sweeps.checking.trial import BETWEEN_SIGNALS, Trial, digest
from meshcolor.sweeps.checking.verdict import describe, find_fault
from meshcolor.sweeps.kernels import Arguments, Kernel
from meshcolor.sweeps.records import Records

_ITEM, _TASK, _CLASS = range(3)  # the columns of a table of visits


def check_sweep(
    kernel: Kernel, schedule: Schedule, reverse: bool, args: Arguments, threads: int | None = None
) -> None:
    """Raise if two tasks of a class race. `args` are not changed."""
    visits = _list_visits(schedule)
    visits = visits[::-1].copy() if reverse else visits
    trial = Trial(kernel, _loop_around, (visits,), args)
    if race := find_fault(trial, lambda: trial.run(visits), threads):
        earlier, later = visits[race.earlier - 1].tolist(), visits[race.later - 1].tolist()
        pair = earlier[_ITEM], later[_ITEM]
        where = f" in class {later[_CLASS]}" if len(schedule.offsets) > 2 else ""
        raise _race(trial, describe(trial, race, pair) + where, pair)
    if trial.is_opaque and not trial.was_asked_for_thread:
        _compare_orders(trial, visits)


def _list_visits(schedule: Schedule) -> Int64Array:
    offsets, first_runs, runs, members = (
        schedule.offsets,
        schedule.first_runs,
        schedule.runs,
        schedule.members,
    )
    places = tasks = np.arange(offsets[0], offsets[-1])
    if len(first_runs):
        first, last = runs[first_runs[offsets[0]] : first_runs[offsets[-1]]].T
        lengths = last - first
        tasks = np.repeat(np.repeat(tasks, first_runs[tasks + 1] - first_runs[tasks]), lengths)
        places = np.arange(len(tasks)) + np.repeat(last - np.cumsum(lengths), lengths)
    classes = np.searchsorted(offsets, tasks, side="right") - 1
    return np.column_stack([members[places] if len(members) else places, tasks, classes])


def _loop_around(kernel: Kernel) -> Callable[..., float]:
    def loop(watches: Records, visits: Int64Array, args: Arguments) -> float:
        watch, total, deadline = watches[0], 0.0, 0
        for at in range(len(visits)):
            watch.current_item, watch.visit = visits[at, _ITEM], at + 1
            if at == 0 or visits[at, _TASK] != visits[at - 1, _TASK]:
                watch.task_start = watch.visit
            if at == 0 or visits[at, _CLASS] != visits[at - 1, _CLASS]:
                watch.class_start = watch.visit
            total += digest(kernel(watch.current_item, *args))
            end_visit(watch, False)
            if watch.stop:
                break
            if milliseconds() >= deadline:
                handle_signals()
                deadline = milliseconds() + BETWEEN_SIGNALS
        return total

    return loop


def _compare_orders(trial: Trial, visits: Int64Array) -> None:
    """Look for races in code that cannot be watched, by the results of each class's tasks."""
    trial.start()
    trial.watch.num_bytes, memory = 0, trial.arena.memory

    def after(start: UInt8Array, part: Int64Array) -> UInt8Array:
        memory[:] = start
        trial.run(part)
        return memory.copy()

    before, cuts = memory.copy(), np.flatnonzero(np.diff(visits[:, _CLASS], prepend=-1, append=-1))
    for members in (visits[first:last] for first, last in itertools.pairwise(cuts)):
        tasks = members[:, _TASK] - members[:, _TASK].min()
        against = np.argsort(-tasks if tasks[0] == 0 else tasks, kind="stable")
        # Random halves are independent of any pattern in the numbering.
        is_drawn = np.random.default_rng(0).permutation(tasks.max() + 1)[tasks] % 2 == 0
        parts = members, members[against], members[is_drawn], members[~is_drawn]
        forward, backward, one, other = (after(before, part) for part in parts)
        # Sums of integers come out the same in any order, and yet lose updates on several threads.
        is_summed = (one != before) & (other != before) & ((one != forward) | (other != forward))
        for offset in np.flatnonzero((forward != backward) | is_summed)[:1]:
            (argument, entry), color = trial.arena.locate(offset), members[0, _CLASS]
            evidence = f"{entry} depends on several items of class {color}"
            raise _race(trial, f"argument '{argument}' differs, since {evidence}")
        before = forward


def _race(trial: Trial, evidence: str, pair: tuple[int, int] | None = None) -> InvalidColoring:
    return InvalidColoring(
        f"the kernel {trial.name} needs a stronger coloring: {evidence}. Items that share an "
        "entry must conflict, and a work array must be a Scratch",
        pair,
    )
