"""Parquet files."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_bytes, check_shape
from rutloc.readers.formats.file import File
from rutloc.readers.sheets.arrow_cells import ArrowCells
from rutloc.readers.sheets.cells import Cells, NumberCells, as_text
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import printable


def read(file: File) -> Sheet:
    data, name = file.data, file.name
    try:
        table = _load(data, name)
        columns = [_cells(each) for each in table.columns]
        indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{name}: the Parquet file is cut short or damaged ({printable(str(error)[:100])}). "
            "Export it again."
        ) from None
    header = ["" if each.startswith("__index_level_") else each for each in table.column_names]
    if "" in header:  # pandas puts an unnamed index last
        columns.insert(0, columns.pop(header.index("")))
        header.insert(0, header.pop(header.index("")))
    # pandas stores an index of evenly spaced integers as a description, and not as a column.
    for index in indexes:
        if isinstance(index, dict) and (index["name"] or (index["start"], index["step"]) != (0, 1)):
            header.insert(0, as_text(index["name"]))
            columns.insert(0, NumberCells(index["start"] + index["step"] * np.arange(len(table))))
    return Sheet(name, "Parquet", list(map(as_text, header)), columns, np.arange(1, len(table) + 1))


def _load(data: bytes, name: str) -> Any:
    """Text is read as dictionaries, so that its full size is known before it is spelt out."""
    file = pq.ParquetFile(pa.BufferReader(data))
    facts = file.metadata
    groups = [facts.row_group(k) for k in range(facts.num_row_groups)]
    rows = max(facts.num_rows, sum(each.num_rows for each in groups))
    check_shape(rows, facts.num_columns, name)
    check_bytes(sum(each.total_byte_size for each in groups), name)
    fields = [each for each in file.schema_arrow if _is_plain(each.type)]
    size = 8 * rows * len(fields)
    check_bytes(size, name)
    names = [each.name for each in fields]
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names).read(names)
    for column in table.columns:
        if pa.types.is_dictionary(column.type) and _is_text(column.type.value_type):
            for chunk in column.chunks:
                size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    check_bytes(size, name)
    return table


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _is_plain(kind: Any) -> bool:
    """Not a list, a record or a blob such as a geometry."""
    types = pa.types
    if types.is_dictionary(kind):
        return _is_plain(kind.value_type)
    return _is_text(kind) or types.is_primitive(kind) or types.is_decimal(kind)


def _cells(column: Any) -> Cells:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return NumberCells(column.to_numpy())
    if pa.types.is_duration(column.type):
        unit = pa.scalar(column.type.unit)  # kept, so that nanoseconds never pass for minutes
        return ArrowCells(pc.binary_join_element_wise(column.cast(pa.string()), unit, " "))
    return ArrowCells(column.cast(pa.string()))
