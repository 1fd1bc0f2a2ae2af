"""`meshcolor color`."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import meshcolor as mc
from meshcolor.cli.color_report import ColorOptions, ColorReport, describe_blocks, summary
from meshcolor.cli.options import Deterministic, Distance, Json, On, Periodic, Plot, Threads, Via
from meshcolor.cli.pictures import check_picture, save_picture
from meshcolor.cli.progress import progress, timed
from meshcolor.errors import InputError

_SCATTERING = "neighbors are far apart"  # how the warning of `color_blocks` begins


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
    periodic: Periodic = False,
    renumber: Annotated[
        bool, Option("--renumber", help="First number the mesh so that neighbors are close.")
    ] = False,
    mesh_output: Annotated[
        Path | None,
        Option(
            "--write-mesh",
            metavar="MESH",
            help="Write the mesh without colors, in the numbering that OUT refers to.",
        ),
    ] = None,
    blocks: Annotated[
        bool,
        Option(
            "--blocks",
            help="Color blocks of neighboring items, for a loop on --threads threads, which may "
            "be more than this machine has.",
        ),
    ] = False,
    block_size: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The items in a block; implies --blocks. By default, few enough to keep the "
            "threads busy.",
        ),
    ] = None,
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
        blocks = blocks or block_size is not None
        options = ColorOptions(
            distance=distance, effort=effort, balance=balance or blocks, deterministic=deterministic
        )
        check_options(named, **options)
        items, shared = check_relation(on, via, facets=True)
        threads_here = (
            _check_block_options(named, effort, block_size, threads) if blocks else threads
        )
        check_threads(threads_here)
        if plot:
            check_picture(plot)
        step(f"Reading {file}")
        source: mc.Mesh | mc.Graph = mc.read(file)
        if output:
            check_writable(output, source, "block" if blocks else items)
        if renumber:
            step("Renumbering")
            source = _renumbered(source, None if mesh_output else output, threads_here)
        if mesh_output:
            step(f"Writing {mesh_output}")
            source = _as_written(mesh_output, source, output)

        step("Coloring")
        chosen = items if on else None, shared if via else None  # a graph takes no defaults
        result: mc.Coloring | mc.BlockColoring
        if blocks:
            result, seconds, scattered = _timed_blocks(
                lambda: mc.color_blocks(
                    source,
                    *chosen,
                    distance=distance,
                    size=block_size,
                    threads=threads,
                    deterministic=deterministic,
                    periodic=periodic,
                )
            )
            coloring = result.coloring
            ran = name_what_ran(None, False, coloring.threads)  # repeatable blocks take one thread
        else:
            coloring, seconds = timed(
                lambda: mc.color(
                    source, *chosen, algorithm=named, threads=threads, periodic=periodic, **options
                )
            )
            result, ran = coloring, name_what_ran(named, deterministic, coloring.threads)
        if output:
            step(f"Writing {output}")
            mc.write(output, source, result)
        if plot:
            step(f"Drawing {plot}")
            save_picture(plot, mc.plot(source, result))
        report: ColorReport = {
            "items": len(result),
            "on": result.on or "vertex",
            "via": result.via,
            "algorithm": named or ran,
            "ran": ran,
            **options,
            "periodic": periodic,
            "renumber": renumber,
            "threads": coloring.threads,
            "num_colors": coloring.num_colors,
            "class_sizes": _class_sizes(result),
            "rounds": coloring.rounds,
            "conflicts": coloring.conflicts,
            "seconds": seconds,
        }
        if isinstance(result, mc.BlockColoring):
            report["blocks"] = describe_blocks(result, threads, scattered)
    if as_json:
        print(json.dumps(report))
    else:
        print(f"{file}: {repr(source).strip('<>').partition(': ')[2]}")
        print(summary(report))
        for path in filter(None, (mesh_output, output, plot)):
            print(f"Wrote {path}")


def _check_block_options(
    algorithm: str | None, effort: int, size: int | None, threads: int | None
) -> int | None:
    """Validate the options that go with --blocks, and return the threads to use on this machine."""
    from meshcolor.arguments import whole_number
    from meshcolor.runtime.cores import most_threads

    if algorithm or effort:
        raise InputError(f"{'--algorithm' if algorithm else '--effort'} does not apply to --blocks")
    if size is not None:
        whole_number("--block-size", size, least=1)
    return None if threads is None else min(whole_number("threads", threads, 1), most_threads())


def _renumbered(source: object, output: Path | None, threads: int | None) -> "mc.Mesh":
    from meshcolor.io.table import COLOR_FORMATS

    if not isinstance(source, mc.Mesh):
        raise InputError("--renumber needs a mesh: a graph has no coordinates to sort by")
    if output and output.suffix.lower() in COLOR_FORMATS:
        raise InputError(
            f"{output} would hold only the colors, in a numbering that no file has: "
            "with --renumber, write a mesh, or add --write-mesh MESH"
        )
    return mc.renumber(source, threads=threads)[0]


def _as_written(path: Path, source: object, output: Path | None) -> "mc.Mesh":
    """Write a mesh and read it back, since some formats sort its cells by type or by group."""
    from meshcolor.mesh.mesh import without_colors

    if not isinstance(source, mc.Mesh):
        raise InputError("--write-mesh needs a mesh, not a graph")
    if output and output.resolve() == path.resolve():
        raise InputError(f"--write-mesh and --output both name {path}")
    mc.write(path, without_colors(source))
    return mc.read(path)


def _timed_blocks(cut: Callable[[], "mc.BlockColoring"]) -> tuple["mc.BlockColoring", float, bool]:
    """Also tell whether the numbering is scattered: the library's advice on that is for Python."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _SCATTERING)
        blocks, seconds = timed(cut)
    others = [each for each in caught if not str(each.message).startswith(_SCATTERING)]
    for other in others:
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    return blocks, seconds, len(others) < len(caught)


def _class_sizes(result: "mc.Coloring | mc.BlockColoring") -> list[int]:
    """Count the items of each color."""
    if isinstance(result, mc.Coloring):
        return [len(members) for members in result.classes]
    sizes = result.starts[1:] - result.starts[:-1]
    return [int(sizes[members].sum()) for members in result.coloring.classes]
