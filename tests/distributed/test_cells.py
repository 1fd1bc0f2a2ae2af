import os

import numpy as np
import pytest
from oracle import RELATIONS, edges_of, mesh_conflicts, nodes_of
from scipy.spatial import Delaunay
from shapes import scattered

import meshcolor as mc

each_relation = pytest.mark.parametrize(("on", "via"), RELATIONS)


def slabs(points, cells, size):
    order = np.argsort(points[cells].mean(axis=1)[:, 0], kind="stable")
    return {rank: cells[np.sort(part)] for rank, part in enumerate(np.array_split(order, size))}


def dealt(cells, size, seed=0):
    ranks = np.random.default_rng(seed).integers(size, size=len(cells))
    return {rank: cells[ranks == rank] for rank in range(size)}


def kuhn_lattice(divisions):
    side = divisions + 1
    origins = np.arange(side**3).reshape(side, side, side)[:-1, :-1, :-1].reshape(-1, 1, 1)
    axes = 1, side, side**2
    steps = [(0, a, a + b, sum(axes)) for a in axes for b in axes if a != b]
    return np.indices([side] * 3).reshape(3, -1).T, (origins + np.array(steps)).reshape(-1, 4)


def items_of(cells, on):
    if on == "vertex":
        return sorted({(node,) for cell in nodes_of(cells) for node in cell})
    return edges_of(cells) if on == "edge" else nodes_of(cells)


def judge(pieces, colorings, on="vertex", via="cell"):
    """Check the ranks' colorings against the whole mesh, and return each item's color."""
    color_of = {}
    for cells, coloring in zip(pieces.values(), colorings.values(), strict=True):
        assert (coloring.on, coloring.via, coloring.entities.dtype) == (on, via, np.int64)
        assert nodes_of(coloring.entities) == items_of(cells, on)
        for item, color in zip(items_of(cells, on), coloring.colors.tolist(), strict=True):
            assert color_of.setdefault(item, color) == color, "the ranks disagree"
        assert [members.tolist() for members in coloring.classes] == [
            np.flatnonzero(coloring.colors == color).tolist()
            for color in range(coloring.num_colors)
        ]
    ((num_colors, rounds, _),) = {(c.num_colors, c.rounds, c.conflicts) for c in colorings.values()}
    assert set(color_of.values()) == set(range(num_colors))
    assert 1 <= rounds <= len(pieces)

    rows = [row for cells in pieces.values() for row in np.asarray(cells).tolist()]
    width = max(map(len, rows), default=0)
    whole = [row + [-1] * (width - len(row)) for row in rows]
    items = {n: (n,) for (n,) in color_of} if on == "vertex" else items_of(whole, on)
    for first, second in mesh_conflicts(whole, on, via):
        assert color_of[items[first]] != color_of[items[second]]
    return color_of


def color_and_judge(ranks, pieces, on="vertex", via="cell", **options):
    colorings = ranks.call("color_cells", pieces, on, via, **options)
    return colorings, judge(pieces, colorings, on, via)


@each_relation
@pytest.mark.parametrize("dim", [2, 3])
def test_cells_dealt_at_random_with_scattered_numbers(ranks, dim, on, via):
    _, cells = scattered(dim, 70)
    names = np.random.default_rng(1).permutation(70) << 56 | 5
    names[:10] = 2**63 - 1 - np.arange(10)
    pieces = dealt(names[cells], ranks.size)
    ranks.call("verify", pieces, color_and_judge(ranks, pieces, on, via)[0])


@each_relation
@pytest.mark.parametrize("mesh", [scattered(2, 1500), scattered(3, 400), kuhn_lattice(8)])
def test_slabs_need_at_most_two_more_colors(ranks, mesh, on, via):
    colorings, _ = color_and_judge(ranks, slabs(*mesh, ranks.size), on, via)
    alone = mc.color(mc.Mesh(*mesh), on, via, threads=1)
    assert colorings[0].num_colors <= alone.num_colors + 2
    if ranks.size == 1:
        assert np.array_equal(colorings[0].colors, alone.colors)


