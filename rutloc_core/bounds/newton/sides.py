"""A node's counts, budget and quotas as rows `a · x <= limit` over its free sites, with prices."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.kernels.compiled import inner
from rutloc_core.tree.node import MOST_QUOTAS, OPEN

AT_MOST, AT_LEAST, BUDGET, FIRST_QUOTA = range(4)
MOST_SIDES = FIRST_QUOTA + MOST_QUOTAS


class Sides(NamedTuple):
    rows: Floats
    limits: Floats
    prices: Floats
    """Never negative. Any such prices give a valid bound."""
    slack: Floats
    """limit - a · x."""
    closest: Floats
    """The least slack so far at this node."""


def new_sides(build: Floats, limit: float) -> Sides:
    """The budget's row is divided by the budget, to be of a size with the others."""
    rows = np.zeros((MOST_SIDES, len(build)))
    rows[AT_MOST], rows[AT_LEAST] = 1, -1
    rows[BUDGET] = build / limit if 0 < limit < np.inf else 0
    return Sides(rows, *np.zeros((4, MOST_SIDES)))


@inner
def read(sides: Sides, state: States, counts: tuple[int, int], quotas: Indices) -> int:
    """Take in a node, and return its number of rows."""
    rows, limits = sides.rows, sides.limits
    limits[AT_MOST], limits[AT_LEAST], limits[BUDGET] = counts[1], -counts[0], 1.0
    for q in range(len(quotas)):
        sign = float(quotas[q, 0])
        limits[FIRST_QUOTA + q] = sign * quotas[q, 1]
        for word in range(quotas.shape[1] - 2):
            bits, row = quotas[q, 2 + word], rows[FIRST_QUOTA + q, 64 * word : 64 * word + 64]
            for bit in range(len(row)):
                row[bit] = sign * (bits >> bit & 1)
    for j in range(len(state)):
        if state[j] == OPEN:
            for q in range(FIRST_QUOTA + len(quotas)):
                limits[q] -= rows[q, j]
    for q in range(FIRST_QUOTA + len(quotas)):
        sides.closest[q] = np.inf
    return FIRST_QUOTA + len(quotas)


@inner
def measure(sides: Sides, count: int, x: Floats, support: Indices) -> bool:
    """Fill in each row's slack, and say whether x all but meets every row."""
    met = True
    for q in range(count):
        slack = sides.limits[q]
        for j in support:
            slack -= sides.rows[q, j] * x[j]
        sides.slack[q], sides.closest[q] = slack, min(sides.closest[q], slack)
        met &= slack > -1e-3
    return met


@inner
def charge(sides: Sides, count: int, r: Floats, priced: Floats) -> tuple[float, float]:
    """Set priced = r - Σ price · a. Return Σ price · limit, and the size of the terms."""
    constant = size = 0.0
    for j in range(len(r)):
        priced[j] = r[j]
    for q in range(count):
        price, row = sides.prices[q], sides.rows[q]
        if price > 0:
            constant += price * sides.limits[q]
            size += price * (abs(sides.limits[q]) + 2)
            for j in range(len(r)):
                priced[j] -= price * row[j]
    return constant, size
