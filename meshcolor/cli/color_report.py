"""What `meshcolor color` reports: the keys of its JSON, and their summary in words."""

import textwrap
from typing import TYPE_CHECKING, NotRequired, TypedDict

from meshcolor.cli.progress import counted

if TYPE_CHECKING:
    from meshcolor.blocks.result import BlockColoring

_MOST_SIZES_SHOWN = 40


class ColorOptions(TypedDict):
    """The options that go to `color` as they are."""

    distance: int
    effort: int
    balance: bool
    deterministic: bool


class BlocksReport(TypedDict):
    """What --blocks adds to the report."""

    count: int
    size: int
    per_class: list[int]
    consecutive: bool
    scattered: bool
    sweep_threads: int
    busy: float


class ColorReport(ColorOptions):
    """The JSON object, whose keys docs/command.md explains."""

    items: int
    on: str
    via: str | None
    algorithm: str
    ran: str
    periodic: bool
    renumber: bool
    threads: int
    num_colors: int
    class_sizes: list[int]
    rounds: int
    conflicts: int
    seconds: float
    blocks: NotRequired[BlocksReport]


def describe_blocks(blocks: "BlockColoring", threads: int | None, scattered: bool) -> BlocksReport:
    import numpy as np

    from meshcolor.blocks.sizes import busy_share
    from meshcolor.runtime.threads import default_threads

    threads = threads or default_threads()
    return {
        "count": len(blocks.coloring),
        "size": int(np.diff(blocks.starts).max(initial=0)),
        "per_class": [len(members) for members in blocks.coloring.classes],
        "consecutive": blocks.consecutive,
        "scattered": scattered,
        "sweep_threads": threads,
        "busy": busy_share(blocks.coloring, threads),
    }


def summary(report: ColorReport) -> str:
    from meshcolor.mesh.relations import PLURALS

    via = f" (via {report['via']})" if report["via"] else ""
    distance = f" at distance {report['distance']}" if report["distance"] > 1 else ""
    blocks = report.get("blocks")
    grouped = f" in {counted(blocks['count'], 'block')}" if blocks else ""
    lines = [
        f"Colored {report['items']:,} {PLURALS[report['on']]}{via}{distance}{grouped} "
        f"with {counted(report['num_colors'], 'color')} in {report['seconds'] * 1e3:,.1f} ms",
        f"  {_method(report)}",
        _listed("class sizes", report["class_sizes"]),
    ]
    if blocks:
        lines += _about_blocks(blocks, can_renumber=bool(report["via"]) and not report["renumber"])
    return "\n".join(lines)


def _method(report: ColorReport) -> str:
    ran, asked = report["ran"], report["algorithm"]
    method = [
        ran if ran == asked else f"{ran} in place of {asked}",
        *(flag for flag in ("periodic", "renumber", "balance") if report.get(flag)),
        *([f"effort {report['effort']}"] if report["effort"] else []),
        counted(report["threads"], "thread"),
    ]
    if report["threads"] > 1 and not report["deterministic"]:  # nothing else can race
        method += [counted(report["rounds"], "round"), counted(report["conflicts"], "conflict")]
    return ", ".join(method)


def _about_blocks(blocks: BlocksReport, can_renumber: bool) -> list[str]:
    kind = "range" if blocks["consecutive"] else "list"
    size, threads = counted(blocks["size"], "item"), counted(blocks["sweep_threads"], "thread")
    lines = [
        _listed("blocks in each class", blocks["per_class"]),
        f"  each block is a {kind} of up to {size}",
        f"  a simulated sweep keeps {threads} {blocks['busy']:.0%} busy",
    ]
    if blocks["scattered"]:
        remedy = "add --renumber" if can_renumber else "store your data in sweep order"
        lines += [
            "  Neighbors are far apart in this numbering, so a sweep may be slower than a serial",
            f"  loop: {remedy}.",
        ]
    return lines


def _listed(title: str, numbers: list[int]) -> str:
    words = [str(number) for number in numbers]
    if len(words) > _MOST_SIZES_SHOWN:
        words[_MOST_SIZES_SHOWN - 5 : -5] = ["..."]
    return textwrap.fill(
        " ".join(words), 80, initial_indent=f"  {title}: ", subsequent_indent=" " * 4
    )
