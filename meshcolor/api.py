"""The public names, which `meshcolor` itself hands out."""

from meshcolor.coloring.result import Coloring
from meshcolor.entry import color, verify
from meshcolor.errors import InvalidColoring, MeshColorError
from meshcolor.graph.footprints import conflict_graph
from meshcolor.graph.graph import Graph
from meshcolor.io.reading import read
from meshcolor.io.writing import write
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.relations import adjacency
from meshcolor.plotting.classes import plot

__all__ = [
    "Coloring",
    "Graph",
    "InvalidColoring",
    "Mesh",
    "MeshColorError",
    "adjacency",
    "color",
    "conflict_graph",
    "plot",
    "read",
    "verify",
    "write",
]
