"""A table of columns as CSV or as GeoJSON."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

Column = Sequence[Any] | np.ndarray
Table = Mapping[str, Column]
"""Columns by name. None, NaN and infinity all mean that there is no such number."""

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_ROWS_AT_ONCE = 1 << 14
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def as_csv(table: Table, ids: Iterable[str]) -> Iterator[str]:
    """`ids` is all the user's text in it: Excel needs a byte-order mark unless that is ASCII."""
    yield ("" if all(map(str.isascii, ids)) else "\ufeff") + ",".join(table) + "\n"
    for _, rows in _runs(table, _cell, lambda texts: texts, ""):
        yield "".join([",".join(row) + "\n" for row in rows])


def as_geojson(
    table: Table, kind: str, coordinates: np.ndarray, crs: str | None = None
) -> Iterator[str]:
    """A feature for each row, with a geometry of this kind."""
    yield '{"type": "FeatureCollection", '
    if crs:
        yield f'"crs": {json.dumps({"type": "name", "properties": {"name": _crs_name(crs)}})}, '
    yield '"features": ['
    properties = ", ".join(f"{_json(name).replace('%', '%%')}: %s" for name in table)
    feature = f'\n{{"type": "Feature", "geometry": %s, "properties": {{{properties}}}}}'
    for run, rows in _runs(table, _value, _as_reals, "null"):
        places = coordinates[run]
        known = np.isfinite(places).reshape(len(places), -1).all(axis=1).tolist()
        shapes = (
            f'{{"type": "{kind}", "coordinates": {where}}}' if placed else "null"
            for where, placed in zip(places.tolist(), known, strict=True)
        )
        features = [feature % (shape, *row) for shape, row in zip(shapes, rows, strict=True)]
        yield ("," if run.start else "") + ",".join(features)
    yield "\n]}\n"


def _crs_name(crs: str) -> str:
    """As GDAL writes it. EPSG:4326 would put latitude first. A system with no code stays WKT."""
    if crs == "EPSG:4326":
        return "urn:ogc:def:crs:OGC:1.3:CRS84"
    code = re.fullmatch(r"(\w+):(\w+)", crs)
    return f"urn:ogc:def:crs:{code[1]}::{code[2]}" if code else crs


def _runs(
    table: Table,
    spell: Callable[[Any], str],
    respell: Callable[[Iterable[str]], Iterable[str]],
    blank: str,
) -> Iterator[tuple[slice, Iterator[tuple[str, ...]]]]:
    """Runs of rows as text. An array of floats is written all at once, and `respell` sees that."""

    def texts(values: Column) -> list[str]:
        if not isinstance(values, np.ndarray):
            return list(map(spell, values))
        if values.dtype.kind != "f":
            spelled = {value: spell(value) for value in set(values.tolist())}
            return list(map(spelled.__getitem__, values.tolist()))
        found = list(respell(map("%.12g".__mod__, (values + 0.0).tolist())))
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            found[row] = blank
        return found

    for first in range(0, max(map(len, table.values())), _ROWS_AT_ONCE):
        run = np.s_[first : first + _ROWS_AT_ONCE]
        yield run, zip(*(texts(column[run]) for column in table.values()), strict=True)


def _as_reals(texts: Iterable[str]) -> list[str]:
    """A GIS takes a column without points for whole numbers."""
    return [text if "." in text or "e" in text else f"{text}.0" for text in texts]


def _value(value: Any) -> str:
    if isinstance(value, float):
        value = float(f"{value:.12g}") if math.isfinite(value) else None
    return _json(value.item() if isinstance(value, np.generic) else value)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # An apostrophe that was there already gets one too, so that dropping one is always right.
        guard = value.startswith(("'", "\t", "\r")) or value.lstrip().startswith(_FORMULA_STARTS)
        return '"' + ("'" if guard else "") + value.replace('"', '""') + '"'
    return f"{value + 0.0:.12g}" if value is not None and math.isfinite(value) else ""
