"""The matrices that OSRM, Valhalla, openrouteservice and GraphHopper answer with, by position."""

from contextlib import suppress
from typing import Any

import numpy as np

from rutloc.readers.formats.file import File
from rutloc.readers.formats.matrix import matrix_sheet
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.sheet import Matrix, Sheet
from rutloc.readers.sheets.units import unit_named
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Floats

_MEASURES = {"durations": ("duration", "time", "times"), "distances": ("distance",)}
_OMITTED = {"originIndex": 0, "destinationIndex": 0, "distanceMeters": 0, "duration": "0s"}


def read_router_matrix(file: File, document: Any) -> Sheet | None:
    """None if the document is no such matrix. A bare list of rows is one too."""
    if isinstance(document, list):
        return matrix_sheet(file.name, "JSON", Matrix(_numbers(file, document)))
    if (pairs := document.get("sources_to_targets")) is not None:
        router, found = "Valhalla", pairs if isinstance(pairs, dict) else _by_measure(file, pairs)
    elif isinstance(found := document.get("solution", document), dict) and (
        "times" in found or "GraphHopper" in str(found.get("info")) or found is not document
    ):
        router, found = "GraphHopper", found | {"durations": found.get("times")}
    else:
        router, found = "openrouteservice" if "metadata" in document else "OSRM", document
    measures = [each for each in _MEASURES if found.get(each)]
    if not measures:
        return None
    measure = _choose(file, measures)
    values = _numbers(file, found[measure])
    sides = document.get("sources"), document.get("destinations") or document.get("targets")
    (starts, start_moves), (ends, end_moves) = map(_points, sides)
    matrix = Matrix(values)
    if (len(starts), len(ends)) == values.shape:
        matrix = Matrix(values, points=(starts, ends), moved=(start_moves, end_moves))
    sheet = matrix_sheet(file.name, f"{router} matrix", matrix)
    sheet.unit = "seconds" if measure == "durations" else _unit_of_length(document, router)
    sheet.pins["cost_column"] = measure
    sheet.remarks.append(f"{measure} in {sheet.unit}")
    if isinstance(guessed := document.get("fallback_speed_cells"), list) and guessed:
        count = counted(len(guessed), "cost")
        sheet.remarks.append(f"{count} estimated by the router from a straight line, with no route")
    if len(measures) > 1 and not (file.options.cost_column or file.part):
        sheet.warn(
            "it has durations and distances, and the durations are taken. Choose with "
            "--cost-column durations or --cost-column distances."
        )
    return sheet


def with_omitted_zeros(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Google's Routes API leaves out a field that is 0, and gives a pair with no route a time."""
    if not any("originIndex" in each or "destinationIndex" in each for each in records):
        return records
    indexes = dict.fromkeys(list(_OMITTED)[:2], 0)
    zeros = {key: zero for key, zero in _OMITTED.items() if any(key in each for each in records)}
    lost = dict.fromkeys(zeros.keys() - indexes.keys())

    def mended(record: dict[str, Any]) -> dict[str, Any]:
        if record.get("condition") == "ROUTE_NOT_FOUND" or record.get("status"):
            return indexes | record | lost
        exists = record.get("condition") == "ROUTE_EXISTS" or lost.keys() & record.keys()
        return indexes | (zeros if exists else {}) | record

    return list(map(mended, records))


def _unit_of_length(document: dict[str, Any], router: str) -> str:
    stated = document.get("units")
    with suppress(TypeError, LookupError):
        stated = document["metadata"]["query"]["units"]
    return unit_named(str(stated)) or ("km" if router == "Valhalla" else "metres")


def _choose(file: File, measures: list[str]) -> str:
    name = file.options.cost_column or file.part
    for measure in measures:
        if name is None or headers.key(name) in (measure, *_MEASURES[measure]):
            return measure
    raise file.error(
        f"there is no matrix {quoted(name or '')}. Give --cost-column one of {listed(measures)}."
    )


def _by_measure(file: File, rows: Any) -> dict[str, Any]:
    """Valhalla's verbose form has an object for each pair, which says where it belongs."""
    try:
        pairs = [pair for row in rows for pair in (row if isinstance(row, list) else [row])]
        places = np.array([(pair["from_index"], pair["to_index"]) for pair in pairs], np.int64).T
        shape = tuple(int(each) + 1 for each in places.max(axis=1))
        order = np.ravel_multi_index(places, shape)
        if shape[0] * shape[1] != len(pairs) or len(np.unique(order)) != len(pairs):
            raise ValueError
    except (TypeError, ValueError, LookupError, OverflowError):
        raise file.error(
            'its "sources_to_targets" does not have each pair once. Save the whole answer again.'
        ) from None
    found = {}
    for measure, key in [("durations", "time"), ("distances", "distance")]:
        if any(pair.get(key) is not None for pair in pairs):
            values = [pairs[k].get(key) for k in np.argsort(order)]
            found[measure] = [values[k : k + shape[1]] for k in range(0, len(values), shape[1])]
    return found


def _numbers(file: File, rows: Any) -> Floats:
    try:
        values = np.array(rows, np.float64)
    except (TypeError, ValueError, LookupError, OverflowError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size:
        raise file.error("the matrix is not a rectangle of numbers. Save the whole answer again.")
    return values


def _points(places: Any) -> tuple[Floats, Floats]:
    """Each place's lon,lat, and how far it was moved; or none, for they only serve as a check."""
    try:
        flat = [each for item in places for each in (item if isinstance(item, list) else [item])]
        pairs = [each.get("location") or (each["lon"], each["lat"]) for each in flat]
        moves = [each.get("distance") or each.get("snapped_distance") or 0 for each in flat]
        return np.array(pairs, np.float64).reshape(len(pairs), 2), np.array(moves, np.float64)
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
        return np.empty((0, 2)), np.empty(0)
