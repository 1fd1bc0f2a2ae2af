"""`meshcolor verify`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NotRequired, TypedDict, cast

from typer import Argument, Option

import meshcolor as mc
from meshcolor.cli.options import Json, On, Periodic, Via
from meshcolor.cli.progress import counted, progress
from meshcolor.errors import InvalidColoring
from meshcolor.graph import items

if TYPE_CHECKING:
    from meshcolor.mesh.exchange.stored_colors import StoredColors


class _VerifyReport(TypedDict):
    items: int
    on: str
    via: str | None
    distance: int
    periodic: NotRequired[bool]
    num_colors: int
    num_blocks: NotRequired[int]


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="A mesh or a graph.")],
    colors: Annotated[
        Path | None,
        Argument(
            metavar="[COLORS]",
            help="A .npy or .csv file, or a colored mesh. By default, FILE's own colors.",
        ),
    ] = None,
    on: On = None,
    via: Via = None,
    distance: Annotated[
        int | None,
        Option(metavar="D", help="Items up to D conflicts apart must have different colors."),
    ] = None,
    periodic: Periodic = False,
    as_json: Json = False,
) -> None:
    """Check that no two conflicting items have the same color, unless they share a block.

    --on, --via and --distance default to what the colors were made for.
    """
    with progress(quiet=as_json) as step:
        from meshcolor.io.reading import colors_of, read_colors

        step(f"Reading {file}")
        source = mc.read(file)
        stored = read_colors(colors, on) if colors else colors_of(source, file, on)
        step("Verifying")
        report = _describe(source, stored, on, via, distance)
        if periodic:
            report["periodic"] = True
        try:
            # The library checks the choices, and words the error.
            choices = cast(items.On | None, on), cast(items.Via | None, via)
            mc.verify(source, stored, *choices, distance=distance, periodic=periodic)
        except InvalidColoring as error:
            if as_json:
                fault = {"pair": error.pair, "fault": str(error)}
                print(json.dumps({"valid": False, **report, **fault}, default=int))
            raise
    print(
        json.dumps({"valid": True, **report})
        if as_json
        else f"{colors or file}: {_summary(report)}"
    )


def _describe(
    source: object, stored: "StoredColors", on: str | None, via: str | None, distance: int | None
) -> _VerifyReport:
    import numpy as np

    from meshcolor.mesh.colors.alignment import aligned

    if isinstance(source, mc.Mesh):
        stored = aligned(source, stored, on, via)
        on, via = stored.on, stored.via
    colors = stored.colors
    report: _VerifyReport = {
        "items": len(colors),
        "on": on or "vertex",
        "via": via,
        "distance": stored.distance if distance is None else distance,
        "num_colors": len(np.unique(colors[colors >= 0])),
    }
    if stored.block_of is not None:
        report["num_blocks"] = len(np.unique(stored.block_of[colors >= 0]))
    return report


def _summary(report: _VerifyReport) -> str:
    from meshcolor.mesh.relations import PLURALS

    terms = [f"via {report['via']}"] if report["via"] else []
    terms += [f"distance {report['distance']}"] if report["distance"] > 1 else []
    terms += ["periodic"] if "periodic" in report else []
    how = f" ({', '.join(terms)})" if terms else ""
    colors = counted(report["num_colors"], "color")
    if "num_blocks" in report:
        colors = f"{counted(report['num_blocks'], 'block')} of {colors}"
    return f"valid, {report['items']:,} {PLURALS[report['on']]}{how} in {colors}"
