"""`meshcolor metric`."""

import json
import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import meshcolor as mc
from meshcolor.cli.fields import add_solution, read_mesh
from meshcolor.cli.options import Json, Solution, Threads
from meshcolor.cli.progress import progress
from meshcolor.errors import InputError


def metric(
    file: Annotated[Path, Argument(metavar="FILE", help="A mesh of triangles or tetrahedra.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="The metric: a .sol or .solb file.")
    ],
    field: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A point or cell field to resolve; repeat it for several. "
            "[default: all of --solution]",
        ),
    ] = None,
    solution: Solution = None,
    vertices: Annotated[
        int | None,
        Option(metavar="N", help="About how many the adapted mesh gets. [default: as now]"),
    ] = None,
    norm: Annotated[
        float, Option(metavar="P", help="The Lp norm, from 1 to inf, in which the error is least.")
    ] = 2,
    min_size: Annotated[
        float | None, Option(metavar="H", help="The shortest edge. [default: 1e-6 of the extent]")
    ] = None,
    max_size: Annotated[
        float | None, Option(metavar="H", help="The longest edge. [default: 1/4 of the extent]")
    ] = None,
    max_aspect: Annotated[
        float, Option(metavar="RATIO", help="The most that a cell is stretched; 1 is isotropic.")
    ] = 100,
    gradation: Annotated[
        float,
        Option(metavar="RATIO", help="The most a size grows from edge to edge; inf is no limit."),
    ] = 1.5,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Make the metric that resolves a solution best, for `adapt --metric`."""
    with progress(quiet=as_json) as show:
        import numpy as np

        from meshcolor.io.disk.atomic import check_destination
        from meshcolor.io.formats.medit.solution import SUFFIXES
        from meshcolor.metrics.inputs import list_fields

        if output.suffix.lower() not in SUFFIXES:
            raise InputError(f"cannot write {output}: a metric goes to a .sol or .solb file")
        check_destination(output)
        show(f"Reading {file}")
        mesh = read_mesh(file, "only a mesh has a metric")
        of_solution = add_solution(mesh, solution) if solution else []
        if not (names := field or of_solution):
            raise InputError(f"give --field or --solution: {list_fields(mesh)}")
        show("Making the metric")
        tensors = mc.metric_from_field(
            mesh,
            names,
            norm=norm,
            target_vertices=vertices,
            min_size=min_size,
            max_size=max_size,
            max_aspect=max_aspect,
            gradation=None if gradation == math.inf else gradation,
            threads=threads,
        )
        show(f"Writing {output}")
        mc.write_metric(output, tensors)
    sizes = np.linalg.eigvalsh(tensors[np.unique(mesh.cells)]) ** -0.5
    least, most, aspect = sizes.min(), sizes.max(), (sizes[:, 0] / sizes[:, -1]).max()
    if as_json:
        figures = {"min_size": least, "max_size": most, "max_aspect": aspect}
        print(json.dumps({"fields": names, "points": len(tensors), **figures}))
    else:
        print(f"Sizes for {', '.join(names)}: {least:.3g} to {most:.3g}, up to {aspect:.3g}:1")
        print(f"Wrote {output}")
