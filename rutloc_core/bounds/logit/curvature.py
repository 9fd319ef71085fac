"""How the capped bound bends as x moves. It only guides steps and branches. Names are `terms`'."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles
from rutloc_core.bounds.logit.terms import BASE, INVERSE, POWER, ROOT, SLOPE, WEIGHT, P, Y
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH


@inner
def opening_gains(
    f: Floats, x: Floats, support: Indices, zones: Floats, capture: bool, out: Floats
) -> None:
    """Estimate how far the bound falls when a site is fixed open, even from x = 1.

    The bound pictures each site with f > y as the zone's only free one, for a share x of the
    time. An open site is there in those cases too, where it is worth less than the slope at y.
    """
    excess = np.empty((len(support), WIDTH))
    gains = np.zeros((len(support), WIDTH))
    for i in range(0, f.shape[1], WIDTH):
        y, base, p = simd.load(zones, Y, i), simd.load(zones, BASE, i), simd.load(zones, P, i)
        weight, summed = simd.load(zones, WEIGHT, i), simd.repeated(0.0)
        for k in range(len(support)):
            alone = base + simd.higher(simd.load(f, support[k], i), y)
            slope = p / (alone * alone if capture else alone)
            if zones[POWER, 0] > 0:
                power = simd.load(zones, POWER, i)
                slope *= power * simd.exp(0.0 - power * simd.log(alone))
            own = x[support[k]] * (weight - slope)
            simd.store(excess, k, 0, own)
            summed += own
        for k in range(len(support)):
            gain = simd.lower(simd.load(f, support[k], i), y) * (summed - simd.load(excess, k, 0))
            simd.store(gains, k, 0, simd.load(gains, k, 0) + gain)
    for k in range(len(support)):
        out[support[k]] = simd.total(simd.load(gains, k, 0))


@inner
def hessian_factor(
    f: Floats, sites: Indices, zones: Floats, unit: float, capture: bool, factor: Singles
) -> None:
    """Fill in rows whose dot products are minus the relaxed objective's Hessian, over `unit`."""
    for i in range(0, f.shape[1], WIDTH):
        y, inverse = simd.load(zones, Y, i), simd.load(zones, INVERSE, i)
        bend = simd.load(zones, P, i) / (unit * simd.load(zones, SLOPE, i))
        if zones[POWER, 0] > 0:
            bend = simd.load(zones, WEIGHT, i) * (simd.load(zones, POWER, i) + 1.0) / inverse
            bend = simd.lower(bend / (unit * simd.load(zones, SLOPE, i)), 1e24)
        weight = simd.root(2.0 * inverse * bend if capture else bend) * inverse
        simd.store(zones, ROOT, i, weight)
        for row in range(len(sites)):
            entry = weight * simd.lower(simd.load(f, sites[row], i), y)
            simd.store(factor, row, i, simd.higher(entry, 1e-15))  # subnormal products are slow


@inner
def add_hessian_product(
    f: Floats, sites: Indices, zones: Floats, factor: Singles, weights: Floats, out: Floats
) -> None:
    """For each of `sites`, add its row of H times `weights`, which go with the factor's rows."""
    direction = np.zeros((1, f.shape[1]))
    for row in range(len(weights)):
        if weights[row] != 0:
            for i in range(f.shape[1]):
                direction[0, i] += weights[row] * factor[row, i]
    for i in range(f.shape[1]):
        direction[0, i] *= zones[ROOT, i]
    for j in sites:
        partial = simd.repeated(0.0)
        for i in range(0, f.shape[1], WIDTH):
            capped = simd.lower(simd.load(f, j, i), simd.load(zones, Y, i))
            partial += capped * simd.load(direction, 0, i)
        out[j] += simd.total(partial)
