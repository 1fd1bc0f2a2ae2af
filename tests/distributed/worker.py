"""One rank of the tests: it runs the jobs that it is sent, and sends back what came of them."""

import collections
import contextlib
import itertools
import pickle
import sys
import tracemalloc
import warnings
from multiprocessing.connection import Client
from types import SimpleNamespace
from unittest import mock

import numpy as np
from mpi4py import MPI

from meshcolor import distributed
from meshcolor.distributed.calls import begin
from meshcolor.distributed.group import Group, collectively
from meshcolor.distributed.partition.numbering import Numbering

WORLD = MPI.COMM_WORLD


def color_rows(rows, **options):
    return distributed.color_rows(rows, WORLD, **options)


def color_cells(cells, *relation, **options):
    return distributed.color_cells(cells, WORLD, *relation, **options)


def verify(source, coloring, *relation, **options):
    return distributed.verify(source, coloring, WORLD, *relation, **options)


def with_eager_threads(cells, *relation):
    with mock.patch("meshcolor.runtime.threads.GRAIN", 1):
        return color_cells(cells, *relation, threads=2)


def with_one_neighbor_at_a_time(cells):
    with mock.patch("meshcolor.distributed.partition.ghost_cells._BATCH", 1):
        return color_cells(cells)


def with_a_breakdown(cells, is_broken):
    breakdown = mock.patch("meshcolor.distributed.rounds.color_relation", side_effect=MemoryError)
    with breakdown if is_broken else contextlib.nullcontext():
        return color_cells(cells)


def with_no_room_to_receive(cells, is_broken):
    def empty(shape, dtype):
        if isinstance(shape, tuple):
            raise MemoryError
        return np.empty(shape, dtype)

    short = mock.patch(
        "meshcolor.distributed.group.np", SimpleNamespace(**vars(np) | {"empty": empty})
    )
    with short if is_broken else contextlib.nullcontext():
        return color_cells(cells)


def with_a_failure_at_step(states, relation, step):
    """Fail just before the given exchange of counts, if any. Return how many there were."""
    roll_call, steps = Group.roll_call, itertools.count()

    def failing(group, *counts, error=None):
        if counts and next(steps) == step:
            raise OSError("out of order")
        return roll_call(group, *counts, error=error)

    with mock.patch.object(Group, "roll_call", failing):
        in_a_row(states, *relation)
    return next(steps)


def in_a_row(states, *relation, previous=None, **options):
    """Color each state by a repair of the one before, which no pickling comes between."""
    colorings = []
    for cells in states:
        scratch = np.array(cells)
        previous = color_cells(scratch, *relation, previous=previous, **options)
        scratch[:] = 0  # the user may reuse the array
        colorings.append(previous)
    return colorings


def from_one_of_two_calls(states, choice, *relation):
    colorings = [color_cells(cells, *relation) for cells in states]
    return color_cells(states[choice], *relation, previous=colorings[choice])


def largest_part_of_a_repair(before, after, *relation):
    """Return the most vertex numbers that a repair had to look up at once."""
    previous = color_cells(before, *relation)
    with mock.patch.object(Numbering, "find", autospec=True, side_effect=Numbering.find) as find:
        color_cells(after, *relation, previous=previous)
    return max(call.args[1].size for call in find.call_args_list)


class Watched(MPI.Intracomm):
    """Notes every method that is called on it, and on its duplicates."""

    calls, longest = collections.Counter(), 0

    def __getattribute__(self, name):
        found = super().__getattribute__(name)
        if callable(found) and not name.startswith(("_", "Get_")):
            Watched.calls[name] += 1
        return found

    def Isend(self, message, rank):
        Watched.longest = max(Watched.longest, message.nbytes)
        return super().Isend(message, rank)


def collectives(job, source, *relation, is_repair):
    call = getattr(distributed, job)
    previous = call(source, WORLD, *relation) if is_repair else None
    Watched.calls.clear()
    rounds = call(source, Watched(WORLD), *relation, previous=previous).rounds
    return rounds, sum(n for name, n in Watched.calls.items() if name not in ("Isend", "Recv"))


def with_short_messages(cells, *relation, longest):
    Watched.longest = 0
    with mock.patch("meshcolor.distributed.group._LONGEST_MESSAGE", longest):
        coloring = distributed.color_cells(cells, Watched(WORLD), *relation)
    assert Watched.longest == longest
    return coloring


def with_a_receive_pending(cells):
    request = WORLD.irecv(source=MPI.ANY_SOURCE, tag=MPI.ANY_TAG)
    color_cells(cells)
    WORLD.send("the user's own", (WORLD.rank + 1) % WORLD.size)
    return request.wait()


def in_teams(cells, team):
    comm = WORLD.Split(team)
    try:
        return distributed.color_cells(cells, comm)
    finally:
        comm.Free()


def with_no_communicator(cells, is_null):
    return distributed.color_cells(cells, MPI.COMM_NULL if is_null else None)


def default_threads():
    with collectively(WORLD) as group:
        return begin(group, "default_threads").threads


def peak_memory(job, source):
    globals()[job](source)  # loads the kernels
    tracemalloc.start()
    try:
        globals()[job](source)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def serve(connection):
    connection.send(WORLD.rank)
    while True:
        job, arguments, options = connection.recv()
        before = pickle.dumps((arguments, options))
        try:
            outcome = globals()[job](*arguments, **options)
            assert pickle.dumps((arguments, options)) == before, "an argument was changed"
        except Exception as error:
            outcome = error
        connection.send(outcome)


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    with Client(sys.argv[1]) as connection, contextlib.suppress(EOFError):
        serve(connection)
