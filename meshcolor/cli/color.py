"""`meshcolor color`."""

import json
import textwrap
from pathlib import Path
from typing import Annotated, TypedDict

from typer import Argument, Option

import meshcolor as mc
from meshcolor.cli.options import Deterministic, Distance, Json, On, Plot, Threads, Via
from meshcolor.cli.pictures import check_picture, save_picture
from meshcolor.cli.progress import progress, timed
from meshcolor.errors import InputError

_MOST_SIZES_SHOWN = 40


class _Options(TypedDict):
    distance: int
    effort: int
    balance: bool
    deterministic: bool


class _ColorReport(_Options):
    items: int
    on: str
    via: str | None
    algorithm: str
    ran: str
    renumber: bool
    threads: int
    num_colors: int
    class_sizes: list[int]
    rounds: int
    conflicts: int
    seconds: float


def color(
    file: Annotated[Path, Argument(metavar="FILE", help="A mesh or a graph.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="OUT", help="Write the colored mesh, or the colors."),
    ] = None,
    on: On = None,
    via: Via = None,
    algorithm: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="rsoc, catalyurek or greedy. By default, rsoc where several threads pay.",
        ),
    ] = None,
    threads: Threads = None,
    distance: Distance = 1,
    effort: Annotated[
        int, Option(metavar="N", help="How hard to search for fewer colors: 0, 1 or 2.")
    ] = 0,
    balance: Annotated[bool, Option("--balance", help="Even out the class sizes.")] = False,
    deterministic: Deterministic = False,
    renumber: Annotated[
        bool, Option("--renumber", help="First number the mesh so that neighbors are close.")
    ] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Color a mesh's vertices (the default), edges, facets or cells, or a graph."""
    with progress(quiet=as_json) as step:
        from meshcolor.arguments import one_of
        from meshcolor.color_and_verify import check_options
        from meshcolor.coloring.algorithms import ALGORITHMS, name_what_ran
        from meshcolor.io.writing import check_writable
        from meshcolor.mesh.relations import check_relation
        from meshcolor.runtime.threads import check_threads

        named = None if algorithm is None else one_of("algorithm", algorithm, ALGORITHMS)
        options = _Options(
            distance=distance, effort=effort, balance=balance, deterministic=deterministic
        )
        check_options(named, **options)
        items, shared = check_relation(on, via, facets=True)
        check_threads(threads)
        if plot:
            check_picture(plot)
        step(f"Reading {file}")
        source: mc.Mesh | mc.Graph = mc.read(file)
        if output:
            check_writable(output, source, items)
        if renumber:
            step("Renumbering")
            source = _renumbered(source, output, threads)
        step("Coloring")
        chosen = items if on else None, shared if via else None  # a graph takes no defaults
        coloring, seconds = timed(
            lambda: mc.color(source, *chosen, algorithm=named, threads=threads, **options)
        )
        ran = name_what_ran(named, deterministic, coloring.threads)
        if output:
            step(f"Writing {output}")
            mc.write(output, source, coloring)
        if plot:
            step(f"Drawing {plot}")
            save_picture(plot, mc.plot(source, coloring))
        report: _ColorReport = {
            "items": len(coloring),
            "on": coloring.on or "vertex",
            "via": coloring.via,
            "algorithm": named or ran,
            "ran": ran,
            **options,
            "renumber": renumber,
            "threads": coloring.threads,
            "num_colors": coloring.num_colors,
            "class_sizes": [len(members) for members in coloring.classes],
            "rounds": coloring.rounds,
            "conflicts": coloring.conflicts,
            "seconds": seconds,
        }
    if as_json:
        print(json.dumps(report))
    else:
        print(f"{file}: {repr(source).strip('<>').partition(': ')[2]}")
        print(_summary(report))
        for path in filter(None, (output, plot)):
            print(f"Wrote {path}")


def _renumbered(source: object, output: Path | None, threads: int | None) -> "mc.Mesh":
    from meshcolor.io.table import COLOR_FORMATS

    if not isinstance(source, mc.Mesh):
        raise InputError("--renumber needs a mesh: a graph has no coordinates to sort by")
    if output and output.suffix.lower() in COLOR_FORMATS:
        raise InputError(
            f"{output} would hold only the colors, in a numbering that no file has: "
            "with --renumber, write a mesh"
        )
    return mc.renumber(source, threads=threads)[0]


def _summary(report: _ColorReport) -> str:
    from meshcolor.mesh.relations import PLURALS

    def counted(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'' if count == 1 else 's'}"

    via = f" (via {report['via']})" if report["via"] else ""
    distance = f" at distance {report['distance']}" if report["distance"] > 1 else ""
    ran, asked = report["ran"], report["algorithm"]
    method = [
        ran if ran == asked else f"{ran} in place of {asked}",
        *(flag for flag in ("renumber", "balance") if report.get(flag)),
        *([f"effort {report['effort']}"] if report["effort"] else []),
        counted(report["threads"], "thread"),
    ]
    if report["threads"] > 1 and not report["deterministic"]:  # nothing else can race
        method += [counted(report["rounds"], "round"), counted(report["conflicts"], "conflict")]
    sizes = [str(size) for size in report["class_sizes"]]
    if len(sizes) > _MOST_SIZES_SHOWN:
        sizes[_MOST_SIZES_SHOWN - 5 : -5] = ["..."]
    return (
        f"Colored {report['items']:,} {PLURALS[report['on']]}{via}{distance} "
        f"with {counted(report['num_colors'], 'color')} in {report['seconds'] * 1e3:,.1f} ms\n"
        f"  {', '.join(method)}\n"
    ) + textwrap.fill(
        " ".join(sizes), 80, initial_indent="  class sizes: ", subsequent_indent=" " * 4
    )
