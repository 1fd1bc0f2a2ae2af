"""The ranks of one collective call. This is the only module that talks to MPI.

Every step starts with a *roll call*: a small collective in which each rank sends a few counts, or
its error if it has failed. So all ranks raise together, and none is left waiting. Arrays go
straight to the ranks that they are for.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import BoolArray, Int64Array, IntArray, UInt8Array
from meshcolor.errors import InputError, InvalidColoring, MeshColorError, missing_extra

try:
    import mpi4py  # noqa: F401  (importing mpi4py.MPI would start MPI, which is up to the user)
except ImportError as error:
    raise missing_extra("meshcolor.distributed", "mpi4py", "mpi") from error

Value = TypeVar("Value")
Element = TypeVar("Element", bound=np.generic)

_MOST_COUNTS = 3  # in one roll call
_LONGEST_MESSAGE = 2**24  # bytes: MPI counts in 32 bits, and Open MPI hangs beyond that


class Group:
    """A communicator whose every operation raises if some rank has failed."""

    def __init__(self, comm: object) -> None:
        from mpi4py import MPI

        if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
            found = "COMM_NULL" if isinstance(comm, MPI.Comm) and not comm else type(comm).__name__
            raise InputError(
                f"comm must be an mpi4py intracommunicator, such as MPI.COMM_WORLD, not {found}"
            )
        # On a duplicate, our messages never meet the user's.
        self._comm, self._mpi = comm.Dup(), MPI
        self.rank, self.size, self.failed = comm.rank, comm.size, False

    def close(self) -> None:
        self._comm.Free()

    def roll_call(self, *counts: int | IntArray, error: Exception | None = None) -> Int64Array:
        """Return a row for each of the counts, with what each rank gave: to all, or to this one.

        Raise on every rank if any has an error: its own, or that of the lowest such rank.
        """
        said, heard = np.zeros((2, self.size, 1 + _MOST_COUNTS), np.int64)
        for column, count in enumerate([error is not None, *counts]):
            said[:, column] = count
        self._comm.Alltoall(said, heard)
        if not heard[:, 0].any():
            return heard.T[1 : 1 + len(counts)]
        self.failed = True
        report = None if error is None else _report(error, self.rank)
        earliest = self._comm.bcast(report, root=int(heard[:, 0].argmax()))
        if error is None or isinstance(error, MeshColorError):
            raise earliest from None
        raise error

    def gather(self, value: Value) -> list[Value]:
        """Return a small value from each rank."""
        self.roll_call()
        return self._comm.allgather(value)

    def agree(self, name: str, values: list[Value | None]) -> Value | None:
        """Return the value that all ranks gave, apart from those that gave None."""
        given = [(rank, one) for rank, one in enumerate(values) if one is not None]
        for rank, other in given:
            if other != given[0][1]:
                self.fail_together(
                    f"all ranks must agree on {name}, but rank {given[0][0]} has {given[0][1]} "
                    f"and rank {rank} has {other}"
                )
        return given[0][1] if given else None

    def fail_together(self, message: str) -> None:
        """Raise for a fault that every rank sees at the same step."""
        self.failed = True
        raise InputError(message)

    def add_up(self, *counts: int) -> list[int]:
        """Return the sum over the ranks of each count."""
        return self.roll_call(*counts).sum(axis=1).tolist()

    def on_any_rank(self, flags: BoolArray) -> BoolArray:
        """Tell which of the flags some rank has set."""
        anywhere = flags.copy()
        self.roll_call()
        self._comm.Allreduce(self._mpi.IN_PLACE, anywhere, self._mpi.LOR)
        return anywhere

    def sort_by_rank(self, ranks: IntArray) -> tuple[Int64Array, Int64Array]:
        """Return the order in which to send rows to these ranks, and how many each one gets."""
        narrow = ranks.astype(np.min_scalar_type(self.size))  # which NumPy sorts by counting
        return np.argsort(narrow, kind="stable"), np.bincount(narrow, minlength=self.size)

    def send(
        self, rows: NDArray[Element], outgoing: Int64Array
    ) -> tuple[NDArray[Element], "Route"]:
        """Send so many rows to each rank in turn. Return those that arrive, and the route."""
        messages = _messages(np.ascontiguousarray(rows), outgoing)
        (incoming,) = self.roll_call(outgoing)
        requests = [self._comm.Isend(message, rank) for message, rank in messages]
        try:
            return self._receive(rows, incoming), Route(self, outgoing, incoming)
        finally:
            self._mpi.Request.Waitall(requests)

    def _receive(self, like: NDArray[Element], incoming: Int64Array) -> NDArray[Element]:
        try:
            arrived = np.empty((incoming.sum(), *like.shape[1:]), like.dtype)
            messages = _messages(arrived, incoming)
        except MemoryError:
            # The senders reach the next roll call only when their messages are taken.
            sink = np.empty(_LONGEST_MESSAGE, np.uint8)
            for _, rank in _stretches(incoming * _row_bytes(like)):
                self._comm.Recv(sink, rank)
            raise
        for message, rank in messages:
            self._comm.Recv(message, rank)
        return arrived


class Route(NamedTuple):
    """How many rows go to each rank, and how many come from each."""

    group: Group
    outgoing: Int64Array
    incoming: Int64Array

    def send(self, rows: NDArray[Element]) -> NDArray[Element]:
        return self.group.send(rows, self.outgoing)[0]

    def reply(self, rows: NDArray[Element]) -> NDArray[Element]:
        """Send a row back for each that arrived."""
        return self.group.send(rows, self.incoming)[0]

    def senders(self) -> Int64Array:
        """Return the rank that each arriving row comes from."""
        return np.repeat(np.arange(self.group.size), self.incoming)


@contextlib.contextmanager
def collectively(comm: object) -> Iterator[Group]:
    """Run the body of a `with` on all ranks. An error on one rank is raised on all."""
    with contextlib.closing(Group(comm)) as group:
        try:
            yield group
        except Exception as error:
            if group.failed:
                raise
            group.roll_call(error=error)
        group.roll_call()


def _messages(rows: NDArray[Element], counts: Int64Array) -> list[tuple[UInt8Array, int]]:
    """Cut an array with so many rows for each rank into messages, each with its rank."""
    memory = rows.reshape(-1).view(np.uint8)
    return [(memory[stretch], rank) for stretch, rank in _stretches(counts * _row_bytes(rows))]


def _stretches(lengths: Int64Array) -> Iterator[tuple[slice, int]]:
    stop = 0
    for rank in lengths.nonzero()[0].tolist():
        first, stop = stop, stop + int(lengths[rank])
        for start in range(first, stop, _LONGEST_MESSAGE):
            yield slice(start, min(start + _LONGEST_MESSAGE, stop)), rank


def _row_bytes(rows: NDArray[Element]) -> int:
    return rows.itemsize * math.prod(rows.shape[1:])


def _report(error: Exception, rank: int) -> Exception:
    """Make the error for all ranks to raise. It can be pickled, which the original may not."""
    if isinstance(error, InvalidColoring):
        return error
    if isinstance(error, MeshColorError):
        return InputError(f"on rank {rank}, {error}")
    return MeshColorError(f"rank {rank} failed with {type(error).__name__}: {error}")
