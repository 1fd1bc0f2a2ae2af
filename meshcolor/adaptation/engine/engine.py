"""Running a step: look at the vertices that are awake, select, color, and run the classes."""

import dataclasses
import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np

from meshcolor.adaptation.engine.changes import Moves, PendingChanges, PlannedChanges, Workspace
from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.moving import MoveRules
from meshcolor.adaptation.engine.plans import Rewiring, Rules
from meshcolor.adaptation.engine.store import ACTIVE, SETTLED
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.arrays import BoolArray, FloatArray, Int32Array, Int64Array, UInt32Array
from meshcolor.coloring.batches import BatchColorer, SortedClasses
from meshcolor.graph.rows import Rows

_BATCH = 1 << 17  # vertices that are looked at together, which bounds the memory for plans


@dataclasses.dataclass
class StepTotals:
    """The running totals of a step."""

    changed: int = 0
    num_colors: int = 0
    coloring_seconds: float = 0.0
    started: float = dataclasses.field(default_factory=time.perf_counter)


class Engine:
    """Runs steps on a mesh. The mesh is valid between kernels, so Ctrl-C cannot corrupt it.

    A step runs in *rounds*. Each looks at the vertices that are *awake* for the step: those whose
    surroundings have changed since it last looked. `tangents` has two rows for each input mark.
    """

    def __init__(
        self,
        mesh: WorkingMesh,
        constraints: list[Constraint],
        tangents: FloatArray,
        deterministic: bool,
    ) -> None:
        self.mesh, self.constraints, self._tangents = mesh, constraints, tangents
        self.totals = StepTotals()
        self._colorer, self._space = BatchColorer(mesh.threads, deterministic), Workspace(mesh)
        self._bits: dict[str, int] = {}
        for constraint in constraints:
            constraint.start(mesh)

    def rewire(
        self, rewiring: Rewiring, rules: Rules, rounds: float, among: BoolArray | None = None
    ) -> int:
        """Plan changes and carry them out, for at most `rounds` rounds. Count the changes.

        Given a mask `among`, wake all of its vertices, and plan at no others. Otherwise keep
        to the active vertices.
        """

        def run(vertices: Int32Array) -> int:
            plans = PlannedChanges(
                self.mesh, self.constraints, self._space, rewiring, rules, vertices
            )
            return 0 if plans.is_empty else self._run_classes(plans)

        changed = self._run_rounds(rewiring.step, run, rounds, among)
        if rewiring.resizes:
            self.mesh.turnover += changed
        return changed

    def move(
        self, step: str, propose: Callable[..., Int64Array], rules: MoveRules, rounds: float
    ) -> int:
        """Like `rewire`, for a step that moves vertices. `Moves` describes `propose`."""

        def run(vertices: Int32Array) -> int:
            given = propose, rules, vertices, self._tangents
            return self._run_classes(Moves(self.mesh, self.constraints, self._space, *given))

        return self._run_rounds(step, run, rounds, None)

    def activate_all(self) -> None:
        """Let the steps work on the whole mesh."""
        self.mesh.store.activity[:] = ACTIVE

    def settle_all(self) -> None:
        """Keep the steps off the whole mesh, until a constraint has work for them."""
        self.mesh.store.activity[:] = SETTLED

    def wake(self, *steps: str) -> None:
        """Have some steps look at every active vertex again."""
        store = self.mesh.store
        store.awake[: store.used[0]] |= sum(map(self._bit, steps))

    def change_held(
        self,
        change: Callable[[Constraint, BoolArray], int],
        rounds: float,
        among: BoolArray | None = None,
    ) -> None:
        """Have each constraint do a step's work on what it holds. The rest is as for `rewire`."""
        while rounds > 0:
            store = self.mesh.store
            allowed = store.activity[: store.used[0]] == ACTIVE if among is None else among
            changed = sum(change(constraint, allowed) for constraint in self.constraints)
            self.totals.changed += changed
            rounds = rounds - 1 if changed else 0

    def tighten(self, thorough: bool = False) -> int:
        """Make the metric finer where the mesh violates a constraint, and count those places."""
        return sum(constraint.tighten(self.mesh, thorough) for constraint in self.constraints)

    def lagging(self) -> int:
        """Count the vertices that are not yet where a constraint wants them."""
        return sum(constraint.lagging for constraint in self.constraints)

    def stuck(self) -> BoolArray:
        """Tell which vertices a constraint could not place, and allows to be removed."""
        is_stuck = np.zeros(self.mesh.store.used[0], np.bool_)
        for constraint in self.constraints:
            is_stuck[constraint.stuck(self.mesh)] = True
        return is_stuck

    def _bit(self, step: str) -> int:
        """Return a step's bit in `Store.awake`, which has room for eight."""
        return self._bits.setdefault(step, 1 << len(self._bits))

    def _run_rounds(
        self, step: str, run: Callable[[Int32Array], int], rounds: float, among: BoolArray | None
    ) -> int:
        """Call `run` on batches of the vertices that are awake, until a round changes nothing."""
        bit, total = self._bit(step), 0
        if among is not None:
            self.mesh.store.awake[: len(among)] |= bit
        while rounds > 0:
            store = self.mesh.store
            allowed = store.activity[: store.used[0]] == ACTIVE if among is None else among
            awake = store.awake[: len(allowed)]
            due = (awake & bit) * allowed.view(np.uint8)
            awake ^= due
            vertices = (due != 0).nonzero()[0].astype(np.int32)
            changed = sum(run(vertices[at : at + _BATCH]) for at in range(0, len(vertices), _BATCH))
            total, rounds = total + changed, rounds - 1 if changed else 0
        self.totals.changed += total
        return total

    def _run_classes(self, changes: PendingChanges) -> int:
        """Select, color, and run one class after another. Return the number of changes made."""
        started = time.perf_counter()
        footprints, num_resources = changes.select()
        classes = self._colorer.classes(footprints, num_resources)
        self.totals.coloring_seconds += time.perf_counter() - started
        self.totals.num_colors = max(self.totals.num_colors, len(classes.offsets) - 1)

        changes.prepare()
        changed = sum(changes.run_class(members) for members in _each_class(classes, footprints))
        changes.finish()
        return changed


def _each_class(classes: SortedClasses, footprints: Rows) -> Iterator[UInt32Array]:
    """Yield the classes. An item that found no color, as around a hub, is a class by itself."""
    for start, stop in itertools.pairwise(classes.offsets.tolist()):
        yield classes.order[start:stop]
    is_left = footprints.stops > footprints.starts
    if np.count_nonzero(is_left) > len(classes.order):
        is_left[classes.order] = False
        yield from np.flatnonzero(is_left).astype(np.uint32)[:, None]
