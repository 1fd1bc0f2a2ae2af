import numpy as np
import pytest
from squares import SQUARES, refusal, sets_of

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_abaqus_sets_and_included_files(file):
    file("mesh.inc", SQUARES["a.inp"])
    mesh = mc.read(file("job.inp", "*INCLUDE, INPUT=mesh.inc\n"))
    named = {"First": [0, 1], "entrée": [1], "both": [0, 1]}
    assert sets_of(mesh.cell_sets) == named | {"abaqus:CPE3H": [0, 1]}
    assert sets_of(mesh.point_sets) == {"Low": [0, 1]}


def test_an_abaqus_range_may_be_far_longer_than_the_mesh(file):
    ranges = "*Nset, nset=odd, generate\n10, 999999999999, 20\n"
    assert mc.read(file("a.inp", SQUARES["a.inp"] + ranges)).point_sets["odd"].tolist() == [0, 2]


CORNERS = [[0, 0, 0], [2, 0, 0], [0, 3, 0], [0, 0, 1]]
NODES = "*Node\n1, 0, 0, 0\n2, 2., 0, 0\n3, 0, 3., 0\n4, 0, 0, 1.\n"
TETRA = NODES + "*Element, type=C3D4, elset=Body\n1, 1, 2, 3, 4\n"
PAIR = TETRA + "*Node\n5, 2, 3, 1\n*Element, type=C3D4\n2, 2, 3, 4, 5\n"
PART = f"*Part, name=P\n{TETRA}*Nset, nset=Tip\n4,\n*End Part\n*Assembly, name=All\n"
SHELL = NODES + "*Element, type=S3R, elset=Skin\n1, 1, 2, 4\n"


def instance(name, lines=""):
    return f"*Instance, name={name}, part=p\n{lines}*End Instance\n"


@pytest.mark.parametrize(
    ("deck", "place"),
    [
        (TETRA.replace("0, 3., 0", ", 3.,").replace("1, 0, 0, 0", "1"), lambda x, y, z: (x, y, z)),
        ("*Parameter\nload = 1\n" + TETRA.replace("\n", ",,\n"), lambda x, y, z: (x, y, z)),
        ("*Node\n4, 9, 9, 9\n" + TETRA, lambda x, y, z: (x, y, z)),
        (TETRA.replace("*Element, type", "*ELEM,\n ty "), lambda x, y, z: (x, y, z)),
        ("*System\n1, 2, 3\n" + TETRA, lambda x, y, z: (x + 1, y + 2, z + 3)),
        ("*System\n1, 2, 3\n*System\n" + TETRA, lambda x, y, z: (x, y, z)),
        ("*System\n1, 0, 0, 1, 5, 7\n" + TETRA, lambda x, y, z: (1 - y, x, z)),
        ("*System\n0, 0, 0, 0, 2, 0\n0, 1, 1\n" + TETRA, lambda x, y, z: (z, x, y)),
        (
            TETRA.replace("*Node", "*Node, system=C").replace("3, 0, 3.", "3, 3, 90"),
            lambda x, y, z: (x, y, z),
        ),
        (PART + instance("A", "1, 2, 3\n"), lambda x, y, z: (x + 1, y + 2, z + 3)),
        (
            PART + instance("A", "5, 0, 0\n1, 0, 0, 1, 0, 2, 90\n"),
            lambda x, y, z: (1 - y, x + 4, z),
        ),
        (
            "*Part, name=P\n*End Part\n" + instance("A", "0, 0, 4\n" + TETRA),
            lambda x, y, z: (x, y, z + 4),
        ),
    ],
)
def test_nodes_are_where_the_deck_puts_them(file, deck, place):
    mesh = mc.read(file("a.inp", deck))
    np.testing.assert_allclose(mesh.points[mesh.cells], [[place(*p) for p in CORNERS]], atol=1e-14)


