"""GeoJSON: each feature is a row, with its properties and the centre of its geometry."""

import json
import re
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_bytes, check_shape
from rutloc.readers.formats.file import File
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, NumberCells, TextCells, as_text
from rutloc.readers.sheets.geometry import centre
from rutloc.readers.sheets.sheet import Sheet

_DEGREES = r"CRS:?84|\b(4326|4269|4258|4283|4674|4612|4167|6668|7844)\b"
"""The usual systems of longitude and latitude. Any other is taken to be projected."""


def read(file: File) -> Sheet:
    data, name = file.data, file.name
    check_bytes(len(data), name, document=True)
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        reason = getattr(error, "msg", "it is nested too deeply, or a number is too long")
        raise InputError(
            f"{name}{where}: this is not valid JSON ({reason}). Mend it, or export it again."
        ) from None
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not features:
        raise InputError(
            f'{name}: this JSON has no list of "features". Export a GeoJSON FeatureCollection.'
        )
    records, points = zip(*(_row(each, name, k) for k, each in enumerate(features, 1)), strict=True)
    labels = list(dict.fromkeys(label for record in records for label in record))
    check_shape(len(records), len(labels), name, document=True)
    axes = (
        ["lon", "lat"] if re.search(_DEGREES, str(document.get("crs") or "CRS84")) else ["x", "y"]
    )
    located = not np.isnan(points).all()
    if located:  # the geometry overrules properties that repeat it
        keys = [headers.key(each) for each in labels]
        repeats = {k for kind in ("lon", "lat", "x", "y") for k in headers.ranked(kind, keys)}
        labels = [each for k, each in enumerate(labels) if k not in repeats]
    columns: list[Cells] = [TextCells.of(each.get(label) for each in records) for label in labels]
    if located:
        labels += axes
        columns += [NumberCells(each) for each in np.array(points).T]
    rows = np.arange(1, len(records) + 1)
    return Sheet(name, "GeoJSON", list(map(as_text, labels)), columns, rows, "feature")


def _row(feature: Any, name: str, number: int) -> tuple[dict[str, Any], tuple[float, float]]:
    try:
        record = dict(feature.get("properties") or {})
        if "id" in feature and not any(headers.key(each) == "id" for each in record):
            record["feature id"] = feature["id"]
        shape = feature.get("geometry")
        return record, centre(shape["type"], shape["coordinates"]) if shape else (np.nan, np.nan)
    except ValueError as error:
        reason = str(error)
    except (AttributeError, KeyError, TypeError):
        reason = 'it needs "properties", and a "geometry" with a "type" and "coordinates"'
    raise InputError(
        f"{name}, feature {number}: this cannot be placed, as {reason}. "
        "Export the layer as points or polygons."
    )
