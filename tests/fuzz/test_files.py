"""Files come back as they were written, and damaged ones are refused in little memory."""

import re
import tracemalloc

import judge
import meshio
import numpy as np
import oracle
import pytest
from fuzz import awkward
from fuzz.awkward import one_of, seeded

import meshcolor as mc
from meshcolor.io.reading import read_colors
from meshcolor.io.table import COLOR_FORMATS, FORMATS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

MOST_BYTES = 20e6
FALSE_COUNTS = [b"50000000", b"2000000000"]
NUMBERS = [*FALSE_COUNTS, b"0", b"-1", b"1e400", b"nan", b"4294967296", b"9" * 20, b""]
WORDS = [b"\xff\xff\xff\xff", b"\0\0\0\0", b"\0\0\0\x10", b"\x10\0\0\0", b"\x7f\x7f\x7f\x7f"]

TEXTS = {
    "assembly.inp": "*Part, name=P\n*System\n1, 0, 0, 1, 2, 0\n*Node\n1, 0, 0\n3, 2, 0\n11, 0, 1\n"
    "13, 2, 1\n*Ngen, nset=a\n1, 3, 1\n*Ngen, nset=b\n11, 13\n*Nfill\na, b, 2, 5\n"
    "*Element, type=CPE4\n1, 1, 2, 7, 6\n*Elgen, elset=e\n1, 2, 1, 1, 2, 5, 2\n*End Part\n"
    "*Instance, name=I, part=P\n1, 0, 0\n0, 0, 0, 0, 0, 1, 30\n*End Instance\n"
    "*Nset, nset=n, instance=I, generate\n1, 9, 2\n*Surface, name=s\nI.1, S1\nI.e\n",
    "a.node": "4 2 1 1\n1 0 0 .5 3\n2 1 0 .5 3\n3 1 1 .5 0\n4 0 1 2 0\n",
    "a.ele": "2 3 1\n1 1 2 3 6\n2 1 3 4 7\n",
    "a.ugrid": "4 1 0 1 0 0 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 2 3\n5\n1 2 3 4\n",
    "plane.ugrid": "3 1 0 0 0 0 0\n0 0 0\n1 0 0\n0 1 0\n1 2 3\n5\n1\n1 2 4\n",
    "systems.bdf": "BEGIN BULK\n+A      1.\nCORD2C,7,,,,,0.,0.,1.,+A\nCORD1R,8,1,2,3\nGRID,1\n"
    "GRID*   2               7               1.-1            9.\n*       2.\nGRID\t3\t7\t1.\n"
    "GRID,4,8,1.\nCTRIA3,1,,1,2,3\n,,.1\nCBAR    2       1       3       4\nPBAR,1\n"
    "SET1,1,1,THRU,3\nENDDATA\n",
    "parts.mdpa": "Begin Nodes\n1 0 0 0\n2 1 0 0\n3 0 1 0\nEnd Nodes\nBegin Elements Element2D3N\n"
    "1 1 1 2 3\nEnd Elements\nBegin Conditions Wall2D\n1 0 1 2\nEnd Conditions\nBegin Mesh 1\n"
    "Begin MeshConditions\n1\nEnd MeshConditions\nEnd Mesh\n",
    "sets.dato": "$COOR\n1 0 0 0\n2 1 0 0\n$ELEMENT TYPE=FLA2\n1 1\n& 2\n$ESET NAME=A\n1\n",
    "a.tec": "VARIABLES=x,y,p\nZONE N=3 E=1 ET=TRIANGLE VARLOCATION=([3-3]=CELLCENTERED)\n"
    "0 1 0 0 0 1 7\n1 2 3\n",
    "periodic.msh": "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n"
    "$EndNodes\n$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n"
    "$Periodic\n1\n0 2 1\n1\n2 1\n$EndPeriodic\n",
    "flags.mesh": "MeshVersionFormatted 2\nDimension 2\nVertices 3\n0 0 0\n1 0 0\n0 1 0\n"
    "Triangles 1\n1 2 3 0\nEdges 1\n1 2 0\nRidges 1\n1\nCorners 1\n3\nEnd\n",
    "labelled.csv": 'name,vertex,color\n"a, b",0,1\nc,1,0\n',
    "grid.vtk": "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\n"
    "DIMENSIONS 2 2 2\nORIGIN 0 0 0\nSPACING 1 1 1\nCELL_DATA 1\n"
    "SCALARS p float 1\nLOOKUP_TABLE default\n7\n",
}
# These are read by C libraries, which no test of ours can make safe: only their arrays are damaged.
NOT_DAMAGED = {".exo", ".med"}


