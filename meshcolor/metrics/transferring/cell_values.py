"""The conservative transfer of cell values: each new cell takes the old field's mean over it."""

import numpy as np

from meshcolor.arrays import FloatArray
from meshcolor.metrics.transferring.balance import scaling_steps, shortfalls
from meshcolor.metrics.transferring.pairing import Pairing
from meshcolor.metrics.transferring.slopes import reconstruct


def conserve_cell_values(pairing: Pairing, values: FloatArray, extrapolate: bool) -> FloatArray:
    """Return a row for each new cell, given a row of finite numbers for each old one."""
    result, gone, fresh = values.take(pairing.twins, 0), pairing.gone, pairing.fresh
    if len(fresh) == 0:
        return result
    read = values.take(pairing.source.cells, 0)
    sums = pairing.integrate(reconstruct(pairing.source, read, extrapolate))
    covered, means = np.einsum("ci->c", sums.covered)[:, None], read.take(pairing.hosts, 0)
    np.divide(np.einsum("cik->ck", sums.moments), covered, out=means, where=covered > 0)
    means = means.clip(sums.low, sums.high)  # only rounding can have left the range

    bodies, volumes = pairing.fresh_bodies(), pairing.new.volumes[fresh, None]
    amounts = pairing.old.volumes[gone, None] * values.take(gone, 0)
    missing = shortfalls(
        pairing.bodies[gone], amounts, bodies, volumes * means, pairing.bodies.max() + 1
    )
    result[fresh] = means + scaling_steps(missing, bodies, volumes, means)
    return result
