"""scikit-fem judges whether its boundaries and subdomains are still where they were."""

import numpy as np
import pytest

import meshcolor as mc
from meshcolor.mesh.scikit_fem import skfem_fields_as_sets, skfem_sets_as_fields

skfem = pytest.importorskip("skfem")
io = pytest.importorskip("skfem.io.meshio")


def marked(dim):
    """A shuffled square or cube with a wall, an interface, a subdomain, and empty ones."""
    grid = skfem.MeshTri().refined(2) if dim == 2 else skfem.MeshTet().refined(1)
    order = np.random.default_rng(0).permutation(grid.nvertices)
    mesh = type(grid)(grid.p[:, order], order.argsort()[grid.t])
    sides = {"wall": lambda x: x[1] == 1, "cut": lambda x: x[0] == 0.5, "none": lambda x: x[0] < 0}
    mesh = mesh.with_boundaries(sides, boundaries_only=False)
    return mesh.with_subdomains({"near": lambda x: x[0] < 0.5, "far": lambda x: x[0] > 2})


def adapted(mesh):
    return mc.adapt(mesh, 0.17 if mesh.dim == 2 else 0.35)


def by_hand(mesh):
    return skfem_sets_as_fields(mc.renumber(skfem_fields_as_sets(mesh))[0])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("change", [lambda mesh: mc.renumber(mesh)[0], by_hand, adapted])
def test_boundaries_and_subdomains_stay_in_place(dim, change):
    result = change(mc.Mesh.from_meshio(io.to_meshio(marked(dim))))
    assert (len(result.facets), result.cell_sets, result.facet_sets) == (0, {}, {})
    mesh = io.from_meshio(result.to_meshio())
    for name, axis, place in ("wall", 1, 1), ("cut", 0, 0.5):
        there = (mesh.p[axis, mesh.facets] == place).all(axis=0)
        assert sorted(mesh.boundaries[name]) == np.flatnonzero(there).tolist()
    near = mesh.p[0, mesh.t].mean(axis=0) < 0.5
    assert mesh.subdomains["near"].tolist() == np.flatnonzero(near).tolist()
    assert len(mesh.boundaries["none"]) == len(mesh.subdomains["far"]) == 0
