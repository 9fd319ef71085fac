"""A table that is already a matrix of numbers."""

from dataclasses import dataclass

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.pairs.values import NEGATIVE_TRIPS
from rutloc.readers.sheets.costs import NEGATIVE_COST, no_route_numbers
from rutloc.readers.sheets.sheet import Matrix, Sheet
from rutloc.wording import counted
from rutloc_core.arrays import Floats, Indices

TRANSPOSE = "Transpose it, so that it has a row for each zone and a column for each site."


@dataclass(frozen=True, eq=False)
class MatrixTable:
    sheet: Sheet
    origins: list[str]
    destinations: list[str]
    values: Floats
    unlabelled: tuple[bool, bool] = (False, False)
    """Whether the origins, and the destinations, are only numbered for want of ids."""

    def describe(self) -> str:
        origins, destinations = len(self.origins), len(self.destinations)
        return f"a matrix of {counted(origins, 'row')} by {counted(destinations, 'column')}"

    def how_to_transpose(self) -> str:
        return TRANSPOSE

    def matrix(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Floats:
        if all(
            np.array_equal(each, np.arange(n))
            for each, n in zip((zones, sites), shape, strict=True)
        ):
            return self.values
        matrix = np.full(shape, np.inf)
        kept = sites >= 0
        for row in np.flatnonzero(zones >= 0):
            matrix[zones[row], sites[kept]] = self.values[row, kept]
        return matrix


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def read_matrix(sheet: Sheet, matrix: Matrix) -> MatrixTable:
    values, costs = matrix.values, sheet.table == "costs"
    for each in [-1, *filter(None, no_route_numbers(sheet.options))] if costs else []:
        values[values == each] = np.inf
    values[np.isnan(values)] = np.inf if costs else 0
    origins = matrix.origins or numbered(values.shape[0])
    destinations = matrix.destinations or numbered(values.shape[1])
    if values.min() < 0:
        row, column = np.unravel_index((values < 0).argmax(), values.shape)
        fault = NEGATIVE_COST if costs else NEGATIVE_TRIPS
        raise InputError(f"{sheet.name}, at [{row}, {column}]: {values[row, column]:g} {fault}")
    unlabelled = (matrix.origins is None, matrix.destinations is None)
    return MatrixTable(sheet, origins, destinations, values, unlabelled)
