"""`check=True`: finding out whether a coloring is strong enough for a kernel."""

import numpy as np

from meshcolor.arrays import IntArray, ValueArray
from meshcolor.blocks.schedule import Schedule, schedule_items, schedule_runs
from meshcolor.errors import InvalidColoring
from meshcolor.sweeps.copies import array_names, arrays_in, copy_arguments, differs, name_entry
from meshcolor.sweeps.kernel_loops import run_sweep, sweeper_for
from meshcolor.sweeps.kernels import Arguments, Kernel, with_bounds_checks


def check_sweep(kernel: Kernel, schedule: Schedule, reverse: bool, args: Arguments) -> None:
    """Raise unless the tasks of each class leave each other alone. `args` are not changed."""
    names, checked = array_names(kernel, args), with_bounds_checks(kernel)
    noun = "blocks" if len(schedule.first_runs) else "items"

    def outcome(start: Arguments, tasks: IntArray) -> Arguments:
        copies = copy_arguments(start)
        run_sweep(
            sweeper_for(checked, None, reverse),
            None,
            _one_class(schedule, tasks),
            reverse,
            copies,
            1,
        )
        return copies

    classes = list(enumerate(np.split(np.arange(schedule.offsets[-1]), schedule.offsets[1:])[:-1]))
    for color, tasks in classes[::-1] if reverse else classes:
        # Halves drawn by lot follow no pattern of the numbering.
        shuffled = np.random.default_rng(color).permutation(tasks.copy())
        orders = tasks, tasks[::-1], shuffled[::2], shuffled[1::2]
        after, *others = (outcome(args, order) for order in orders)
        for name, *versions in zip(names, *map(arrays_in, (args, after, *others)), strict=True):
            if fault := _find_fault(name, noun, *versions):
                raise InvalidColoring(
                    f"the coloring is too weak for the kernel {kernel.__name__}: "
                    f"argument '{name}' differs, since {fault} of class {color}"
                )
        args = after


def _one_class(schedule: Schedule, tasks: IntArray) -> Schedule:
    offsets = np.array([0, len(tasks)])
    if len(schedule.first_runs) == 0:
        return schedule_items(offsets, schedule.members[tasks])
    return schedule_runs(offsets, np.arange(len(tasks) + 1), schedule.runs[tasks], schedule.members)


def _find_fault(name: str, noun: str, *versions: ValueArray) -> str | None:
    """Compare an array before a class, after it in each order, and after each half of it alone."""
    before, forward, backward, one_half, other_half = versions
    if not before.flags.writeable:
        return None
    if (wrong := differs(forward, backward)).any():
        return f"{name_entry(name, wrong)} depends on the order of the {noun}"
    # Sums of integers come out the same in any order, and yet lose updates on several threads.
    wrong = differs(one_half, before) & differs(other_half, before)
    wrong &= differs(one_half, forward) | differs(other_half, forward)
    return f"{name_entry(name, wrong)} is updated by several {noun}" if wrong.any() else None
