import curved
import judge
import numpy as np
import pytest
import shapes
from adaptation.constraints.test_periodic import linked
from metrics.test_transfer import slit
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, Delaunay, HalfspaceIntersection

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
both_kinds = pytest.mark.parametrize("on", ["cell", "vertex"])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def conserve(old, new, values, on, **options):
    return mc.transfer(old, new, values, on=on, conservative=True, **options)


def places(mesh, on):
    return mesh.points if on == "vertex" else mesh.points[mesh.cells].mean(axis=1)


def amounts(mesh, values, on):
    means = values[mesh.cells].mean(axis=1) if on == "vertex" else values
    return (abs(judge.volumes(mesh)) * means.T).T


def assert_conserved(old, before, new, after, on):
    was, now = amounts(old, before, on), amounts(new, after, on)
    assert np.all(abs(now.sum(axis=0) - was.sum(axis=0)) <= 1e-12 * abs(was).sum(axis=0))


def unstructured(dim, size, **attached):
    box = mc.Mesh(*judge.box(dim, 2), **attached)
    return mc.adapt(box, lambda p: size * (1 + 0.3 * np.sin(p.sum(axis=1))), deterministic=True)


def random_box(dim, count, seed):
    points = np.r_[judge.box(dim, 1)[0], np.random.default_rng(seed).random((count, dim))]
    cells = Delaunay(points).simplices
    return mc.Mesh(points, cells[abs(judge.volumes(mc.Mesh(points, cells))) > 1e-15])


@both_dimensions
def test_overlaps_match_qhull(dim):
    """A field that is 1 in one cell has no slope, so it measures that cell's overlaps."""
    old, new = random_box(dim, 5, 0), random_box(dim, 4, 1)
    shares = conserve(old, new, np.eye(len(old.cells))[:, :6], "cell")
    for (cell, other), share in np.ndenumerate(shares):
        pair = new.points[new.cells[cell]], old.points[old.cells[other]]
        planes = np.vstack([ConvexHull(corners).equations for corners in pair])
        sides = np.c_[planes[:, :-1], np.ones(len(planes))]
        *center, depth = linprog(-np.eye(dim + 1)[-1], sides, -planes[:, -1], bounds=(-9, 9)).x
        volume = 0
        if depth > 1e-7:
            volume = ConvexHull(
                HalfspaceIntersection(planes, np.array(center)).intersections
            ).volume
        assert share * abs(judge.volumes(new)[cell]) == pytest.approx(volume, abs=1e-9)


@both_dimensions
@both_kinds
@pytest.mark.parametrize("stretch", [1, 1000])
@pytest.mark.parametrize("counts", [(300, 400), (10, 900), (900, 10), (200, 0)])
def test_integrals_ranges_and_linear_fields_stay(dim, on, stretch, counts):
    old, new = random_box(dim, counts[0], 0), random_box(dim, counts[1], 1)
    rng, x = np.random.default_rng(2), places(old, on)
    rough = np.c_[rng.random(len(x)), x[:, 0] > 0.4, np.exp(-30 * x[:, 1]), np.full(len(x), 0.3)]
    values, linear = np.c_[rough, 1 + x @ [1, 2, 3][:dim]], 1 + places(new, on) @ [1, 2, 3][:dim]
    turn = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    for mesh in old, new:
        mesh.points[:] = mesh.points / [stretch, 1, 1][:dim] @ turn
    result = conserve(old, new, values, on)
    assert_conserved(old, values, new, result, on)
    assert (result[:, :4] >= rough.min(axis=0) * (1 - 1e-12)).all()
    assert (result[:, :4] <= rough.max(axis=0) * (1 + 1e-12)).all()
    assert np.allclose(result[:, 4], linear, rtol=0, atol=1e-9)
    assert (result == conserve(old, new, values, on, threads=1)).all()


@both_kinds
@pytest.mark.parametrize("conservative", [True, False])
def test_the_error_is_of_second_order_up_to_the_wall(on, conservative):
    def wave(points):
        return np.sin(5 * points[:, 0] + 1) * np.cos(4 * points[:, 1] - 2)

    errors = []
    for size in 0.04, 0.01:
        old, new = unstructured(2, size), unstructured(2, 0.7 * size)
        result = mc.transfer(old, new, wave(places(old, on)), on=on, conservative=conservative)
        errors.append(abs(result - wave(places(new, on))).max())
    assert errors[1] < errors[0] / 10


