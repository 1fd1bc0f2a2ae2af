"""`meshcolor verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import meshcolor as mc
from meshcolor.cli.options import On, Via
from meshcolor.cli.progress import progress
from meshcolor.errors import InputError


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="A mesh with a field named color.")],
    on: On = None,
    via: Via = None,
) -> None:
    """Check that no two conflicting items have the same color."""
    with progress(quiet=False) as step:
        step(f"Reading {file}")
        mesh = mc.read(file)
        if not isinstance(mesh, mc.Mesh) or "color" not in mesh.point_data:
            raise InputError(f"{file} has no field named color")
        step("Verifying")
        mc.verify(mesh, mesh.point_data["color"], on, via)
    print(f"{file}: valid")
