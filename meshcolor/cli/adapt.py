"""`meshcolor adapt`."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from typer import Argument, Option

import meshcolor as mc
from meshcolor.adaptation.tuning import ANGLE, MAX_CELLS, MAX_PASSES
from meshcolor.cli.fields import drop_fields_from, fields_to_drop, read_mesh
from meshcolor.cli.given_metric import advising, doubt_about, read_given_metric
from meshcolor.cli.options import Conservative, Deterministic, DropFields, Json, Plot, Threads
from meshcolor.cli.pictures import check_picture, save_picture
from meshcolor.cli.progress import progress, timed
from meshcolor.errors import InputError

if TYPE_CHECKING:  # these load NumPy and numba, which `--help` does without
    from meshcolor.adaptation.report import Report
    from meshcolor.arrays import FloatArray

_QUIET_SECONDS = 5  # between two lines of progress, where there is no terminal

_BOUNDARIES: tuple[Literal["facets", "smooth"], ...] = ("facets", "smooth")

_Figures = dict[str, float | None]


class _Outcome(TypedDict):
    """What `--json` prints."""

    before: _Figures
    after: _Figures
    changed: dict[str, int]
    passes: int
    converged: bool
    seconds: float
    dropped: list[str]


def adapt(
    file: Annotated[Path, Argument(metavar="FILE", help="A mesh of triangles or tetrahedra.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="The adapted mesh.")],
    size: Annotated[float | None, Option(metavar="H", help="One edge length throughout.")] = None,
    metric: Annotated[
        str | None,
        Option(
            metavar="FILE_OR_FIELD",
            help="Sizes or tensors at the vertices: a .sol or .solb file, or a point field's name.",
        ),
    ] = None,
    implied_metric: Annotated[
        bool,
        Option("--implied-metric", help="Keep the sizes and the stretching that the mesh has."),
    ] = False,
    gradation: Annotated[
        float | None,
        Option(metavar="RATIO", help="The most that a size may grow from one edge to the next."),
    ] = None,
    boundary: Annotated[
        str,
        Option(metavar="facets|smooth", help="Keep the input's facets, or fit a smooth wall."),
    ] = "facets",
    tolerance: Annotated[
        list[str] | None,
        Option(
            metavar="[TAG=]D",
            help="How far facets may lie from a smooth wall, such as 1e-3,wing=1e-5. "
            "[default: 1% of the extent]",
        ),
    ] = None,
    angle: Annotated[
        float, Option(metavar="DEGREES", help="A sharper bend of a smooth wall is kept.")
    ] = ANGLE,
    freeze: Annotated[
        list[str] | None,
        Option(metavar="TAGS", help="Keep the facets with these tags or names, such as 3,inlet."),
    ] = None,
    steps: Annotated[
        str | None,
        Option(
            metavar="NAMES",
            help="Some of split,collapse,swap,smooth. [default: all, or with no size or metric "
            "swap,smooth]",
        ),
    ] = None,
    max_cells: Annotated[
        int, Option(metavar="N", help="Refuse a metric that asks for more cells.")
    ] = MAX_CELLS,
    max_passes: Annotated[
        int, Option(metavar="N", help="Give up after so many passes.")
    ] = MAX_PASSES,
    conservative: Conservative = False,
    drop_fields: DropFields = False,
    threads: Threads = None,
    deterministic: Deterministic = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Adapt a mesh to a size or a metric, or just improve the shape of its cells."""
    if size is not None and metric is not None:
        raise InputError("give either --size or --metric, not both")
    has_metric = size is not None or metric is not None
    if implied_metric and has_metric:
        raise InputError("--implied-metric takes the sizes from the mesh: drop --size or --metric")
    with progress(quiet=as_json) as show:
        from meshcolor.adaptation.conserving import check_conservable, conserve_fields
        from meshcolor.adaptation.constraints.options import BoundaryOptions
        from meshcolor.adaptation.job import AdaptationJob
        from meshcolor.adaptation.passes import Passes
        from meshcolor.adaptation.steps.table import choose_steps
        from meshcolor.arguments import one_of
        from meshcolor.mesh.simplices import simplex_part
        from meshcolor.plotting.comparison import plot_comparison

        names = choose_steps(steps, has_metric=has_metric or implied_metric)
        distances = _tolerances(tolerance) if tolerance else None
        options = BoundaryOptions(one_of("--boundary", boundary, _BOUNDARIES), distances, angle)
        options.check()
        if plot:
            check_picture(plot)
        show(f"Reading {file}")
        mesh = read_mesh(file, "only a mesh can be adapted")
        dropped = fields_to_drop(output, mesh, drop_fields)
        wanted = size if metric is None else read_given_metric(metric, mesh)
        if implied_metric:
            wanted = mc.implied_metric(mesh, threads=threads)
        if conservative:
            check_conservable(mesh)
        if freeze:
            options = options._replace(freeze_tags=_split_tags(freeze, mesh))

        show("Adapting")
        doubt = doubt_about(metric, wanted, mesh)
        with advising(metric, mesh, doubt):
            job, setup_seconds = timed(
                lambda: AdaptationJob(
                    mesh, wanted, threads, deterministic, max_cells, options, gradation
                )
            )
            loop = Passes(job, names, max_passes, _reporter(show, quiet=as_json))
            before = _measure(mesh, wanted, threads)
            shortfall, seconds = timed(loop.run)
        adapted = job.mesh()
        scaling = conserve_fields(mesh, adapted, threads) if conservative else None
        drop_fields_from(adapted, dropped)
        after = _measure(adapted, job.tensors(), threads)
        if plot:
            show(f"Drawing {plot}")
            figure = plot_comparison(
                {
                    "before": (simplex_part(mesh), before[0]),
                    "after": (simplex_part(adapted), after[0]),
                }
            )
        show(f"Writing {output}")
        mc.write(output, adapted)
        if plot:
            save_picture(plot, figure)
    report: _Outcome = {
        "before": before[1],
        "after": after[1],
        "changed": loop.changed,
        "passes": loop.passes,
        "converged": shortfall is None,
        "seconds": setup_seconds + seconds,
        "dropped": [name for _, name in dropped],
    }
    if shortfall and doubt:  # the loop's own guess at the cause would mislead
        from meshcolor.adaptation.shortfall import without_cause

        shortfall = without_cause(shortfall)
    for warning in filter(None, (shortfall, doubt, scaling)):
        print(f"meshcolor: {warning}", file=sys.stderr)
    if as_json:
        print(json.dumps(report))
    else:
        print(_summary(report))
        if dropped:
            print(f"Dropped the fields {', '.join(report['dropped'])}")
        for path in filter(None, (output, plot)):
            print(f"Wrote {path}")


