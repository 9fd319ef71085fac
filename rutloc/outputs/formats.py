"""A table of columns as CSV or as GeoJSON."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

Table = Mapping[str, Iterable[Any]]
"""Columns by name. None, NaN and infinity all mean that there is no such number."""

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_csv(table: Table, ids: Iterable[str]) -> Iterator[str]:
    """`ids` is all the user's text in it: Excel needs a byte-order mark unless that is ASCII."""
    yield ("" if all(map(str.isascii, ids)) else "\ufeff") + ",".join(table) + "\n"
    for row in _rows(table):
        yield ",".join(map(_cell, row)) + "\n"


def as_geojson(
    table: Table, kind: str, coordinates: Iterable[Any], crs: str | None = None
) -> Iterator[str]:
    """A feature for each row, with a geometry of this kind."""
    yield '{"type": "FeatureCollection", '
    if crs:
        yield f'"crs": {json.dumps({"type": "name", "properties": {"name": _crs_name(crs)}})}, '
    yield '"features": ['
    for index, (row, where) in enumerate(zip(_rows(table), coordinates, strict=True)):
        feature = {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": where} if np.isfinite(where).all() else None,
            "properties": dict(zip(table, map(_value, row), strict=True)),
        }
        yield (",\n" if index else "\n") + json.dumps(feature, ensure_ascii=False, allow_nan=False)
    yield "\n]}\n"


def _crs_name(crs: str) -> str:
    """As GDAL writes it. EPSG:4326 would put latitude first. A system with no code stays WKT."""
    if crs == "EPSG:4326":
        return "urn:ogc:def:crs:OGC:1.3:CRS84"
    code = re.fullmatch(r"(\w+):(\w+)", crs)
    return f"urn:ogc:def:crs:{code[1]}::{code[2]}" if code else crs


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*table.values(), strict=True)


def _value(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # An apostrophe that was there already gets one too, so that dropping one is always right.
        guard = value.startswith(("'", "\t", "\r")) or value.lstrip().startswith(_FORMULA_STARTS)
        return '"' + ("'" if guard else "") + value.replace('"', '""') + '"'
    return f"{value + 0.0:.12g}" if value is not None and math.isfinite(value) else ""
