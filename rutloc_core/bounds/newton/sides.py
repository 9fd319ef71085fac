"""A node's constraints and quotas as rows `a · x <= limit` over its free sites, with prices."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.kernels.compiled import inner
from rutloc_core.problem.constraints import MOST_ROWS, Constraints
from rutloc_core.tree.node import MOST_QUOTAS, OPEN

AT_MOST, AT_LEAST = range(2)
MOST_SIDES = 2 * MOST_ROWS + MOST_QUOTAS


class Sides(NamedTuple):
    rows: Floats
    limits: Floats
    prices: Floats
    """Never negative. Any such prices give a valid bound."""
    slack: Floats
    """limit - a · x."""
    closest: Floats
    """The least slack so far at this node."""
    given: Floats
    """The limits of the problem's own rows, which come before the quotas."""
    units: Floats
    """What each of those was divided by, to be of a size with a count."""


def new_sides(constraints: Constraints) -> Sides:
    table, limits = constraints.inequalities
    counting = np.isin(table, (-1, 0, 1)).all(axis=1)
    units = np.where(counting, 1.0, np.where(limits != 0, abs(limits), abs(table).max(axis=1)))
    rows = np.zeros((len(limits) + MOST_QUOTAS, table.shape[1]))
    rows[: len(limits)] = table / units[:, None]
    left, prices, slack, closest = np.zeros((4, MOST_SIDES))
    return Sides(rows, left, prices, slack, closest, limits / units, units)


@inner
def read(sides: Sides, state: States, counts: tuple[int, int], quotas: Indices) -> int:
    """Take in a node, and return its number of rows."""
    rows, limits, first = sides.rows, sides.limits, len(sides.given)
    for q in range(first):
        limits[q] = sides.given[q]
    limits[AT_MOST], limits[AT_LEAST] = counts[1], -counts[0]
    for q in range(len(quotas)):
        sign = float(quotas[q, 0])
        limits[first + q] = sign * quotas[q, 1]
        for word in range(quotas.shape[1] - 2):
            bits, row = quotas[q, 2 + word], rows[first + q, 64 * word : 64 * word + 64]
            for bit in range(len(row)):
                row[bit] = sign * (bits >> bit & 1)
    for j in range(len(state)):
        if state[j] == OPEN:
            for q in range(first + len(quotas)):
                limits[q] -= rows[q, j]
    for q in range(first + len(quotas)):
        sides.closest[q] = np.inf
    return first + len(quotas)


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
def excess(sides: Sides, count: int) -> float:
    """What x, as last measured, gains by passing the rows' limits."""
    gain = 0.0
    for q in range(count):
        gain += sides.prices[q] * max(-sides.slack[q], 0.0)
    return gain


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
