"""How much a tolerance refines, and where."""

import pickle

import curved
import narrow
import numpy as np
import pytest

import meshcolor as mc


def smooth(mesh, metric, **options):
    return mc.adapt(mesh, metric, boundary="smooth", deterministic=True, **options)


def gaps_by_tag(mesh):
    """How far the outer wall of each of `two_arches` lies from its circle."""
    corners = mesh.points[mesh.facets][..., :2]
    gaps = []
    for radius in 1, 3:
        on_wall = (abs(np.linalg.norm(corners, axis=2) - radius) < 1e-3).all(axis=1)
        gaps.append(radius - curved.radii(corners[on_wall].mean(axis=1)).min())
    return gaps


def two_arches(dim):
    mesh = narrow.joined(narrow.arch(dim, 6, 0.5, 1), narrow.arch(dim, 6, 2.5, 3))
    return mc.Mesh(
        mesh.points,
        mesh.cells,
        facets=mesh.facets,
        facet_tags=mesh.facet_tags,
        facet_tag_names={1: "small"},
        facet_sets={"near": np.flatnonzero(mesh.facet_tags == 1)},
    )


@pytest.mark.parametrize(("dim", "key"), [(2, 1), (2, "small"), (2, "near"), (3, 1)])
def test_a_tag_or_set_has_its_own_tolerance(dim, key):
    near, far = gaps_by_tag(smooth(two_arches(dim), 0.5, tolerance={key: 2e-3}))
    assert near < 2.1e-3 and far > 5e-3


def test_none_stands_for_all_other_facets_and_the_strictest_name_wins():
    tolerance = {1: 0.02, "near": 3e-3, None: 2e-4}
    near, far = gaps_by_tag(smooth(two_arches(2), 0.5, tolerance=tolerance))
    assert 5e-4 < near < 3.1e-3 and far < 2.5e-4


@pytest.mark.parametrize(
    ("tolerance", "message"),
    [({7: 0.1}, "no facet has the tag"), ({"small": -1}, "of 'small' must be a positive distance")],
)
def test_bad_tolerances_are_named(tolerance, message):
    with pytest.raises(mc.MeshColorError, match=message):
        smooth(two_arches(2), 0.5, tolerance=tolerance)


def test_an_anisotropic_metric_is_refined_only_across_the_curvature():
    pipe = curved.bend(3, 4)
    pipe = mc.Mesh(pipe.points * [1, 1, 20], pipe.cells)
    result = smooth(pipe, np.diag([6.25, 6.25, 1 / 16]), tolerance=1e-3)
    corners = result.points[curved.skin(result)]
    outer = corners[(np.hypot(corners[..., 0], corners[..., 1]) > 0.999).all(axis=1)]
    assert 1 - curved.radii(outer.mean(axis=1)[:, :2]).min() < 1.3e-3
    assert np.median(np.ptp(outer[..., 2], axis=1)) > 1  # where the tolerance asks for 0.06


@pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")
@pytest.mark.parametrize("dim", [2, 3])
def test_an_input_that_meets_the_tolerance_gains_no_facets(dim):
    mesh = smooth(curved.ball(dim, 8), 0.3, tolerance=0.1)
    gap = 1 - curved.radii(mesh.points[curved.skin(mesh)].mean(axis=1)).min()
    result = smooth(mesh, 0.9, tolerance=1.2 * gap)
    assert len(curved.skin(result)) <= len(curved.skin(mesh))
    assert len(result.cells) < len(mesh.cells)


def test_a_pickled_remesher_keeps_its_tolerances():
    tolerance = {"small": 2e-3, None: 0.1}
    remesher = mc.Remesher(two_arches(2), 0.5, boundary="smooth", tolerance=tolerance)
    loaded = pickle.loads(pickle.dumps(remesher))
    loaded.split()
    near, far = gaps_by_tag(loaded.mesh)
    assert near < 2.1e-3 and far > 5e-3
