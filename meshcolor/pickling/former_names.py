"""The names that the pickles of earlier releases ask for, wherever those classes are by now.

`pickle.load` imports a module and takes a class from it. For a module that is gone, `FormerModules`
supplies one, with the public classes and with stand-ins that merely hold what a private object
held. A module that is still there, but loses one of these names, ends with
``__getattr__ = former_names(__name__)``.

Every import of meshcolor loads this file, so it imports next to nothing.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class Fields(tuple[object, ...]):
    """Stands in for a named tuple."""

    def __new__(cls, *fields: object) -> "Fields":
        return super().__new__(cls, fields)


class Attributes:
    """Stands in for any other object."""


# What release 0.1.0 stored: for each name, a stand-in or the place of that class today.
FORMER_NAMES: dict[str, dict[str, type | str]] = {
    "meshcolor.coloring.neighbors": {"Listing": Fields},
    "meshcolor.coloring.result": {"Coloring": "Coloring"},
    "meshcolor.coloring.tally": {"Tally": Fields},
    "meshcolor.dynamic.allowance": {"Allowance": Attributes},
    "meshcolor.dynamic.catalog": {"Catalog": Attributes, "Faces": Attributes},
    "meshcolor.dynamic.classes": {"Classes": Fields},
    "meshcolor.dynamic.graph_coloring": {"DynamicColoring": "DynamicColoring"},
    "meshcolor.dynamic.lists": {"Lists": Attributes, "_Pool": Fields},
    "meshcolor.dynamic.live": {"LiveColoring": "Coloring", "LiveColors": Attributes},
    "meshcolor.dynamic.mesh_coloring": {"MeshColoring": "MeshColoring"},
    "meshcolor.graph.graph": {"Graph": "Graph"},
    "meshcolor.mesh.blocks": {"Block": "mesh.parts.runs.CellRun"},
    "meshcolor.mesh.flat": {"Layer": Fields},
    "meshcolor.mesh.lookup": {"Lookup": Fields},
    "meshcolor.mesh.mesh": {"Mesh": "Mesh"},
    "meshcolor.mesh.stored_colors": {"StoredColors": Fields},
}
# Release 0.2.0 also named these, in pickles of what its functions and attributes returned.
_ALL_NAMES: dict[str, dict[str, type | str]] = {
    **FORMER_NAMES,
    "meshcolor.mesh.colors.stored": {"StoredColors": "mesh.exchange.stored_colors.StoredColors"},
    "meshcolor.mesh.parts.blocks": {"Block": "mesh.parts.runs.CellRun"},
    "meshcolor.sweeps.morphing.morph": {"MorphReport": "sweeps.morph.MorphReport"},
}
# Both releases pickled a Remesher with its whole engine. `adaptation/former_pickles.py` reads it.
_ALL_NAMES |= {
    "meshcolor.morph.domain": {"Domain": Attributes},
    "meshcolor.morph.engine": {"Engine": Attributes},
    "meshcolor.morph.features": {"Features": Fields},
    "meshcolor.morph.geometry": {"Vertices": Fields},
    "meshcolor.morph.limit": {"CellLimit": Attributes},
    "meshcolor.morph.metric": {"Metric": Attributes},
    "meshcolor.morph.plans": {"Desk": Fields},
    "meshcolor.morph.remesher": {"Remesher": "Remesher"},
    "meshcolor.morph.report": {"Report": "adaptation.report.Report"},
    "meshcolor.morph.star": {"Star": Fields},
    "meshcolor.morph.store": {"Store": Fields},
    "meshcolor.adaptation.boundary.creases": {"Smoothness": Fields},
    "meshcolor.adaptation.boundary.features": {"Features": Fields},
    "meshcolor.adaptation.boundary.fitted": {"FittedWall": Attributes},
    "meshcolor.adaptation.boundary.geometry": {"UserGeometry": Attributes},
    "meshcolor.adaptation.boundary.periodic": {"Periodicity": Attributes},
    "meshcolor.adaptation.boundary.projection": {"Cubics": Fields},
    "meshcolor.adaptation.boundary.size_limits": {"LimitedMetric": Attributes},
    "meshcolor.adaptation.boundary.wall": {"Wall": Attributes},
    "meshcolor.adaptation.store.star": {"Star": Fields},
    "meshcolor.adaptation.store.store": {"Store": Fields},
    "meshcolor.adaptation.sweeping.cell_limit": {"CellLimit": Attributes},
    "meshcolor.adaptation.sweeping.plans": {"Scratch": Fields},
    "meshcolor.adaptation.sweeping.seams": {"Seams": Attributes},
    "meshcolor.adaptation.sweeping.sweeper": {"Sweeper": Attributes},
    "meshcolor.adaptation.sweeping.wall_keeper": {"WallKeeper": Attributes},
}
_PACKAGES = {module.rpartition(".")[0] for module in _ALL_NAMES}


def former_names(module: str) -> Callable[[str], object]:
    """Make the `__getattr__` with which a module answers for the names that it once had."""

    def find(name: str) -> object:
        found = _ALL_NAMES[module].get(name)
        if found is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        if not isinstance(found, str):
            return found
        home, _, current = f"meshcolor.{found}".rpartition(".")
        return getattr(import_module(home), current)

    return find


class FormerModules:
    """An importer. It comes last in `sys.meta_path`, and so is asked only for what is gone."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _ALL_NAMES and name not in _PACKAGES:
            return None
        return ModuleSpec(name, self, is_package=name in _PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in _ALL_NAMES:
            vars(module)["__getattr__"] = former_names(module.__name__)
        # Importing the former package `morph` has put it in the place of today's function.
        public = vars(sys.modules["meshcolor"])
        if isinstance(public.get("morph"), ModuleType):
            del public["morph"]


def install() -> None:
    if not any(isinstance(finder, FormerModules) for finder in sys.meta_path):
        sys.meta_path.append(FormerModules())
