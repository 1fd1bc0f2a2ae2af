"""What is wrong with a finished mesh that would harm its user, and where.

Each function describes one kind of fault, or returns "" if the mesh is free of it.
"""

import numpy as np

from meshcolor.adaptation.job import AdaptationJob
from meshcolor.adaptation.steps.survey import survey
from meshcolor.adaptation.tuning import ENOUGH_UNIT_EDGES, HARMFUL_QUALITY, HARMLESS_SLACK
from meshcolor.metrics.geometry.measures import score_of_quality

_FACETS_KEPT = (
    'The facets of a curved boundary are kept whatever the size: boundary="smooth" '
    "(--boundary smooth) lets them change"
)
_OTHER_CAUSES = (
    "Corners and frozen or periodic sides are kept whatever the size, and a metric that changes "
    "abruptly cannot be followed"
)


def shortfall(faults: list[str]) -> str | None:
    """Join the faults into a warning, if there are any."""
    found = ". Also, ".join(filter(None, faults))
    return f"adaptation did not converge: {found}" if found else None


def without_cause(warning: str) -> str:
    """Drop the guess at why edges are out of range, for a caller who knows better."""
    return warning.replace(f". {_FACETS_KEPT}", "").replace(f". {_OTHER_CAUSES}", "")


def misfit_edges(job: AdaptationJob) -> str:
    job.engine.activate_all()
    state = survey(job.engine, HARMLESS_SLACK)
    if state.unit_share >= ENOUGH_UNIT_EDGES:
        return ""
    store, kinds = job.store, {"long": state.has_long, "short": state.has_short}
    points, name = store.vertices.table[: store.used[0], : store.space_dim], job.describe_point
    places = " and ".join(
        f"too {kind} between {name(ends.min(axis=0))} and {name(ends.max(axis=0))}"
        for kind, flags in kinds.items()
        if len(ends := points[flags])
    )
    cause = _FACETS_KEPT if job.is_held_by_facets(state.has_short) else _OTHER_CAUSES
    return (
        f"only about {state.unit_share:.0%} of the edges are in range; the others are {places}. "
        f"{cause}"
    )


def poor_cells(job: AdaptationJob) -> str:
    store = job.store
    scores = store.scores[: store.used[1]]
    count = np.count_nonzero(scores < score_of_quality(HARMFUL_QUALITY, store.cell_dim))
    if count == 0:
        return ""
    corners = store.simplices[scores.argmin(), : store.cell_dim + 1]
    cells = "1 cell has" if count == 1 else f"{count:,} cells have"
    center = store.vertices.table[corners, : store.space_dim].mean(axis=0)
    return (
        f"{cells} a quality under {HARMFUL_QUALITY}; "
        f"the worst, of {store.worst_quality():.2g}, lies at {job.describe_point(center)}"
    )


def off_wall(count: int) -> str:
    if count == 0:
        return ""
    return (
        f"{count:,} vertices or facets could not be brought to the wall, since cells or frozen "
        "edges were in the way"
    )
