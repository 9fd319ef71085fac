"""Logit's prices where plain Newton steps fail: from `nearest`'s, with choice sharpened by stages.

A large price has too few digits to balance the loads. So once its sign is sure, it goes into the
site's costs, the site's load is held at its bound, and the steps find only a small correction.
"""

import math

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.models.capacitated import LARGE_PRICE
from rutloc_core.models.capacitated.balancing import ALPHA, DEMAND, ITERATIONS, balance
from rutloc_core.models.capacitated.transport import transported
from rutloc_core.problem.constraints import SLACK
from rutloc_core.problem.scale import OPTIMAL_GAP

_GROWTH = 4.0
"""Of α from one stage to the next."""
_LAST_DIGITS, _LAST_ITERATIONS = 2e-15, 8
"""The last stage aims at this share of all demand, as a large price makes any error costly."""


def balance_in_stages(
    costs: Floats, zones: Floats, count: int, least: Floats, most: Floats, shares: Floats
) -> tuple[float, Floats]:
    """Fill in a feasible plan's shares for `count` zones. Return the travel cost and the prices."""
    demand, alpha, milder = zones[DEMAND], zones[ALPHA], zones.copy()
    prices, flows, _ = transported(costs[:, :count].T.copy(), demand[:count], least, most, 0 * most)
    # Bounds that can be met only within the slack would drive the prices to infinity.
    loads = flows.sum(axis=1)
    least, most = np.minimum(least, loads), np.maximum(most, loads)
    costs, folded, travel = costs.copy(), np.zeros(len(prices)), 0.0

    def fold(amounts: Floats) -> float:
        """Move these parts of the prices into the costs. Return what that takes out of travel."""
        held, bounds = amounts != 0, np.where(amounts > 0, most, least)
        least[held] = most[held] = bounds[held]
        costs[:, :count] += amounts[:, None]
        best = costs.min(axis=0)
        costs[:], folded[:], prices[:] = costs - best, folded + amounts, prices - amounts
        return float(demand @ best - amounts @ bounds)

    sharpest = alpha.min()
    if np.abs(prices).max() * sharpest > LARGE_PRICE:
        small = np.where(np.abs(prices) * sharpest > LARGE_PRICE, 0.0, prices)
        travel += fold(prices - small)
        # Rounding beside a huge price must not part the alternatives that a zone uses.
        used = costs[:, :count] + small[:, None]
        tied = used.min(axis=0) - small[:, None]
        costs[:, :count] = np.where(flows > 0, tied, costs[:, :count])
    while True:
        milder[ALPHA] = np.minimum(alpha, sharpest)
        given = (least, most, prices, shares)
        balance(costs, milder, *given, SLACK * demand.sum(), math.inf, 10 * ITERATIONS)
        if sharpest >= alpha.max():
            break
        travel += fold(np.where(np.abs(prices) * sharpest > LARGE_PRICE, prices, 0.0))
        sharpest *= _GROWTH
    travel += fold(prices.copy())
    tolerance = _LAST_DIGITS * demand.sum()
    rest, left = balance(costs, zones, *given, tolerance, math.inf, _LAST_ITERATIONS)
    if not left <= OPTIMAL_GAP * demand.sum():
        raise RuntimeError("internal error: a feasible plan's loads were not brought within bounds")
    return travel + rest, folded + prices
