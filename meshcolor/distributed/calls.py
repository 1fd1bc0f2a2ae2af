"""What the ranks must agree on when a collective call begins, and when it ends."""

import platform
import secrets
from typing import NamedTuple

import numpy as np

from meshcolor.arrays import BoolArray, Int32Array, Int64Array, UInt32Array
from meshcolor.coloring.gaps import fill_gaps
from meshcolor.coloring.result import NO_COLOR, Coloring, trusted_coloring
from meshcolor.coloring.statistics import Statistics
from meshcolor.distributed.group import Group
from meshcolor.distributed.records import Record, record_of
from meshcolor.graph.items import On, Via
from meshcolor.runtime.cores import process_cores
from meshcolor.runtime.jit import kernel
from meshcolor.runtime.threads import check_threads, default_threads


class Call(NamedTuple):
    """One collective call, as one rank sees it."""

    group: Group
    threads: int
    stamp: int  # the same on all ranks, and for no other call
    is_repair: bool  # some rank has passed `previous`
    record: Record | None  # of `previous`, if all ranks got theirs from the same call


class _Seat(NamedTuple):
    """Where a rank runs."""

    host: str
    cores: int  # a bit for each that it may use


def begin(group: Group, name: str, threads: int | None = None, previous: object = None) -> Call:
    """Make sure that all ranks are in the same call, and settle what they do."""
    record = record_of(previous)
    earlier = record.stamp if record and record.rank == group.rank else None
    greeting = name, _own_seat(), secrets.randbits(128), previous is not None, earlier
    names, seats, stamps, repairs, earlier_stamps = zip(*group.gather(greeting), strict=True)
    group.agree("the call and its options", list(names))
    threads = check_threads(threads) or _fair_threads(seats[group.rank], seats)
    is_whole = earlier is not None and set(earlier_stamps) == {earlier}
    return Call(group, threads, stamps[0], any(repairs), record if is_whole else None)


def finish(
    call: Call,
    colors: Int32Array,
    statistics: Statistics,
    entities: Int64Array | None = None,
    on: On | None = None,
    via: Via | None = None,
) -> tuple[Coloring, bool]:
    """Make the result. Also tell whether `colors` had to change, to leave no class empty."""
    highest, conflicts = call.group.roll_call(colors.max(initial=NO_COLOR), statistics.conflicts)
    is_used = np.zeros(highest.max() + 1, np.bool_)
    _mark_used(colors.view(np.uint32), is_used)
    num_colors = fill_gaps(colors, call.group.on_any_rank(is_used))
    statistics = statistics._replace(conflicts=int(conflicts.sum()))
    coloring = trusted_coloring(colors, num_colors, statistics, entities=entities, on=on, via=via)
    return coloring, num_colors < len(is_used)


def _own_seat() -> _Seat:
    return _Seat(platform.node(), sum(1 << core for core in process_cores()))


def _fair_threads(own: _Seat, seats: tuple[_Seat, ...]) -> int:
    """Return a rank's share of the cores that it may run on, at most the default count."""
    rivals = sum(seat.host == own.host and bool(seat.cores & own.cores) for seat in seats)
    share = own.cores.bit_count() // rivals
    return max(1, min(share, default_threads()))


@kernel
def _mark_used(colors: UInt32Array, is_used: BoolArray) -> None:
    for color in colors:
        is_used[color] = True
