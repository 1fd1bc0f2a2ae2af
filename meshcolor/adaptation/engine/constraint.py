"""The protocol through which a constraint limits the metric, vetoes plans and places vertices."""

import numpy as np

from meshcolor.adaptation.engine.moving import Balls
from meshcolor.adaptation.engine.rewiring import Batch
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.arrays import BoolArray, FloatArray, IntArray, UInt32Array
from meshcolor.metrics.metric import Table

NO_ITEMS = np.zeros(0, np.intp)


class Constraint:
    """Something that the steps must respect. It overrides only the methods that it needs.

    The methods are called on one thread between kernels, and never while a class runs. To keep
    the steps off some vertices, edges or faces needs no method: list them as `Held`.
    """

    lagging = 0  # how many vertices are not yet where the constraint wants them

    def start(self, mesh: WorkingMesh) -> None:
        """Look at the input, before any step."""

    # Limiting the metric

    def limit_metric(self, rows: Table) -> None:
        """Change the metric in some rows of `Vertices`, in place."""

    def tighten(self, mesh: WorkingMesh, thorough: bool) -> int:
        """Tighten that limit where the mesh violates the constraint, and count those places.

        Unless `thorough`, it is enough to look at the likely places.
        """
        return 0

    # Vetoing plans

    def veto_plans(self, mesh: WorkingMesh, batch: Batch, adds_vertices: bool) -> IntArray:
        """Return the places in `batch.plans` of those that must not be carried out."""
        return NO_ITEMS

    # Placing vertices

    def place_vertices(self, mesh: WorkingMesh, vertices: IntArray) -> None:
        """Move vertices that plans have just added to where they belong."""

    def add_tangents(self, mesh: WorkingMesh, balls: Balls) -> Balls:
        """Return the balls, with new tangents for the vertices that must slide on a curve."""
        return balls

    def place_moves(
        self, mesh: WorkingMesh, balls: Balls, members: UInt32Array, targets: FloatArray
    ) -> None:
        """Correct the points to which a class is about to move. NaN vetoes a move."""

    def split_edges(self, mesh: WorkingMesh, longest: float) -> int:
        """Before the mesh is refined, cut the long edges that need special care. Count them."""
        return 0

    def catch_up(self, mesh: WorkingMesh) -> None:
        """After the mesh was refined, try again to place the vertices that lag."""

    def stuck(self, mesh: WorkingMesh) -> IntArray:
        """List the lagging vertices that may be removed, if they cannot be placed."""
        return NO_ITEMS

    # Changing what it holds. Each method is one round of a step, under that step's rules, at the
    # vertices of the mask `among`. It returns the number of changes.

    def collapse_held(
        self, mesh: WorkingMesh, among: BoolArray, longest: float, tolerable: float
    ) -> int:
        return 0

    def swap_held(
        self, mesh: WorkingMesh, among: BoolArray, good: float, longest: float, gain: float
    ) -> int:
        return 0

    def move_held(self, mesh: WorkingMesh, among: BoolArray, good: float, gain: float) -> int:
        return 0