@both_dimensions
@both_kinds
def test_what_did_not_change_keeps_its_values(dim, on):
    old, rng = unstructured(dim, 0.2), np.random.default_rng(0)
    moved = np.argmin(np.linalg.norm(old.points - 0.5, axis=1))
    points, order = old.points.copy(), rng.permutation(len(old.points))
    points[moved] += 0.01
    new = mc.Mesh(points[order], np.argsort(order)[old.cells[::-1, ::-1]])
    values = rng.random((len(places(old, on)), 2, 2)) @ [1, 1j]
    result = conserve(old, new, values, on)
    assert_conserved(old, values, new, result, on)
    is_changed = (old.cells == moved).any(axis=1)
    if on == "cell":
        assert (result[::-1] == values)[~is_changed].all()
    else:
        assert (result == values[order])[~np.isin(order, old.cells[is_changed])].all()


@both_dimensions
@both_kinds
@pytest.mark.parametrize("bend", [0, 0.1])
def test_nothing_crosses_a_slit(dim, on, bend):
    (old, before), (new, expected) = slit(dim, 6, bend), slit(dim, 10, bend)
    if on == "cell":
        before, expected = before[old.cells].mean(axis=1), expected[new.cells].mean(axis=1)
    after = conserve(old, new, before, on)
    assert_conserved(old, before, new, after, on)
    assert np.allclose(after, expected, atol=0.06)  # the ramp is limited at the wall; the jump is 1


@both_kinds
def test_a_slit_that_the_new_mesh_has_closed(on):
    old, new = slit(2, 6, 0)[0], mc.Mesh(*judge.box(2, 6))
    values = np.random.default_rng(0).random(len(places(old, on)))
    assert_conserved(old, values, new, conserve(old, new, values, on), on)


@both_dimensions
@both_kinds
@pytest.mark.parametrize("is_curved", [False, True])
def test_each_material_keeps_its_integral(dim, on, is_curved):
    if is_curved:
        old, new = curved.ball(dim, 12, inner=0.5), curved.ball(dim, 16, inner=0.5)
    else:
        points, cells = judge.box(dim, 2)
        tags = 1 * (points[cells, 0].mean(axis=1) > 0.5)
        old, new = (unstructured(dim, size, cell_tags=tags) for size in (0.13, 0.17))
    values = np.random.default_rng(0).random(len(places(old, on)))
    values[old.cells[old.cell_tags == 0] if on == "vertex" else old.cell_tags == 0] = 0
    result = conserve(old, new, values, on)
    assert_conserved(old, values, new, result, on)
    assert not amounts(new, result, on)[new.cell_tags == 0].any()


@both_dimensions
@both_kinds
def test_a_moved_wall_scales_a_constant_evenly(dim, on):
    old, new = curved.ball(dim, 8, inner=1), curved.ball(dim, 11, inner=1)
    ratio = abs(judge.volumes(old)).sum() / abs(judge.volumes(new)).sum()
    assert np.allclose(conserve(old, new, np.ones(len(places(old, on))), on), ratio, rtol=1e-12)
    assert (mc.transfer(old, new, np.ones(len(places(old, on))), on=on) == 1).all()


@both_kinds
def test_a_cell_that_is_only_added_or_removed(on):
    whole = curved.ball(2, 10)
    outermost = np.linalg.norm(places(whole, "cell"), axis=1).argmax()
    less = mc.Mesh(whole.points, np.delete(whole.cells, outermost, axis=0))
    for old, new in (whole, less), (less, whole):
        values = np.ones(len(places(old, on)))
        result = conserve(old, new, values, on, tolerance=1)
        assert_conserved(old, values, new, result, on)
        assert np.allclose(result, 1, atol=0.01)


def test_a_large_scaling_is_not_silent():
    old, new = curved.ball(2, 2), curved.ball(2, 12)
    with pytest.warns(RuntimeWarning, match="volume of a region by 10%"):
        conserve(old, new, np.ones(len(old.cells)), "cell")


@both_kinds
def test_a_peak_survives_a_hundred_transfers(on):
    meshes = unstructured(2, 0.012), unstructured(2, 0.014)
    first = values = np.exp(-((places(meshes[0], on) - 0.5) ** 2).sum(axis=1) / 0.02)
    for step in range(100):
        values = conserve(meshes[step % 2], meshes[1 - step % 2], values, on)
    assert_conserved(meshes[0], first, meshes[0], values, on)
    assert 0 <= values.min() < 0.95 < values.max() <= first.max()


