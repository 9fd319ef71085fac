"""The steps of `balancing` on lists of routes. Only sites that share a zone are coupled."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from rutloc_core.arrays import Floats, Mask
from rutloc_core.models.capacitated import FIRST_RADIUS, GROWTH, PAST_ZERO, SHRINKAGE
from rutloc_core.problem.scale import ROUNDING

if TYPE_CHECKING:
    from rutloc_core.models.capacitated.routes import RouteLists


def balance(
    routes: "RouteLists",
    costs: Floats,
    zones: Floats,
    least: Floats,
    most: Floats,
    prices: Floats,
    shares: Floats,
    tolerance: float,
    cutoff: float,
    iterations: int,
) -> tuple[float, float]:
    demand, alpha = zones
    heads, sharpness = routes.of_zones(demand), routes.of_zones(alpha)

    def choose(prices: Floats) -> tuple[float, float, Floats, Floats]:
        """The cost that these prices prove, its size, the shares, and each load's imbalance."""
        priced = costs + routes.of_sites(prices)
        best = routes.least(priced)
        f = np.exp(np.maximum(sharpness * (routes.of_zones(best) - priced), -300))
        f[f < 1e-100] = 0.0
        summed = routes.by_zone(np.add, f, 0.0)
        f /= routes.of_zones(summed)
        drawn, held = routes.by_site(heads * f), np.where(prices > 0, most, least)
        cost = demand @ (best - np.log(summed) / alpha) - prices @ held
        size = demand @ (np.abs(best) + 1 / alpha) + np.abs(prices) @ held
        return cost, size, f, drawn - np.where(prices != 0, held, drawn.clip(least, most))

    radius = FIRST_RADIUS / alpha[demand > 0].min(initial=np.inf)
    cost, size, shares[:], gaps = choose(prices)
    curvature, cut = None, 1.0
    for _ in range(iterations):
        if np.abs(gaps).sum() <= tolerance or cost > cutoff:
            break
        tight = (prices != 0) | (gaps != 0)
        if curvature is None:
            curvature = _curvature(routes, shares, heads * sharpness, tight)
        damping = 1e-13 * curvature.diagonal() + np.abs(gaps).max() / radius
        step, signs = np.zeros(len(prices)), np.sign(np.where(prices != 0, prices, gaps))
        step[tight] = splu((curvature + diags_array(damping)).tocsc()).solve(gaps[tight])
        trial = prices + cut * step
        passing = prices * trial < 0
        trial[signs * trial < 0] = 0.0  # no price passes through 0
        found = choose(trial)
        nearer, noise = np.abs(found[3]).sum() < np.abs(gaps).sum(), ROUNDING * size
        moved = found[0] > cost + noise or (found[0] > cost - noise and nearer)
        first = np.min(-PAST_ZERO * prices[passing] / step[passing], initial=1.0)
        cut = 1.0 if moved or cut < 1 else first
        radius *= GROWTH if moved else SHRINKAGE if cut == 1 else 1.0
        if moved:
            (cost, size, shares[:], gaps), prices[:], curvature = found, trial, None
    return float(cost), float(np.abs(gaps).sum())


def _curvature(routes: "RouteLists", shares: Floats, weights: Floats, tight: Mask) -> csr_array:
    """How fast the tight sites' loads fall with their prices."""
    given = (shares * np.sqrt(weights), routes.zones, routes.starts)
    rows = csr_array(given, (len(tight), routes.width))[tight]
    shared, own = rows @ rows.T, routes.by_site(weights * shares * (1 - shares))[tight]
    return diags_array(own) - (shared - diags_array(shared.diagonal()))
