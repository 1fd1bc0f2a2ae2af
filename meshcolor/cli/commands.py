"""The list of commands. The library is imported only once one of them runs."""

from typing import Annotated

import typer

import meshcolor
from meshcolor.cli.adapt import adapt
from meshcolor.cli.color import color
from meshcolor.cli.metric import metric
from meshcolor.cli.transfer import transfer
from meshcolor.cli.verify import verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(color)
app.command()(verify)
app.command()(metric)
app.command()(adapt)
app.command()(transfer)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"meshcolor {meshcolor.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Color meshes and graphs, and adapt meshes, in parallel.

    Exit status: 0 done, 1 verify found a clash or a missing color, 2 bad input or usage,
    3 internal error.
    """