@both_dimensions
@pytest.mark.parametrize("boundary", ["facets", "smooth"])
def test_adapt_conserves_all_its_fields(dim, boundary):
    old, rng = curved.ball(dim, 12, inner=0.5), np.random.default_rng(0)
    old = mc.Mesh(np.r_[old.points, [[7] * dim]], old.cells, cell_tags=old.cell_tags)
    old.point_data = {"u": rng.random((len(old.points), 2)), "label": np.arange(len(old.points))}
    old.cell_data = {"rho": rng.random(len(old.cells)), "w": np.ones(len(old.cells), "f4")}
    new = mc.adapt(old, 0.22, boundary=boundary, conservative=True, steps="collapse,swap,smooth")
    for on, name, kind in ("vertex", "u", "point_data"), ("cell", "rho", "cell_data"):
        was, now = (amounts(mesh, getattr(mesh, kind)[name], on) for mesh in (old, new))
        for tag in 0, 1:
            sums = was[old.cell_tags == tag].sum(axis=0), now[new.cell_tags == tag].sum(axis=0)
            assert np.allclose(*sums, rtol=1e-12, atol=0)
    assert (new.cell_data["w"].dtype, new.point_data["label"].dtype.kind) == ("f4", "i")
    assert (new.point_data["u"][new.points[:, 0] == 7] == old.point_data["u"][-1]).all()
    old.cell_data["rho"][3] = np.nan
    with pytest.raises(mc.MeshColorError, match="'rho': the value at cell 3 is nan"):
        mc.adapt(old, 0.2, conservative=True)


@both_dimensions
def test_cell_values_without_conservation(dim):
    old, new = random_box(dim, 200, 0), mc.Mesh(*shapes.hybrid(dim))
    new.points[:] = (new.points - new.points.min(axis=0)) / np.ptp(new.points, axis=0)
    centers = np.concatenate([new.points[nodes].mean(axis=1) for _, nodes in new.cell_blocks])
    x = places(old, "cell")
    assert np.allclose(mc.transfer(old, new, x, on="cell"), centers)
    fine = mc.transfer(old, random_box(dim, 2000, 1), x, on="cell", extrapolate=False)
    assert (x.min(axis=0) <= fine).all() and (fine <= x.max(axis=0)).all()
    assert set(mc.transfer(old, new, np.where(x[:, 0] > 0.5, 10, 20), on="cell")) == {10, 20}
    values = np.r_[np.nan, np.inf, np.random.default_rng(0).random(len(x) - 2)]
    np.testing.assert_array_equal(mc.transfer(old, old, values, on="cell"), values)
    assert np.isfinite(mc.transfer(old, random_box(dim, 300, 1), values, on="cell")).mean() > 0.9


def quadratic(mesh, bend=0.0):
    """Add a node on each edge, and bend the inside of the unit box."""
    pairs = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]][: 3 * mesh.dim - 3]
    ends = np.sort(mesh.cells[:, pairs], axis=2).reshape(-1, 2)
    edges, numbers = np.unique(ends, axis=0, return_inverse=True)
    points = np.r_[mesh.points, mesh.points[edges].mean(axis=1)]
    points += bend * np.sin(np.pi * points).prod(axis=1, keepdims=True)
    cells = np.c_[mesh.cells, len(mesh.points) + numbers.reshape(len(mesh.cells), -1)]
    return mc.Mesh(points, [("triangle6" if mesh.dim == 2 else "tetra10", cells)])


@both_dimensions
def test_quadratic_sources(dim):
    linear, new = mc.Mesh(*judge.box(dim, 3, jitter=0.2)), random_box(dim, 300, 0)
    old, bent = quadratic(linear), quadratic(linear, bend=0.1)
    assert np.allclose(mc.transfer(old, new, old.points**2), new.points**2, rtol=0, atol=1e-13)
    assert np.allclose(mc.transfer(bent, new, bent.points), new.points, rtol=0, atol=1e-13)
    step = 1.0 * (old.points[:, 0] > 0.4)
    assert set(mc.transfer(old, new, step, extrapolate=False).clip(1e-9, 1 - 1e-9).round()) == {
        0,
        1,
    }
    assert np.ptp(mc.transfer(old, new, step, extrapolate=False)) == 1
    assert np.allclose(
        amounts(new, conserve(old, new, old.points**2, "vertex"), "vertex").sum(0), 1 / 3
    )
    assert np.allclose(
        amounts(new, conserve(bent, new, bent.points, "vertex"), "vertex").sum(0), 1 / 2
    )
    values = np.random.default_rng(0).random(len(old.cells))
    assert_conserved(linear, values, new, conserve(old, new, values, "cell"), "cell")
    assert (conserve(bent, bent, values, "cell") == values).all()
    assert np.allclose(conserve(bent, new, np.ones(len(values)), "cell"), 1)


