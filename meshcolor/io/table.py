"""The table of formats: who reads and writes each, and what it keeps."""

import importlib.util
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Literal, NamedTuple

from meshcolor.errors import missing_extra
from meshcolor.graph.graph import Graph
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.abaqus.element_types import INP_TYPES
from meshcolor.io.formats.abaqus.layout import abaqus_would_lose
from meshcolor.io.formats.abaqus.reading import read_abaqus
from meshcolor.io.formats.abaqus.writing import write_abaqus
from meshcolor.io.formats.avs import read_avs
from meshcolor.io.formats.csv import read_csv, write_csv
from meshcolor.io.formats.dat import read_dat
from meshcolor.io.formats.dimacs import read_dimacs, write_dimacs
from meshcolor.io.formats.dolfin import read_dolfin
from meshcolor.io.formats.exodus.mesh import read_exodus
from meshcolor.io.formats.flac3d import read_flac3d
from meshcolor.io.formats.gmsh.element_types import GMSH_CODES
from meshcolor.io.formats.gmsh.reading import read_gmsh
from meshcolor.io.formats.gmsh.writing import gmsh_would_lose, write_gmsh
from meshcolor.io.formats.kratos import read_kratos
from meshcolor.io.formats.matrix_market import read_matrix_market, write_matrix_market
from meshcolor.io.formats.med.mesh import read_med
from meshcolor.io.formats.medit.mesh import MEDIT_TYPES, medit_would_lose, read_medit, write_medit
from meshcolor.io.formats.nastran.mesh import read_nastran
from meshcolor.io.formats.netgen import read_netgen
from meshcolor.io.formats.npy import read_npy, write_npy
from meshcolor.io.formats.obj import read_obj, write_obj
from meshcolor.io.formats.off import read_off, write_off
from meshcolor.io.formats.permas import read_permas
from meshcolor.io.formats.ply import read_ply, write_ply
from meshcolor.io.formats.stl import read_stl, stl_would_lose, write_stl
from meshcolor.io.formats.su2 import SU2_TYPES, read_su2, su2_would_lose, write_su2
from meshcolor.io.formats.tecplot import read_tecplot
from meshcolor.io.formats.triangle import read_triangle
from meshcolor.io.formats.ugrid import read_ugrid
from meshcolor.io.formats.vtk.cell_types import VTK_TYPES
from meshcolor.io.formats.vtk.legacy import read_vtk, vtk_would_lose, write_vtk
from meshcolor.io.formats.vtk.vtu import read_vtu, write_vtu
from meshcolor.io.formats.xdmf.conventions import XDMF_TYPES
from meshcolor.io.formats.xdmf.reading import read_xdmf
from meshcolor.io.formats.xdmf.writing import write_xdmf
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.faces import FACE_TYPES
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.exchange.stored_colors import StoredColors


class Writer(NamedTuple):
    """`would_lose` names anything else in a mesh that the format would lose.

    `colors_on` has the items whose colors it keeps, if it does not keep everything.
    A writer that `has_companions` gets the final path, and drafts its files itself.
    """

    write: Callable[[Path, FlatMesh, Notes], None]
    keeps: Literal["cells", "tags", "everything"]
    cell_types: Collection[str]
    would_lose: Callable[[FlatMesh], str | None] = lambda flat: None
    colors_on: Collection[str] = ()
    has_companions: bool = False


class Format(NamedTuple):
    """`package` is one from the "formats" extra."""

    name: str
    read: Callable[[Source], FlatMesh | Graph]
    writer: Writer | None = None
    package: str | None = None
    write_graph: Callable[[Path, Graph], None] | None = None

    def check_installed(self) -> None:
        if self.package and importlib.util.find_spec(self.package) is None:
            raise missing_extra(self.name, self.package, "formats")


class ColorFormat(NamedTuple):
    """A format that holds colors and nothing else."""

    read: Callable[[Source], StoredColors]
    write: Callable[[Path, StoredColors], None]


_TABLE = {
    ".vtu": Format("VTU", read_vtu, Writer(write_vtu, "everything", VTK_TYPES)),
    ".msh": Format(
        "Gmsh", read_gmsh, Writer(write_gmsh, "everything", GMSH_CODES, gmsh_would_lose)
    ),
    ".vtk": Format("VTK", read_vtk, Writer(write_vtk, "everything", VTK_TYPES, vtk_would_lose)),
    ".xdmf .xmf": Format(
        "XDMF", read_xdmf, Writer(write_xdmf, "everything", XDMF_TYPES, has_companions=True), "h5py"
    ),
    ".mesh .meshb": Format(
        "Medit", read_medit, Writer(write_medit, "tags", MEDIT_TYPES, medit_would_lose)
    ),
    ".su2": Format("SU2", read_su2, Writer(write_su2, "tags", SU2_TYPES, su2_would_lose)),
    ".inp": Format(
        "Abaqus",
        read_abaqus,
        Writer(write_abaqus, "tags", INP_TYPES, abaqus_would_lose, ("vertex", "cell")),
    ),
    ".obj": Format("OBJ", read_obj, Writer(write_obj, "cells", FACE_TYPES)),
    ".off": Format("OFF", read_off, Writer(write_off, "cells", FACE_TYPES)),
    ".ply": Format("PLY", read_ply, Writer(write_ply, "cells", FACE_TYPES)),
    ".stl": Format("STL", read_stl, Writer(write_stl, "cells", {"triangle"}, stl_would_lose)),
    ".node .ele": Format("Triangle or TetGen", read_triangle),
    ".exo .e .ex2": Format("Exodus", read_exodus, package="netCDF4"),
    ".med": Format("MED", read_med, package="h5py"),
    ".bdf .nas .fem": Format("Nastran", read_nastran),
    ".xml": Format("DOLFIN", read_dolfin),
    ".avs": Format("AVS-UCD", read_avs),
    ".f3grid": Format("FLAC3D", read_flac3d),
    ".mdpa": Format("Kratos", read_kratos),
    ".vol": Format("Netgen", read_netgen),
    ".post .dato": Format("PERMAS", read_permas),
    ".tec": Format("Tecplot", read_tecplot),
    ".dat": Format("Tecplot, Nastran or PERMAS", read_dat),
    ".ugrid": Format("UGRID", read_ugrid),
    ".mtx": Format("Matrix Market", read_matrix_market, write_graph=write_matrix_market),
    ".col": Format("DIMACS", read_dimacs, write_graph=write_dimacs),
}
FORMATS = {suffix: format for suffixes, format in _TABLE.items() for suffix in suffixes.split()}
COLOR_FORMATS = {".npy": ColorFormat(read_npy, write_npy), ".csv": ColorFormat(read_csv, write_csv)}