def write_ours(folder, mesh):
    tagged = mc.Mesh(mesh.points, mesh.cells, facets=mesh.facets, facet_tags=mesh.facet_tags)
    for suffix in "msh", "vtu", "vtk", "xdmf", "npy", "csv":
        mc.write(folder / f"ours.{suffix}", mesh, mc.color(mesh, "edge"))
    for suffix in "msh", "npy", "csv":
        mc.write(folder / f"blocks.{suffix}", mesh, mc.color_blocks(mesh, "cell", size=1))
    for suffix in "mesh", "meshb", "su2":
        mc.write(folder / f"ours.{suffix}", tagged)
    for suffix in "inp", "obj", "off", "ply", "stl":
        mc.write(folder / f"ours.{suffix}", mc.Mesh(mesh.points, mesh.cells))
    for suffix in "mtx", "col":
        mc.write(folder / f"ours.{suffix}", mc.adjacency(mesh))
    for suffix in "sol", "solb":
        mc.write_metric(folder / f"ours.{suffix}", np.ones((3, 2, 2)))


def write_meshios(folder):
    points, cells = np.vstack([np.zeros(3), np.eye(3)]), [("tetra", np.int32([[0, 1, 2, 3]]))]
    bare, fielded = meshio.Mesh(points, cells), meshio.Mesh(points, cells, {"u": points})
    for suffix in "xml", "bdf", "f3grid", "mdpa", "vol", "post", "lb8.ugrid", "r4.ugrid":
        bare.write(folder / f"a.{suffix}")
    meshio.Mesh(points, cells, {"u": points[:, 0]}).write(folder / "a.dat")
    fielded.write(folder / "a.avs")
    bare.write(folder / "binary.f3grid", binary=True)
    fielded.write(folder / "text.vtu", binary=False)
    fielded.write(folder / "text.xdmf", data_format="XML")
    meshio.Mesh(points, [("triangle", np.int32([[0, 1, 2]]))]).write(folder / "a.ply", binary=False)
    for binary in False, True:
        for version in "2.2", "4.1":
            # meshio's fields in text are not readable under NumPy 2.
            path = folder / f"{version}-{binary}.msh"
            meshio.gmsh.write(path, fielded if binary else bare, version, binary)
        for version in "vtk42", "vtk":
            fielded.write(folder / f"{version}-{binary}.vtk", version, binary=binary)
        meshio.ansys.write(folder / f"ansys-{binary}.msh", bare, binary)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """A small, sound file in each dialect of each format."""
    folder = tmp_path_factory.mktemp("samples")
    points, cells = judge.box(2, 1)
    extras = {"point_data": {"u": points}, "cell_sets": {"low": [0]}, "facet_tags": [4]}
    write_ours(folder, mc.Mesh(points, cells, facets=[[0, 1]], **extras))
    write_meshios(folder)
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    paths = sorted(path for path in folder.iterdir() if path.suffix != ".h5")
    for path in paths:
        reader_of(path)(path)
    return paths


def reader_of(path):
    if path.stem == "blocks":
        return lambda path: mc.read_blocks(path)
    if path.suffix in COLOR_FORMATS:
        return read_colors
    return mc.read if path.suffix in FORMATS else mc.read_metric


def assert_survived(path, damaged):
    """Read other contents under a sample's name, since some files have companions."""
    sound, result = path.read_bytes(), None
    path.write_bytes(damaged)
    tracemalloc.start()
    try:
        result = reader_of(path)(path)
    except mc.MeshColorError as error:
        assert path.name in str(error)
        assert "memory" not in str(error), (path.name, damaged)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        path.write_bytes(sound)
    assert peak < MOST_BYTES, (path.name, damaged)
    if isinstance(result, mc.Mesh):
        for nodes in result.cells, result.facets:
            assert ((nodes >= -1) & (nodes < len(result.points))).all(), (path.name, damaged)


def whole_numbers(data):
    return [number.span() for number in re.finditer(rb"(?<![\w.+-])\d+(?![\d.])", data)]