@each_relation
def test_threads_within_ranks(ranks, on, via):
    pieces = slabs(*scattered(3, 200), ranks.size)
    judge(pieces, ranks.call("with_eager_threads", pieces, on, via), on, via)
    too_small_to_share = ranks.call("color_cells", pieces, on, via, threads=2)
    assert {coloring.threads for coloring in too_small_to_share.values()} == {1}


@each_relation
def test_a_hub_that_needs_several_ranges_of_colors(ranks, on, via):
    fan = np.array([(0, spoke, spoke + 1) for spoke in range(1, 300)])
    color_and_judge(ranks, dealt(fan, ranks.size), on, via)


@each_relation
def test_ranks_with_nothing(ranks, on, via):
    nothing = dict(enumerate([[], np.zeros((0, 3), int), np.zeros((0, 4)), []][: ranks.size]))
    colorings, _ = color_and_judge(ranks, nothing, on, via)
    assert colorings[0].num_colors == 0
    halves = dealt(scattered(3, 30)[1], 2)
    pieces = nothing | {ranks.size // 2: halves[0], ranks.size - 1: halves[1]}
    colorings, _ = color_and_judge(ranks, pieces, on, via, previous=colorings)
    ranks.call("verify", pieces, colorings)


def test_vertices_that_conflict_only_through_another_ranks_cell(ranks):
    cells = np.array([[0, 10, 11], [1, 12, 13], [2, 14, 15], [0, 1, 2]])
    for bridge in {0, ranks.size - 1}:
        holders = np.array([ranks.size - 1 - bridge] * 3 + [bridge])
        color_and_judge(ranks, {rank: cells[holders == rank] for rank in range(ranks.size)})


@pytest.mark.parametrize(("on", "via"), [("vertex", "cell"), ("cell", "vertex")])
def test_mixed_types_and_widths(ranks, on, via):
    pieces = [
        np.array([[0, 1, 2, -1], [1, 2, 3, 4]], np.int16),
        np.array([[2, 4, 5]], np.uint64),
        np.asfortranarray([[5, 0, 6, 7, 8, 9], [9, 8, 3, 10, 11, 12]], ">i4"),
        [[12, 0]],
    ]
    color_and_judge(ranks, dict(enumerate(pieces[: ranks.size])), on, via)


@pytest.mark.parametrize("via", ["vertex", "cell"])
def test_edges_of_collapsed_and_quadratic_cells(ranks, via):
    _, cells = scattered(2, 40)
    cells[::5, 1] = cells[::5, 0]
    corners = dealt(cells, ranks.size)
    pieces = {rank: np.hstack([own, own + 100]) for rank, own in corners.items()}
    colorings = ranks.call("color_cells", pieces, "edge", via, cell_type="triangle6")
    judge(corners, colorings, "edge", via)
    ranks.call("verify", pieces, colorings, cell_type="triangle6")


@each_relation
def test_repair_after_a_local_change(ranks, on, via):
    points, cells = scattered(2, 400)
    pieces = slabs(points, cells, ranks.size)
    before, old = color_and_judge(ranks, pieces, on, via)
    shuffled = {rank: own[::-1, ::-1] for rank, own in pieces.items()}
    same, kept = color_and_judge(ranks, shuffled, on, via, previous=before)
    assert kept == old
    assert (same[0].rounds, same[0].conflicts) == (1, 0)

    # New points on the middle line, which is a border for an even number of ranks.
    points = np.vstack([points, [[0.5, 0.3], [0.51, 0.32], [0.49, 0.7]]])
    cells = Delaunay(points).simplices
    after, new = color_and_judge(ranks, slabs(points, cells, ranks.size), on, via, previous=before)
    changed = sum(old[item] != color for item, color in new.items() if item in old)
    assert changed <= 20 + after[0].conflicts < len(old) / 8


@each_relation
def test_repair_of_any_colors(ranks, on, via):
    pieces, rng = dealt(scattered(3, 40)[1], ranks.size), np.random.default_rng(2)
    choices = [-1, 0, 1, 70, 2**31 - 2]
    previous = {rank: rng.choice(choices, len(items_of(own, on))) for rank, own in pieces.items()}
    color_and_judge(ranks, pieces, on, via, previous=previous | {1: None})


def test_a_vertex_keeps_its_color_when_a_lower_rank_comes_to_share_it(ranks):
    last, nothing = ranks.size - 1, dict.fromkeys(range(ranks.size), np.zeros((0, 3), int))
    pieces, colors = nothing | {last: [[1, 2, 3]]}, dict.fromkeys(nothing) | {last: [2, 0, 1]}
    before, old = color_and_judge(ranks, pieces, previous=colors)
    pieces[0] = [*pieces[0], [1, 3, 0]]
    _, new = color_and_judge(ranks, pieces, previous=before)
    assert new == old | {(0,): 0}


def repair_in_a_row(ranks, states, on, via, **options):
    """Judge a chain of repairs, and return the colorings and each item's color in each state."""
    chains = ranks.call(
        "in_a_row", {r: [s[r] for s in states] for r in states[0]}, on, via, **options
    )
    colorings = [
        {rank: chain[step] for rank, chain in chains.items()} for step in range(len(states))
    ]
    return colorings, [judge(*pair, on, via) for pair in zip(states, colorings, strict=True)]


def edited(pieces, vertices, rng):
    """Drop, replace, insert, repeat and turn a few cells on each rank, and hand one on."""
    result = {}
    for rank, own in pieces.items():
        own = np.delete(own, rng.integers(len(own)) + np.arange(rng.integers(8)) - 8, axis=0)
        own[rng.integers(len(own))] = rng.choice(vertices, own.shape[1], replace=False)
        turned = rng.integers(len(own))
        own[turned] = own[turned, ::-1].copy()
        given = pieces[(rank + 1) % len(pieces)][-1]
        new = [given, rng.choice(vertices, own.shape[1], replace=False), own[0]]
        result[rank] = np.insert(own[:-1], rng.integers(len(own), size=3), new, axis=0)
    return result


@each_relation
@pytest.mark.parametrize("dim", [2, 3])
def test_repair_after_repair(ranks, dim, on, via):
    rng, (points, cells) = np.random.default_rng(ranks.size), scattered(dim, 300 // (dim - 1))
    names = np.arange(len(points) + 30) if dim == 2 else 2**63 - 1 - (np.arange(180) << 40)
    states = [{rank: names[own] for rank, own in slabs(points, cells, ranks.size).items()}]
    for _ in range(4):
        states.append(edited(states[-1], names, rng))
    # Copies of a cell have colors of their own, which `judge` cannot tell apart.
    states = [without_copies(state) if on == "cell" else state for state in states]
    colorings, colors = repair_in_a_row(ranks, states, on, via)
    for old, new, after in zip(colors, colors[1:], colorings[1:], strict=False):
        # The highest class may have been renamed, and a cell that was handed on is new.
        kept = [item for item in new if old.get(item, np.inf) < after[0].num_colors]
        changed = sum(old[item] != new[item] for item in kept)
        assert changed <= after[0].conflicts + 2 * ranks.size < len(kept) / 2


def without_copies(pieces):
    seen = set()
    return {
        rank: own[[not (cell in seen or seen.add(cell)) for cell in map(frozenset, own.tolist())]]
        for rank, own in pieces.items()
    }


@each_relation
def test_repair_from_nothing_through_a_shuffle_to_nothing(ranks, on, via):
    pieces = dealt(scattered(2, 100)[1], ranks.size)
    nothing = {rank: own[:0] for rank, own in pieces.items()}
    shuffled = {r: np.random.default_rng(r).permutation(own)[:, ::-1] for r, own in pieces.items()}
    _, colors = repair_in_a_row(ranks, [nothing, pieces, shuffled, nothing], on, via)
    assert colors[1] == colors[2]


@pytest.mark.parametrize("via", ["vertex", "facet"])
def test_copies_of_a_cell_do_not_all_inherit_its_color(ranks, via):
    own = np.array([[0, 1, 2], [1, 2, 3], [2, 3, 4]])
    states = [own, own[[2, 0, 0, 1, 2]], own[[1, 1, 2]]]
    chains = ranks.call("in_a_row", states, "cell", via)
    for step, cells in enumerate(states):
        colors = np.concatenate([chain[step].colors for chain in chains.values()])
        for first, second in mesh_conflicts(np.tile(cells, (ranks.size, 1)), "cell", via):
            assert colors[first] != colors[second]


@pytest.mark.parametrize(("on", "via"), [("vertex", "cell"), ("cell", "vertex")])
def test_repairs_while_padding_and_widths_come_and_go(ranks, on, via):
    strip = np.arange(80, dtype=np.int32)[:, None] + np.arange(4, dtype=np.int32)
    padded = np.where(np.arange(80)[:, None] % 9 + np.arange(4) == 11, -1, strip)
    states = [dealt(cells, ranks.size) for cells in (strip, padded, padded[:-3], strip)]
    states.append(states[-1] | {0: states[-1][0][:, :3]})
    repair_in_a_row(ranks, [*states, states[0]], on, via)


@each_relation
def test_repair_after_every_other_cell_has_gone(ranks, on, via):
    pieces = slabs(*scattered(2, 150), ranks.size)
    halves = {rank: own[::2] for rank, own in pieces.items()}
    colorings, (old, new, _) = repair_in_a_row(ranks, [pieces, halves, pieces], on, via)
    assert all(new[item] == old[item] for item in new if old[item] < colorings[1][0].num_colors)


def test_repairs_while_a_hub_grows_and_shrinks(ranks):
    fan = dealt(np.array([(0, 2 * spoke + 1, 2 * spoke + 2) for spoke in range(300)]), ranks.size)
    tenths = 1, 5, 10, 9, 4, 6, 1, 2
    states = [{r: own[-len(own) * n // 10 :] for r, own in fan.items()} for n in tenths]
    repair_in_a_row(ranks, states, "cell", "vertex")


def test_a_patch_of_tetrahedra_is_not_taken_for_quadrilaterals(ranks):
    corners = 100 + np.arange(25).reshape(5, 5)[:-1, :-1].reshape(-1, 1)
    like_quads, tetrahedra = corners + np.array([0, 1, 6, 5]), scattered(3, 20)[1]
    before = dealt(tetrahedra, ranks.size)
    after = before | {0: np.vstack([before[0], like_quads])}
    repair_in_a_row(ranks, [before, after], "cell", "facet")


@each_relation
def test_colorings_of_different_calls_are_not_trusted_to_fit(ranks, on, via):
    pieces = dealt(scattered(2, 60)[1], ranks.size)
    others = {rank: own[: len(own) // 2] + 1000 * (rank == 0) for rank, own in pieces.items()}
    states = {rank: [pieces[rank], others[rank]] for rank in pieces}
    choices = {rank: rank % 2 for rank in pieces}
    colorings = ranks.call("from_one_of_two_calls", states, choices, on, via)
    judge({rank: states[rank][choices[rank]] for rank in pieces}, colorings, on, via)


@each_relation
def test_a_repair_numbers_only_the_surroundings_of_the_edit(ranks, on, via):
    strip = np.arange(20_000)[:, None] + [0, 1, 2]
    before = dict(enumerate(np.array_split(strip, ranks.size)))
    after = {rank: np.delete(own, [0, *range(900, 940)], axis=0) for rank, own in before.items()}
    assert max(ranks.call("largest_part_of_a_repair", before, after, on, via).values()) < 1000


def test_vertices_that_plainly_keep_their_colors_need_no_patch(ranks):
    fan = np.array([(0, spoke, spoke + 1) for spoke in range(1, 2000)])
    before = {rank: fan + 10_000 * rank for rank in range(ranks.size)}
    after = {
        rank: np.vstack([own[1:], np.where(np.eye(3), own[-1, -1] + 1, own[0])])
        for rank, own in before.items()
    }
    assert max(ranks.call("largest_part_of_a_repair", before, after).values()) < 100
    _, (old, new) = repair_in_a_row(ranks, [before, after], "vertex", "cell")
    assert old.items() <= new.items()


@pytest.mark.parametrize("is_lower", [False, True])
def test_a_new_cell_brings_in_another_ranks_vertex_with_any_color(ranks, is_lower):
    strips = {rank: 100 * rank + np.arange(9)[:, None] + [0, 1, 2] for rank in range(ranks.size)}
    taker, giver = (0, ranks.size - 1) if is_lower else (ranks.size - 1, 0)
    for vertex in strips[giver][-1]:
        after = strips | {taker: np.vstack([strips[taker], [*strips[taker][2, :2], vertex]])}
        repair_in_a_row(ranks, [strips, after, strips], "vertex", "cell")


@each_relation
def test_long_messages_are_split(ranks, on, via):
    pieces = dealt(scattered(2, 150)[1], ranks.size)
    whole = ranks.call("color_cells", pieces, on, via)
    split = ranks.call("with_short_messages", pieces, on, via, longest=13)
    assert judge(pieces, split, on, via) == judge(pieces, whole, on, via)


@pytest.mark.parametrize(
    ("on", "via", "afresh", "each_further_round", "repair"),
    [("cell", "vertex", 13, 2, 14), ("vertex", "cell", 18, 3, 22), ("cell", "facet", 17, 3, 21)],
)
def test_the_number_of_collectives(ranks, on, via, afresh, each_further_round, repair):
    pieces = slabs(*scattered(2, 100), ranks.size)
    rounds, count = ranks.call("collectives", "color_cells", pieces, on, via, is_repair=False)[0]
    assert count == afresh + each_further_round * (rounds - 1)
    assert ranks.call("collectives", "color_cells", pieces, on, via, is_repair=True)[0] == (
        1,
        repair,
    )


def test_more_neighbors_than_one_mask_holds(ranks):
    pieces = dealt(scattered(2, 60)[1], ranks.size)
    judge(pieces, ranks.call("with_one_neighbor_at_a_time", pieces))


def test_the_default_threads_do_not_crowd_the_cores(ranks):
    threads = ranks.call("default_threads").values()
    assert min(threads) >= 1
    assert sum(threads) <= max(os.cpu_count(), ranks.size)


def test_ranks_in_separate_teams(ranks):
    pieces = dealt(scattered(2, 60)[1], ranks.size)
    colorings = ranks.call("in_teams", pieces, {rank: rank % 2 for rank in pieces})
    for team in range(min(ranks.size, 2)):
        members = range(team, ranks.size, 2)
        judge({r: pieces[r] for r in members}, {r: colorings[r] for r in members})


def test_the_users_messages_are_left_alone(ranks):
    pieces = dealt(scattered(2, 60)[1], ranks.size)
    assert set(ranks.call("with_a_receive_pending", pieces).values()) == {"the user's own"}


def test_a_small_rank_holds_nothing_of_the_whole_meshs_size(ranks):
    strip = np.arange(400_000)[:, None] + [0, 1, 2]
    pieces = dict(enumerate(np.split(strip, 10 * np.arange(1, ranks.size))))
    peaks = ranks.call("peak_memory", "color_cells", pieces)
    assert all(peaks[rank] < len(strip) for rank in range(ranks.size - 1))
    assert peaks[ranks.size - 1] > len(strip)


def test_with_the_jit_off(serve):
    pieces = dealt(scattered(3, 20)[1].astype(np.int64) * (2**40 + 63), 2)
    with serve(2, NUMBA_DISABLE_JIT="1") as ranks:
        for on, via in RELATIONS:
            colorings, _ = color_and_judge(ranks, pieces, on, via)
            swapped = {0: pieces[1], 1: pieces[0]}
            colorings, _ = color_and_judge(ranks, swapped, on, via, previous=colorings)
            ranks.call("verify", swapped, colorings)
            repair_in_a_row(ranks, [pieces, {0: pieces[0][2:], 1: pieces[1]}, pieces], on, via)
