"""What a solver calls between two meshes."""

import warnings

import judge
import numpy as np
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded

import meshcolor as mc


@seeded(150)
def test_transfer_within_one_domain(rng):
    old = awkward.mesh(rng)
    centers = len(old.points) + np.arange(len(old.cells))
    inner = rng.dirichlet(np.ones(old.dim + 1), len(old.cells))
    points = np.vstack([old.points, np.einsum("nc,ncx->nx", inner, old.points[old.cells])])
    new = mc.Mesh(points, awkward.stored_oddly(rng, awkward.star(old.cells, centers)))
    values = rng.normal(size=(len(old.points), 2))
    expected = np.vstack([values, np.einsum("nc,ncx->nx", inner, values[old.cells])])
    result = mc.transfer(old, new, values, extrapolate=coin(rng), threads=awkward.threads(rng))
    assert np.allclose(result[new.cells], expected[new.cells], atol=1e-6)


@seeded(150)
def test_transfer_between_any_two_shapes(rng):
    old = awkward.mesh(rng)
    while (new := awkward.mesh(rng)).dim != old.dim:
        pass
    result = mc.transfer(old, new, "position", tolerance=np.inf, threads=awkward.threads(rng))
    assert np.allclose(result[new.cells], new.points[new.cells], atol=1e-6)
    values = rng.random(len(old.points))
    bounded = mc.transfer(old, new, values, tolerance=np.inf, extrapolate=False)
    assert values.min() - 1e-12 <= bounded.min() <= bounded.max() <= values.max() + 1e-12


@seeded(60)
def test_intersections(rng):
    mesh = awkward.mesh(rng)
    metrics = [awkward.metric(rng, mesh) for _ in range(rng.integers(1, 4))]
    tensors = mc.intersect_metrics(mesh, *metrics, threads=awkward.threads(rng))
    for metric in metrics:
        given = metric if np.ndim(metric) > 1 else np.multiply.outer(metric**-2, np.eye(mesh.dim))
        assert (judge.lengths(mesh, tensors) >= judge.lengths(mesh, given) * (1 - 1e-9)).all()


@seeded(60)
def test_sizes_from_errors(rng):
    mesh = awkward.mesh(rng)
    errors = rng.random(len(mesh.cells))
    sizes = mc.sizes_from_errors(
        mesh,
        one_of(rng, errors, 0 * errors, 1e300 * errors, errors**200, errors > 0.9),
        order=one_of(rng, 0.5, 1, 3),
        target_vertices=one_of(rng, None, 1, 10**6),
        min_size=1e-3,
        max_size=0.5,
        gradation=one_of(rng, None, 1, 1.5),
        threads=awkward.threads(rng),
    )
    assert sizes.shape == (len(mesh.points),)
    assert 0.999e-3 < sizes.min() <= sizes.max() < 0.501


@seeded(60)
def test_metrics_from_several_fields(rng):
    mesh = awkward.mesh(rng)
    x = mesh.points[:, -1]
    fields = "position", 0 * x, 1e200 * x**2, np.exp(9j * x), rng.normal(size=(len(x), 2, 2))
    chosen = [one_of(rng, *fields) for _ in range(2)]
    tensors = mc.metric_from_field(mesh, chosen, norm=one_of(rng, 1, 2, np.inf))
    assert np.isfinite(tensors).all()
    assert np.linalg.eigvalsh(tensors).min() > 0


@seeded(20)
def test_pictures_of_values(rng):
    mesh = one_of(rng, awkward.mesh, awkward.soup)(rng)
    values = rng.normal(size=len(one_of(rng, mesh.points, mesh.cells)))
    values[rng.random(len(values)) < one_of(rng, 0, 0.3, 1)] = one_of(rng, np.nan, np.inf, 0)
    assert len(mc.plot(mesh, values).axes) == 2
    assert len(mc.plot(mesh).axes) == 1


@seeded(150)
def test_conservative_transfer(rng):
    old, on = awkward.mesh(rng), one_of(rng, "vertex", "cell")
    is_same_domain = coin(rng)
    if is_same_domain:
        inner = rng.dirichlet(np.ones(old.dim + 1) * 3, len(old.cells))
        points = np.vstack([old.points, np.einsum("nc,ncx->nx", inner, old.points[old.cells])])
        centers, is_cut = len(old.points) + np.arange(len(inner)), rng.random(len(inner)) < 0.5
        cells = np.vstack([old.cells[~is_cut], awkward.star(old.cells[is_cut], centers[is_cut])])
        old, new = one_of(rng, (old, mc.Mesh(points, cells)), (mc.Mesh(points, cells), old))
    else:
        while (new := awkward.mesh(rng)).dim != old.dim:
            pass
        new = mc.Mesh(new.points, new.cells)
    values = rng.random((len(old.points if on == "vertex" else old.cells), 2)) ** [1, 50]
    options = {"tolerance": np.inf, "extrapolate": False, "threads": awkward.threads(rng)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "moved walls")
        result = mc.transfer(old, new, values, on=on, conservative=True, **options)
    before, after = (
        abs(judge.volumes(mesh)) @ (field[mesh.cells].mean(axis=1) if on == "vertex" else field)
        for mesh, field in ((old, values), (new, result))
    )
    assert np.allclose(after, before, rtol=1e-9, atol=0)
    if is_same_domain:
        assert (result >= 0).all() and (result <= values.max(axis=0) + 1e-9).all()
    sampled = mc.transfer(old, new, values, on=on, **options)
    assert -1e-12 <= sampled.min() <= sampled.max() <= values.max() + 1e-12
