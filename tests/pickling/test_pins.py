"""What users have pickled opens whole. The files come from `make_pins.py`: never regenerate one."""

import copy
import io
import itertools
import pickle
from pathlib import Path

import numpy as np
import oracle
import pytest
from editing import assert_safe, visits

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras
from meshcolor.pickling.former_names import FORMER_NAMES

PINS = Path(__file__).parents[1] / "io" / "pickled"
SHOWN = "colors num_colors order offsets entities on via distance rounds conflicts"


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        is_ours = module == "meshcolor" and name in mc.__all__
        assert is_ours or module.startswith("numpy"), (module, name)
        return super().find_class(module, name)


def again(pins):
    return PublicOnly(io.BytesIO(pickle.dumps(pins))).load()


def every_pin(kind):
    """Run a test on each pinned file of a kind: as it opens, pickled anew, and copied."""

    def decorate(test):
        @pytest.mark.parametrize("then", [dict, again, copy.deepcopy])
        @pytest.mark.parametrize("path", sorted(PINS.glob(f"*/{kind}.pickle")), ids=label)
        def run(path, then):
            pins = then(pickle.loads(path.read_bytes()))
            assert pins
            for thing, facts in pins.values():
                assert kind == "interrupted" or type(thing) is getattr(mc, kind)
                test(thing, facts)

        return run

    return decorate


def label(path):
    return path.parent.name


def plain(value):
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def assert_shows(thing, facts, names):
    for name in names.split():
        assert plain(getattr(thing, name)) == facts[name], name


def assert_blocks(blocks, facts):
    assert_shows(blocks, facts, "order starts")
    assert blocks.coloring.colors.tolist() == facts["colors"]


def assert_colors(coloring, cells):
    """The items are those of the cells, and all that share something have different colors."""
    rows = zip(oracle.nodes_of(coloring.entities), coloring.colors.tolist(), strict=True)
    listed = [(item, color) for item, color in rows if color >= 0]
    width = len(cells[0])
    size = {"vertex": 1, "edge": 2, "facet": width - 1, "cell": width}
    parts = [list(itertools.combinations(sorted(cell), size[coloring.on])) for cell in cells]
    color_of = dict(listed)
    assert sorted(item for item, _ in listed) == sorted({*itertools.chain(*parts)})
    if coloring.via != "cell":
        shared = (itertools.combinations(item, size[coloring.via]) for item in color_of)
        parts = [[listed[one][0], listed[other][0]] for one, other in oracle.overlapping(shared)]
    assert all(len({color_of[item] for item in group}) == len(group) for group in parts)


@every_pin("Mesh")
def test_meshes(mesh, facts):
    assert_shows(
        mesh, facts, " ".join(facts.keys() - {"all blocks", "all tags", "names", "stored"})
    )
    whole = mesh.to_meshio()
    assert [[block.type, block.data.tolist()] for block in whole.cells] == facts["all blocks"]
    if "names" in facts:
        assert [tags.tolist() for tags in whole.cell_data["gmsh:physical"]] == [
            [1],
            [2],
            [3, 4],
            [5],
        ]
        assert plain(whole.field_data) == facts["names"]
    if "stored" in facts:
        stored, written = file_extras(mesh).colors, facts["stored"]
        assert_shows(stored, written, "on via distance")
        if stored.entities is None:
            fields = mesh.point_data if stored.on == "vertex" else mesh.cell_data
            assert fields["color"].tolist() == written["colors"]
        else:
            found = zip(oracle.nodes_of(stored.entities), stored.colors.tolist(), strict=True)
            wanted = zip(oracle.nodes_of(written["entities"]), written["colors"], strict=True)
            assert dict(found) == dict(wanted)


@every_pin("Graph")
def test_graphs(graph, facts):
    assert graph.num_vertices == facts["count"]
    assert oracle.pairs_of(graph) == set(oracle.nodes_of(facts["edges"]))
    oracle.assert_proper(mc.color(graph), facts["edges"])


@every_pin("Footprints")
def test_footprints(footprints, facts):
    assert len(footprints) == len(facts["rows"])
    assert oracle.pairs_of(mc.conflict_graph(footprints)) == oracle.overlapping(facts["rows"])


@every_pin("Coloring")
def test_colorings(coloring, facts):
    assert_shows(coloring, facts, SHOWN)
    assert coloring.threads == 1  # all are too small to share
    assert not coloring.colors.flags.writeable
    if "cells" in facts:
        assert_colors(coloring, facts["cells"])


