"""Users' kernels and steps, run over classes and blocks."""

import numba
import numpy as np
import oracle
import pytest
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded

import meshcolor as mc


@numba.njit(boundscheck=True)
def count_corners(cell, cells, counts):
    for vertex in cells[cell]:
        counts[vertex] += 1


@seeded(60)
def test_sweeps(rng):
    mesh = awkward.mesh(rng)
    active = rng.random(len(mesh.cells)) < one_of(rng, 0, 0.5, 1)
    options = {"reverse": coin(rng), "threads": awkward.threads(rng), "check": rng.random() < 0.1}
    counts = np.zeros(len(mesh.points), int)
    mc.sweep(mc.color(mesh, "cell"), count_corners, mesh.cells, counts, active=active, **options)
    assert np.array_equal(counts, np.bincount(mesh.cells[active].ravel(), minlength=len(counts)))


@numba.njit(boundscheck=True)
def measure(item, values, scratch):
    scratch[:] = values[item]
    return scratch.sum(), values[item]


@seeded(60)
def test_totals_over_a_count(rng):
    values = rng.integers(-99, 99, one_of(rng, 0, 1, 63, 65, 5000, 300_000))
    scratch, options = (
        mc.Scratch(rng.integers(4), int),
        {"reverse": coin(rng), "threads": awkward.threads(rng)},
    )
    expected = scratch.shape[0] * values.sum(), values.min(initial=2**63 - 1)
    assert (
        mc.sweep(len(values), measure, values, scratch, reduce=("sum", "min"), **options)
        == expected
    )
    assert (
        mc.compile_sweep(measure, ("sum", "min"), **options)(len(values), values, scratch)
        == expected
    )


@seeded(100)
def test_blocks(rng):
    mesh, (on, via) = awkward.mesh(rng), one_of(rng, *oracle.RELATIONS)
    if coin(rng):
        mesh = mc.renumber(mesh)[0]
    options = {"size": one_of(rng, None, 1, 3, 20), "deterministic": coin(rng)}
    blocks = mc.color_blocks(mesh, on, via, threads=awkward.threads(rng), **options)
    assert sorted(blocks.order) == list(range(len(blocks)))
    pairs = np.array(list(oracle.mesh_conflicts(mesh.cells, on, via)), int)
    oracle.assert_proper(blocks.coloring, blocks.block_of[pairs])

    if (on, via) == ("cell", "vertex"):
        counts = np.zeros(len(mesh.points), int)
        copy = mc.BlockColoring(blocks.order, blocks.starts, blocks.coloring)
        mc.sweep(one_of(rng, blocks, copy), count_corners, mesh.cells, counts, reverse=coin(rng))
        assert np.array_equal(counts, np.bincount(mesh.cells.ravel(), minlength=len(counts)))


@seeded(80)
def test_blocks_of_graphs_and_footprints(rng):
    if coin(rng):
        count, pairs = awkward.edges(rng)
        source, distance = mc.Graph.from_edges(pairs, count), one_of(rng, 1, 2, 3)
        pairs = awkward.within(distance, pairs.tolist(), count)
    else:
        rows, distance = awkward.footprints(rng), 1
        source, count, pairs = mc.Footprints(rows), len(rows), list(oracle.overlapping(rows))
    options = {"size": one_of(rng, None, 1, 3, 500), "deterministic": coin(rng)}
    blocks = mc.color_blocks(source, distance=distance, threads=awkward.threads(rng), **options)
    assert sorted(blocks.order) == list(range(count))
    oracle.assert_proper(blocks.coloring, blocks.block_of[np.array(pairs, int)])
    mc.verify(source, blocks)


@numba.njit(boundscheck=True)
def use_resources(item, work, rows, wanted, runs, uses, owners):
    """Use a row of resources and a slot, as often as wanted."""
    for resource in rows[item]:
        if resource != -1 and not work.claim(resource):
            return
    slot = work.take(0)
    if slot < 0:
        return
    for resource in rows[item]:
        if resource != -1:
            uses[resource] += 1
    owners[slot] = item
    runs[item] += 1
    if runs[item] < wanted[item]:
        work.revisit(item)


def steps(rng):
    """The resources of each item, with -1 for none, and how often each is to run."""
    count = one_of(rng, 0, 1, 40, 3000, 30_000)
    resources, reach = one_of(rng, 1, 50, 3 * count + 1), one_of(rng, 1, 30, 10**6)
    homes = np.arange(count)[:, None] * resources // max(count, 1)
    rows = (homes + rng.integers(reach, size=(count, one_of(rng, 1, 4)))) % resources
    rows[rng.random(rows.shape) < one_of(rng, 0, 0, 0.3, 1)] = -1
    return resources, rows, rng.choice([1, 2, 300], count, p=[0.8, 0.195, 0.005])


@seeded(100)
def test_morphing_in_stages(rng):
    resources, rows, wanted = steps(rng)
    runs, uses, owners = 0 * wanted, np.zeros(resources, int), np.full(wanted.sum(), -1)
    tables, pending = (rows, wanted, runs, uses, owners), np.arange(len(rows))
    options = {"resources": resources, "threads": awkward.threads(rng), "deterministic": coin(rng)}
    options["check"] = len(rows) < 100 and coin(rng)
    few = rng.permutation(len(owners))[: one_of(rng, 0, 5, len(owners) // 2, len(owners))]
    limit = one_of(rng, None, None, 0, 7, len(rows))

    report = mc.morph(pending, use_resources, *tables, slots=[few], max_steps=limit, **options)
    assert report.steps == runs.sum() == len(few) - len(report.free[0])
    rest = np.flatnonzero(owners < 0)
    report = mc.morph(report.pending, use_resources, *tables, slots=[rest], **options)
    assert len(report.pending) == 0
    assert np.array_equal(np.bincount(owners, minlength=len(rows)), wanted)
    used = np.repeat(rows, wanted, axis=0)
    assert np.array_equal(uses, np.bincount(used[used >= 0], minlength=resources))


@seeded(30)
def test_a_claim_out_of_range_is_refused(rng):
    resources, rows, wanted = steps(rng)
    rows = np.vstack([rows, np.full(rows.shape[1], one_of(rng, -2, resources, 2**32, -(2**32)))])
    rows, wanted = np.roll(rows, rng.integers(len(rows)), axis=0), np.append(wanted, 1)
    tables = rows, wanted, 0 * wanted, np.zeros(resources, int), np.full(wanted.sum(), -1)
    options = {"resources": resources, "slots": [range(wanted.sum())], "deterministic": coin(rng)}
    with pytest.raises(mc.MeshColorError, match="claim"):
        mc.morph(range(len(rows)), use_resources, *tables, **options)
