"""Local numbers for 64-bit global ones, in memory that does not depend on how large they are."""

import numpy as np

from meshcolor.arguments import read_only, whole_number
from meshcolor.arrays import Index, Int32Array, Int64Array, IntArray
from meshcolor.mesh.indexing.lookup import ABSENT
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.threads import parallel, parts_for, share

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF = np.uint64(32)
_SAMPLE = 257  # keys for each that is looked at
_CACHED_SLOTS = 2**16  # a table up to this size is cheap to make

# Hashing overflows on purpose, which NumPy would warn of when the JIT is off.
_wrapping = np.errstate(over="ignore")


class Numbering:
    """Numbers the distinct values among some keys, none negative, in ascending order."""

    @_wrapping
    def __init__(self, keys: IntArray) -> None:
        keys = flat_keys(keys)
        slots = np.full(1 << max(10, _room_for(keys).bit_length()), ABSENT, np.int64)
        filled = 0
        while len(keys := keys[_insert(slots, keys, filled) :]):
            entered, slots = _keys_in(slots), np.full(4 * len(slots), ABSENT, np.int64)
            filled = _insert(slots, flat_keys(entered), 0)
        # Consecutive keys leave the table in order, which this sort is quick to see.
        self.distinct = np.sort(_keys_in(slots), kind="stable")
        whole_number("the number of vertices on one rank", len(self.distinct))
        self._slots, self._numbers = slots, np.full(len(slots), ABSENT, np.int32)
        _number(slots, self._numbers, self.distinct)

    def __len__(self) -> int:
        return len(self.distinct)

    @_wrapping
    def find(self, keys: IntArray, threads: int = 1, out: Int32Array | None = None) -> Int32Array:
        """Return the number of each key, or `ABSENT`."""
        found = np.empty(keys.shape, np.int32) if out is None else out
        parts = parts_for(keys.size, threads)
        _find(parts, self._slots, self._numbers, flat_keys(keys), found.reshape(-1))
        return found


def number_locally(keys: IntArray, threads: int = 1) -> tuple[Int64Array, Int32Array]:
    """Return the distinct keys ascending, and each key's place among them. Keep no hash table."""
    numbering = Numbering(keys)
    return numbering.distinct, numbering.find(keys, threads)


@inlined
def scramble(keys: Index | IntArray) -> np.uint64:
    """Hash a key, or an array of them."""
    bits = np.uint64(keys) * _GOLDEN
    bits = (bits ^ (bits >> _HALF)) * _GOLDEN
    return bits ^ (bits >> _HALF)


def ranges(starts: Int64Array, stops: Int64Array) -> Int64Array:
    """List the numbers from each start to its stop."""
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)


def _room_for(keys: IntArray) -> int:
    """Guess how many slots the keys need: one for each in their range, if that is affordable."""
    sample = keys[::_SAMPLE]
    extent = int(sample.max()) - int(sample.min()) if len(sample) else 0
    if extent <= len(keys) // 2:
        return extent
    # Tetrahedra name each vertex over twenty times, but a few scattered ones do not.
    return max(len(keys) // 16, min(len(keys) // 2, _CACHED_SLOTS - 1))


def flat_keys(keys: IntArray) -> IntArray:
    """Return the keys in one of the two array types that kernels are compiled for."""
    kind = np.int32 if keys.dtype == np.int32 else np.int64
    return read_only(np.require(keys, kind, ("C", "A")).reshape(-1))


def _keys_in(slots: Int64Array) -> Int64Array:
    return slots.compress(slots != ABSENT)


@inlined
def _slot_of(slots: Int64Array, key: Index) -> np.uint64:
    """Return the slot that holds a key, or the free one that would.

    The first try is not scrambled, so consecutive keys never collide and stay close in memory.
    """
    mask = np.uint64(len(slots) - 1)
    slot = np.uint64(key) & mask
    while slots[slot] != key and slots[slot] != ABSENT:
        slot = (slot + (scramble(key) | np.uint64(1))) & mask
    return slot


@kernel
def _insert(slots: Int64Array, keys: IntArray, filled: int) -> int:
    """Enter keys until the table is three quarters full, and return how many it took."""
    for at, key in enumerate(keys):
        slot = _slot_of(slots, key)
        if slots[slot] == ABSENT:
            if 4 * filled >= 3 * len(slots):
                return at
            slots[slot], filled = key, filled + 1
    return len(keys)


@kernel
def _number(slots: Int64Array, numbers: Int32Array, distinct: IntArray) -> None:
    for number, key in enumerate(distinct):
        numbers[_slot_of(slots, key)] = number


@parallel
def _find(
    part: int,
    parts: int,
    slots: Int64Array,
    numbers: Int32Array,
    keys: IntArray,
    found: Int32Array,
) -> None:
    first, last = share(len(keys), part, parts)
    for at in range(first, last):
        found[at] = numbers[_slot_of(slots, keys[at])]
