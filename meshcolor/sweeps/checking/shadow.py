"""The last reader and writer of each entry of the arena, to which each access is compared.

A *visit* is one call of the user's function. Visits are numbered from 1, and 0 is none. Those of
one task are consecutive and ordered, and so are the classes. A morph step is a task by itself.
"""

from typing import Protocol

import numpy as np

from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import array_at
from meshcolor.sweeps.checking.arena import PAGE_BITS, UNWATCHED
from meshcolor.sweeps.checking.history import History, precedes
from meshcolor.sweeps.records import record_type

# What is found: two accesses with no order between them, or a change by a step that was refused.
WRITE_THEN_READ, READ_THEN_WRITE, TWO_WRITES, REFUSED_WRITE = range(4)

# An entry's marks.
TOUCHED, DIRTY, FOUND, HIDDEN, CHANGED, GOT_ZERO, GOT_ONE, GOT_OTHER = (1 << n for n in range(8))

# Why a trial stops early.
FAULT, SPLIT_ENTRY = 1, 2


class Shadow(Protocol):
    """What is known of one entry."""

    writer: int
    reader: int
    other_reader: int  # the latest of an earlier task than the reader's
    marks: int


class Finding(Protocol):
    """A suspect access, at an offset in the arena and the number of its shadow."""

    offset: int
    shadow: int
    kind: int
    earlier: int  # a visit, or for REFUSED_WRITE the item
    later: int


class Watch(Protocol):
    """The state of a trial."""

    memory_address: int
    num_bytes: int
    mirror_address: int  # the memory as the present visit found it
    pages_address: int  # rows of the page's `unit_bits` and the number of its first shadow
    shadows_address: int
    dirty_address: int  # offsets of the entries that the present visit has written
    num_dirty: int
    findings_address: int
    num_findings: int
    asked_address: int  # of a word that says whether the kernel has asked for its thread

    current_item: int
    visit: int
    task_start: int
    class_start: int
    history: History
    stop: int


WATCH = record_type(Watch)
SHADOW = np.dtype((np.record, [(name, np.int32) for name in Shadow.__annotations__]))
FINDING = np.dtype((np.record, [(name, np.int64) for name in Finding.__annotations__]))


def on_access(watch_address: int, address: int, size: int, is_write: int) -> None:
    """Record a read just before it happens, or a write just after."""
    watch = array_at(watch_address, 1, WATCH)[0]
    start = address - watch.memory_address
    if not 0 <= start < watch.num_bytes or watch.stop:
        return
    bits = _unit_bits(watch, start)
    if bits == UNWATCHED:
        return
    if (start | size) & ((1 << bits) - 1):
        watch.stop = SPLIT_ENTRY
        return
    for offset in range(start, min(start + size, watch.num_bytes), 1 << bits):
        if _unit_bits(watch, offset) != bits or watch.stop:
            return
        if is_write:
            _write(watch, offset)
        else:
            _read(watch, offset)


@inlined
def _read(watch: Watch, offset: int) -> None:
    shadow = _shadow_at(watch, offset)
    shadow.marks |= TOUCHED
    if _is_unordered(watch, shadow.writer):
        _find(watch, offset, WRITE_THEN_READ, shadow.writer)
    if shadow.reader < watch.task_start:
        shadow.other_reader = shadow.reader
    shadow.reader = watch.visit


@inlined
def _write(watch: Watch, offset: int) -> None:
    shadow, value = _shadow_at(watch, offset), _value_at(watch, watch.memory_address, offset)
    if not shadow.marks & DIRTY:
        watch.num_dirty += 1
        array_at(watch.dirty_address, watch.num_dirty, np.int64)[watch.num_dirty - 1] = offset
    shadow.marks |= (
        TOUCHED | DIRTY | (GOT_ZERO if value == 0 else GOT_ONE if value == 1 else GOT_OTHER)
    )
    # Two writes of one value do no harm. The first writer stays, for what this visit does next.
    if not _is_unordered(watch, shadow.writer):
        shadow.writer = watch.visit
    elif value != _value_at(watch, watch.mirror_address, offset):
        _find(watch, offset, TWO_WRITES, shadow.writer)
    for reader in shadow.reader, shadow.other_reader:
        if _is_unordered(watch, reader):
            _find(watch, offset, READ_THEN_WRITE, reader)
    shadow.reader = shadow.other_reader = 0


@helper
def end_visit(watch: Watch, is_refused: bool) -> None:
    """Keep the visit's changes, except those to hidden entries."""
    memory = array_at(watch.memory_address, watch.num_bytes, np.uint8)
    mirror = array_at(watch.mirror_address, watch.num_bytes, np.uint8)
    for offset in array_at(watch.dirty_address, watch.num_dirty, np.int64):
        shadow = _shadow_at(watch, offset)
        shadow.marks &= ~DIRTY
        for at in range(offset, offset + (1 << _unit_bits(watch, offset))):
            if memory[at] != mirror[at]:
                shadow.marks |= CHANGED
                if is_refused:
                    _find(watch, offset, REFUSED_WRITE, watch.current_item)
                if shadow.marks & HIDDEN:
                    memory[at] = mirror[at]
                mirror[at] = memory[at]
    watch.num_dirty = 0


@inlined
def _is_unordered(watch: Watch, visit: int) -> bool:
    if not watch.class_start <= visit < watch.task_start:
        return False
    history = watch.history
    return history.block_address == 0 or not precedes(history, int(np.int64(visit)), watch.visit)


@helper
def _find(watch: Watch, offset: int, kind: int, earlier: int) -> None:
    """Note an entry's first finding, and stop at one that `verdict.py` could not excuse."""
    shadow = _shadow_at(watch, offset)
    may_be_flag = kind < TWO_WRITES and not shadow.marks & GOT_OTHER
    is_fault = not may_be_flag and array_at(watch.asked_address, 1, np.int64)[0] == 0
    if watch.stop or (shadow.marks & FOUND and not is_fault):
        return
    shadow.marks |= FOUND
    watch.num_findings += 1
    finding = array_at(watch.findings_address, watch.num_findings, FINDING)[watch.num_findings - 1]
    finding.offset, finding.shadow = offset, _shadow_number(watch, offset)
    finding.kind, finding.earlier, finding.later = kind, earlier, watch.visit
    watch.stop = FAULT if is_fault else 0


@inlined
def _unit_bits(watch: Watch, offset: int) -> int:
    return array_at(watch.pages_address, watch.num_bytes, np.int64)[2 * (offset >> PAGE_BITS)]


@inlined
def _shadow_number(watch: Watch, offset: int) -> int:
    first = array_at(watch.pages_address, watch.num_bytes, np.int64)[2 * (offset >> PAGE_BITS) + 1]
    return first + ((offset & ((1 << PAGE_BITS) - 1)) >> _unit_bits(watch, offset))


@inlined
def _shadow_at(watch: Watch, offset: int) -> Shadow:
    return array_at(watch.shadows_address, watch.num_bytes, SHADOW)[_shadow_number(watch, offset)]


@inlined
def _value_at(watch: Watch, address: int, offset: int) -> int:
    """Read an entry of the memory or of its mirror as an integer."""
    entry, value = array_at(address + offset, 1 << _unit_bits(watch, offset), np.uint8), 0
    for at in range(len(entry)):
        value |= int(np.int64(entry[at])) << 8 * at
    return value
