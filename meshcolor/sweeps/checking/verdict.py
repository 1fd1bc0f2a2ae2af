"""Telling a fault from the two harmless ways to share an entry, each by one more trial.

An entry is private to a thread if the kernel does not touch it when `get_thread_id` gives another
number. An entry is a flag if only one value is ever written to it, and no result depends on whether
that has happened yet.
"""

from collections.abc import Callable

import numpy as np

from meshcolor.arrays import BoolArray
from meshcolor.runtime.numba_internals.thread_count import numba_thread_count
from meshcolor.sweeps.checking.arena import PAGE_BITS, UNWATCHED
from meshcolor.sweeps.checking.shadow import (
    CHANGED,
    FAULT,
    GOT_ONE,
    GOT_OTHER,
    GOT_ZERO,
    HIDDEN,
    READ_THEN_WRITE,
    SPLIT_ENTRY,
    TOUCHED,
    TWO_WRITES,
    WRITE_THEN_READ,
    Finding,
)
from meshcolor.sweeps.checking.trial import Trial
from meshcolor.sweeps.records import Records

_WRITES = CHANGED | GOT_ZERO | GOT_ONE | GOT_OTHER
_VERBS = {
    WRITE_THEN_READ: ("writes", "reads it"),
    READ_THEN_WRITE: ("reads", "writes it"),
    TWO_WRITES: ("writes", "gives it another value"),
}


def find_fault(trial: Trial, play: Callable[[], object], threads: int | None) -> Finding | None:
    """Watch `play`, which runs the trial in the same order each time, and return a fault."""
    trial.start()
    play()
    if trial.watch.stop == SPLIT_ENTRY:  # the kernel views an array as one of smaller entries
        trial.arena.unit_bits[trial.arena.unit_bits != UNWATCHED] = 0
        return find_fault(trial, play, threads)
    findings = trial.findings
    if trial.watch.stop == FAULT or len(findings) == 0:
        return findings[-1] if len(findings) else None
    outcome = _TrialEnd(trial)
    if trial.was_asked_for_thread:
        findings = findings[_are_shared(trial, play, findings, threads)]
    return _find_false_flag(trial, play, findings, outcome)


def describe(trial: Trial, race: Finding, items: tuple[int, int]) -> str:
    (argument, entry), (first, second) = trial.arena.locate(race.offset), _VERBS[race.kind]
    return (
        f"argument '{argument}' differs with the threads' timing, since item {items[0]} {first} "
        f"{entry} and item {items[1]} {second}, with no order between them"
    )


class _TrialEnd:
    def __init__(self, trial: Trial) -> None:
        self.memory, self.digest = trial.arena.memory.copy(), trial.digest
        self.writes = trial.shadows["marks"] & _WRITES


def _are_shared(
    trial: Trial, play: Callable[[], object], findings: Records, threads: int | None
) -> BoolArray:
    """Mark the findings at entries that a second thread would touch too."""
    trial.start(thread=1)
    try:
        play()
    except Exception:
        if threads == 1 or numba_thread_count() == 1:  # so the arrays need no room for a second
            return np.zeros(len(findings), np.bool_)
        raise
    return trial.shadows["marks"][findings["shadow"]] & TOUCHED != 0


def _find_false_flag(
    trial: Trial, play: Callable[[], object], findings: Records, outcome: _TrialEnd
) -> Finding | None:
    """Return one of the findings that is not the reading of a flag."""
    offsets, writes = findings["offset"], outcome.writes[findings["shadow"]]
    arrays = [(low <= offsets) & (offsets < high) for low, high in trial.arena.integer_spans()]
    are_flags = np.isin(writes, [CHANGED | GOT_ZERO, CHANGED | GOT_ONE]) & np.any(arrays, axis=0)
    for finding in findings[~are_flags | (findings["kind"] >= TWO_WRITES)][:1]:
        return finding
    for flags in (findings[members] for members in arrays if members.any()):
        if _depends_on(trial, play, flags, outcome):
            return flags[0]
    return None


def _depends_on(
    trial: Trial, play: Callable[[], object], flags: Records, outcome: _TrialEnd
) -> bool:
    """Tell whether the outcome changes when no visit sees that another has set these flags."""
    trial.start()
    trial.shadows["marks"][flags["shadow"]] = HIDDEN
    try:
        play()
    except Exception:
        return True
    other = _TrialEnd(trial)
    changes = np.flatnonzero(other.memory != outcome.memory)
    bits = trial.arena.unit_bits[changes >> PAGE_BITS]
    return not (
        np.isin(changes >> bits << bits, flags["offset"]).all()
        and np.array_equal(other.writes, outcome.writes)
        and other.digest == outcome.digest
    )
