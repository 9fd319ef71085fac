"""GeoJSON: each feature is a row, with its properties and its geometry."""

from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import FEATURES, PADDED_CELLS, check_shape
from rutloc.readers.formats.file import File
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, TextCells, as_text
from rutloc.readers.sheets.sheet import Sheet


def read_features(file: File, document: dict[str, Any]) -> Sheet:
    features = document["features"]
    file.check(len(features), FEATURES)
    records = [_record(each, file.name, number) for number, each in enumerate(features, 1)]
    sheet = read_records(file, records, "GeoJSON", "feature")
    sheet.of_lines = (
        "LineString" in str(features[0].get("geometry"))[:10_000] if features else False
    )
    sheet.stated_rows = _stated_rows(document)
    if not file.has_pairs:
        sheet.shapes = np.fromiter((each.get("geometry") or None for each in features), object)
        sheet.crs, sheet.degrees_by_default = _crs(document.get("crs")), True
    return sheet


def _stated_rows(document: dict[str, Any]) -> float:
    """As Esri's services, WFS and OGC API Features say that this is one page of many."""
    own = document.get("properties")
    facts = document | (own if isinstance(own, dict) else {})
    totals = [facts.get(key) for key in ("numberMatched", "totalFeatures")]
    if known := [each for each in totals if isinstance(each, int)]:
        return max(known)
    links = facts.get("links") if isinstance(facts.get("links"), list) else []
    more = any(isinstance(each, dict) and each.get("rel") == "next" for each in links or [])
    return np.inf if more or facts.get("exceededTransferLimit") is True else 0


def read_records(file: File, records: list[dict[str, Any]], form: str, place: str) -> Sheet:
    labels = list(dict.fromkeys(label for record in records for label in record))
    check_shape(len(records), len(labels), file.name, document=True)
    file.check(len(records) * len(labels), PADDED_CELLS)
    columns: list[Cells] = [TextCells.of(each.get(label) for each in records) for label in labels]
    rows = np.arange(1, len(records) + 1)
    return Sheet(file.name, form, list(map(as_text, labels)), columns, rows, place)


def _record(feature: Any, name: str, number: int) -> dict[str, Any]:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise InputError(
            f'{name}, feature {number}: it needs "properties" and a "geometry". Export it again.'
        )
    record = feature.get("properties") or {}
    if "id" in feature and "id" not in record and "id" not in map(headers.key, record):
        record["feature id"] = feature["id"]
    return record


def _crs(member: Any) -> str | None:
    """The name in the "crs" member of the 2008 specification. A link is never followed."""
    if not isinstance(member, dict):
        return str(member) if member else None
    properties = member.get("properties")
    if not isinstance(properties, dict):
        return str(member)
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name"))
