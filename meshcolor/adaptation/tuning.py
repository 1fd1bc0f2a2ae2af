"""The thresholds that steer the remesher, each with its reason.

Lengths are metric unless stated. Sizes of buffers, and the rounding guards of a numerical method,
stay beside the code that they belong to. This module loads no library, so that the command's
`--help` can show the defaults quickly.
"""

from math import inf
from typing import NamedTuple

# The defaults of `adapt`

MAX_CELLS = 10_000_000
MAX_PASSES = 200
ANGLE = 40.0  # in degrees: a sharper bend is a corner or a ridge
TOLERANCE = 0.01  # of the mesh's extent


# The stages of the loop


class Stage(NamedTuple):
    """How hard the steps of a pass work. A *round* looks once at each vertex that is awake."""

    swap_below: float  # the quality from which cells are not worth swapping
    smooth_below: float  # likewise for smoothing
    tolerable: float = 0.3  # a collapse may lower the quality to this; swaps and moves mend it
    splitting_rounds: float = 2
    collapsing_rounds: float = 2
    smoothing_rounds: float = 1
    squarings: int = 1  # of the inverse scores in smoothing's energy: more favor the worst cell
    least_move: float = 0.02  # in edge lengths: a shorter move is not worth waking the neighbors
    stiffness: float = 0.0  # how hard smoothing pulls edges toward unit length
    gain: float = 1.0  # the factor by which a swap or a move must raise the worst score around it


# While the mesh grows or shrinks, most cells are about to go, so only poor ones are improved.
APPROACH = Stage(0.7, 0.65, least_move=0.05)
THIN_OUT = Stage(0.5, 0.0, collapsing_rounds=4, smoothing_rounds=0)
# Near its final size, all of the mesh is improved, and smoothing evens out the lengths too.
FIT = Stage(0.85, inf, squarings=2, least_move=0.04, stiffness=1.5)
# After vertices that could not reach a wall were removed, a split would only bring them back.
MEND = FIT._replace(splitting_rounds=0, collapsing_rounds=0, smoothing_rounds=3)
FIT_SHAPE_ONLY = Stage(inf, inf, smoothing_rounds=3)
# Polishing replaces the three qualities by its bar, and works on the worst cell of each ball.
POLISH = Stage(inf, inf, smoothing_rounds=3, squarings=3, least_move=0.01)
# Last, poor cells are lifted wherever they lie. Only a clear gain counts, so that this comes to an
# end at which the next call finds nothing to do.
LIFT = POLISH._replace(stiffness=1.5, gain=1.05)
# A `Remesher`'s step goes to the end, but smoothing may never quite settle.
SINGLE_STEP = Stage(inf, inf, splitting_rounds=4, collapsing_rounds=inf, smoothing_rounds=20)


# What fits, and so stays. A finished mesh has a few edges out of range and a few mediocre cells,
# and must pass these tests, or every call would stir it again.

SAVED_SLACK = 1.001  # an edge may miss the range by this factor, as rounding in a file makes it do
FAR_TOO_SHORT, FAR_TOO_LONG = 0.5, 1.7  # a finished mesh has next to no such edges
CROWDED = 0.45  # of a vertex's neighbors: if more miss the range as it does, the size has changed
FAIR_QUALITY = {2: 0.7, 3: 0.6}  # by dimension: just below the worst cell of a finished mesh
BAD_QUALITY = 0.3  # beside a worse cell, which swaps and moves have left, any misfit edge counts
MOSTLY_ACTIVE = 0.5  # of the vertices: beyond this, the settled ones among them fit only by chance

# An attempt on what does not fit is undone, unless it gains one of these. Stirring gains less.
PAYING_EDGES = 0.02  # the share of the edges in the cells that it touched that come into range
PAYING_CELLS = 0.05  # the change in the number of cells, as a share of those that it touched
PAYING_FACTOR = 1.25  # by which the worst quality rises, or the longest edge shrinks
LARGE_ATTEMPT = 0.1  # of the cells: an attempt that touches fewer leaves little for another
MOST_ATTEMPTS = 4  # each touches about a tenth of what the last did, or else does not pay
MOST_LIFTS = 12  # passes, of which all but the first few touch a handful of cells


# When a stage ends

