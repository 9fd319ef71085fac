"""JSON: GeoJSON, a router's matrix, or a list of records."""

import gc
import json
from typing import Any

from rutloc.errors import InputError
from rutloc.readers.data.limits import JSON_VALUES, MAX_JSON_VALUES, check_bytes, check_count
from rutloc.readers.formats.file import File
from rutloc.readers.formats.geojson import read_features, read_records
from rutloc.readers.formats.routers import read_router_matrix, with_omitted_zeros
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_UNREAD = {
    "arcs": "TopoJSON. Export the layer as GeoJSON",
    "fieldAliases": "Esri JSON. Export the layer as GeoJSON",
    "geometryType": "Esri JSON. Export the layer as GeoJSON",
    "origin_addresses": "a Google distance matrix. Save its costs as CSV",
    "elements": "OpenStreetMap data from Overpass. Export it as GeoJSON",
    "routes": "a router's answer for one route. Ask it for a table or matrix",
}


def read(file: File) -> Sheet:
    document = _parsed(file)
    if isinstance(document, list) and all(isinstance(each, dict) for each in document):
        if all(each.get("type") == "Feature" for each in document):
            return read_features(file, {"features": document})
        return read_records(file, with_omitted_zeros(document), "JSON", "record")
    if (sheet := read_router_matrix(file, document)) is not None:
        return sheet
    keys = document if isinstance(document, dict) else {}
    for key, what in _UNREAD.items():
        if key in keys:
            raise file.error(f"this is {what}.")
    if isinstance(keys.get("features"), list) and keys["features"]:
        return read_features(file, keys)
    if fault := keys.get("error") or keys.get("message"):
        raise file.error(f"this is a server's error, {quoted(str(fault))}. Make the request again.")
    raise file.error(
        'this JSON has no list of "features", and no matrix. Give a GeoJSON FeatureCollection, or '
        "the matrix of OSRM, Valhalla or openrouteservice."
    )


def _parsed(file: File) -> Any:
    data = file.data
    check_bytes(len(data), file.name, document=True)
    values = data.count(b",") + 2 * (data.count(b"[") + data.count(b"{"))
    check_count(values, MAX_JSON_VALUES, "values", file.name)
    file.check(values, JSON_VALUES)
    collecting = gc.isenabled()
    gc.disable()  # it would walk the growing document again and again, and find nothing
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        reason = getattr(error, "msg", "it is nested too deeply, or a number is too long")
        raise InputError(
            f"{file.name}{where}: this is not valid JSON ({reason}). Mend it, or export it again "
            "as one document, and not as JSON Lines."
        ) from None
    finally:
        if collecting:
            gc.enable()
