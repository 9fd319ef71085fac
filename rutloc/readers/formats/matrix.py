"""Costs given as a bare array, which has no ids and so is taken by position."""

from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_pairs
from rutloc.readers.data.tables import Floats
from rutloc.readers.sheets.numbers import NEGATIVE_COST


def read_matrix(source: Any) -> Floats:
    if isinstance(source, np.ndarray) and source.ndim == 2:
        check_pairs(source.shape[0], source.shape[1], "the costs")
    try:
        matrix = np.array(source, np.float64, order="C")
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            "the costs: this is not a rectangle of numbers. "
            "Give a row for each zone and a column for each site."
        )
    matrix[np.isnan(matrix) | (matrix == -1) | np.ma.getmask(source)] = np.inf
    if (matrix < 0).any():
        row, column = np.argwhere(matrix < 0)[0]
        raise InputError(
            f"the costs, at [{row}, {column}]: {matrix[row, column]:g} {NEGATIVE_COST}"
        )
    return matrix
