"""The matrices that OSRM, Valhalla and openrouteservice answer with. They go by position."""

from typing import Any

import numpy as np

from rutloc.readers.formats.file import File
from rutloc.readers.formats.matrix import matrix_sheet
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.sheet import Matrix, Sheet
from rutloc.wording import listed, quoted
from rutloc_core.arrays import Floats

_MEASURES = {"durations": ("duration", "time", "times"), "distances": ("distance",)}


def read_router_matrix(file: File, document: Any) -> Sheet | None:
    """None if the document is no such matrix. A bare list of rows is one too."""
    if isinstance(document, list):
        return matrix_sheet(file.name, "JSON", Matrix(_numbers(file, document)))
    if (pairs := document.get("sources_to_targets")) is not None:
        router, found = "Valhalla", pairs if isinstance(pairs, dict) else _by_measure(file, pairs)
    else:
        router, found = "openrouteservice" if "metadata" in document else "OSRM", document
    measures = [each for each in _MEASURES if found.get(each)]
    if not measures:
        return None
    measure = _choose(file, measures)
    values = _numbers(file, found[measure])
    starts, ends = (
        _points(document.get("sources")),
        _points(document.get("destinations") or document.get("targets")),
    )
    located = (len(starts), len(ends)) == values.shape
    sheet = matrix_sheet(
        file.name, f"{router} matrix", Matrix(values, points=(starts, ends) if located else None)
    )
    sheet.remarks.append("durations in seconds" if measure == "durations" else "distances")
    if len(measures) > 1 and not (file.options.cost_column or file.part):
        sheet.warn(
            "it has durations and distances, and the durations are taken. Choose with "
            "--cost-column durations or --cost-column distances."
        )
    return sheet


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


def _points(places: Any) -> Floats:
    """Each place's lon,lat; or none at all, for they only serve as a check."""
    try:
        flat = [each for item in places for each in (item if isinstance(item, list) else [item])]
        pairs = [each.get("location") or (each["lon"], each["lat"]) for each in flat]
        return np.array(pairs, np.float64).reshape(len(pairs), 2)
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
        return np.empty((0, 2))
