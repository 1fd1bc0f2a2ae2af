"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

from typer import Option

On = Annotated[
    str | None, Option("--on", metavar="ITEMS", help="A mesh's items: vertex, edge, facet or cell.")
]
Via = Annotated[
    str | None,
    Option(
        "--via",
        metavar="SHARED",
        help="What two items share when they conflict. For vertices: cell. For edges: vertex "
        "(default) or cell. For facets: cell (default) or vertex. "
        "For cells: vertex (default) or facet.",
    ),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="The most threads to use. [default: all allowed]"),
]
Distance = Annotated[
    int,
    Option("--distance", metavar="D", help="Items up to D conflicts apart have different colors."),
]
Periodic = Annotated[
    bool, Option("--periodic", help="Items conflict across the sides that a Gmsh file links, too.")
]
Deterministic = Annotated[
    bool, Option("--deterministic", help="Give the same result on every run and thread count.")
]
Plot = Annotated[
    Path | None, Option("--plot", metavar="PNG", help="Save a picture (.png, .jpg, .svg or .pdf).")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]
Solution = Annotated[
    Path | None,
    Option(
        "--solution",
        metavar="SOL",
        help="A .sol or .solb file with more fields, which are named sol1, sol2 and so on.",
    ),
]
Conservative = Annotated[bool, Option("--conservative", help="Keep the integral of each field.")]
DropFields = Annotated[
    bool, Option("--drop-fields", help="Leave out the fields that OUT's format cannot hold.")
]
