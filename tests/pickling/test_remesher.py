"""A `Remesher` from a pickle goes on. Never regenerate the files of `make_remesher_pins.py`."""

import contextlib
import copy
import functools
import gzip
import inspect
import io
import itertools
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from pickling.make_remesher_pins import ball, box, cases, onto_sphere, shown, sizes

import meshcolor as mc

PINS = Path(__file__).parents[1] / "io" / "pickled"
LABELS = sorted(path.parent.name for path in PINS.glob("*/Remesher.pickle.gz"))
CASES = {name: rest for name, *rest in cases()}
FIRST_CASES = list(CASES)[:6]  # the first release had no options for the boundary
every_pin = pytest.mark.parametrize(
    ("label", "name"),
    [(label, name) for label in LABELS for name in (FIRST_CASES if label == "ae80614" else CASES)],
)


@functools.cache
def pins(label):
    return pickle.loads(gzip.decompress((PINS / label / "Remesher.pickle.gz").read_bytes()))


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("meshcolor."), (module, name)
        return super().find_class(module, name)


def again(thing):
    return PublicOnly(io.BytesIO(pickle.dumps(thing))).load()


def restored(state):
    remesher = mc.Remesher.__new__(mc.Remesher)
    remesher.__setstate__(state)
    return remesher


def edges_of(mesh):
    """Return the edges as sets of their two points."""
    cells = mesh.points[mesh.cells].tolist()
    return {frozenset(map(tuple, ends)) for c in cells for ends in itertools.combinations(c, 2)}


def rim_of(mesh):
    return mesh.points[np.unique(mesh.facets)]


@every_pin
def test_the_mesh_and_the_report_come_back_whole(label, name):
    remesher, facts = pins(label)[name]
    assert type(facts["report"]) is type(mc.Remesher(box(2)).swap())
    assert {key: getattr(facts["report"], key) for key in facts["reported"]} == facts["reported"]
    for one in remesher, again(remesher), copy.deepcopy(remesher):
        found = shown(one.mesh)
        assert found.keys() == facts["mesh"].keys()
        for key, values in facts["mesh"].items():
            if key == "point data u":
                np.testing.assert_allclose(found[key], values, atol=1e-12)
            else:
                assert found[key] == values, key


@every_pin
def test_the_options_come_back(label, name):
    options = pins(label)[name][0].__getstate__()["options"]
    for key, value in CASES[name][2].items():
        if key == "freeze":
            frozen = pins(label)[name][0].mesh.points[options[key]]
            assert frozen.tolist() == box(2).points[value].tolist()
        else:
            assert options[key] == (pytest.approx(value) if key == "angle" else value)
    if "tolerance" not in CASES[name][2]:
        assert options.get("tolerance") is None


@every_pin
def test_the_steps_go_on(label, name):
    remesher, (given, metric, options) = again(pins(label)[name][0]), CASES[name]
    if metric is None:
        with pytest.raises(mc.MeshColorError, match="needs a size"):
            remesher.split()
        return
    for step in remesher.collapse, remesher.swap, remesher.smooth, remesher.split:
        assert step().worst_quality > 0
    mesh = remesher.mesh
    if name == "sizes":  # interpolated geometrically, on the input
        metric = np.exp(mc.transfer(given, mesh, np.log(metric)))
    if name != "tensors" and "freeze" not in options:
        assert 0.6 < mc.edge_lengths(mesh, metric).max() < 1.5
    if "freeze" in options:
        assert frozenset({(0, 0), (0, 1)}) in edges_of(mesh)
    if "periodic" in name:
        ((*_, pairs),) = mesh.to_meshio().gmsh_periodic
        assert len(pairs) == np.count_nonzero(mesh.points[:, 0] == 1)
        assert np.allclose(mesh.points[pairs[:, 0], :2] - mesh.points[pairs[:, 1], :2], [1, 0])
    if "boundary" in options:
        off = np.abs(np.linalg.norm(rim_of(mesh), axis=1) - 1).max()
        assert off < (1e-12 if name == "geometry" else 0.03)


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("name", ["sizes", "tensors"])
def test_a_metric_per_vertex_comes_back_on_the_input(label, name):
    state, (mesh, metric, _) = pins(label)[name][0].__getstate__(), CASES[name]
    lengths = mc.edge_lengths(state["input"], state["metric"])
    np.testing.assert_allclose(lengths, mc.edge_lengths(mesh, metric))


def with_metric(remesher, metric):
    return restored({**remesher.__getstate__(), "metric": metric})


def test_the_wall_stays_that_of_the_input():
    turns = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    points = np.vstack([np.column_stack([np.cos(turns), np.sin(turns)]), [0, 0]])
    rim = np.column_stack([np.arange(100), np.roll(np.arange(100), -1)])
    disk = mc.Mesh(points, np.column_stack([rim, np.full(100, 100)]), facets=rim)
    remesher = mc.Remesher(disk, 2.0, boundary="smooth", tolerance=0.2)
    remesher.collapse()
    assert len(remesher.mesh.facets) < 12  # a wall fitted to so few would have corners
    finer = with_metric(again(remesher), 0.25)
    finer.split()
    assert len(finer.mesh.facets) > 16
    assert np.abs(np.linalg.norm(rim_of(finer.mesh), axis=1) - 1).max() < 1e-5