def mutated(rng, data):
    at, other = rng.integers(len(data) + 1, size=2)
    start, stop = one_of(rng, (at, at), *whole_numbers(data))
    lines = data.splitlines(keepends=True) or [b""]
    line = rng.integers(len(lines))
    return one_of(
        rng,
        data[:at],
        data[: min(at, other)] + data[max(at, other) :],
        data[:at] + rng.bytes(1) + data[at + 1 :],
        data[:at] + one_of(rng, *WORDS) + data[at + 4 :],
        data[:start] + one_of(rng, *NUMBERS) + data[stop:],
        b"".join(lines[:line] + lines[line + 1 :]),
        b"".join([*lines[:line], one_of(rng, *lines), *lines[line:]]),
    )


def test_every_format_has_a_sample(samples):
    sampled = {FORMATS[suffix].name for suffix in NOT_DAMAGED}
    sampled |= {FORMATS[path.suffix].name for path in samples if path.suffix in FORMATS}
    assert sampled == {format.name for format in FORMATS.values()}


@pytest.mark.parametrize("count", FALSE_COUNTS)
def test_no_false_count_costs_memory(samples, count):
    for path in samples:
        data = path.read_bytes()
        for start, stop in whole_numbers(data):
            assert_survived(path, data[:start] + count + data[stop:])


@seeded(60)
def test_damage(rng, samples, capfd):
    for path in samples:
        data = mutated(rng, path.read_bytes())
        assert_survived(path, one_of(rng, data, mutated(rng, data)))
        assert capfd.readouterr() == ("", ""), path.name


@seeded(12)
def test_damaged_arrays_of_databases(rng, tmp_path, capfd):
    h5py, netcdf = pytest.importorskip("h5py"), pytest.importorskip("netCDF4")
    points, cells = judge.box(3, 1)
    tags = {"cell_tags": [np.full(len(cells), -1)]}
    mesh = meshio.Mesh(points, [("tetra", cells)], {"u": points[:, 0]}, tags)
    mesh.point_sets["a"] = np.array([1])
    false = one_of(rng, 0, -1, 99, 2**31 - 1, -(2**31))
    mesh.write(exodus := tmp_path / "a.exo")
    with netcdf.Dataset(exodus, "r+") as file:
        for key in "elem_ss1", "side_ss1", "elem_els1":
            file.createVariable(key, "i4", ["num_dim"])[:] = [1, 2, 3]
        numeric = [array for array in file.variables.values() if array.dtype.kind in "if"]
        array = numeric[rng.integers(len(numeric))]
        if rng.integers(3):
            array[tuple(rng.integers(array.shape))] = false
        else:
            file.renameVariable(array.name, "lost")
    mesh.write(med := tmp_path / "a.med")
    with h5py.File(med, "r+") as file:
        file.visit((keys := []).append)
        key = one_of(rng, *(key for key in keys if isinstance(file[key], h5py.Dataset)))
        values, attributes = file[key][()], dict(file.pop(key).attrs)
        file[key] = one_of(rng, values[1:], np.append(values[1:], false), values + 0.5)
        file[key].attrs.update(one_of(rng, attributes, {}, dict.fromkeys(attributes, false)))
    capfd.readouterr()
    for path in exodus, med:
        assert_survived(path, path.read_bytes())
        assert_survived(path, path.read_bytes()[: rng.integers(path.stat().st_size)])
    assert capfd.readouterr() == ("", "")


@seeded(60)
def test_meshes_come_back(rng, tmp_path):
    mesh, path = awkward.mesh(rng), tmp_path / one_of(rng, "a.msh", "a.vtu", "a.vtk", "a.xdmf")
    mc.write(path, mesh, mc.color(mesh, *one_of(rng, *oracle.RELATIONS)))
    back = mc.read(path)
    for name in "points", "cells", "cell_tags", "facet_tags":
        assert np.array_equal(getattr(back, name), getattr(mesh, name))
    mc.verify(back, read_colors(path))


@seeded(40)
def test_graphs_and_metrics_come_back(rng, tmp_path):
    count, pairs = awkward.edges(rng)
    graph = mc.Graph.from_edges(pairs + one_of(rng, 0, 700), count + 700)
    mc.write(path := tmp_path / one_of(rng, "a.mtx", "a.col"), graph)
    back = mc.read(path)
    assert np.array_equal(back.indptr, graph.indptr)
    assert np.array_equal(back.indices, graph.indices)

    values = rng.normal(size=(count, *one_of(rng, (), (2, 2), (3, 3))))
    values = values + values.swapaxes(1, 2) if values.ndim == 3 else values
    mc.write_metric(path := tmp_path / one_of(rng, "a.sol", "a.solb"), values)
    assert np.array_equal(mc.read_metric(path), values)
