"""Cost tables that are only partly filled, in a way too regular to be for want of routes."""

import numpy as np

from rutloc.readers.data.limits import MAX_PAIRS
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.matrix_table import MatrixTable
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.sheets.ids import positions
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Floats, Indices, Mask

_LAST_ROWS = (65_536, 1_048_576)
"""Of Excel's sheets, old and new."""
_BY_CHANCE = 0.01
_CURE = (
    "Give every pair, or give the rest a cost with --unreachable-cost; if they are out of reach, "
    "--as-is says so."
)


def mirrored(table: PairTable) -> PairTable:
    """A table with each pair one way only, filled in the other way too. Others are unchanged."""
    sheet = table.sheet
    ids = list(dict.fromkeys(table.origins + table.destinations))
    size = len(ids)
    if not sheet.options.symmetric and not _may_be_triangle(table, size):
        return table
    if any(table.unlabelled) and (
        not all(table.unlabelled) or len(table.origins) != len(table.destinations)
    ):
        return table
    if size**2 > MAX_PAIRS:
        raise sheet.error(
            f"its {size:,} places are too many to fill in both ways. List both directions."
        )
    costs = table.matrix(
        positions(table.origins, ids), positions(table.destinations, ids), (size, size)
    )
    given = (costs > 0) & (costs < np.inf)
    np.fill_diagonal(given, False)
    one_way = not (given & given.T).any() and given.sum() >= 0.4 * size * (size - 1)
    if not (sheet.options.symmetric or one_way):
        return table
    lacking = np.isinf(costs) & (np.inf > costs.T)
    if one_way:  # the other half may have been filled with zeros
        lacking |= given.T
    costs = np.where(lacking, costs.T, costs)
    sheet.remarks.append(f"{counted(int(lacking.sum()), 'cost')} taken from the opposite direction")
    if not sheet.options.symmetric:
        sheet.warn(
            "each pair has a cost in one direction only, which is taken for the other too. Confirm "
            "that with --symmetric, or leave the other unreachable with --as-is."
        )
    return MatrixTable(sheet, ids, ids, costs, table.unlabelled)


def _may_be_triangle(table: PairTable, size: int) -> bool:
    """A quick test, which spares most tables being built twice."""
    sheet = table.sheet
    if sheet.options.as_is or size < 3 or size**2 > MAX_PAIRS or sheet.is_array:
        return False
    if min(len(table.origins), len(table.destinations)) < size - 1:
        return False
    if isinstance(table, LongTable):
        return bool(((table.values > 0) & (table.values < np.inf)).sum() <= size * (size + 1) / 2)
    if isinstance(table, MatrixTable):
        ends = [~((each > 0) & (each < np.inf)) for each in table.values.T[[0, -1]]]
    else:
        ends = [~sheet.columns[table.columns[k]].matches(".*[1-9].*") for k in (0, -1)]
    return max(each.sum() for each in ends) >= len(table.origins) - 1


def fill_diagonal(sheet: Sheet, costs: Floats, own: tuple[Indices, Indices], guess: bool) -> None:
    """Tools that are given one layer for both sides leave out the trip from a place to itself."""
    missing = np.isinf(costs[own])
    value = sheet.options.diagonal_cost
    if value is None:
        if (
            not guess
            or sheet.options.as_is
            or len(missing) < 2
            or not missing.all()
            or sheet.is_array
        ):
            return
        filled = np.isfinite(costs).sum() / (costs.size - len(missing))
        if (1 - filled) ** len(missing) > _BY_CHANCE:
            return
        sheet.warn(
            "no zone has a cost to its own site, so that is taken as 0. Give that cost with "
            "--diagonal-cost, or leave it unreachable with --as-is."
        )
    costs[own[0][missing], own[1][missing]] = value or 0
    sheet.remarks.append(
        f"{counted(int(missing.sum()), 'cost')} from a place to itself set to {value or 0:g}"
    )


def warn_of_gaps(table: PairTable, costs: Floats) -> None:
    sheet = table.sheet
    if sheet.is_array:
        return
    if not isinstance(table, LongTable):
        counts = np.isfinite(costs).sum(axis=1)
        if (
            len(counts) > 5
            and counts.min() == counts.max() < costs.shape[1]
            and np.isfinite(costs).any(axis=0).sum() > counts[0] + 1
        ):
            _warn_of_nearest(sheet, int(counts[0]), costs.shape[1])
        return
    rows, columns = len(table.origins), len(table.destinations)
    merged = len({*table.origins}) * len({*table.destinations}) < rows * columns
    if len(sheet) >= rows * columns or merged or not np.isinf(costs).any():
        return
    listed_pairs = np.zeros((rows, columns) if rows * columns <= MAX_PAIRS else (0, 0), np.bool_)
    counts = np.bincount(table.starts)
    if sheet.lines[-1] in _LAST_ROWS:
        sheet.warn(
            f"it ends on the last row that Excel holds, so it was probably cut short. {_CURE}",
            len(sheet) - 1,
        )
    elif rows > 2 and counts.min() == counts.max() and not _lacks_only_diagonal(table):
        _warn_of_nearest(sheet, int(counts[0]), columns)
    elif listed_pairs.size:
        listed_pairs[table.starts, table.ends] = True
        if doubt := _missing_block(table, ~listed_pairs):
            sheet.warn(f"{doubt}. {_CURE}")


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


def _missing_block(table: LongTable, absent: Mask) -> str | None:
    """A file that was cut short, or put together from batches, lacks whole rectangles."""
    rows, columns = np.flatnonzero(absent.any(axis=1)), np.flatnonzero(absent.any(axis=0))
    zones, sites = [table.origins[k] for k in rows], [table.destinations[k] for k in columns]
    if absent.sum() == len(rows) * len(columns):
        at_end = absent[-1, -1] and min(absent.shape) > 2
        at_end = (
            at_end
            and rows[0] + len(rows) == absent.shape[0]
            and columns[0] + len(columns) == absent.shape[1]
        )
        if at_end and min(len(rows), len(columns)) == 1 and absent.sum() > 1:
            last = quoted(zones[0] if len(rows) == 1 else sites[0])
            return f"it lacks only the last {absent.sum():,} pairs of {last}, as if cut short"
        together = all(np.ptp(each) < len(each) for each in (rows, columns))
        if min(len(rows), len(columns)) > 1 and together:
            block = f"from {listed(zones, 3)} to {listed(sites, 3)}"
            return f"it has every pair except {block}, as if a batch were lost"
        return None
    firsts = absent.argmin(axis=1)
    leaders, groups = np.unique(firsts, return_index=True, return_inverse=True)[1:]
    parted = (~absent[leaders]).sum(axis=0).max() == 1 and np.bincount(groups).min() > 1
    if parted and (absent == absent[leaders][groups]).all():
        return f"it falls into {len(leaders):,} parts with no pair between them, as batches do"
    return None
