"""Costs while they are read: a full table, or past its limit a list of pairs.

`Costs.values()` is then a view of the cells that are held, so the checks change them in place. A
list may hold infinite costs until `finished` drops them.
"""

import numpy as np

from rutloc.readers.data.limits import fits_table
from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import Costs, SparseCosts


def gathered(zones: Indices, sites: Indices, values: Floats, shape: tuple[int, int]) -> Costs:
    """Of a pair that is listed twice, one value is kept."""
    cells = zones.astype(np.int64) * shape[1] + sites
    if fits_table(shape):
        table = np.full(shape, np.inf)
        table.ravel()[cells] = values
        return Costs.of(table)
    return as_list(cells, values, shape)


def as_list(cells: Indices, values: Floats, shape: tuple[int, int]) -> SparseCosts:
    """From places in the full table, row after row. The first value of each is kept."""
    order: slice | Indices = slice(None)
    if (cells[1:] <= cells[:-1]).any():
        cells, order = np.unique(cells, return_index=True)
    starts = np.searchsorted(cells, np.arange(shape[0] + 1) * shape[1])
    return SparseCosts(
        starts, (cells % shape[1]).astype(np.int32), np.array(values[order]), shape[1]
    )


def held(costs: SparseCosts) -> Indices:
    """Each pair's place in the full table."""
    return costs.zones.astype(np.int64) * costs.width + costs.sites


def cells_of(costs: Costs, zones: Indices, sites: Indices) -> Indices:
    """Where these pairs are among the values, or -1."""
    wanted = zones.astype(np.int64) * costs.shape[1] + sites
    if not isinstance(costs, SparseCosts) or not len(wanted):
        return wanted
    cells = np.append(held(costs), -1)
    found = np.searchsorted(cells[:-1], wanted)
    return np.where(cells[found] == wanted, found, -1)


def pair_at(costs: Costs, cell: int) -> tuple[int, int]:
    if isinstance(costs, SparseCosts):
        return int(np.searchsorted(costs.starts, cell, "right")) - 1, int(costs.sites[cell])
    return divmod(int(cell), costs.shape[1])


def holding(costs: Costs, zones: Indices, sites: Indices) -> Costs:
    """With a cell for each of these pairs."""
    if not isinstance(costs, SparseCosts) or not (new := cells_of(costs, zones, sites) < 0).any():
        return costs
    cells = np.append(held(costs), zones[new] * costs.width + sites[new])
    return as_list(cells, np.append(costs.costs, np.full(new.sum(), np.inf)), costs.shape)


def finished(costs: Costs) -> Costs:
    return costs.where(costs.costs < np.inf) if isinstance(costs, SparseCosts) else costs
