"""Fast parallel coloring of meshes and graphs, kept valid while the mesh adapts.

The names in ``__all__`` and `meshcolor.distributed` are the public interface. Every other module
is internal.
"""

import importlib as _importlib
import typing as _typing

from meshcolor.pickling import former_names as _former_names

__version__ = "0.2.0"

# Each name loads on first use, so that a program pays only for the parts that it calls.
_HOMES = {
    "BlockColoring": "blocks.result",
    "Coloring": "coloring.result",
    "DynamicBlocks": "dynamic.block_coloring",
    "DynamicColoring": "dynamic.graph_coloring",
    "Footprints": "graph.footprints",
    "Graph": "graph.graph",
    "InvalidColoring": "errors",
    "Mesh": "mesh.mesh",
    "MeshColorError": "errors",
    "MeshColoring": "dynamic.mesh_coloring",
    "Remesher": "adaptation.remesher",
    "Scratch": "sweeps.scratch",
    "adapt": "adaptation.adapt",
    "adjacency": "mesh.relations",
    "color": "color_and_verify",
    "color_blocks": "blocks.coloring",
    "compile_sweep": "sweeps.compiled_sweep",
    "conflict_graph": "graph.footprints",
    "edge_lengths": "metrics.quality",
    "implied_metric": "metrics.implied",
    "incidence": "mesh.incidence",
    "intersect_metrics": "metrics.intersection",
    "metric_from_field": "metrics.from_field",
    "morph": "sweeps.morph",
    "plot": "plotting.plot",
    "quality": "metrics.quality",
    "read": "io.reading",
    "read_blocks": "io.reading_blocks",
    "read_metric": "io.formats.medit.solution",
    "recolor": "dynamic.recoloring",
    "renumber": "mesh.renumbering",
    "sizes_from_errors": "metrics.from_errors",
    "sweep": "sweeps.sweep",
    "transfer": "metrics.transfer",
    "verify": "color_and_verify",
    "write": "io.writing",
    "write_metric": "io.formats.medit.solution",
}
__all__ = list(_HOMES)

_former_names.install()  # so that the pickles of release 0.1.0 open


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'meshcolor' has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(f"meshcolor.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
