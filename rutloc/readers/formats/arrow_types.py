"""Arrow's typed columns as cells, for Parquet files and data frames. No number becomes text."""

import uuid
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rutloc.readers.sheets.arrow_cells import ArrowCells
from rutloc.readers.sheets.cells import Cells, NumberCells, TextCells

_MINUTE = np.timedelta64(1, "m")


def is_readable(kind: Any) -> bool:
    """Lists, records and maps are not."""
    kind = getattr(kind, "storage_type", kind)
    if pa.types.is_dictionary(kind):
        return is_readable(kind.value_type)
    return not pa.types.is_nested(kind)


def typed_cells(column: Any, stated: str = "") -> tuple[Cells, bool]:
    """The cells, and whether they are durations, in minutes. `stated` is Parquet's own type."""
    types = pa.types
    column = column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])
    if hasattr(column.type, "storage_type"):
        stated = "UUID" if column.type.extension_name == "arrow.uuid" else stated
        column = pa.chunked_array(
            [each.storage for each in column.chunks], column.type.storage_type
        )
    if types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if types.is_integer(kind) or types.is_floating(kind):
        return NumberCells(column.to_numpy()), False
    if types.is_decimal(kind):
        return _decimals(column), False
    if types.is_duration(kind):
        return NumberCells(column.to_numpy() / _MINUTE), True
    if stated == "INTERVAL" or types.is_interval(kind):
        return NumberCells(np.array([_minutes(each) for each in column.to_pylist()])), True
    if stated != "UUID":
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return ArrowCells(column.cast(pa.string())), False
    coded = column.dictionary_encode().combine_chunks()
    texts = [_spelt(each, stated) for each in coded.dictionary.to_pylist()]
    return ArrowCells(pa.chunked_array([pa.array(texts, pa.string()).take(coded.indices)])), False


def _decimals(column: Any) -> Cells:
    with suppress(pa.ArrowInvalid):  # whole numbers may be ids, of more digits than a float has
        return NumberCells(column.cast(pa.int64()).to_numpy())
    # Arrow's own cast to floats is not always the nearest, and its parser is.
    values = pc.cast(column.cast(pa.string()), pa.float64()).to_numpy()
    return TextCells.of(column.to_pylist()) if (abs(values) > 2**53).any() else NumberCells(values)


def _minutes(interval: Any) -> float:
    """Parquet's has months, days and milliseconds, and Arrow's nanoseconds. A month is 30 days."""
    if interval is None:
        return np.nan
    packed = isinstance(interval, bytes)
    months, days, ticks = np.frombuffer(interval, "<u4").tolist() if packed else interval
    return (30 * months + days) * 1440 + ticks / (6e4 if packed else 6e10)


def _spelt(value: Any, stated: str) -> str:
    if not isinstance(value, bytes):
        return str(value)
    return str(uuid.UUID(bytes=value)) if stated == "UUID" else value.hex()
