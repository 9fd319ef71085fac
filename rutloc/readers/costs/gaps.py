"""Cost tables that are only partly filled, in a way too regular to be for want of routes."""

import math

import numpy as np

from rutloc.readers.pairs.cells import as_list, cells_of
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.matrix_table import MatrixTable
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.sheets.ids import positions
from rutloc.readers.sheets.sheet import PART, Sheet
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Indices
from rutloc_core.problem.costs import Costs, SparseCosts

_LAST_ROWS = (65_536, 1_048_576)
"""Of Excel's sheets, old and new."""
_BY_CHANCE = 0.01
_TRIANGLE = 0.4
"""A table is a triangle if it has this share of the pairs, each in one direction."""
_CURE = (
    "Give every pair, or give the rest a cost with --unreachable-cost; if they are out of reach, "
    "--as-is says so."
)


def mirrored(table: PairTable) -> PairTable:
    """A table with each pair one way only, filled in the other way too. Others are unchanged."""
    sheet = table.sheet
    ids = list(dict.fromkeys([*table.origins, *table.destinations]))
    size = len(ids)
    if not sheet.options.symmetric and not _may_be_triangle(table, size):
        return table
    if any(table.unlabelled) and (
        not all(table.unlabelled) or len(table.origins) != len(table.destinations)
    ):
        return table
    starts, ends = positions(table.origins, ids), positions(table.destinations, ids)
    pairs = table.placed(starts, ends, (size, size)).pairs()
    zones, sites = pairs.zones.astype(np.int64), pairs.sites.astype(np.int64)
    back = cells_of(pairs, sites, zones)
    given = (pairs.costs > 0) & (zones != sites)
    both = given & (back >= 0) & given[back]
    one_way = not both.any() and given.sum() >= _TRIANGLE * size * (size - 1)
    if not (sheet.options.symmetric or one_way):
        return table
    lacking = (back < 0) | (given & one_way)  # the other half may have been filled with zeros
    cells = np.append(sites[lacking] * size + zones[lacking], zones * size + sites)
    costs = as_list(cells, np.append(pairs.costs[lacking], pairs.costs), (size, size))
    sheet.remarks.append(f"{counted(int(lacking.sum()), 'cost')} taken from the opposite direction")
    if not sheet.options.symmetric:
        sheet.pins["symmetric"] = True
        sheet.warn(
            "each pair has a cost in one direction only, which is taken for the other too. Confirm "
            "that with --symmetric, or leave the other unreachable with --as-is."
        )
    return MatrixTable(sheet, ids, ids, costs, table.unlabelled)


def _may_be_triangle(table: PairTable, size: int) -> bool:
    """A quick test, which spares most tables being built twice."""
    sheet = table.sheet
    if sheet.options.as_is or size < 3 or sheet.is_array:
        return False
    if min(len(table.origins), len(table.destinations)) < size - 1:
        return False
    if isinstance(table, LongTable):
        given = ((table.values > 0) & (table.values < np.inf)).sum()
        return bool(_TRIANGLE * size * (size - 1) <= given <= size * (size + 1) / 2)
    if isinstance(table, MatrixTable):
        ends = [~((each > 0) & (each < np.inf)) for each in table.values.block(sites=[0, -1]).T]
    else:
        ends = [~sheet.columns[table.columns[k]].matches(".*[1-9].*") for k in (0, -1)]
    return max(each.sum() for each in ends) >= len(table.origins) - 1


def fill_diagonal(sheet: Sheet, costs: Costs, own: Indices, guess: bool) -> Indices:
    """Tools that are given one layer for both sides leave out the trip from a place to itself.

    Returns the cells that are filled.
    """
    missing = np.isinf(costs.values()[own])
    value = sheet.options.diagonal_cost
    if value is None:
        if (
            not guess
            or sheet.options.as_is
            or len(missing) < 2
            or not missing.all()
            or sheet.is_array
        ):
            return own[:0]
        filled = np.isfinite(costs.values()).sum() / (math.prod(costs.shape) - len(missing))
        if (1 - filled) ** len(missing) > _BY_CHANCE:
            return own[:0]
        sheet.pins["diagonal_cost"] = 0
        sheet.warn(
            "no zone has a cost to its own site, so that is taken as 0. Give that cost with "
            "--diagonal-cost, or leave it unreachable with --as-is."
        )
    costs.values()[own[missing]] = value or 0
    sheet.remarks.append(
        f"{counted(int(missing.sum()), 'cost')} from a place to itself set to {value or 0:g}"
    )
    return own[missing]


