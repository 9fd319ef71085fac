"""The user's own speeds: a table by class of road, or a column of a layer."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rutloc.options import TableOptions
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Floats

CLASS_HEADERS = ("highway", "fclass", "road_class", "class")
_SPEED = "speed(in)?(kmh|kph|kmph|kmhr|mph)?|kmh|kph|mph"
_FASTEST, _KM_A_MILE = 400, 1.609344


def read_speeds(options: TableOptions) -> tuple[dict[str, float] | None, Sheet | None]:
    """In km/h, by class; and their table. In Python, a mapping from class to speed will do."""
    source: Any = options.speeds
    if source is None:
        return None, None
    if isinstance(source, Mapping) and all(map(np.isscalar, source.values())):
        source = {"highway": list(source), "speed": list(source.values())}
    sheet = open_sheet(source, "speeds", options)
    column, speeds = column_among(sheet, CLASS_HEADERS), speed_column(sheet)
    if column is None or speeds is None:
        raise sheet.error(f'it needs the columns "highway" and "speed", and has {sheet.names()}.')
    sheet.roles[column], found = "highway", dict[str, float]()
    for row, name in enumerate(map(class_named, sheet.columns[column].texts())):
        if not name or np.isnan(speeds[row]):
            raise sheet.error("the class or its speed is blank. A speed of 0 closes a class.", row)
        if found.setdefault(name, float(speeds[row])) != speeds[row]:
            raise sheet.error(f"{quoted(name)} has two speeds. Keep one.", row)
    return found, sheet


def class_named(text: str) -> str:
    """As OpenStreetMap spells it. Geofabrik's layers add a track's grade."""
    return re.sub(r"^track_grade\d$", "track", "_".join(text.lower().split()))


def column_among(sheet: Sheet, names: Sequence[str]) -> int | None:
    return next((k for k in map(sheet.named, names) if k is not None), None)


def speed_column(sheet: Sheet) -> Floats | None:
    """In km/h, with NaN for a blank."""
    found = [k for k, key in enumerate(sheet.keys) if re.fullmatch(_SPEED, key)]
    if len(found) > 1:
        raise sheet.error(f"the speed could be any of {sheet.names(found)}. Rename all but one.")
    if not found:
        return None
    speeds = read_numbers(sheet, found[0], "speed")
    speeds = speeds * (_KM_A_MILE if "mph" in headers.words(sheet.header[found[0]]) else 1)
    wrong = (speeds < 0) | (speeds > _FASTEST)
    refuse(sheet, found[0], wrong, f"is no speed. Give km/h, from 0 to {_FASTEST}.")
    return speeds