def test_a_field_on_the_other_items_is_named():
    mesh = mc.Mesh(*judge.box(2, 2), cell_data={"rho": np.ones(8)})
    with pytest.raises(mc.MeshColorError, match=r"'rho' is a cell field.*pass on=\"cell\""):
        mc.transfer(mesh, mesh, "rho")
    with pytest.raises(mc.MeshColorError, match="'p': the mesh has the cell fields rho"):
        mc.transfer(mesh, mesh, "p")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": np.ones(32, int)}, "convert them to float"),
        ({"values": np.r_[np.ones(31), np.inf]}, "cell 31 is inf"),
        ({"values": np.ones(25)}, 'on="vertex"'),
        ({"on": "edge"}, "unknown on"),
        ({"conservative": "yes"}, "conservative"),
        ({"new_mesh": mc.Mesh(judge.box(2, 1)[0], [[0, 1, 3, 2]])}, "quad cells"),
        (
            {"new_mesh": mc.Mesh(judge.box(2, 1)[0], [[0, 1, 3]])},
            "of the old mesh.*outside the new",
        ),
        ({"new_mesh": mc.Mesh(judge.box(2, 1)[0] + 5, judge.box(2, 1)[1])}, "outside the old"),
        ({"new_mesh": mc.Mesh(*judge.box(2, 4), cell_tags=np.arange(32) // 16 ^ 1)}, "its region"),
    ],
)
def test_bad_input_is_refused(changes, message):
    mesh = mc.Mesh(*judge.box(2, 4), cell_tags=np.arange(32) // 16)
    arguments = {"new_mesh": mesh, "values": np.ones(32), "on": "cell", "conservative": True}
    with pytest.raises(mc.MeshColorError, match=message):
        mc.transfer(mesh, **arguments | changes)


def test_adapt_conserves_beside_cells_that_it_leaves_alone():
    points, cells = judge.box(2, 6)
    quads = np.c_[cells[:12:2], cells[1:12:2, 1]]
    old, rng = (
        mc.Mesh(points, [("quad", quads), ("triangle", cells[12:])]),
        np.random.default_rng(0),
    )
    old.point_data["u"], old.cell_data["rho"] = rng.random(len(points)), rng.random(len(old.cells))
    new = mc.adapt(old, 0.13, conservative=True)
    assert (new.point_data["u"][new.cells[:6]] == old.point_data["u"][quads]).all()
    assert (new.cell_data["rho"][:6] == old.cell_data["rho"][:6]).all()
    a, b = (mc.Mesh(mesh.points, mesh.cells[6:, :3]) for mesh in (old, new))
    assert_conserved(a, old.point_data["u"], b, new.point_data["u"], "vertex")
    assert_conserved(a, old.cell_data["rho"][6:], b, new.cell_data["rho"][6:], "cell")


def test_a_periodic_field_stays_periodic():
    shift = np.eye(4)
    shift[0, 3] = 1
    old = linked(mc.Mesh(*judge.box(2, 8, jitter=0.2)), [shift])
    old.point_data["u"] = np.sin(2 * np.pi * (old.points @ [1, 1.3]))
    new = mc.adapt(old, 0.06, conservative=True)
    assert_conserved(old, old.point_data["u"], new, new.point_data["u"], "vertex")
    pairs = new.point_data["u"][file_extras(new).periodic[0].pairs]
    assert np.allclose(pairs[:, 0], pairs[:, 1], rtol=0, atol=1e-13)


def test_a_field_that_is_linear_only_in_part_gets_no_new_extremes():
    old, new = random_box(2, 60, 0), random_box(2, 3000, 1)
    ramp = np.maximum(old.points[old.cells].mean(axis=1)[:, 0] - 0.4, 0)
    result = mc.transfer(old, new, ramp, on="cell", conservative=True)
    assert result.min() == 0 and result.max() <= ramp.max() + 1e-14


def test_three_values_are_no_evidence_of_a_linear_field():
    fan = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0]], [[0, 4, 3], [4, 2, 3], [4, 1, 2]])
    result = mc.transfer(fan, random_box(2, 500, 1), [0.01, 1, 0.02], on="cell", conservative=True)
    assert 0.01 - 1e-14 <= result.min() <= result.max() <= 1 + 1e-14


def test_tags_that_do_not_match_are_not_ignored_in_silence():
    points, cells = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]
    old, new = (mc.Mesh(points, cells, cell_tags=[1, other]) for other in (2, 3))
    with pytest.warns(RuntimeWarning, match="different cell tags"):
        assert mc.transfer(old, new, [1.0, 5.0], on="cell", conservative=True).tolist() == [1, 5]