def warn_of_gaps(table: PairTable, costs: Costs) -> None:
    sheet = table.sheet
    if sheet.is_array or np.isfinite(costs.values()).sum() == math.prod(costs.shape):
        return
    if not isinstance(table, LongTable):
        counts, reached = _reach(costs)
        if len(counts) > 5 and counts.min() == counts.max() < reached - 1:
            _warn_of_nearest(sheet, int(counts[0]), costs.shape[1])
        return
    rows, columns = len(table.origins), len(table.destinations)
    merged = len({*table.origins}) * len({*table.destinations}) < rows * columns
    if len(sheet) >= rows * columns or merged:
        return
    counts = np.bincount(table.starts)
    if sheet.lines[-1] % PART in _LAST_ROWS:
        sheet.warn(
            f"it ends on the last row that Excel holds, so it was probably cut short. {_CURE}",
            len(sheet) - 1,
        )
    elif rows > 2 and counts.min() == counts.max() and not _lacks_only_diagonal(table):
        _warn_of_nearest(sheet, int(counts[0]), columns)
    elif doubt := _missing_block(table):
        sheet.warn(f"{doubt}. {_CURE}")


def _reach(costs: Costs) -> tuple[Indices, int]:
    """How many sites each zone reaches, and how many any zone does."""
    if isinstance(costs, SparseCosts):
        pairs = costs.where(costs.costs < np.inf)
        return pairs.counts, int(np.count_nonzero(np.bincount(pairs.sites)))
    finite = np.isfinite(costs.block())
    return finite.sum(axis=1), int(finite.any(axis=0).sum())


def _warn_of_nearest(sheet: Sheet, count: int, sites: int) -> None:
    sheet.warn(
        f"every zone has a cost to exactly {count:,} of the {sites:,} sites, as when a tool is "
        f"asked only for the nearest, and the others count as unreachable. {_CURE}"
    )


def _lacks_only_diagonal(table: LongTable) -> bool:
    size = len(table.origins)
    own = positions(table.origins, table.destinations)
    return len(table.starts) == size * (len(table.destinations) - 1) and bool(
        (own >= 0).all() and (own[table.starts] != table.ends).all()
    )


def _missing_block(table: LongTable) -> str | None:
    """A file that was cut short, or put together from batches, lacks whole rectangles."""
    height, width = len(table.origins), len(table.destinations)
    pairs = as_list(table.starts * width + table.ends, table.values, (height, width))
    rows = np.flatnonzero(pairs.counts < width)
    columns = np.flatnonzero(np.bincount(pairs.sites) < height)
    if (absent := height * width - pairs.size) == len(rows) * len(columns):
        zones, sites = [table.origins[k] for k in rows], [table.destinations[k] for k in columns]
        at_end = rows[0] + len(rows) == height > 2 and columns[0] + len(columns) == width > 2
        if at_end and min(len(rows), len(columns)) == 1 and absent > 1:
            last = quoted(zones[0] if len(rows) == 1 else sites[0])
            return f"it lacks only the last {absent:,} pairs of {last}, as if cut short"
        together = all(np.ptp(each) < len(each) for each in (rows, columns))
        if min(len(rows), len(columns)) > 1 and together:
            block = f"from {listed(zones, 3)} to {listed(sites, 3)}"
            return f"it has every pair except {block}, as if a batch were lost"
        return None
    groups = np.unique(pairs.sites[pairs.starts[:-1]], return_inverse=True)[1]
    of_pairs, of_sites = groups.repeat(pairs.counts), np.zeros(width, np.int64)
    of_sites[pairs.sites] = of_pairs
    apart = (of_sites[pairs.sites] == of_pairs).all() and np.bincount(groups).min() > 1
    if apart and (np.bincount(of_sites)[groups] == pairs.counts).all():
        return f"it falls into {groups.max() + 1:,} parts with no pair between them, as batches do"
    return None