def _tolerances(lists: list[str]) -> dict[int | str | None, float]:
    """Read lists of `D` and `TAG=D`. A distance without a tag is for all other facets."""
    distances: dict[int | str | None, float] = {}
    for entry in ",".join(lists).split(","):
        tag, _, distance = entry.rpartition("=")
        try:
            distances[tag.strip() or None] = float(distance)
        except ValueError:
            raise InputError(f"--tolerance takes a distance or TAG=D, not {entry!r}") from None
    return distances


def _split_tags(lists: list[str], mesh: "mc.Mesh") -> list[str]:
    """Split lists of tags at their commas, unless those are part of a name."""
    from meshcolor.mesh.tags import facet_groups

    known = facet_groups(mesh)
    parts = ([text] if text in known else map(str.strip, text.split(",")) for text in lists)
    return [name for names in parts for name in names]


def _reporter(show: Callable[[str], None], quiet: bool) -> Callable[["Report"], None]:
    due = time.monotonic() + _QUIET_SECONDS

    def tell(report: "Report") -> None:
        nonlocal due
        text = (
            f"Adapting: {report.num_cells:,} cells, worst quality {report.worst_quality:.3f} "
            f"({report.step}: {report.changed:,})"
        )
        show(text)
        if not quiet and not sys.stderr.isatty() and time.monotonic() > due:
            print(text, file=sys.stderr)
            due = time.monotonic() + _QUIET_SECONDS

    return tell


def _measure(
    mesh: "mc.Mesh", metric: "FloatArray | float | None", threads: int | None
) -> tuple["FloatArray", _Figures]:
    """Return the qualities of a mesh's simplices, and the figures to report."""
    from meshcolor.mesh.simplices import simplex_part
    from meshcolor.metrics.geometry.measures import LONGEST, SHORTEST

    simplices = simplex_part(mesh)
    qualities, unit_edges = mc.quality(simplices, metric, threads=threads), None
    if metric is not None:
        lengths = mc.edge_lengths(simplices, metric, threads=threads)
        unit_edges = float(((lengths >= SHORTEST) & (lengths <= LONGEST)).mean())
    return qualities, {
        "points": len(mesh.points),
        "cells": len(mesh.cells),
        "worst_quality": float(qualities.min()),
        "mean_quality": float(qualities.mean()),
        "unit_edges": unit_edges,
    }


def _summary(report: _Outcome) -> str:
    formats = {
        "points": ",",
        "cells": ",",
        "worst_quality": ".3f",
        "mean_quality": ".3f",
        "unit_edges": ".1%",
    }
    lines = [f"{'':14}{'before':>12}{'after':>12}"]
    for key, style in formats.items():
        before, after = report["before"][key], report["after"][key]
        if before is not None:
            lines.append(f"{key.replace('_', ' '):14}{before:>12{style}}{after:>12{style}}")
    changes = ", ".join(f"{step} {count:,}" for step, count in report["changed"].items())
    ending = "Converged" if report["converged"] else "Stopped unconverged"
    passes = f"{report['passes']} pass{'' if report['passes'] == 1 else 'es'}"
    return "\n".join([*lines, f"{ending} after {passes} in {report['seconds']:.2f} s: {changes}"])
