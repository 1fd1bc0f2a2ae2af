"""A constraint and a step that the package does not know, through their protocols alone."""

import judge
import numpy as np

import meshcolor as mc
from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.steps.smooth import SMOOTH
from meshcolor.adaptation.steps.table import STEPS


class Standstill(Constraint):
    def veto_plans(self, mesh, batch, adds_vertices):
        return np.arange(len(batch.plans))

    def place_moves(self, mesh, balls, members, targets):
        targets[:] = np.nan


def test_a_constraint_can_veto_every_step():
    mesh = mc.Mesh(*judge.box(2, 8, jitter=0.2))
    remesher = mc.Remesher(mesh, judge.skewed(2, 0.25))
    remesher._job.engine.constraints.append(Standstill())
    steps = remesher.smooth, remesher.swap, remesher.split, remesher.collapse
    assert [step().changed for step in steps] == [0, 0, 0, 0]
    assert np.array_equal(remesher.mesh.points, mesh.points)
    assert np.array_equal(np.sort(remesher.mesh.cells), np.sort(mesh.cells))
    remesher._job.engine.constraints.pop()
    assert all(step().changed for step in steps)


def test_a_step_needs_only_its_entry_in_the_table(monkeypatch):
    monkeypatch.setitem(STEPS, "relax", SMOOTH._replace(name="relax"))
    mesh, reports = mc.Mesh(*judge.box(2, 8, jitter=0.2)), []
    result = mc.adapt(mesh, steps="relax", callback=reports.append)
    assert {report.step for report in reports} == {"relax"} and reports[0].changed
    assert mc.quality(result).min() > mc.quality(mesh).min()
