import copy
import itertools
import pickle
import warnings
from unittest import mock

import numba
import numpy as np
import oracle
import pytest
import scipy.sparse
from editing import Refiner, assert_safe, busy_share, visits
from shapes import scattered

import meshcolor as mc
from meshcolor.blocks.schedule import schedule_of


def ordered_mesh(dim, count):
    return mc.renumber(mc.Mesh(*scattered(dim, count)))[0]


def shown(blocks):
    return blocks.order.tolist(), blocks.starts.tolist(), blocks.coloring.colors.tolist()


def random_rows(rng, count, resources, longest):
    return [rng.integers(resources, size=rng.integers(longest + 1)).tolist() for _ in range(count)]


def resources_of(items, cells, via):
    """What each of a mesh's items touches. Both are given by their sorted vertices."""
    cells, numbers = [set(cell) for cell in cells.tolist()], {}
    if via == "cell":
        return [[at for at, cell in enumerate(cells) if item and cell >= {*item}] for item in items]
    size = 1 if via == "vertex" else len(cells[0]) - 1
    parts = (itertools.combinations(item, size) for item in items)
    return [[numbers.setdefault(part, len(numbers)) for part in of_item] for of_item in parts]


@numba.njit
def note_turn(item, turns, clock):
    clock[0] += 1
    turns[item] = clock[0]


def swept(blocks, count, **options):
    turns = np.zeros(count, np.int64)
    mc.sweep(blocks, note_turn, turns, np.zeros(1, np.int64), threads=1, **options)
    return [item for item in np.argsort(turns).tolist() if turns[item]]


@pytest.mark.parametrize("size", [None, 1, 5])
@pytest.mark.parametrize("stride", [1, 2**50])
def test_any_edits_leave_safe_blocks(size, stride):
    rng, rows = np.random.default_rng(0), []
    live = mc.DynamicBlocks([], size=size)
    for step in range(150):
        reach = len(rows) + rng.choice([1, 20])
        items = rng.permutation(reach)[: rng.choice([0, 1, 5, 60])]
        new = random_rows(rng, len(items), 20 + 3 * step, 4)
        if step % 50 == 49:
            items, new = np.arange(len(rows)), [[]] * len(rows)
        new = [[r * stride if r > 30 else r for r in row] for row in new]
        live.update(items, new)
        rows += [[]] * (items.max(initial=-1) + 1 - len(rows))
        for item, row in zip(items, new, strict=True):
            rows[item] = row
        assert_safe(live.blocks, rows)
        assert visits(live) == visits(live.blocks) and len(live) == len(rows)