# Approach. Cutting the longest edges first keeps cells in shape, and a wide stride saves passes.
STRIDE = 1.6  # a pass splits the edges within this factor of the longest
NEARLY_UNIT = 1.9  # once no edge is longer, one more split brings each into range
GROWTH = 1.02  # a pass that multiplies the cells by less is only remaking the same long edges
CEILING_DECAY = 0.85  # so the ceiling on the lengths to split falls by this, which ends the stage
CEILING_HEADROOM = 8  # it starts at this multiple of the longest edge: a layer may be undetected

# Thinning out lasts while the mesh is far too fine, and collapses still make headway.
FEW_UNIT_EDGES = 0.3  # as a share of all edges
SHRINKAGE = 0.85  # the most of the cells that a pass may leave

# Fitting goes on while a pass beats an earlier record by one of these. Less is not worth a pass.
CELLS_GAIN = 0.005  # in the logarithm of the number of cells, up or down
UNIT_SHARE_GAIN = 0.004
MEAN_SCORE_GAIN = 0.005
LAGGING_GAIN = 0.05  # in the logarithm of the number of vertices that are off a wall
SHAPE_ONLY_GAIN = 5e-4  # in the mean score, which is all that a run without resizing improves

# Polishing lifts the worst cells to a bar, which must be near enough for them to reach.
POLISHED_SHARE = 0.002  # the bar is the quality that this share of the cells falls below,
POLISHED_RISE = 0.01  # plus this,
POLISHED_QUALITY = 0.8  # and at most this
POLISHED_DEFICIT = 0.8  # a pass that leaves more of the deficit than this is the last

WALL_PATIENCE = 8  # passes in a row that may bring the mesh no nearer to a curved wall
MOST_SPLITTING_LEVELS = 200  # in `Remesher.split`; each shortens the longest edges by sqrt 2
OVERSHOOT = 2  # times `max_cells`: a mesh may outgrow its final size on the way


# When to warn

HARMFUL_QUALITY = 0.1  # a triangle of this quality has an angle of 3 degrees, or one of 167
ENOUGH_UNIT_EDGES = 0.9  # a lower share means that the mesh does not have the sizes asked for
HARMLESS_SLACK = 1.05  # edges this near to the range count as in it, like a lattice's diagonals
# The warning blames the input's facets if a smooth wall frees this share of the short edges' ends.
HELD_BY_FACETS = 0.1


# The steps

SLIVER = 0.05  # the score below which cutting any but a cell's widest edges flattens it further
WIDEST = 0.999  # of a sliver's greatest squared edge length: an edge to cut, allowing for ties
WIDE = 0.5  # likewise: a narrower edge of a sliver is not cut
NEAREST_END = 0.2  # of an edge: a cut nearer to its end would make a thin cell
COLLAPSE_TRIES = 64  # neighbors to merge into: each costs a walk over the star, vast at a hub
REMOVAL_ROUNDS = 2  # to collapse stuck vertices, of which neighbors cannot go in the same round
SWAP_GAIN = 1 + 1e-6  # more than rounding, so that equally good cavities do not take turns
SLIDES = 0.2, 0.06  # the shares of an edge that a periodic vertex tries: to get far, and to settle
SLIDE_GAIN = 1.02  # the factor by which that must lower the energy, so that the sides come to rest
MOVE_TRIES = 3  # each with half the step of the last, since a Newton step may overshoot


# Limits on the metric

LIMIT_SLOPE = 0.5  # the size that a limit gains per distance: gentle enough for cells to follow
CAP_SLOPE = 1.0  # likewise for a cap, which sets out level: a gentler one fills a thin part
CAP_ACCURACY = 0.02  # the relative error in finding the strictest cap, which speeds up the search
BINDING_CAP = 0.98  # a cap above this share of the present size is not worth adding
ISOTROPIC = 1.1  # a metric that is stretched less is capped alike in all directions
STRETCH_POWER = 4  # a cap may be stretched by this power of the metric's stretch: soon at will
STRETCHED = 2.0  # from here on, caps are strung along a side, whose facets will stay long
MOST_CAPS_PER_SIDE = 64  # which bounds their memory; facets that stray between them add more
MOST_CAP_STRETCH = 1.5  # times finer than along any side that a facet may ask for across itself
FROZEN_LENGTH = 1.3  # what a long frozen edge is made to measure: just within range
NEAREST_FROZEN_EDGES = 8  # that may coarsen the metric at a point; farther ones matter little
# A function is sampled anew for `gradation` once a density is off by this factor. A lower one would
# chase the vertices as they shift about a jump, and the mesh would never settle.
STALE_GRADING = 1.3
SHORT_TWIN = 1.0  # an edge shorter than this, split only to match its image, gets a finer metric


