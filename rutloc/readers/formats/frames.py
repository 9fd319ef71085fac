"""Tables that are already in memory: data frames, series and mappings of columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.sheets.cells import Cells, NumberCells, TextCells, as_text
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_LARGE_ROWS = 100_000


def is_sparse(source: Any) -> bool:
    return type(source).__module__.startswith("scipy.sparse")


def is_array(source: Any) -> bool:
    """Whether the source is bare numbers, with no ids and no headers."""
    if isinstance(source, np.ndarray):
        return source.dtype.names is None
    return isinstance(source, list | tuple) and not (source and isinstance(source[0], Mapping))


def read_frame(source: Any, role: str) -> Sheet:
    name = f"the {role} table"
    pairs = _named_columns(source, name, role)
    shapes = None
    if active := getattr(source, "active_geometry_name", None):  # GeoPandas
        shapes = np.array([getattr(each, "wkb", None) for each in source[active]], object)
        pairs = [(label, values) for label, values in pairs if label != active]
    header = [as_text(label) for label, _ in pairs]
    columns: list[Cells] = []
    durations, unreadable = set(), {}
    for label, values in zip(list(header), (values for _, values in pairs), strict=True):
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__"):
            raise InputError(f"{name}: {quoted(label)} is not a column. Give a list of values.")
        if (typed := _as_arrow(values)) is not None:
            from rutloc.readers.formats.arrow_types import is_readable, typed_cells

            if not is_readable(typed.type):
                unreadable[header.pop(len(columns))] = str(typed.type)
                continue
            cells, timed = typed_cells(typed)
        else:
            timed = getattr(getattr(values, "dtype", None), "kind", "") == "m"
            cells = _cells(np.asarray(values) / np.timedelta64(1, "m") if timed else values)
        columns.append(cells)
        durations |= {label} if timed else set()
        if len(columns[-1]) != len(columns[0]):
            raise InputError(
                f"{name}: the column {quoted(label)} has {len(columns[-1])} values, but "
                f"{quoted(header[0])} has {len(columns[0])}. Give every column one for each row."
            )
    rows = np.arange(len(columns[0]) if columns else 0)
    sheet = Sheet(name, type(source).__name__, header, columns, rows, "position")
    sheet.durations, sheet.unreadable = durations, unreadable
    if shapes is not None:
        sheet.shapes, sheet.crs = shapes, None if source.crs is None else source.crs.to_wkt()
    index = getattr(source, "index", None)
    if hasattr(index, "step") and header[0] == "" and (index.start, index.step) == (0, 1):  # type: ignore[union-attr]
        sheet.counter = 0
    return sheet


def _named_columns(source: Any, name: str, role: str) -> list[tuple[Any, Any]]:
    if hasattr(source, "iloc"):  # pandas
        index = source.index
        levels = [(label, index.get_level_values(k)) for k, label in enumerate(index.names)]
        if source.ndim == 1:
            unnamed = {"zones": "demand", "costs": "cost", "trips": "trips"}.get(role, "id")
            return [*levels, (source.name if unnamed == "id" and source.name else unnamed, source)]
        return [
            *(each for each in levels if each[0] is None or each[0] not in source),
            *source.items(),
        ]
    if isinstance(source, Mapping):
        if role == "zones" and source and all(np.isscalar(each) for each in source.values()):
            return [("zone", list(source)), ("demand", list(source.values()))]
        return list(source.items())
    if is_array(source):
        if np.ndim(np.asarray(source, object)) != 1:
            raise InputError(f"{name}: an array must have one dimension. Or give a data frame.")
        return [("demand" if role == "zones" else "site", source)]
    if isinstance(source, np.ndarray):
        return [(label, source[label]) for label in source.dtype.names or ()]
    if isinstance(source, list | tuple) and all(isinstance(each, Mapping) for each in source):
        labels = dict.fromkeys(label for record in source for label in record)
        return [(label, [record.get(label) for record in source]) for label in labels]
    if hasattr(source, "columns") and hasattr(source, "shape"):  # polars or Arrow
        return [(label, source[label]) for label in getattr(source, "column_names", source.columns)]
    raise InputError(
        f"{name}: a {type(source).__name__} cannot be read. "
        "Give a path, a data frame, a mapping of columns or an array."
    )


def _as_arrow(values: Any) -> Any:
    """The column of an Arrow table, or one that polars or pandas holds in Arrow's types."""
    if type(values).__module__.startswith("polars"):
        return values.to_arrow()
    if hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):
        return values.array.__arrow_array__()
    return values if type(values).__module__.startswith("pyarrow") else None


def _cells(values: Any) -> Cells:
    if np.ma.isMaskedArray(values) or not hasattr(values, "__array__"):
        items = values.tolist() if np.ma.isMaskedArray(values) else list(values)
        if set(map(type, items)) == {float}:
            return NumberCells(np.array(items))
    else:
        kind = getattr(getattr(values, "dtype", None), "numpy_dtype", None)  # pandas, with gaps
        narrow = kind is not None and kind.kind == "f"
        items = values.to_numpy(kind, na_value=np.nan) if narrow else np.asarray(values)
        if items.dtype.kind in "iuf" and items.ndim == 1:
            return NumberCells(items)
    if len(items) >= _LARGE_ROWS:
        import pyarrow as pa

        from rutloc.readers.sheets.arrow_cells import ArrowCells

        try:
            return ArrowCells(pa.chunked_array([pa.array(items, pa.string(), from_pandas=True)]))
        except (pa.ArrowException, TypeError):
            pass  # not all text
    return TextCells.of(items)
