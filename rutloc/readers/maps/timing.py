"""Search the roads as far as a problem needs."""

from dataclasses import replace
from functools import partial

import numpy as np

from rutloc.readers.data import limits
from rutloc.readers.data.tables import Tables
from rutloc.readers.sheets.cells import rounded
from rutloc_core.problem.costs import Costs

_SMALL = 10_000_000
"""Searches × (nodes + places) up to which every trip is timed, whatever the threshold."""
_BYTES_PER_PAIR = 30
_CURE = "Give a lower --max-cost, a larger --block, or fewer sites (--candidates-every)."


def timed(tables: Tables, reach: float, factor: float | str | None) -> Tables:
    """With the times up to `reach`, after the factor. Tables without roads stay as they are."""
    if (routes := tables.routes) is None:
        return tables
    if min(routes.shape) * (routes.size + max(routes.shape)) <= _SMALL:
        reach = np.inf
    if reach == tables.reach:
        return tables
    scale = float(factor or 1)
    check = partial(limits.check_pairs, bytes_each=_BYTES_PER_PAIR, cure=_CURE)
    pairs = routes.costs(reach if factor is None else reach / scale * (1 + 1e-9), check)
    if factor is not None:
        pairs = replace(pairs, costs=rounded(pairs.costs * scale, 14)).pairs(reach)
    dense = reach == np.inf and limits.fits_table(pairs.shape)
    return replace(tables, costs=Costs.of(pairs.block()) if dense else pairs, reach=reach)
