import meshio
import numpy as np
import pytest
from squares import CELLS, POINTS, refusal, sets_of

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_xdmf_time_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where meshio puts the .h5
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
        writer.write_points_cells(np.array(POINTS, float), [("triangle", np.array(CELLS))])
        for step in range(2):
            writer.write_data(step, point_data={"u": np.full(4, step)})
    assert sets_of(mc.read("a.xdmf").point_data) == {"u": [0] * 4, "u[1]": [1] * 4}
    (tmp_path / "a.h5").unlink()
    assert "a.h5, which is missing" in refusal(tmp_path / "a.xdmf")


def item(values, **options):
    values = np.asarray(values)
    options = {
        "Dimensions": " ".join(map(str, values.shape)),
        "NumberType": "Float" if values.dtype.kind == "f" else "Int",
    } | options
    text = options.pop("text", " ".join(map(str, values.ravel())))
    return f"<DataItem {' '.join(f'{k}={v!r}' for k, v in options.items())}>{text}</DataItem>"


def topology(rows=CELLS, kind="Triangle", options=""):
    return f'<Topology TopologyType="{kind}" {options}>{item(rows)}</Topology>'


def geometry(*items, kind="XY"):
    return f'<Geometry GeometryType="{kind}">{"".join(items) or item(POINTS)}</Geometry>'


def attribute(name, values, center="Cell", kind="Scalar"):
    return f'<Attribute Name="{name}" Center="{center}" Type="{kind}">{item(values)}</Attribute>'


def grid(*parts, options='Name="mesh"'):
    return f"<Grid {options}>{''.join(parts)}</Grid>"


def document(*parts):
    return (
        f'<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{"".join(parts)}</Domain></Xdmf>'
    )


XY = np.array(POINTS, float)
SQUARE = grid(topology(), geometry())
SHARED = "<xi:include xpointer=\"xpointer(/Xdmf/Domain/Grid[@Name='mesh']/Geometry)\"/>"
RAW = {"Format": "Binary", "Precision": "8", "Endian": "Big", "Seek": "3", "text": "parts/xy.bin"}
SLAB = item([[0, 1], [1, 1], [4, 2]]) + item(np.c_[XY[:, 0] + 9, XY])


@pytest.mark.parametrize(
    "parts",
    [
        [grid(topology(np.add(CELLS, 1), options='BaseOffset="1"'), geometry())],
        [grid(topology([4, 1, 2, 3, 4, 1, 3, 4], "Mixed", 'BaseOffset="1"'), geometry())],
        [grid(topology(), geometry(item(XY[:, 0]), item(XY[:, 1]), kind="X_Y"))],
        [grid(topology(), geometry(item(XY, **RAW)))],
        [grid(topology(), geometry(item(XY, ItemType="HyperSlab", text=SLAB)))],
        [grid(topology(), geometry(item(XY, text='<xi:include parse="text" href="parts/xy"/>')))],
        ['<xi:include href="parts/grid.xml"/>'],
        [grid(topology(), '<xi:include href="parts/grid.xml" xpointer="element(/1/2)"/>')],
        [geometry(), grid(topology(), '<Geometry Reference="/Xdmf/Domain/Geometry[1]"/>')],
        [
            item(XY, Name="xy"),
            grid(topology(), geometry('<DataItem Reference="XML">//*[@Name="xy"]</DataItem>')),
        ],
    ],
)
def test_ways_to_give_a_square(file, tmp_path, parts):
    (tmp_path / "parts").mkdir()
    file("parts/xy.bin", b"abc" + XY.astype(">f8").tobytes() + b"more")
    file("parts/xy", " ".join(map(str, XY.ravel())))
    file("parts/grid.xml", SQUARE)
    mesh = mc.read(file("a.xdmf", document(*parts)))
    assert (mesh.points.tolist(), mesh.cells.tolist()) == (XY.tolist(), CELLS)


