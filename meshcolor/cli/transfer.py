"""`meshcolor transfer`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import meshcolor as mc
from meshcolor.cli.fields import add_solution, cell_type_of, read_mesh
from meshcolor.cli.options import Conservative, Json, Solution, Threads
from meshcolor.cli.progress import progress
from meshcolor.errors import InputError

if TYPE_CHECKING:
    from meshcolor.arrays import ValueArray
    from meshcolor.metrics.inputs import FieldOn

    _Fields = dict[FieldOn, dict[str, ValueArray]]


def transfer(
    old: Annotated[Path, Argument(metavar="OLD", help="The mesh that has the fields.")],
    new: Annotated[Path, Argument(metavar="NEW", help="Another mesh of the same domain.")],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="OUT",
            help="NEW with the fields, or the fields alone in a .sol or .solb file.",
        ),
    ],
    field: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A point or cell field; repeat it for several. [default: all]"),
    ] = None,
    solution: Solution = None,
    conservative: Conservative = False,
    extrapolate: Annotated[
        bool, Option(help="Whether a slope may lead past the old values' range at a wall.")
    ] = True,
    tolerance: Annotated[
        float | None,
        Option(metavar="D", help="How far NEW may reach outside OLD. [default: a wall's bulge]"),
    ] = None,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Carry a solution from one mesh to another."""
    with progress(quiet=as_json) as show:
        from meshcolor.metrics.transfer import check_cell_types, transfer_fields
        from meshcolor.metrics.transferring.columns import holds_numbers

        show(f"Reading {old} and {new}")
        source, target = (read_mesh(file, "only a mesh has fields") for file in (old, new))
        of_solution = add_solution(source, solution) if solution else []
        # A planar solution may say that it has three dimensions, and its fields keep their kinds.
        data = source.point_data | source.cell_data
        is_spatial = any(3 in data[name].shape[1:] for name in of_solution)
        chosen = _choose(source, field)
        if not any(chosen.values()):
            raise InputError(f"{old} has no fields to transfer: give them with --solution")
        _check_output(output, target, chosen)
        show("Transferring")
        results: _Fields = {"vertex": {}, "cell": {}}
        warnings = set()
        for on, fields in chosen.items():
            if fields:
                check_cell_types(source, target, on, conservative)
                options = on, conservative, extrapolate, tolerance, threads
                results[on], warning = transfer_fields(source, target, fields, *options)
                warnings.add(warning)
        show(f"Writing {output}")
        _write(output, target, results, is_spatial)
    for warning in filter(None, warnings):
        print(f"meshcolor: {warning}", file=sys.stderr)
    named = [each for fields in results.values() for each in fields.items()]
    conserved = [name for name, values in named if conservative and holds_numbers(values)]
    if as_json:
        on_points, on_cells = list(results["vertex"]), list(results["cell"])
        print(
            json.dumps({"point_fields": on_points, "cell_fields": on_cells, "conserved": conserved})
        )
        return
    others = [name for name, _ in named if name not in conserved]
    for verb, names in ("Conserved", conserved), ("Interpolated", others):
        if names:
            print(f"{verb} {', '.join(names)}")
    print(f"Wrote {output}")


def _choose(mesh: "mc.Mesh", names: list[str] | None) -> "_Fields":
    """Return the named fields, or all but those that describe the mesh itself."""
    from meshcolor.io.formats.abaqus.numbering import LABEL_FIELD
    from meshcolor.mesh.exchange.flat import POINT_TAGS
    from meshcolor.metrics.inputs import list_fields

    known = [*mesh.point_data, *mesh.cell_data]
    if not names:
        names = [n for n in known if n not in (POINT_TAGS, LABEL_FIELD) and n[:6] != "skfem:"]
    for name in names:
        if name not in known:
            raise InputError(f"unknown field {name!r}: {list_fields(mesh)}")
    return {
        "vertex": {name: mesh.point_data[name] for name in names if name in mesh.point_data},
        "cell": {name: mesh.cell_data[name] for name in names if name in mesh.cell_data},
    }


def _check_output(output: Path, mesh: "mc.Mesh", fields: "_Fields") -> None:
    """Refuse, before any work, an output that could not hold the fields."""
    import numpy as np

    from meshcolor.io.disk.atomic import check_destination
    from meshcolor.io.formats.medit.solution import SUFFIXES
    from meshcolor.io.writing import check_writable

    if output.suffix.lower() in SUFFIXES:
        check_destination(output)
        return
    check_writable(output, mesh, None)
    counts = {"vertex": len(mesh.points), "cell": len(mesh.cells)}
    blanks = {
        on: {name: np.zeros((counts[on], *v.shape[1:]), v.dtype) for name, v in some.items()}
        for on, some in fields.items()
    }
    try:
        check_writable(output, _with_fields(mesh, blanks), None)
    except InputError as error:
        raise InputError(f"{error}; .sol and .solb take the fields alone") from error


def _write(output: Path, mesh: "mc.Mesh", fields: "_Fields", is_spatial: bool) -> None:
    from meshcolor.io.formats.medit.solution import SUFFIXES, write_solution

    if output.suffix.lower() in SUFFIXES:
        dim = 3 if is_spatial or mesh.dim == 3 or mesh.points[:, 2:].any() else 2
        on_points, on_cells = list(fields["vertex"].values()), list(fields["cell"].values())
        write_solution(output, dim, cell_type_of(mesh), on_points, on_cells)
    else:
        mc.write(output, _with_fields(mesh, fields))


def _with_fields(mesh: "mc.Mesh", fields: "_Fields") -> "mc.Mesh":
    from meshcolor.mesh.mesh import checked_copy

    copy = checked_copy(mesh)
    copy.point_data.update(fields["vertex"])
    copy.cell_data.update(fields["cell"])
    return copy
