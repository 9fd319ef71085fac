"""A model's numbers as the kernels want them, and their scratch space."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats2D, Indices, Indices2D, Singles2D, UInt32s
from rutloc_core.bounds.subgradient import rows
from rutloc_core.kernels.simd import WIDTH, aligned
from rutloc_core.kernels.zone_order import clustered_order
from rutloc_core.models.protocol import Utilities

_FEW_PAIRS = 10_000
"""A table this small is read whole in less time than it takes to order its zones."""


class Tables(NamedTuple):
    """Zones are reordered, and padded with ones that reach no site and have a free way out."""

    utility: Floats2D
    """Sites by zones."""
    table: Singles2D
    """The same, times each zone's unit."""
    tiles: Singles2D
    """What the steps read: `table` itself, or for logit the node's log(e^l + e^u)."""
    exact: Floats2D
    singles: Singles2D
    sites: Floats2D
    indices: Indices2D
    columns: UInt32s
    """The first zone of each listed tile, site after site."""
    places: Indices
    """Where each of the model's zones is."""


def tables_of(model: Utilities) -> Tables:
    """See `rows` for what the rows of the small tables hold."""
    given, smooth = model.utility, model.smooth
    count, zones = given.shape
    floor = 2 * float(given[0].min(where=np.isfinite(given[0]), initial=-1.0))
    order = clustered_order(given, floor) if given.size > _FEW_PAIRS else np.arange(zones)
    width = max(zones, 1)
    utility = aligned(count, width)
    utility[:, :zones], utility[:, zones:] = given[:, order], -np.inf
    exact = aligned(rows.EXACT_ROWS, width)
    exact[rows.DEMAND, :zones] = model.weights[order]
    exact[rows.OUTSIDE, :zones] = model.outside[order]
    exact[rows.UNIT] = 1.0 if smooth else np.where(exact[rows.DEMAND] > 0, exact[rows.DEMAND], 1.0)
    table, singles = aligned(count, width, np.float32), aligned(rows.SINGLE_ROWS, width, np.float32)
    with np.errstate(over="ignore"):
        np.multiply(utility, exact[rows.UNIT], out=table)
        np.maximum(table, rows.LOWEST, out=table)
        singles[rows.OUTSIDE_OPTION] = exact[rows.OUTSIDE] * exact[rows.UNIT]
        singles[rows.WEIGHT] = exact[rows.DEMAND] / exact[rows.UNIT]
        singles[rows.PACE] = exact[rows.UNIT]
    sites = np.zeros((rows.SITES_ROWS, count + 1))
    sites[rows.FIXED, :count] = model.fixed_costs
    indices = np.zeros((rows.INDEX_ROWS, count + 1), np.int64)
    columns = np.zeros(table.size // WIDTH + 1, np.uint32)
    tiles = aligned(count, width, np.float32) if smooth else table
    return Tables(utility, table, tiles, exact, singles, sites, indices, columns, np.argsort(order))
