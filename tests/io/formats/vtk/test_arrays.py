"""Files laid out as VTK and ParaView write them, which is not how meshio does."""

import zlib

import meshio
import numpy as np
import pytest

import meshcolor as mc

POINTS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
NODES = [0, 1, 2, 0, 2, 3]


def legacy(version, attribute, values):
    def table(heading, numbers, dtype=">i4"):
        return b"%b\n%b\n" % (heading.encode(), np.array(numbers, dtype).tobytes())

    cells = table("CELLS 2 8", [3, *NODES[:3], 3, *NODES[3:]])
    if version == "5.1":
        cells = table("CELLS 3 6\nOFFSETS vtktypeint64", [0, 3, 6], ">i8")
        cells += table("CONNECTIVITY vtktypeint64", NODES, ">i8")
    head = f"# vtk DataFile Version {version}\nvtk output\nBINARY\nDATASET UNSTRUCTURED_GRID\n"
    return b"".join(
        [
            table(f"{head}POINTS 4 float", POINTS, ">f4"),
            cells,
            table("CELL_TYPES 2", [5, 5]),
            table(f"CELL_DATA 2\n{attribute}", values, values.dtype),
        ]
    )


@pytest.mark.parametrize("version", ["4.2", "5.1"])
@pytest.mark.parametrize(
    ("attribute", "dtype"),
    [
        ("SCALARS u int\nLOOKUP_TABLE default", ">i4"),
        ("FIELD FieldData 1\nu 1 2 unsigned_short", ">u2"),
        ("FIELD FieldData 1\nu 1 2 vtktypeint64", ">i8"),
        ("GLOBAL_IDS u vtkIdType", ">i4"),
        ("COLOR_SCALARS u 1", "u1"),
        ("TEXTURE_COORDINATES u 1 float", ">f4"),
    ],
)
def test_legacy_attributes(file, version, attribute, dtype):
    data = legacy(version, attribute, np.array([7, 10], dtype))
    for ending in (data, data[:-1]):
        assert mc.read(file("a.vtk", ending)).cell_data["u"].tolist() == [7, 10]
    with pytest.raises(mc.MeshColorError, match=r"cut off|damaged"):
        mc.read(file("a.vtk", data[:-2]))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(("size", "size_name"), [("<u4", "UInt32"), ("<u8", "UInt64")])
def test_raw_appended_arrays_keep_their_names(file, compressed, size, size_name):
    blob = bytearray()

    def array(name, values, columns=1):
        element = f'<DataArray type="Int64" Name="{name}" NumberOfComponents="{columns}" '
        element += f'format="appended" offset="{len(blob)}"   />'
        data = np.array(values, "<i8").tobytes()
        header = [len(data)]
        if compressed:
            header = [1, len(data), len(data), len(data := zlib.compress(data))]
        blob.extend(np.array(header, size).tobytes() + data)
        return element

    fields = {f"u{n}": [n, n, 0, 1] for n in range(8)}
    compressor = 'compressor="vtkZLibDataCompressor"' * compressed
    markup = f"""<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian"
        header_type="{size_name}" {compressor}><UnstructuredGrid>
        <FieldData><Array type="String" Name="Title" format="ascii">104 105 0</Array></FieldData>
        <Piece NumberOfPoints="4" NumberOfCells="2">
        <PointData>{"".join(array(*field) for field in fields.items())}</PointData>
        <Points>{array("Points", POINTS, 3)}</Points>
        <Cells>{array("connectivity", NODES)}{array("offsets", [3, 6])}{array("types", [5, 5])}
        </Cells></Piece></UnstructuredGrid><AppendedData encoding="raw">\n_"""
    mesh = mc.read(file("a.vtu", markup.encode() + blob + b"\n</AppendedData></VTKFile>"))
    assert {name: values.tolist() for name, values in mesh.point_data.items()} == fields
    assert (mesh.points.tolist(), mesh.cells.ravel().tolist()) == (POINTS, NODES)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", ["triangle", "polygon"])
def test_cells_may_be_unsigned_as_gmshs_library_gives_them(tmp_path, kind, binary):
    cells, large = np.array(NODES, np.uint64).reshape(2, 3), np.full(4, 2**63 + 1, np.uint64)
    source = meshio.Mesh(np.array(POINTS, float), [(kind, cells)], {"offsets": large})
    meshio.write(tmp_path / "a.vtu", source, binary=binary)
    mesh = mc.read(tmp_path / "a.vtu")
    assert mesh.cells.tolist() == cells.tolist()
    assert mesh.point_data["offsets"].tolist() == large.tolist()