def test_each_instance_has_its_own_nodes_and_sets(file):
    assembly = """*Node\n1, 7, 7, 7\n*Nset, nset=Handle\n1\n*Nset, nset=Tips\nA.Tip, b-1.4
*Nset, nset=Base, instance=B-1, generate\n1, 3\n*Elset, elset=_S, internal, instance=B-1\n1,
*Surface, type=ELEMENT, name=Floor\n_S, S1\n*Element, type=SpringA\n1, A.4, 1\n*End Assembly\n"""
    mesh = mc.read(file("a.inp", PART + instance("A") + instance("B-1", "5, 0, 0\n") + assembly))
    assert mesh.cells.tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]
    of_parts = {"A.Tip": [3], "B-1.Tip": [7]}
    assert sets_of(mesh.point_sets) == of_parts | {"Handle": [8], "Tips": [3, 7], "Base": [4, 5, 6]}
    assert mesh.facets[mesh.facet_sets["Floor"]].tolist() == [[4, 6, 5]]
    assert mesh.to_meshio().cells_dict["line"].tolist() == [[3, 8]]


def test_the_only_instance_lends_its_name_only_to_tell_sets_apart(file):
    mesh = mc.read(file("a.inp", PART + instance("A") + "*Nset, nset=TIP, instance=A\n1\n"))
    assert sets_of(mesh.point_sets) == {"A.Tip": [3], "TIP": [0]}
    assert list(mesh.cell_sets) == ["Body"]


def test_generated_nodes_and_elements(file):
    deck = """*Node\n1, 0, 0\n3, 4, 0\n21, 0, 2\n23, 4, 6\n*Ngen, nset=low\n1, 3\n*Ngen, nset=high
21, 23, 1\n*Nfill\nlow, high, 2, 10\n*Element, type=CPS4\n1, 1, 2, 12, 11
*Elgen, elset=all\n1, 2, 1, 1, 2, 10, 5\n*Elset, elset=last\n7\n*Nset, nset=N, elset=last\n"""
    mesh = mc.read(file("a.inp", deck))
    assert mesh.cell_sets["all"].tolist() == [0, 1, 2, 3]
    last = [[2, 2], [4, 3], [4, 6], [2, 4]]
    assert mesh.points[mesh.cells[mesh.cell_sets["last"]]].tolist() == [last]
    assert sorted(mesh.points[mesh.point_sets["N"]].tolist()) == sorted(last)


def test_surfaces_are_facets_or_else_sets(file):
    surfaces = """*Surface, name=a\nBody, S1\n2, s4\n*Surface, name=free\nBody,
*Surface, name=b\n1, S3\n*Surface, name=ab, combine=union\na, b\n*Surface, name=n, type=node\n5, 1.
*Surface, name=wall, type=segments\nSTART, 0., 0.\n"""
    mesh = mc.read(file("a.inp", PAIR + surfaces))
    found = {
        name: {"".join(map(str, sorted(row + 1))) for row in mesh.facets[members]}
        for name, members in mesh.facet_sets.items()
    }
    a, b = {"123", "245"}, {"234"}
    assert found == {"a": a, "b": b, "ab": a | b, "free": {"123", "124", "134"}}
    assert sets_of(mesh.point_sets) == {"n (surface NODE)": [4]}


@pytest.mark.parametrize(
    ("deck", "cause"),
    [
        (TETRA + "*Ncopy, change number=10, old set=a, shift\n1, 0, 0\n", "*NCOPY"),
        (TETRA + "*Nmap, nset=a, type=scale\n", "*NMAP"),
        (TETRA + "*Imperfection\n1, 0.1\n", "*IMPERFECTION"),
        (TETRA + "*Ngen, line=C\n1, 3\n", "LINE=C"),
        (TETRA + "*Elgen\n1, 99999, 1, 1, 99999, 1, 1\n", "limit"),
        (TETRA.replace("*Node", "*Node, system=S"), "SYSTEM=S"),
        (TETRA.replace("2, 3, 4\n", "2, 3\n2, 1, 2, 3, 4, 4\n"), "element 1 does not have the 4"),
        (TETRA + "*Surface, name=a\n1, S5\n", "face that a tetra does not have"),
        (TETRA + "*Surface, name=a, crop\nb\n", "CROP"),
        (TETRA + "*Elset, elset=a\nb\n", "set 'b'"),
        (TETRA + "*Nset, nset=a, generate\n4, 1, -1\n", "GENERATE"),
        (TETRA + "*Include, file=more.inp\n", "*INCLUDE"),
        (instance("A"), "part 'p'"),
        ("*Include, input=../mesh.inc\n", "No such file"),
        ("*Node, input=../nodes.inc\n", "No such file"),
        ("*Material, name=steel\n", "no *Node"),
        ("# UCD\n3 1 0 0 0\n1 0 0 0\n", "AVS-UCD"),
    ],
)
def test_what_is_not_honored_is_named(file, deck, cause):
    message = refusal(file("a.inp", deck))
    assert cause in message
    assert "cut off" not in message


