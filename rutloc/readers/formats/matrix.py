"""Costs that come as a matrix of numbers, and not as a table."""

from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_pairs
from rutloc.readers.sheets.sheet import Matrix, Sheet


def matrix_sheet(name: str, form: str, matrix: Matrix) -> Sheet:
    return Sheet(name, form, [], [], np.arange(len(matrix.values)), matrix=matrix)


def read_array(source: Any, role: str) -> Sheet:
    """A bare array in memory, which is copied."""
    if isinstance(source, np.ndarray) and source.ndim == 2:
        check_pairs(source.shape[0], source.shape[1], f"the {role}")
    try:
        matrix = np.array(source, np.float64, order="C")
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"the {role}: this is not a rectangle of numbers. "
            "Give a row for each zone and a column for each site."
        )
    matrix[np.ma.getmask(source)] = np.nan
    return matrix_sheet(f"the {role}", "array", Matrix(matrix, in_memory=True))