def test_tags_as_fenics_writes_them(file):
    walls = grid(SHARED, topology([[1, 2]], "PolyLine"), attribute("walls", [[7]]), options="")
    regions = grid(SHARED, topology([[3, 0, 2]]), attribute("regions", [[5]]), options="")
    mesh = mc.read(file("a.xdmf", document(SQUARE, walls, regions)))
    assert (mesh.facets.tolist(), mesh.facet_tags.tolist()) == ([[1, 2]], [7])
    assert sets_of(mesh.cell_data) == {"regions": [-1, 5]}


def test_sets_tensors_and_a_mesh_that_moves(file):
    sets = f'<Set Name="low" SetType="Node">{item([0, 1])}</Set>'
    sets += f'<Set Name="last" SetType="Cell">{item([1])}</Set>'
    stress = attribute("stress", [[11, 12, 13, 22, 23, 33]] * 2, kind="Tensor6")
    steps = grid(topology(), geometry(), sets, stress), grid(topology(), geometry(item(2 * XY)))
    series = grid(*steps, options='GridType="Collection" CollectionType="Temporal"')
    mesh = mc.read(file("a.xdmf", document(series)))
    assert (sets_of(mesh.point_sets), sets_of(mesh.cell_sets)) == ({"low": [0, 1]}, {"last": [1]})
    assert mesh.cell_data["stress"][0].tolist() == [11, 22, 33, 12, 23, 13]
    assert mesh.point_data["points[1]"].tolist() == (2 * XY).tolist()


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([SQUARE, grid(topology(), geometry(item(XY + 1)))], "several meshes"),
        ([SQUARE, grid(SQUARE, options='GridType="Subset"')], "Subset"),
        ([grid(topology(options='Order="0 2 1"'), geometry())], "Order"),
        ([grid(topology(options='NumberOfElements="1"'), geometry())], "NumberOfElements"),
        ([grid(topology(kind="Polyline"), geometry())], "Polyline of 3 nodes"),
        ([grid(topology([16, 4], "Mixed"), geometry())], "polyhedra"),
        ([grid(topology(kind="2DSMesh"), geometry())], "2DSMesh"),
        ([grid(topology(), geometry(item(XY, ItemType="Function")))], "function"),
        ([grid(topology(), geometry(), f'<Set SetType="Face">{item([0])}</Set>')], "face set"),
        ([grid(topology(), geometry(item(XY, **RAW | {"text": "../xy.bin"})))], "outside"),
        ([grid(topology(), geometry(item(XY, Format="HDF", text="../a.h5:/xy")))], "missing"),
        (['<xi:include href="../grid.xml"/>'], "outside"),
        (['<xi:include href="a.xdmf"/>'], "circle"),
        ([SQUARE, '<xi:include xpointer="xpointer(//Grid[last()])"/>'], "last()"),
    ],
)
def test_what_is_not_honored_is_named(file, parts, cause):
    message = refusal(file("a.xdmf", document(*parts)))
    assert cause in message
    assert "cut off" not in message


def test_an_hdf5_file_may_lie_in_another_folder(file, tmp_path):
    h5py = pytest.importorskip("h5py")
    (tmp_path / "job").mkdir()
    with h5py.File(tmp_path / "a.h5", "w") as data:
        data["xy"] = XY
    points = geometry(item(XY, Format="HDF", text="../a.h5:/xy"))
    path = file("job/a.xdmf", document(grid(topology(), points)))
    assert np.array_equal(mc.read(path).points, XY)
    file("a.h5", "a private note")
    assert "outside" in refusal(path)


@pytest.mark.parametrize(("kind", "columns"), [("XY", 3), ("XYZ", 2)])
def test_the_rows_of_the_points_overrule_their_type(file, kind, columns):
    text = f"""<Xdmf><Domain><Grid><Topology Type="Triangle"><DataItem Dimensions="1 3">0 1 2
    </DataItem></Topology><Geometry Type="{kind}"><DataItem Dimensions="6 {columns}">
    {" ".join(map(str, range(6 * columns)))}</DataItem></Geometry></Grid></Domain></Xdmf>"""
    assert mc.read(file("a.xdmf", text)).points[1].tolist() == list(range(columns, 2 * columns))
    with pytest.raises(mc.MeshColorError, match=": its counts are wrong"):
        mc.read(file("a.xdmf", text.replace("6 ", "5 ", 1)))
