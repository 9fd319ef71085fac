"""Fill in the costs between the zones and the sites, from their table."""

import math

import numpy as np

from rutloc.readers.coordinates.locating import Located
from rutloc.readers.costs import gaps
from rutloc.readers.costs.sentinels import clear_sentinels
from rutloc.readers.ids import by_position, matching
from rutloc.readers.pairs.cells import cells_of, finished, holding
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.sheets.cells import rounded
from rutloc.readers.sheets.ids import positions
from rutloc_core.problem.costs import Costs

_DIGITS = 14
"""A product is rounded to these, so that 1,860 seconds are within 31 minutes."""


def filled(
    table: PairTable, zone: Located, site: Located, guess_diagonal: bool
) -> tuple[Costs, list[str]]:
    """The costs, and notes on them."""
    sheet, notes = table.sheet, matching.note_ignored(table, zone.ids, site.ids)
    zones, sites = positions(table.origins, zone.ids), positions(table.destinations, site.ids)
    costs = table.placed(zones, sites, (len(zone.ids), len(site.ids)))
    twins = positions(site.ids, zone.ids)
    diagonal = twins[twins >= 0], np.flatnonzero(twins >= 0)
    costs = holding(costs, *diagonal)
    own, values = cells_of(costs, *diagonal), costs.values()
    given = gaps.fill_diagonal(sheet, costs, own, guess_diagonal)
    gaps.warn_of_gaps(table, costs)
    clear_sentinels(sheet, costs, own, zone.ids, site.ids)
    if (factor := sheet.options.cost_factor) is not None:
        values *= float(factor)
        rounded(values, _DIGITS)
        values[given] = sheet.options.diagonal_cost or 0
    by_position.check_moves(table)
    for side in (zone, site):
        if side.points and side.points.system.geographic:
            by_position.check_order(table, side.role, side.ids, side.points.values)
    pairs = math.prod(costs.shape)
    if unreachable := pairs - int(np.isfinite(values).sum()):
        notes.append(
            f"No cost is given for {unreachable:,} of the {pairs:,} pairs (absent, blank, "
            "NaN or -1): they count as unreachable."
        )
    return finished(costs), notes
