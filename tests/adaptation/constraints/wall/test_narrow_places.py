"""Thin gaps, thin parts and flat domains."""

import curved
import judge
import narrow
import numpy as np
import pytest

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")


def smooth(mesh, metric, **options):
    return mc.adapt(mesh, metric, deterministic=True, **{"boundary": "smooth", **options})


@pytest.mark.parametrize("dim", [2, 3])
def test_the_judge_sees_an_overlap(dim):
    assert narrow.overlaps(narrow.rotor_and_stator(dim, 1e-3, 6, 6)) == 0
    assert narrow.overlaps(narrow.rotor_and_stator(dim, 1e-3, 6, 7)) > 0


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("dim", "gap", "divisions"), [(2, 1e-3, (41, 33)), (3, 6e-3, (17, 13))])
def test_walls_do_not_cross_when_they_are_coarsened(dim, gap, divisions, exact):
    mesh = narrow.with_only_the_gap_tagged(narrow.rotor_and_stator(dim, gap, *divisions), gap)
    result = smooth(mesh, 0.5, boundary=narrow.onto_arches(gap) if exact else "smooth")
    assert narrow.overlaps(mesh) == narrow.overlaps(result) == 0


@pytest.mark.parametrize(("dim", "gap"), [(2, 1e-4), (3, 4e-3)])
def test_a_wall_waits_for_the_coarse_facets_across_the_gap(dim, gap):
    mesh = narrow.rotor_and_stator(dim, gap, 5, 5)

    def sizes(points):
        return np.where(curved.radii(points[:, :2]) < 1, 0.15, 0.4)

    remesher = mc.Remesher(mesh, sizes, boundary="smooth", deterministic=True)
    for step in remesher.smooth, remesher.split, remesher.collapse, remesher.swap, remesher.smooth:
        step()
        assert narrow.overlaps(remesher.mesh) == 0
    result = smooth(mesh, sizes)
    radius = curved.radii(result.points[result.facets].mean(axis=1)[:, :2])
    assert narrow.overlaps(result) == 0
    assert radius[result.facet_tags == 1].max() > 1 - gap / 3


@pytest.mark.parametrize("dim", [2, 3])
def test_a_frozen_wall_is_not_crossed_and_the_warning_says_so(dim):
    mesh = narrow.rotor_and_stator(dim, 2e-3, 5, 5)
    stator = np.unique(mesh.cells[mesh.cell_tags == 2])
    with pytest.warns(RuntimeWarning, match="could not be brought to the wall"):
        result = smooth(mesh, 0.12, freeze=stator, steps="split")
    assert narrow.overlaps(result) == 0


@pytest.mark.filterwarnings("ignore:adaptation did not converge. . cells")  # in the needle
def test_a_wall_keeps_clear_of_a_needle_and_of_a_speck():
    needle = mc.Mesh([[0.5, -0.01], [0.999, 0], [0.5, 0.01]], [[0, 1, 2]])
    speck = curved.fan(1e-3 * curved.circle(3) + 0.997 * curved.circle(1, 0.4))
    mesh = narrow.joined(narrow.arch(2, 60, 1, 1.5, turn=-0.7), needle, speck)
    result = smooth(mesh, 0.6, tolerance=0.05)
    assert narrow.overlaps(mesh) == narrow.overlaps(result) == 0
    assert np.count_nonzero(result.cell_tags == 1) < 150  # of 240


@pytest.mark.parametrize("dim", [2, 3])
def test_a_thin_shell_keeps_its_volume(dim):
    mesh = narrow.arch(dim, 20, 0.99, 1)
    assert judge.volumes(smooth(mesh, 0.4)).sum() == pytest.approx(
        abs(judge.volumes(mesh)).sum(), rel=0.03
    )


@pytest.mark.parametrize("width", [1e2, 1e5, 1e7])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_floor_of_a_flat_domain_is_followed_at_any_width(dim, width):
    mesh, metric = narrow.lake(dim, 20, width)
    for tolerance, allowed in (None, 0.12), (0.03, 0.04):
        result = smooth(mesh, metric, tolerance=tolerance)
        cover, error = narrow.floor_of(result, width)
        assert cover == pytest.approx(1) and error < allowed
        assert len(result.cells) < 0.7 * len(mesh.cells)


def test_digits_that_are_lost_along_a_flat_domain_do_not_hide_its_relief():
    mesh, metric = narrow.lake(3, 20, 1e6)
    points = (mesh.points + np.array([4e6, 4e6, 0])).astype("f4").astype(float)
    result = smooth(mc.Mesh(points, mesh.cells), metric, tolerance=0.03)
    cover, error = narrow.floor_of(mc.Mesh(result.points - [4e6, 4e6, 0], result.cells), 1e6)
    assert cover == pytest.approx(1) and error < 0.04
