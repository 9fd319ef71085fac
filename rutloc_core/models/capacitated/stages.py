"""Logit's prices where plain Newton steps fail: from `nearest`'s, with choice sharpened by stages.

A large price has too few digits to balance the loads. So once its sign is sure, it goes into the
site's costs, the site's load is held at its bound, and the steps find only a small correction.
"""

import math

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.models.capacitated import ITERATIONS, LARGE_PRICE
from rutloc_core.models.capacitated.routes import Routes
from rutloc_core.problem.constraints import SLACK
from rutloc_core.problem.scale import OPTIMAL_GAP

_GROWTH = 4.0
"""Of α from one stage to the next."""
_LAST_DIGITS, _LAST_ITERATIONS = 2e-15, 8
"""The last stage aims at this share of all demand, as a large price makes any error costly."""


def balance_in_stages(
    routes: Routes, zones: Floats, least: Floats, most: Floats, shares: Floats
) -> tuple[float, Floats]:
    """Fill in a feasible plan's shares. Return the travel cost and the prices."""
    (demand, alpha), milder, costs = zones, zones.copy(), routes.costs.copy()
    prices, flows, _ = routes.transported(costs, demand, least, most, 0 * most)
    # Bounds that can be met only within the slack would drive the prices to infinity.
    loads = routes.by_site(flows)
    least, most = np.minimum(least, loads), np.maximum(most, loads)
    folded, travel = np.zeros(len(prices)), 0.0

    def fold(amounts: Floats) -> float:
        """Move these parts of the prices into the costs. Return what that takes out of travel."""
        held, bounds = amounts != 0, np.where(amounts > 0, most, least)
        least[held] = most[held] = bounds[held]
        costs[:] += routes.of_sites(amounts)
        best = routes.least(costs)
        costs[:] -= routes.of_zones(best)
        folded[:], prices[:] = folded + amounts, prices - amounts
        return float(demand @ best - amounts @ bounds)

    sharpest = alpha.min()
    if np.abs(prices).max() * sharpest > LARGE_PRICE:
        small = np.where(np.abs(prices) * sharpest > LARGE_PRICE, 0.0, prices)
        travel += fold(prices - small)
        # Rounding beside a huge price must not part the alternatives that a zone uses.
        added = routes.of_sites(small)
        costs[:] = np.where(flows > 0, routes.of_zones(routes.least(costs + added)) - added, costs)
    while True:
        milder[1] = np.minimum(alpha, sharpest)
        given = (least, most, prices, shares)
        routes.balance(costs, milder, *given, SLACK * demand.sum(), math.inf, 10 * ITERATIONS)
        if sharpest >= alpha.max():
            break
        travel += fold(np.where(np.abs(prices) * sharpest > LARGE_PRICE, prices, 0.0))
        sharpest *= _GROWTH
    travel += fold(prices.copy())
    tolerance = _LAST_DIGITS * demand.sum()
    rest, left = routes.balance(costs, zones, *given, tolerance, math.inf, _LAST_ITERATIONS)
    if not left <= OPTIMAL_GAP * demand.sum():
        raise RuntimeError("internal error: a feasible plan's loads were not brought within bounds")
    return travel + rest, folded + prices
