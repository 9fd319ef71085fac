"""The roads of a layer of lines. Its columns are read as OpenStreetMap's tags."""

import numpy as np
import shapely

from rutloc.readers.coordinates.systems import WGS84, System, transformed
from rutloc.readers.maps.extract import check_vertices
from rutloc.readers.maps.shapes import shapes_of
from rutloc.readers.maps.speeds import CLASS_HEADERS, class_named, column_among, speed_column
from rutloc.readers.maps.ways import Ways
from rutloc.readers.sheets.sheet import Sheet
from rutloc.roads import modes
from rutloc.roads.modes import Rules
from rutloc.roads.network import Lines
from rutloc.wording import counted, listed

_ARCGIS = {"ft": "yes", "tf": "-1", "n": "reversible"}
_GEOFABRIK = {"f": "yes", "t": "-1", "b": "no"}
_DIRECTIONS = {"", *modes.FORWARD, *modes.BACKWARD, *modes.BOTH_WAYS, *modes.BY_TURNS}
_PLAIN_ROAD = "unclassified"


def read_lines(sheet: Sheet, rules: Rules, usual: System) -> Ways:
    shapes, system = shapes_of(sheet, 1, usual)
    check_vertices(int(shapely.get_num_coordinates(shapes).sum()), sheet.name)
    ways = Ways(sheet.name, sheet.form, rules, remarks=sheet.remarks, warnings=sheet.warnings)
    tags, own = _tags(sheet, rules), speed_column(sheet)
    speeds = [None] * len(sheet) if own is None else [None if v != v else v for v in own.tolist()]
    if "highway" not in tags and None in speeds and rules.own_speeds is None:
        tags["highway"] = [_PLAIN_ROAD] * len(sheet)
        sheet.warn(
            f"{counted(speeds.count(None), 'road')} with neither a highway nor a speed taken as"
            f" {_PLAIN_ROAD}. Add one of those columns, or give --speeds with a row `other`."
        )
    kinds: dict[tuple, int] = {}
    rows = [kinds.setdefault(each, len(kinds)) for each in zip(speeds, *tags.values(), strict=True)]
    passages = [
        ways.passage({key: each for key, each in zip(tags, values, strict=True) if each}, speed)
        for speed, *values in kinds
    ]
    ways.left_out.update(why for row in rows if (why := passages[row].why_not))
    both = np.array([each[:2] for each in passages], np.float64)[rows]
    parts, owners = shapely.get_parts(shapes[both.any(axis=1)], return_index=True)
    parts, places = shapely.get_parts(parts, return_index=True)  # a collection may hold several
    points, line = shapely.get_coordinates(parts, return_index=True)
    degrees = transformed(points, system, WGS84) if len(points) else points
    if not (np.abs(degrees) <= (360, 90)).all():
        raise sheet.error(
            f"its coordinates are not in {system.label}. Export it with its reference system."
        )
    ways.lines = Lines(degrees, line, both[both.any(axis=1)][owners[places]])
    read = [sheet.header[k] for k in sorted(sheet.roles)]
    if ignored := [k for k in sheet.unread() if k != sheet.counter and sheet.header[k]]:
        names = listed([sheet.header[k] for k in ignored])
        ways.remarks.append(f"{counted(len(ignored), 'column')} ignored: {names}")
    ways.remarks.insert(0, f"read {listed(read, 12) or 'no column'}")
    return ways


def _tags(sheet: Sheet, rules: Rules) -> dict[str, list[str]]:
    tags = {}
    for key in rules.keys:
        names = CLASS_HEADERS if key == "highway" else (key, key[:10])  # as a shapefile cuts it
        if (column := column_among(sheet, names)) is None:
            continue
        sheet.roles[column] = key
        codes, texts = sheet.columns[column].coded()
        texts = [class_named(each) if key == "highway" else each.lower() for each in texts]
        if key == "oneway":
            texts = _directions(sheet, column, codes, texts)
        tags[key] = [texts[code] for code in codes.tolist()]
    return tags


def _directions(sheet: Sheet, column: int, codes: np.ndarray, texts: list[str]) -> list[str]:
    """In OpenStreetMap's words. Alone, T and F could be true and false, and N could be no."""
    words = _ARCGIS if {"ft", "tf"} & set(texts) else {}
    if "b" in texts or sheet.named("fclass") is not None:
        words = words | _GEOFABRIK
    texts = [words.get(each, each) for each in texts]
    if (unknown := ~np.isin(texts, list(_DIRECTIONS))[codes]).any():
        sheet.warn(
            f"{listed([each for each in texts if each not in _DIRECTIONS], 4)} says no direction"
            " that is known, and is taken as blank. Write yes, no or -1.",
            int(unknown.argmax()),
            column,
        )
    return texts
