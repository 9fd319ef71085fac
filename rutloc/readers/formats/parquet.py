"""Parquet and GeoParquet files."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rutloc.errors import InputError
from rutloc.readers.data.limits import (
    DECODED_BYTES,
    FEATURES,
    JSON_VALUES,
    check_bytes,
    check_shape,
)
from rutloc.readers.formats.arrow_types import is_readable, typed_cells
from rutloc.readers.formats.file import File
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, NumberCells, as_text
from rutloc.readers.sheets.sheet import Sheet

_SPATIAL = ("Geometry", "Geography")
_KINDS = {
    kind.lower(): kind
    for each in ("Point", "LineString", "Polygon")
    for kind in (each, f"Multi{each}")
}
_DAMAGE = (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError)


def read(file: File) -> Sheet:
    name = file.name
    try:
        source, names, geometry = _open(file)
        shapes = None
        if geometry and not file.has_pairs:
            shapes = _shapes(source.read([geometry["name"]])[0], geometry.get("encoding", "WKB"))
        names, columns, durations = _columns(file, source, names)
        schema, rows = source.schema_arrow, source.metadata.num_rows
        indexes = (schema.pandas_metadata or {}).get("index_columns", [])
        if any(len(each) != rows for each in columns):
            raise ValueError("its columns differ in length")
    except InputError:
        raise
    except _DAMAGE as fault:
        raise file.damaged("Parquet file", fault) from None
    header = ["" if each.startswith("__index_level_") else each for each in names]
    if "" in header:  # pandas puts an unnamed index last
        columns.insert(0, columns.pop(header.index("")))
        header.insert(0, header.pop(header.index("")))
    # pandas stores an index of evenly spaced integers as a description, and not as a column.
    for index in indexes:
        if isinstance(index, dict) and (index["name"] or (index["start"], index["step"]) != (0, 1)):
            header.insert(0, as_text(index["name"]))
            columns.insert(0, NumberCells(index["start"] + index["step"] * np.arange(rows)))
    sheet = Sheet(name, "Parquet", list(map(as_text, header)), columns, np.arange(1, rows + 1))
    sheet.durations = durations
    sheet.unreadable = {each.name: str(each.type) for each in schema if not is_readable(each.type)}
    sheet.unreadable.pop(geometry.get("name", ""), None)
    if file.has_pairs:
        geometry = {}
    if geometry:
        crs = geometry.get("crs", "OGC:CRS84")
        sheet.form, sheet.shapes = "GeoParquet", shapes
        sheet.crs = json.dumps(crs) if isinstance(crs, dict) else crs and str(crs)
    return sheet


def _check(file: File, size: int) -> None:
    check_bytes(size, file.name)
    file.check(size, DECODED_BYTES)


def _open(file: File) -> tuple[Any, list[str], dict[str, Any]]:
    """The file, its plain columns, and what it says of its geometry, if that is read too."""
    source = pq.ParquetFile(pa.BufferReader(file.data), arrow_extensions_enabled=False)
    facts = source.metadata
    groups = [facts.row_group(k) for k in range(facts.num_row_groups)]
    rows = max(facts.num_rows, sum(each.num_rows for each in groups))
    check_shape(rows, facts.num_columns, file.name)
    _check(file, sum(each.total_byte_size for each in groups))
    geometry = _geometry(source)
    shapes = {geometry.get("name"), *_other_geometries(source)}
    names = [
        each.name
        for each in source.schema_arrow
        if is_readable(each.type) and each.name not in shapes
    ]
    _check(file, 8 * rows * len(names))
    if geometry and not file.has_pairs:
        chunks = (each.column(k) for each in groups for k in range(facts.num_columns))
        nested = (each for each in chunks if each.path_in_schema.startswith(f"{geometry['name']}."))
        file.check(rows, FEATURES)
        file.check(sum(each.num_values for each in nested), JSON_VALUES)
    flat = [each for each in names if each in source.schema.names]
    source = pq.ParquetFile(
        pa.BufferReader(file.data), read_dictionary=flat, arrow_extensions_enabled=False
    )
    return source, names, geometry


def _columns(file: File, source: Any, names: list[str]) -> tuple[list[str], list[Cells], set[str]]:
    """One at a time, so that only one is held twice.

    Text is read as dictionaries, so that its full size is known before it is spelt out.
    """
    size, header, columns = 8 * source.metadata.num_rows * len(names), [], []
    stated = {each.path: _stated_type(each).upper() for each in source.schema}
    durations = set()
    for name in dict.fromkeys(names):
        for column in source.read([name], use_threads=False).columns:
            kind = column.type
            if pa.types.is_dictionary(kind) and not pa.types.is_primitive(kind.value_type):
                for chunk in column.chunks:
                    size += (
                        pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
                    )
            _check(file, size)
            header.append(name)
            cells, timed = typed_cells(column, stated.get(name, ""))
            columns.append(cells)
            durations |= {name} if timed else set()
        column = None
        pa.default_memory_pool().release_unused()
    return header, columns, durations


def _geometry(source: Any) -> dict[str, Any]:
    """GeoParquet's description of the main geometry, with its name; or nothing."""
    if stated := (source.metadata.metadata or {}).get(b"geo"):
        geo = json.loads(stated)
        if (name := geo["primary_column"]) in source.schema_arrow.names:
            return geo["columns"][name] | {"name": name}
    for column in source.schema:
        if (kind := json.loads(column.logical_type.to_json())).get("Type") in _SPATIAL:
            crs = kind.get("crs") or "OGC:CRS84"
            if isinstance(crs, str) and crs.startswith("projjson:"):  # the key of its description
                crs = (source.metadata.metadata or {}).get(crs[9:].encode(), b"").decode() or crs
            crs = re.sub("^srid:", "EPSG:", crs) if isinstance(crs, str) else crs
            return {"name": column.path, "crs": crs}
    for field in source.schema_arrow:
        if field.type in (pa.binary(), pa.large_binary()) and headers.ranked(
            "geometry", [headers.key(field.name)]
        ):
            return {"name": field.name, "crs": None}
    return {}


def _stated_type(column: Any) -> str:
    """Parquet's own name for it. pyarrow's property lacks some, such as Interval."""
    return json.loads(column.logical_type.to_json()).get("Type", "")


def _other_geometries(source: Any) -> set[str]:
    stated = json.loads((source.metadata.metadata or {}).get(b"geo") or "{}").get("columns", {})
    typed = (each for each in source.schema if _stated_type(each) in _SPATIAL)
    return {*stated, *(each.path for each in typed)}


def _shapes(column: Any, encoding: str) -> np.ndarray:
    """WKB as it is, and GeoArrow's nested lists as GeoJSON."""

    def coordinates(value: Any) -> Any:
        return (
            [value["x"], value["y"]] if isinstance(value, dict) else list(map(coordinates, value))
        )

    shapes = np.full(len(column), None)
    kind = _KINDS.get(encoding)
    for row, value in enumerate(column.to_pylist()):
        shapes[row] = {"type": kind, "coordinates": coordinates(value)} if kind and value else value
    return shapes