@pytest.mark.parametrize("start", ["ordered", "scattered", "tiny", "empty"])
@pytest.mark.parametrize(("dim", "points", "edits"), [(2, 1500, 2000), (3, 500, 1000)])
def test_colors_and_sizes_hold_through_a_long_run(dim, points, edits, start):
    mesh = mc.Mesh(*scattered(dim, dim + 2 if start == "tiny" else points))
    shuffled = np.random.default_rng(0).permutation(mesh.cells)
    mesh = mc.Mesh(mesh.points, shuffled) if start == "scattered" else mc.renumber(mesh)[0]
    user = Refiner(mesh.points, mesh.cells)
    live = mc.DynamicBlocks([] if start == "empty" else mesh.cells, threads=2)
    if start == "empty":
        for items in np.array_split(np.random.default_rng(0).permutation(len(mesh.cells)), 50):
            live.update(items, mesh.cells[items])
    for step in range(1, edits + 1):
        live.update(*user.edit(step / edits))
        if step % (edits // 10) == 0:
            assert_safe(live.blocks, user.cells)
            fresh = mc.color_blocks(mc.renumber(user.mesh())[0], on="cell", threads=2)
            # The corners of a tiny start become hubs, around which fresh cuts differ as much.
            slack = max(3, fresh.coloring.num_colors // 4 * (start == "tiny"))
            assert live.blocks.coloring.num_colors <= fresh.coloring.num_colors + slack
            assert busy_share(live.blocks, 2) > 0.7 * busy_share(fresh, 2)


@pytest.mark.parametrize("threads", [2, 16])
def test_blocks_that_get_all_new_cells_are_split(threads):
    mesh = ordered_mesh(2, 10_000)
    user, live = Refiner(mesh.points, mesh.cells), mc.DynamicBlocks(mesh.cells, threads=threads)
    for _ in range(40):
        near = np.flatnonzero(user.points[user.cells[:, 0]].max(axis=1) < 0.2)
        live.update(*user.split(user.rng.choice(near, 250, replace=False)))
    sizes = np.diff(live.blocks.starts)
    assert_safe(live.blocks, user.cells)
    assert sizes.max() < 3 * sizes.mean() and busy_share(live.blocks, threads) > 0.8
    fresh = mc.color_blocks(mc.renumber(user.mesh())[0], on="cell", threads=threads)
    assert live.blocks.coloring.num_colors <= fresh.coloring.num_colors + 3


def test_a_small_edit_keeps_the_ranges_and_the_colors():
    mesh = ordered_mesh(2, 3000)
    user, live = Refiner(mesh.points, mesh.cells), mc.DynamicBlocks(mesh.cells, size=200)
    before = live.blocks
    assert before.consecutive and live.blocks is before
    was, schedule = shown(before), copy.deepcopy(held := schedule_of(live))
    live.update(*user.split(np.array([100])))
    assert live.blocks.block_of.tolist() == [*before.block_of, 0, 0]
    assert live.blocks.coloring.colors.tolist() == was[2]
    assert len(schedule_of(live).runs) == len(held.runs) + 1
    assert shown(before) == was and all(map(np.array_equal, held, schedule))


def test_only_a_block_that_clashes_is_recolored():
    live = mc.DynamicBlocks([[at, at + 1] for at in range(40)], size=4)
    before = live.blocks.coloring.colors
    assert before[0] == before[4]
    live.update([1], [[1, 2, 18]])
    assert np.flatnonzero(live.blocks.coloring.colors != before).tolist() in ([0], [4])


def test_sweeps_never_visit_a_dead_row():
    cells = ordered_mesh(2, 200).cells
    live = mc.DynamicBlocks(np.vstack([cells, [[-1] * 3]]))
    count = len(cells) + 5
    live.update([7, 3, count - 1], [[-1] * 3, [-1] * 3, cells[7]])
    order = swept(live.blocks, count)
    assert sorted(order) == sorted({*range(len(cells)), count - 1} - {3, 7})
    assert swept(live, count) == order
    for blocks in live, live.blocks:
        assert swept(blocks, count, active=np.arange(10)) == [item for item in order if item < 10]


@pytest.mark.parametrize("form", [list, np.array, lambda rows: np.array(rows, ">i2")[:, ::-1]])
def test_rows_come_in_any_form_and_are_copied(form):
    rows = [[at, at + 1] for at in range(30)]
    live = mc.DynamicBlocks(given := form(rows), size=3)
    given[0] = [20, 20]
    live.update([30], scipy.sparse.csr_array(([1, 1, 1], [0, 9, 15], [0, 3])))
    live.update([0], [[0, -1, 1]])
    assert_safe(live.blocks, [*rows, [0, 9, 15]])


@pytest.mark.parametrize(
    ("items", "rows", "message"),
    [
        ([3, 1, 3], [[0], [1], [2]], "lists 3 twice"),
        ([-1], [[0]], "negative"),
        ([2**31], [[0]], "out of range"),
        ([0.5], [[0]], "integers"),
        ([True], [[0]], "integers"),
        ([0, 1], [[0, 1]], "1 new rows for 2 items"),
        ([0], [[0, -2]], "only -1 is padding"),
        ([0], np.array([[0.5]]), "integers"),
        ([0], [0], "a list of resources"),
        ([0], mc.Footprints([[0]]), "the rows themselves"),
    ],
)
def test_a_bad_edit_changes_nothing(items, rows, message):
    live = mc.DynamicBlocks(ordered_mesh(2, 40).cells)
    before = pickle.dumps(live)
    with pytest.raises(mc.MeshColorError, match=message):
        live.update(items, rows)
    assert pickle.dumps(live) == before


@pytest.mark.parametrize("option", [{"size": 0}, {"threads": 0}, {"deterministic": 1}])
def test_bad_options(option):
    with pytest.raises(mc.MeshColorError, match=next(iter(option))):
        mc.DynamicBlocks([[0]], **option)


def test_an_interrupted_edit_is_never_swept():
    live = mc.DynamicBlocks([[0, 1], [1, 2]])
    stop = mock.patch("meshcolor.dynamic.blocks.upkeep.remove_uses", side_effect=KeyboardInterrupt)
    with stop, pytest.raises(KeyboardInterrupt):
        live.update([0], [[2, 3]])
    for one in live, copy.copy(live):
        for use in schedule_of, lambda one: one.blocks, lambda one: one.update([], []):
            with pytest.raises(mc.MeshColorError, match="interrupted"):
                use(one)


def test_deterministic_blocks_repeat_themselves_also_after_a_pickle(eager_threads):
    mesh = ordered_mesh(3, 300)
    user = Refiner(mesh.points, mesh.cells)
    one, other = (mc.DynamicBlocks(mesh.cells, threads=n, deterministic=True) for n in (1, 4))
    for step in range(200):
        edit = user.edit(step / 200)
        other = other if step % 20 else pickle.loads(pickle.dumps(other))
        one.update(*edit)
        other.update(*edit)
        assert shown(one.blocks) == shown(other.blocks)


@pytest.mark.parametrize("resources", [False, True])
def test_renumbering_is_advised_and_gives_ranges_again(resources):
    mesh = ordered_mesh(2, 11_000)
    user, live = Refiner(mesh.points, mesh.cells), mc.DynamicBlocks(mesh.cells, threads=2)
    assert not live.worth_renumbering
    live.update(*user.split(user.rng.permutation(len(mesh.cells))[:8000]))
    live.update(*user.merge(100))
    assert live.worth_renumbering
    before, order = live.blocks, live.renumber(resources=resources)
    assert sorted(order.items) == np.flatnonzero(user.cells[:, 0] >= 0).tolist()
    cells = user.cells[order.items]
    if resources:
        assert sorted(order.resources) == np.unique(cells).tolist()
        numbers = np.zeros(len(user.points), int)
        numbers[order.resources] = np.arange(len(order.resources))
        cells = numbers[cells]
    else:
        assert order.resources is None
    assert live.blocks.consecutive and not live.worth_renumbering
    assert np.array_equal(live.blocks.block_of, before.block_of[order.items])
    edit = np.arange(0, 6000, 100), cells[-6000::100][:, ::-1]
    live.update(*edit)
    cells[edit[0]] = edit[1]
    assert_safe(live.blocks, cells)


def test_global_ids_come_back_from_a_renumbering():
    live = mc.DynamicBlocks([[0, 1], [1, 2]])
    live.update([2], np.array([[2, 2**63 + 1]], np.uint64))
    assert sorted(copy.copy(live).renumber(resources=True).resources.tolist()) == [
        0,
        1,
        2,
        2**63 + 1,
    ]


def test_a_large_scattered_start_gets_a_warning():
    cells = np.random.default_rng(0).permutation(scattered(2, 11_000)[1])
    with pytest.warns(UserWarning, match="renumber"):
        live = mc.DynamicBlocks(cells, threads=2)
    assert live.worth_renumbering


def test_a_start_with_appended_cells_takes_few_colors():
    mesh = ordered_mesh(2, 4000)
    user = Refiner(mesh.points, mesh.cells)
    user.split(user.rng.permutation(len(mesh.cells))[:1000])
    with warnings.catch_warnings(action="error"):
        assert mc.DynamicBlocks(user.cells, threads=2).blocks.coloring.num_colors <= 10


@pytest.mark.parametrize(("on", "via"), [*oracle.RELATIONS, ("facet", "cell"), ("facet", "vertex")])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_mesh_coloring_keeps_blocks_of_its_items(dim, on, via):
    mesh = ordered_mesh(dim, 60)
    user, live = (
        Refiner(mesh.points, mesh.cells),
        mc.MeshColoring(mesh, on, via, deterministic=True),
    )
    twin = None
    for step in range(40):
        before = user.cells.copy()
        items, rows = user.edit(step / 40)
        old = before[items[items < len(before)]]
        for one in filter(None, [live, twin]):
            one.replace_cells(old[old[:, 0] >= 0], rows[rows[:, 0] >= 0])
        if step >= 10 and step % 5 == 4:
            exist = zip(oracle.nodes_of(live.coloring.entities), live.coloring.colors, strict=True)
            nodes = [item if color >= 0 else () for item, color in exist]
            assert_safe(live.blocks, resources_of(nodes, user.mesh().cells, via))
            assert (live.blocks.on, live.blocks.via) == (on, via)
            twin = twin or pickle.loads(pickle.dumps(live))
            assert shown(twin.blocks) == shown(live.blocks)


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
@pytest.mark.parametrize("distance", [1, 2])
def test_recolor_carries_blocks_through_rebuilds(on, via, distance):
    mesh = ordered_mesh(2, 300)
    user, blocks = (
        Refiner(mesh.points, mesh.cells),
        mc.color_blocks(mesh, on, via, distance=distance),
    )
    for _ in range(4):
        user.split(user.rng.permutation(len(user.cells))[:60])
        blocks = mc.recolor(user.mesh(), blocks)
        pairs = sorted(oracle.mesh_conflicts(user.cells, on, via))
        rows = [[-item - 1] for item in range(len(blocks))]
        for number, (a, b) in enumerate(pairs):
            rows[a] += [number] if distance == 1 else [-b - 1]
            rows[b] += [number] if distance == 1 else [-a - 1]
        assert_safe(blocks, [[r + len(rows) for r in row] for row in rows])
        assert (blocks.on, blocks.via, blocks.distance) == (on, via, distance)


def test_recolor_keeps_what_it_can_of_blocks():
    rows = [[at, at + 1] for at in range(40)]
    before = mc.color_blocks(mc.Footprints(rows), size=4)
    assert shown(mc.recolor(mc.Footprints(rows), before)) == shown(before)
    old_index = [-1, *range(39, 3, -1)]
    after = mc.recolor(mc.Footprints([[40, 41], *rows[:3:-1]]), before, old_index=old_index)
    assert after.block_of.tolist() == [8, *(before.block_of[old_index[1:]] - 1)]
    assert after.coloring.colors.tolist() == before.coloring.colors[1:].tolist()


def test_recolor_leaves_dead_rows_dead_and_visits_lone_items():
    before = mc.DynamicBlocks([[0, 1], [], [], [1, 2]]).blocks
    assert sorted(visits(mc.recolor(mc.Footprints([[0], [], [2], [], []]), before))) == [0, 2, 3, 4]


def test_verify_lets_blocks_leave_out_dead_rows_only():
    rows = np.array([[0, 1], [1, 2], [2, 3]])
    live = mc.DynamicBlocks(rows)
    live.update([1], [[-1, -1]])
    mc.verify(mc.Footprints([[0, 1], [], [2, 3]]), live.blocks)
    with pytest.raises(mc.InvalidColoring, match="item 1 has no color"):
        mc.verify(mc.Footprints(rows), live.blocks)


def test_the_live_object_itself_is_refused_with_advice():
    live, footprints = mc.DynamicBlocks([[0, 1]]), mc.Footprints([[0, 1]])
    for call in mc.verify, mc.recolor:
        with pytest.raises(mc.MeshColorError, match=r"pass `live\.blocks`"):
            call(footprints, live)


def test_global_ids_that_are_out_of_use_are_forgotten():
    rows = 2**40 + np.arange(3000)[:, None] + [0, 1]
    live = mc.DynamicBlocks(rows)
    for _ in range(60):
        rows += 10**4
        live.update(np.arange(3000), rows)
    assert len(live._resources.looked_up) < 100_000
    mc.verify(mc.Footprints(rows), live.blocks)