# Curved walls

# Radians of the wall along one edge, so that a small hole stays round. The first, for the default
# tolerance, also keeps the result smooth by the default angle, to be adapted again.
DEFAULT_TURN, MOST_TURN = 0.6, 1.2
CURVATURE_MARGIN = 1.2  # on the greatest curvature seen, since samples may miss the peak
CULPRIT_GAP = 0.7  # in tolerances: the sides of a straying facet that lie this far off are cut
SURELY_SPLIT = 1.5  # the length that such a side is made to have: just out of range
INPUT_LENGTH = 1.35  # the most that a cap makes an edge of a good input measure: within range
REFITTING_SLACK = 1.1  # in tolerances, for a facet that fits: each call fits the wall anew
# Facets keep their size, so that the result of an earlier call stays, if all of these hold:
FINISHED_SHARE = 0.99  # so many cells are fair; a mesher's tetrahedra are remade anyway
NEARLY_CAPPED = 1.15  # the wall allows no more than this multiple of their mean side
EVEN_SIDES = 1.41  # no side is longer than this multiple, which would then be refined
ON_WALL = 5e-3  # a vertex this near is on a fitted wall: projecting twice may differ as much
DEEP_CHORD = 0.25  # of the cells' thickness: split an edge that is farther from the wall early
SNAP_VOLUME_KEPT = 0.2  # by each cell in one snap, so that the steps get a chance to mend it
SNAP_LEAST_SCORE = 1e-6  # no snap takes a cell lower, or repeated ones would flatten it
YIELDING_RINGS = 10  # of cells that give way behind a lagging vertex: deep enough for a layer
SPRING_ITERATIONS = 60  # of conjugate gradients, as the shifts need only be rough
PUSHES = 3  # tries for those vertices, since each may have to wait for another to move
FARTHEST_EXTRAPOLATION = 1.0  # in heights of a cell: beyond that, a field's slope is a poor guess


# Thin gaps. The clearance is the distance from a wall to the next.

CLEARANCE_NEEDED = 1 / 3  # of it: facets that stray further are refined, so two never meet halfway
CLEARANCE_KEPT = 0.1  # of it: no change strays further, so a thin part keeps its volume
LEAST_CLEARANCE = 0.01  # of the facets' own distance, or walls that touch would be refined forever
GUARDED_CLEARANCE = 4  # in tolerances: walls that are farther apart, and by a facet, cannot cross
FACING = 0.7  # the least cosine between a ray and the normal that it meets; less is just a corner


# Finding ridges, tips and flat faces

DEAD_END_BEND = 1.5  # times the angle: a blunter ridge that leads nowhere comes of coarse facets
TIP_CONTRAST = 4  # times its neighbors' curvature, for a blunt tip to differ from a round cap
LEAST_FLAT_BEND, MOST_FLAT_BEND = 1e-5, 0.02  # the range, in radians, that is put down to rounding
# In a flat domain, these shares of its depth are the most that is put down to rounding: over the
# whole width, and at one vertex. More than that is relief.
FLAT_RELIEF, MOST_NOISE = 1e-3, 0.01
FAINT_BEND = 100  # times the least: a rim that bends less may be just where a slope fades out
FLAT_CONTRAST = 2.5  # the ratio of widths or curvatures that tells a face from a cylinder's strip
# A flat strip lies at an inflection if the curvature grows by these factors: from it to its
# neighbors, and from those to theirs. Beside a true face, the curvature jumps and then stays.
INFLECTION_NEAR, INFLECTION_FAR = 1.5, 1.25


# Renumbering the mesh for the cache

PACKING_TURNOVER = 0.5  # the share of vertices that come or go before it pays
FEWEST_PACKED = 1000  # vertices: a smaller mesh fits in the cache anyway
GROWING_SHARE = 0.75  # of the vertex slots in use: a mesh with fewer gaps is growing
