"""Costs that come as a matrix of numbers, and not as a table."""

from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import MAX_PLACES, MAX_ROWS, check_count, check_memory, check_table
from rutloc.readers.formats.frames import is_sparse
from rutloc.readers.sheets.cells import widened
from rutloc.readers.sheets.sheet import Matrix, Sheet
from rutloc_core.problem.costs import SparseCosts

_BYTES_PER_PAIR = 40


def matrix_sheet(name: str, form: str, matrix: Matrix) -> Sheet:
    return Sheet(name, form, [], [], np.arange(matrix.values.shape[0]), matrix=matrix)


def read_array(source: Any, role: str) -> Sheet:
    """A bare array in memory, which is copied."""
    if is_sparse(source):
        return _read_sparse(source, role)
    if isinstance(source, np.ndarray) and source.ndim == 2:
        check_table(source.shape, f"the array of {role}")
    try:
        given = np.asarray(source)
        timed = given.dtype.kind == "m"
        matrix = widened(given / np.timedelta64(1, "m") if timed else given)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"the {role}: this is not a rectangle of numbers. "
            "Give a row for each zone and a column for each site."
        )
    matrix[np.ma.getmask(source)] = np.nan
    return matrix_sheet(f"the {role}", "array", Matrix(matrix, in_memory=True))


def _read_sparse(source: Any, role: str) -> Sheet:
    """SciPy's. What is absent has no route, and a stored 0 is a cost of 0."""
    name = f"the {role}"
    if source.ndim != 2 or not min(source.shape) or source.dtype.kind not in "biuf":
        raise InputError(f"{name}: give a sparse array of real numbers, of zones by sites.")
    check_count(source.nnz, MAX_ROWS, "pairs", name)
    check_count(max(source.shape), MAX_PLACES, "places", name)
    check_memory(_BYTES_PER_PAIR * source.nnz, name)
    rows = source.tocsr(copy=True)
    rows.sum_duplicates()
    if role == "costs" and source.format in ("coo", "csr", "csc") and rows.nnz < source.nnz:
        raise InputError(f"{name}: a pair is stored twice, and SciPy would add the two. Keep one.")
    sites = rows.indices.astype(np.int32, copy=False)
    pairs = SparseCosts(rows.indptr.astype(np.int64), sites, widened(rows.data), rows.shape[1])
    return matrix_sheet(name, "sparse array", Matrix(pairs, in_memory=True))
