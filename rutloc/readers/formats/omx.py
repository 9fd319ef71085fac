"""Open Matrix (OMX) skims: HDF5 with matrices under /data, and ids under /lookup."""

import io
import math
import re
from typing import Any

import h5py
import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import DECODED_BYTES, MAX_PLACES, check_count, check_table
from rutloc.readers.formats.file import File
from rutloc.readers.formats.matrix import matrix_sheet
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import as_text, composed, widened
from rutloc.readers.sheets.sheet import Matrix, Sheet
from rutloc.readers.sheets.units import unit_named
from rutloc.wording import listed, printable, quoted

_DAMAGE = (OSError, ValueError, LookupError, TypeError, RuntimeError, OverflowError)


def read(file: File) -> Sheet:
    try:
        with h5py.File(io.BytesIO(file.data), "r") as store:
            return _read(file, store)
    except InputError:
        raise
    except _DAMAGE as error:
        raise file.error(
            f"the OMX file is cut short, damaged or compressed with something other than zlib "
            f"({printable(str(error)[:100])}). Export it again."
        ) from None


def _read(file: File, store: Any) -> Sheet:
    matrices = _datasets(store, "data", 2, "iuf")
    if not matrices:
        raise file.error("this is HDF5, but has no OMX matrix. Export it as OMX, CSV or Parquet.")
    option = "--trips-column" if file.role == "trips" else "--cost-column"
    name = _choose(file, list(matrices), file.options.cost_column or file.part, "matrix", option)
    matrix = matrices[name]
    rows, columns = matrix.shape
    check_table((rows, columns), file.name)
    check_count(max(rows, columns), MAX_PLACES, "places", file.name)
    if not rows * columns:
        raise file.error(f"the matrix {quoted(name)} is empty. Export it again.")
    stored = _values(file, matrix)
    values = widened(stored)
    for key in ("NA", "na"):
        if np.asarray(missing := matrix.attrs.get(key)).dtype.kind in "iuf":
            mark = np.ravel(missing)[:1]
            with np.errstate(all="ignore"):
                narrow = mark.astype(stored.dtype)
            # -1 stands for the largest number of an unsigned type, but NaN stands for no integer.
            if stored.dtype.kind == "f" or (narrow == mark).all() or (mark == -1).all():
                values[np.isin(stored, narrow)] = np.nan
    lookups = _datasets(store, "lookup", 1, "iufSO")
    origins, row_name = _ids(file, lookups, rows, 0, file.options.zone_column, "--zone-column")
    given = file.options.site_column or (
        row_name if len(_fitting(lookups, columns, 1)) > 1 else None
    )
    destinations, column_name = _ids(file, lookups, columns, 1, given, "--site-column")
    sheet = matrix_sheet(
        file.name,
        f"OMX, matrix {quoted(name)}",
        Matrix(values, origins, destinations, numbered=True),
    )
    sheet.pins["cost_column"] = name
    stated = (matrix.attrs.get(key) for key in ("unit", "units", "UNITS"))
    sheet.unit = unit_named(
        next((as_text(k) for k in stated if isinstance(k, str | bytes)), name.rpartition("_")[2])
    )
    if used := [each for each in dict.fromkeys([row_name, column_name]) if each]:
        sheet.remarks.append(f"ids from the lookup {listed(used)}")
    return sheet


def _datasets(store: Any, group: str, dimensions: int, kinds: str) -> dict[str, Any]:
    """Only what the file itself holds: HDF5 can also point at other files."""

    def own(parent: Any, name: str, kind: type) -> bool:
        link = parent.get(name, getlink=True)
        return isinstance(link, h5py.HardLink) and isinstance(parent[name], kind)

    if not own(store, group, h5py.Group):
        return {}
    found = {
        name: store[group][name] for name in store[group] if own(store[group], name, h5py.Dataset)
    }
    return {
        name: each
        for name, each in found.items()
        if each.ndim == dimensions
        and each.dtype.kind in kinds
        and not (each.is_virtual or each.external)
    }


def _values(file: File, dataset: Any) -> np.ndarray:
    chunk = dataset.chunks or dataset.shape
    counts = [-(-size // step) for size, step in zip(dataset.shape, chunk, strict=True)]
    # A chunk is unpacked whole, and costs about a kilobyte to keep track of.
    file.check(
        math.prod(counts) * (math.prod(chunk) * max(dataset.dtype.itemsize, 8) + 1000),
        DECODED_BYTES,
    )
    return dataset[()]


def _choose(file: File, names: list[str], given: str | None, noun: str, option: str) -> str:
    found = range(len(names)) if given is None else headers.called(given, names)
    if len(found) != 1:
        problem = f"there is no {noun} {quoted(given)}" if given else f"it has more than one {noun}"
        raise file.error(f"{problem}. Give {option} one of {listed(names, 20)}.")
    return names[found[0]]


def _fitting(lookups: dict[str, Any], size: int, axis: int) -> list[str]:
    """A lookup may say which side it is for."""
    other = ("1|col(umn)?s?", "0|rows?")[axis]

    def side(lookup: Any) -> str:
        return as_text(np.ravel(lookup.attrs.get("dim", lookup.attrs.get("DIM", "")))[0]).lower()

    fitting = (name for name, each in lookups.items() if len(each) == size)
    return [name for name in fitting if not re.fullmatch(other, side(lookups[name]))]


def _ids(
    file: File, lookups: dict[str, Any], size: int, axis: int, given: str | None, option: str
) -> tuple[list[str] | None, str | None]:
    """The ids along one side, and the name of their lookup. One with repeats is a grouping."""
    found = {}
    for name in _fitting(lookups, size, axis):
        ids = [composed(as_text(each)) for each in _values(file, lookups[name])]
        if len(set(ids)) == size:
            found[name] = ids
    if not found:
        return None, None
    names = list(found)
    if given is None or not headers.called(given, names):  # it may be meant for another table
        given = names[0] if all(each == found[names[0]] for each in found.values()) else None
    name = _choose(file, names, given, "lookup of ids", option)
    return found[name], name
