"""The real drivers and kernel bodies, as plain Python, on threads that write in lockstep."""

import threading

import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc
from meshcolor.coloring import catalyurek, rsoc
from meshcolor.coloring.conflicts import resource_masks
from meshcolor.coloring.speculation import chunks, tentative


class Lockstep:
    """Holds each write until every running thread has done its reads and has one ready too."""

    def __init__(self):
        self.turn = threading.Condition()
        self.running, self.ready = 0, []

    def write(self, action):
        with self.turn:
            result = []
            self.ready.append((action, result))
            self.commit_if_all_wait()
            self.turn.wait_for(lambda: result)
        return result[0]

    def commit_if_all_wait(self):
        if len(self.ready) >= self.running:
            for action, result in self.ready:
                result.append(action())
            self.ready.clear()
            self.turn.notify_all()

    def launcher(self, body):
        def launch(parts, *args):
            results, self.running = [None] * parts, parts

            def run(part):
                try:
                    results[part] = body(part, parts, *args) or 0
                finally:
                    with self.turn:
                        self.running -= 1
                        self.commit_if_all_wait()

            team = [threading.Thread(target=run, args=(part,)) for part in range(parts)]
            for thread in team:
                thread.start()
            for thread in team:
                thread.join()
            return np.array(results, np.int64)

        return launch

    def colors(self, count):
        lockstep = self

        class Colors(np.ndarray):
            def __setitem__(self, item, color):
                lockstep.write(lambda: np.ndarray.__setitem__(self, item, color))

        return np.full(count, 255, np.uint8).view(Colors)


@pytest.fixture
def lockstep(monkeypatch, eager_threads):
    schedule = Lockstep()
    for module, name in [
        (chunks, "_color_chunks"),
        (tentative, "_color_items"),
        (rsoc, "_detect_and_recolor"),
        (catalyurek, "_detect"),
    ]:
        monkeypatch.setattr(module, name, schedule.launcher(getattr(module, name).__wrapped__))
    for module, name in [
        (resource_masks, "atomic_or"),
        (resource_masks, "atomic_and"),
        (chunks, "atomic_add"),
        (tentative, "atomic_add"),
    ]:
        step = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, step=step: schedule.write(lambda: step(*a)))
    return schedule


ALGORITHMS = pytest.mark.parametrize("algorithm", [rsoc.rsoc, catalyurek.catalyurek])


@ALGORITHMS
def test_the_papers_two_vertices_settle(algorithm, lockstep):
    colors = lockstep.colors(2)
    statistics = algorithm(mc.Graph.from_edges([(0, 1)])._rows, colors, None, 2)
    assert (colors.tolist(), statistics) == ([1, 0], (2, 1, 2))


@ALGORITHMS
def test_a_clique_settles_one_vertex_a_round(algorithm, lockstep):
    colors = lockstep.colors(8)
    statistics = algorithm(mc.Graph.from_edges(shapes.clique(8))._rows, colors, None, 8)
    assert sorted(colors) == list(range(8))
    assert statistics == (8, 7 + 6 + 5 + 4 + 3 + 2 + 1, 8)


@ALGORITHMS
@pytest.mark.parametrize("threads", [2, 5, 16])
def test_random_graphs_settle(algorithm, threads, lockstep, monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK", 3)
    pairs, colors = shapes.random_pairs(60, 500, threads), lockstep.colors(60)
    statistics = algorithm(mc.Graph.from_edges(pairs, 60)._rows, colors, None, threads)
    oracle.assert_proper(mc.Coloring(np.asarray(colors)), pairs)
    assert colors.max() < 60
    assert statistics.conflicts > 0


@ALGORITHMS
def test_items_that_defeat_each_other_settle(algorithm, lockstep):
    crossed = mc.Mesh(np.eye(2), [[0, 1], [1, 0]])._topology.nodes()
    conflicts = resource_masks.ResourceMasks(crossed, np.zeros(2, np.uint64), np.zeros(2, bool))
    colors = lockstep.colors(2)
    statistics = algorithm(conflicts, colors, np.arange(2, dtype=np.uint32), 2)
    assert sorted(colors) == [0, 1]
    assert statistics.conflicts >= 2
