"""Search the roads as far as a problem needs."""

from dataclasses import replace

import numpy as np

from rutloc.errors import InputError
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
    pairs = routes.costs(reach if factor is None else reach / scale * (1 + 1e-9), _check_pairs)
    if factor is not None:
        pairs = replace(pairs, costs=rounded(pairs.costs * scale, 14)).pairs(reach)
    dense = reach == np.inf and limits.fits_table(pairs.shape)
    return replace(tables, costs=Costs.of(pairs.block()) if dense else pairs, reach=reach)


def _check_pairs(count: int) -> None:
    if count > limits.MAX_ROWS:
        raise InputError(
            f"--roads: about {count:,} pairs of a zone and a site are within reach, and the limit"
            f" is {limits.MAX_ROWS:,}. {_CURE}"
        )
    limits.check_memory(_BYTES_PER_PAIR * count, "--roads", _CURE)
