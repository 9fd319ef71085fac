"""A node's constraints and quotas as rows `a · x <= limit` over its free sites."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Indices2D, States
from rutloc_core.bounds.charging import charged_bound
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.problem.constraints import Constraints, Inequalities
from rutloc_core.tree.node import MOST_QUOTAS, OPEN, Node

AT_MOST, AT_LEAST = range(2)
ALL_BUT_MET = 1e-3
"""A relaxed plan that passes a limit by no more counts as meeting it."""


class NodeRows(NamedTuple):
    table: Floats2D
    limits: Floats
    """What the open sites leave of `whole_limits`."""
    whole_limits: Floats
    state: States
    multipliers: Floats
    """Never negative. Any such multipliers give a valid bound."""
    slack: Floats
    """limit - a · x."""
    closest: Floats
    """The least slack so far at this node."""
    given: Floats
    """The limits of the problem's own rows, which come before the quotas."""
    units: Floats
    """What each of those was divided by, to be of a size with a count."""

    def unscaled(self, multipliers: Floats) -> Floats:
        """Multipliers of these rows, as those of the problem's own."""
        return np.append(
            multipliers[: len(self.units)] / self.units, multipliers[len(self.units) :]
        )


def new_node_rows(constraints: Constraints) -> NodeRows:
    table, limits = constraints.inequalities
    counting = np.isin(table, (-1, 0, 1)).all(axis=1)
    units = np.where(counting, 1.0, np.where(limits != 0, abs(limits), abs(table).max(axis=1)))
    rows = np.zeros((len(limits) + MOST_QUOTAS, table.shape[1]))
    rows[: len(limits)] = table / units[:, None]
    left, whole, multipliers, slack, closest = np.zeros((5, len(rows)))
    state = np.zeros(table.shape[1], np.int16)
    return NodeRows(rows, left, whole, state, multipliers, slack, closest, limits / units, units)


@kernel
def decode_quotas(quotas: Indices2D, table: Floats2D, limits: Floats) -> None:
    """Write each of a node's quotas as a row of table · plan <= limits."""
    for q in range(len(quotas)):
        sign = float(quotas[q, 0])
        limits[q] = sign * quotas[q, 1]
        for word in range(quotas.shape[1] - 2):
            bits, row = quotas[q, 2 + word], table[q, 64 * word : 64 * word + 64]
            for bit in range(len(row)):
                row[bit] = sign * (bits >> bit & 1)


def rows_at(node: Node, constraints: Constraints) -> Inequalities:
    """The constraints as they are stated, with the node's own counts, and then its quotas."""
    (table, limits), more = constraints.inequalities, (0, len(node.quotas))
    rows = Inequalities(np.pad(table, [more, (0, 0)]), np.pad(limits, more))
    rows.limits[:2] = node.max_count, -node.min_count
    decode_quotas(node.quotas, rows.table[len(table) :], rows.limits[len(table) :])
    return rows


@inner
def read(node_rows: NodeRows, state: States, counts: tuple[int, int], quotas: Indices) -> int:
    """Take in a node, and return its number of rows."""
    table, limits, first = node_rows.table, node_rows.whole_limits, len(node_rows.given)
    for q in range(first):
        limits[q] = node_rows.given[q]
    limits[AT_MOST], limits[AT_LEAST] = counts[1], -counts[0]
    decode_quotas(quotas, table[first:], limits[first:])
    for q in range(first + len(quotas)):
        node_rows.limits[q], node_rows.closest[q] = limits[q], np.inf
    for j in range(len(state)):
        node_rows.state[j] = state[j]
        if state[j] == OPEN:
            for q in range(first + len(quotas)):
                node_rows.limits[q] -= table[q, j]
    return first + len(quotas)


@inner
def measure(node_rows: NodeRows, count: int, x: Floats, support: Indices) -> bool:
    """Fill in each row's slack, and say whether x all but meets every row."""
    met = True
    for q in range(count):
        slack = node_rows.limits[q]
        for j in support:
            slack -= node_rows.table[q, j] * x[j]
        node_rows.slack[q], node_rows.closest[q] = slack, min(node_rows.closest[q], slack)
        met &= slack > -ALL_BUT_MET
    return met


@inner
def excess(node_rows: NodeRows, count: int) -> float:
    """What x, as last measured, gains by passing the rows' limits."""
    gain = 0.0
    for q in range(count):
        gain += node_rows.multipliers[q] * max(-node_rows.slack[q], 0.0)
    return gain


@inner
def bound_from(
    node_rows: NodeRows, count: int, terms: tuple[float, float, float], r: Floats, reduced: Floats
) -> float:
    """`charged_bound` under the first rows. `terms` are its constant, size and rounding."""
    rows = (node_rows.table, node_rows.whole_limits, node_rows.multipliers[:count])
    return charged_bound(*terms, r.copy(), node_rows.state, *rows, reduced)