def test_a_job_includes_parts_of_decks_from_another_folder_but_no_other_files(file, tmp_path):
    for folder in "job", "meshes":
        (tmp_path / folder).mkdir()
    file("meshes/cells.inp", "*Element, type=CPS3\n1, 1, 2, 3\n")
    file(
        "meshes/all.inp", "** a mesh\n*Node\n1, 0, 0\n2, 2, 0\n3, 0, 1\n*Include, input=cells.inp\n"
    )
    mesh = mc.read(file("job/a.inp", "*Include, input=../meshes/all.inp\n"))
    assert (mesh.points[:, 0].tolist(), mesh.cells.tolist()) == ([0, 2, 0], [[0, 1, 2]])
    job = "*Node\n*Include, input=../meshes/nodes.csv\n*Include, input=../meshes/cells.inp\n"
    file("meshes/nodes.csv", "1, 0, 0\n2, 3, 0\n3, 0, 1\n")
    assert mc.read(file("job/b.inp", job)).points[:, 0].tolist() == [0, 3, 0]
    file("meshes/nodes.csv", "a private note\n")
    assert "outside" in refusal(file("job/b.inp", job))


@pytest.mark.parametrize(
    "cards",
    [
        SHELL + "*Surface, name=Top\nSkin, SPOS\n*Surface, name=Rim\n1, E2\n*Surface, name=B\n1\n",
        SHELL + "*Surface, name=Rim\n1, S4\n*Surface, name=N, type=NODE\n4\n",
        TETRA + "*Element, type=CONN3D2\n2, 1, 2\n3, , 3\n4, 4\n*Element, type=S3\n5, 1, 2, 3\n",
        TETRA + '*Nset, nset="in turn", unsorted\n3, 1, 2\n*Surface, name=Body\n1, S2\n',
    ],
)
def test_rarer_cards_are_written_as_they_were_read(file, summary, tmp_path, cards):
    mesh = mc.read(file("a.inp", cards))
    mc.write(tmp_path / "b.inp", mesh)
    assert summary(mc.read(tmp_path / "b.inp")) == summary(mesh)
    written = (tmp_path / "b.inp").read_text().upper().replace(" ", "")
    for word in ("SPOS", ",E2", ",S4", "TYPE=NODE", ",,3", "CONN3D2", '"INTURN",UNSORTED\n3,1,2'):
        assert (word in written) == (word in cards.upper().replace(" ", ""))


def test_a_beam_with_an_orientation_node_is_read_but_not_written(file, tmp_path):
    beams = "*Element, type=B31\n1, 1, 2, 4\n2, 2, 3, 4\n3, 3, 1, 4\n"
    mesh = mc.read(file("a.inp", NODES + beams))
    assert mesh.cells.tolist() == [[0, 1], [1, 2], [2, 0]]
    with pytest.raises(mc.MeshColorError, match="orientation node"):
        mc.write(tmp_path / "b.inp", mesh)


@pytest.mark.parametrize(
    ("name", "count", "kind"),
    [("CINPE4", 4, "quad"), ("CIN3D8", 8, "hexahedron"), ("PC3D", 1, "vertex")],
)
def test_infinite_elements_and_particles(file, name, count, kind):
    labels = [str(label) for label in range(1, count + 1)]
    nodes = "".join(f"{label}, {label}, 0, 0\n" for label in labels)
    mesh = mc.read(file("a.inp", f"*Node\n{nodes}*Element, type={name}\n1, {', '.join(labels)}"))
    assert mesh.cell_blocks[0].type == kind
