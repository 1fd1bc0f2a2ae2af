import json

import hard
import judge
import oracle
import pytest

import meshcolor as mc


@pytest.mark.parametrize("options", [(), ("--block-size", 1), ("--renumber",)])
def test_both_commands_honor_the_links(run, options):
    mesh = mc.Mesh(*judge.box(2, 5))
    hard.link_sides(mesh, [0, 1])
    mc.write("in.msh", mesh)
    assert run("color", "in.msh", "--on", "cell", "-o", "plain.msh", *options)[0] == 0
    assert run("verify", "plain.msh", "--periodic")[0] == 1
    flags = "--on", "cell", "--periodic", "--json", *options
    assert json.loads(run("color", "in.msh", "-o", "out.msh", *flags)[1])["periodic"]
    status, said, _ = run("verify", "out.msh", "--periodic")
    assert status == 0 and "periodic" in said
    out = mc.read("out.msh")
    colors = out.cell_data["sweep_color" if 1 in options else "color"].astype(int)
    pairs = hard.periodic_conflicts(out, hard.link_sides(out, [0, 1]), "cell", "vertex")
    oracle.assert_proper(mc.Coloring(colors), pairs)