@every_pin("BlockColoring")
def test_block_colorings(blocks, facts):
    assert_shows(blocks, facts, "order starts on via distance")
    assert blocks.coloring.colors.tolist() == facts["colors"]
    members = np.split(blocks.order, blocks.starts[1:-1])
    vertices = [np.array(facts["cells"])[cells].ravel().tolist() for cells in members]
    oracle.assert_proper(blocks.coloring, oracle.overlapping(vertices))


@every_pin("MeshColoring")
def test_mesh_colorings_go_on(live, facts):
    assert_shows(live.coloring, facts, SHOWN)
    assert_colors(live.coloring, facts["cells"])
    if "blocks" in facts:
        assert_blocks(live.blocks, facts["blocks"])
    old, new = facts["edit"]
    live.replace_cells(old, new)
    assert sorted(visits(live.blocks)) == sorted(live.coloring.order)
    assert_shows(facts["held"], facts["then"], "entities")
    assert_colors(facts["held"], [cell for cell in facts["cells"] if cell not in old] + new)


@every_pin("DynamicColoring")
def test_dynamic_colorings_go_on(live, facts):
    assert_shows(live.coloring, facts, SHOWN)
    added = list(itertools.combinations(range(8, 14), 2))
    live.update(add=added)
    oracle.assert_proper(facts["held"], facts["edges"] + added)
    with pytest.raises(mc.MeshColorError, match="not in the graph"):
        live.update(remove=[(0, 1)])
    live.update(remove=facts["edges"] + added)
    assert facts["held"].num_colors <= 3


@every_pin("DynamicBlocks")
def test_dynamic_blocks_go_on(live, facts):
    assert_blocks(live.blocks, facts)
    rows = facts["rows"]
    added = [[rows[-1][-1], row[0]] for row in rows[1:60:10]]
    live.update(len(rows) + np.arange(len(added)), added)
    assert_safe(live.blocks, rows + added)


@every_pin("interrupted")
def test_an_interrupted_object_opens_and_still_refuses(live, _):
    edit = live.update if isinstance(live, mc.DynamicColoring) else live.replace_cells
    for use in lambda: live.coloring, lambda: edit([], []):
        with pytest.raises(mc.MeshColorError, match="interrupted"):
            use()


def test_a_process_that_has_imported_nothing(python):
    script = """
import pickle, sys
for path in sys.argv[1:]:
    for name in [name for name in sys.modules if name.startswith("meshcolor")]:
        del sys.modules[name]
    sys.meta_path[:] = [one for one in sys.meta_path if "meshcolor" not in type(one).__module__]
    with open(path, "rb") as file:
        print(*{type(thing).__name__ for thing, _ in pickle.load(file).values()})
"""
    kinds = ["Mesh", "Graph", "Coloring", "MeshColoring", "DynamicColoring"]
    paths = [PINS / "ae80614" / f"{kind}.pickle" for kind in kinds]
    result = python("-c", script, *paths, NUMBA_DISABLE_JIT="1")
    assert result.stdout.split() == kinds, result.stderr


def test_the_former_names_are_those_that_the_first_release_stored():
    asked = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            asked.add((module, name))
            return super().find_class(module, name)

    for path in PINS.glob("ae80614/*.pickle"):
        Noting(io.BytesIO(path.read_bytes())).load()
    known = {(module, name) for module, names in FORMER_NAMES.items() for name in names}
    assert {pair for pair in asked if pair[0].startswith("meshcolor")} == known


@pytest.mark.parametrize("module", [b"meshcolor.mesh.blocks", b"meshcolor.mesh.parts.blocks"])
def test_cell_blocks_open_under_their_names_of_both_releases(module):
    (run,) = mc.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]).cell_blocks
    today = f"{type(run).__module__}\n{type(run).__name__}".encode()
    stored = pickle.dumps(run, protocol=2).replace(today, module + b"\nBlock")
    assert module in stored
    opened = pickle.loads(stored)
    assert (opened.type, opened.nodes.tolist()) == ("triangle", [[0, 1, 2]])


@pytest.mark.parametrize(
    "name",
    [
        "adaptation.report.Report",
        "mesh.colors.stored.StoredColors",
        "mesh.parts.periodic.PeriodicLink",
        "mesh.renumbering.Renumbering",
        "sweeps.morphing.morph.MorphReport",
    ],
)
def test_what_functions_returned_opens_under_its_name_of_the_second_release(name):
    module, _, kind = f"meshcolor.{name}".rpartition(".")
    assert pickle.loads(f"c{module}\n{kind}\n.".encode()).__name__ == kind


def test_importing_stays_cheap(python):
    assert python("-c", "import sys, meshcolor; print('numpy' in sys.modules)").stdout == "False\n"
