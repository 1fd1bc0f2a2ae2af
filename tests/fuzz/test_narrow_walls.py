"""Curved walls in thin gaps, on thin parts and in flat domains."""

import judge
import narrow
import numpy as np
import pytest
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")


@seeded(30)
def test_thin_gaps(rng):
    dim = one_of(rng, 2, 2, 3)
    gap, divisions = (
        10 ** rng.uniform(-4 if dim == 2 else -2.4, -1.5),
        rng.integers(4, 40 // dim, 2),
    )
    mesh = narrow.rotor_and_stator(dim, gap, *divisions, turn=rng.uniform(0, 0.3))
    if narrow.overlaps(mesh):  # facets that are too coarse for the gap must be abreast
        mesh = narrow.rotor_and_stator(dim, gap, divisions[0], divisions[0])
    mesh = narrow.with_only_the_gap_tagged(mesh, gap)
    options = {
        "boundary": one_of(rng, "smooth", narrow.onto_arches(gap), narrow.onto_arches(-gap)),
        "tolerance": one_of(rng, None, 100, {1: 0.003}, {2: 0.003, None: 0.1}),
        "freeze": one_of(rng, None, None, rng.random(len(mesh.points)) < 0.3),
        "threads": awkward.threads(rng),
        "max_passes": one_of(rng, 1, 3, 12),
    }
    metric = one_of(rng, None, 0.15, 2, rng.uniform(0.1, 0.6, len(mesh.points)))
    result = mc.adapt(mesh, metric, **options)
    assert judge.volumes(result).min() > 0
    assert narrow.overlaps(result) == 0


@seeded(12)
def test_thin_parts(rng):
    thickness = 10 ** rng.uniform(-2.3, -1.3)
    mesh = narrow.arch(one_of(rng, 2, 3), rng.integers(8, 24), 1 - thickness, 1)
    result = mc.adapt(mesh, rng.uniform(0.1, 1), boundary="smooth", threads=awkward.threads(rng))
    assert judge.volumes(result).min() > 0 and narrow.overlaps(result) == 0
    assert judge.volumes(result).sum() == pytest.approx(abs(judge.volumes(mesh)).sum(), rel=0.15)


@seeded(16)
def test_flat_domains(rng):
    dim, width = one_of(rng, 2, 3), 10 ** rng.uniform(1, 7)
    mesh, metric = narrow.lake(dim, rng.integers(14, 22), width)
    if coin(rng):
        mesh = mc.Mesh(np.char.mod("%.7g", mesh.points).astype(float), mesh.cells)
    tolerance, threads = one_of(rng, None, 0.03), awkward.threads(rng)
    result = mc.adapt(mesh, metric, boundary="smooth", tolerance=tolerance, threads=threads)
    cover, error = narrow.floor_of(result, width)
    assert cover == pytest.approx(1, abs=1e-5) and error < (0.06 if tolerance else 0.2)
    assert judge.volumes(result).min() > 0 and narrow.overlaps(result) == 0