def test_a_cylinder_keeps_its_ridges_and_flat_ends():
    disk = ball(2).points
    points = np.vstack([np.column_stack([disk, np.full(13, z)]) for z in (0, 1)])
    prisms = [np.sort(cell) for cell in ball(2).cells]
    cells = [np.r_[prism, prism + 13][at : at + 4] for prism in prisms for at in range(3)]
    remesher = mc.Remesher(mc.Mesh(points, cells), 0.8, boundary="smooth")
    remesher.split()
    finer = with_metric(remesher, 0.45)
    assert finer.split().changed
    mesh = finer.mesh
    sides = np.sort(mesh.cells[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3))
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    x, y, z = mesh.points[sides[counts == 1]].T
    on_end = (np.abs(z) < 1e-9).all(axis=0) | (np.abs(z - 1) < 1e-9).all(axis=0)
    assert np.abs(np.hypot(x, y)[:, ~on_end] - 1).max() < 5e-3


def test_every_keyword_is_stored_as_it_was_given():
    freeze, metric = [0, 1], np.full(5, 0.3)
    remesher = mc.Remesher(box(2), metric, freeze=freeze)
    freeze.clear()
    metric[:] = 9
    state = remesher.__getstate__()
    assert list(state["options"]) == inspect.getfullargspec(mc.Remesher.__init__).kwonlyargs
    assert np.flatnonzero(state["options"]["freeze"]).tolist() == [0, 1]
    assert again(remesher).split().changed


def test_frozen_tags_are_carried_unless_they_were_used_up():
    remesher = again(mc.Remesher(box(2), 0.3, freeze_tags={5}))
    remesher.split()
    assert len(remesher.mesh.facets) == 4
    with pytest.raises(mc.MeshColorError, match="freeze_tags as a list"):
        pickle.dumps(mc.Remesher(box(2), freeze_tags=iter([5])))


@pytest.mark.parametrize("boundary", ["facets", "smooth"])
def test_a_mixed_mesh_goes_on(boundary):
    square = box(2)
    points = np.vstack([square.points, [[2, 0], [2, 1]]])
    mesh = mc.Mesh(points, [("quad", [[2, 5, 6, 3]]), ("triangle", square.cells)])
    remesher = mc.Remesher(mesh, 0.2 + points[:, 0] / 2, boundary=boundary, freeze=[4])
    remesher.smooth()
    twin = again(remesher)
    assert shown(twin.mesh) == shown(remesher.mesh)
    assert twin.split().changed
    twin.smooth()
    assert (twin.mesh.points[:7] == points).all()


class Solver:
    def __init__(self):
        self.size = 0.3
        self.remesher = mc.Remesher(ball(2), self.sizes, boundary=onto_sphere)

    def sizes(self, points):
        return np.full(len(points), self.size)


def test_the_metric_may_be_a_method_of_the_remeshers_owner():
    assert copy.deepcopy(Solver()).remesher.split().changed


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, again])
def test_a_copy_works_by_itself_and_keeps_added_attributes(clone):
    remesher = mc.Remesher(box(2), sizes)
    remesher.step = 7
    twin = clone(remesher)
    assert twin.split().num_cells == len(clone(twin).mesh.cells) > 4
    assert (twin.step, len(remesher.mesh.cells)) == (7, 4)


def test_newer_states_are_refused_and_threads_are_lowered():
    state = mc.Remesher(box(2)).__getstate__()
    for change in {"version": 99}, {"options": {"telepathy": True}}:
        with pytest.raises(mc.MeshColorError, match="newer"):
            restored({**state, **change})
    options = restored({**state, "options": {"threads": 4096}}).__getstate__()["options"]
    assert options["threads"] < 4096


def faults(value):
    yield from (None, "x", -1, 2**70, box(3))
    if isinstance(value, dict):
        for key, part in value.items():
            yield {other: value[other] for other in value if other != key}
            yield from ({**value, key: fault} for fault in faults(part))
    elif isinstance(value, np.ndarray) and value.size:
        yield from (value[:-1], value[::-1], value[None], value * 0, value * np.nan)


def count_refusals(states):
    refused = 0
    for state in states:
        try:
            remesher = restored(state)
        except mc.MeshColorError:
            refused += 1
            continue
        with contextlib.suppress(mc.MeshColorError):
            assert remesher.swap().num_cells == len(remesher.mesh.cells)
    return refused


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_damaged_state_is_refused_or_works():
    remesher = mc.Remesher(ball(2), np.linspace(0.6, 1, 13), boundary="smooth", freeze=[0, 1])
    assert count_refusals(faults(remesher.__getstate__())) > 40


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("label", ["ae80614", "64d85de"])
def test_a_damaged_engine_of_a_release_is_refused_or_works(label, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(mc.Remesher, "__setstate__", lambda self, old: vars(self).update(old))
        ((key, engine),) = vars(pins.__wrapped__(label)["sizes"][0]).items()

    def states():
        for name in "store", "features":
            parts = getattr(engine, name)
            for at, part in enumerate(parts):
                shifted = [part + 10**6, part - 3] if _is_wide(part) else []
                for fault in *faults(part), *shifted:
                    twin = copy.copy(engine)
                    setattr(twin, name, (*parts[:at], fault, *parts[at + 1 :]))
                    yield {key: twin}

    assert count_refusals(states()) > 40


def _is_wide(part):
    return isinstance(part, np.ndarray) and part.itemsize > 2


def test_the_first_releases_package_does_not_hide_the_function_morph():
    pins("ae80614")
    assert "meshcolor.morph.engine" in sys.modules
    assert inspect.isfunction(mc.morph)
