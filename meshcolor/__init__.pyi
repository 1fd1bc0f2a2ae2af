# What `__init__.py` loads lazily, spelled out for type checkers and editors.
from meshcolor.adaptation.adapt import adapt as adapt
from meshcolor.adaptation.remesher import Remesher as Remesher
from meshcolor.blocks.coloring import color_blocks as color_blocks
from meshcolor.blocks.result import BlockColoring as BlockColoring
from meshcolor.color_and_verify import color as color
from meshcolor.color_and_verify import verify as verify
from meshcolor.coloring.result import Coloring as Coloring
from meshcolor.dynamic.block_coloring import DynamicBlocks as DynamicBlocks
from meshcolor.dynamic.graph_coloring import DynamicColoring as DynamicColoring
from meshcolor.dynamic.mesh_coloring import MeshColoring as MeshColoring
from meshcolor.dynamic.recoloring import recolor as recolor
from meshcolor.errors import InvalidColoring as InvalidColoring
from meshcolor.errors import MeshColorError as MeshColorError
from meshcolor.graph.footprints import Footprints as Footprints
from meshcolor.graph.footprints import conflict_graph as conflict_graph
from meshcolor.graph.graph import Graph as Graph
from meshcolor.io.formats.medit.solution import read_metric as read_metric
from meshcolor.io.formats.medit.solution import write_metric as write_metric
from meshcolor.io.reading import read as read
from meshcolor.io.reading_blocks import read_blocks as read_blocks
from meshcolor.io.writing import write as write
from meshcolor.mesh.incidence import incidence as incidence
from meshcolor.mesh.mesh import Mesh as Mesh
from meshcolor.mesh.relations import adjacency as adjacency
from meshcolor.mesh.renumbering import renumber as renumber
from meshcolor.metrics.from_errors import sizes_from_errors as sizes_from_errors
from meshcolor.metrics.from_field import metric_from_field as metric_from_field
from meshcolor.metrics.intersection import intersect_metrics as intersect_metrics
from meshcolor.metrics.quality import edge_lengths as edge_lengths
from meshcolor.metrics.quality import quality as quality
from meshcolor.metrics.transfer import transfer as transfer
from meshcolor.plotting.plot import plot as plot
from meshcolor.sweeps.morphing.morph import morph as morph
from meshcolor.sweeps.sweep import sweep as sweep

__version__: str
