"""A table that is already a matrix of numbers."""

from dataclasses import dataclass

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.limits import fits_table
from rutloc.readers.pairs.cells import finished, gathered, pair_at
from rutloc.readers.pairs.values import NEGATIVE_TRIPS
from rutloc.readers.sheets.costs import NEGATIVE_COST, no_route_numbers
from rutloc.readers.sheets.sheet import Matrix, Sheet
from rutloc.wording import counted
from rutloc_core.arrays import Indices
from rutloc_core.problem.costs import Costs, SparseCosts

TRANSPOSE = "Transpose it, so that it has a row for each zone and a column for each site."


@dataclass(frozen=True, eq=False)
class MatrixTable:
    sheet: Sheet
    origins: Ids
    destinations: Ids
    values: Costs
    unlabelled: tuple[bool, bool] = (False, False)
    """Whether the origins, and the destinations, are only numbered for want of ids."""

    def describe(self) -> str:
        origins, destinations = len(self.origins), len(self.destinations)
        return f"a matrix of {counted(origins, 'row')} by {counted(destinations, 'column')}"

    def how_to_transpose(self) -> str:
        return TRANSPOSE

    def placed(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Costs:
        costs = self.values
        sides = zip((zones, sites), shape, strict=True)
        same = all(np.array_equal(each, np.arange(count)) for each, count in sides)
        if same and fits_table(shape) != isinstance(costs, SparseCosts):
            return costs
        if isinstance(costs, SparseCosts) or not fits_table(shape):
            pairs = costs.pairs()
            zones, sites = zones[pairs.zones], sites[pairs.sites]
            kept = (zones >= 0) & (sites >= 0)
            return gathered(zones[kept], sites[kept], pairs.costs[kept], shape)
        table, kept = np.full(shape, np.inf), sites >= 0
        for row in np.flatnonzero(zones >= 0):
            table[zones[row], sites[kept]] = costs.block()[row, kept]
        return Costs.of(table)


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def read_matrix(sheet: Sheet, matrix: Matrix) -> MatrixTable:
    table, costs = Costs.of(matrix.values), sheet.table == "costs"
    values = table.values()
    for each in [-1, *filter(None, no_route_numbers(sheet.options))] if costs else []:
        values[values == each] = np.inf
    values[np.isnan(values)] = np.inf if costs else 0
    if (wrong := values < 0 if costs else (values < 0) | np.isinf(values)).any():
        cell, fault = int(wrong.argmax()), NEGATIVE_COST if costs else NEGATIVE_TRIPS
        raise InputError(f"{sheet.name}, at {list(pair_at(table, cell))}: {values[cell]:g} {fault}")
    origins = matrix.origins or numbered(table.shape[0])
    destinations = matrix.destinations or numbered(table.shape[1])
    unlabelled = (matrix.origins is None, matrix.destinations is None)
    return MatrixTable(sheet, origins, destinations, finished(table), unlabelled)
