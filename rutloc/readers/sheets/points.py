"""Coordinates, and the distances between them."""

from dataclasses import dataclass

import numpy as np

from rutloc.readers.data.tables import Floats
from rutloc.readers.sheets.geometry import centre_of_wkt
from rutloc.readers.sheets.numbers import read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet

EARTH_RADIUS_KM = 6371.0088
_BLOCK_PAIRS = 1 << 18


@dataclass(frozen=True)
class Points:
    values: Floats
    """One row for each place, with NaN where it has no position."""
    geographic: bool

    def unplaced(self) -> list[int]:
        return np.flatnonzero(~np.isfinite(self.values).all(axis=1)).tolist()


def has_axes(sheet: Sheet | None, first: str, second: str) -> bool:
    return sheet is not None and None not in (sheet.find(first), sheet.find(second))


def read_points(sheet: Sheet, prefer_plane: bool) -> Points | None:
    """From lon,lat, or x,y, or a column of well-known text."""
    pairs = [("lon", "lat"), ("x", "y")]
    for first, second in reversed(pairs) if prefer_plane else pairs:
        across, up = sheet.find(first), sheet.find(second)
        if across is None or up is None:
            continue
        x, y = read_numbers(sheet, across, first), read_numbers(sheet, up, second)
        if first == "lon":
            cure = "Swap lon and lat if they are reversed; call projected coordinates x and y."
            if sheet.place == "feature":
                cure = "Export the layer in WGS 84 (EPSG:4326), with longitude first."
            refuse(sheet, up, np.abs(y) > 90, f"is a latitude past 90°. {cure}")
            refuse(sheet, across, np.abs(x) > 360, f"is a longitude past 360°. {cure}")
        return Points(np.column_stack([x, y]), geographic=first == "lon")
    column = sheet.find("geometry")
    if column is None or not sheet.columns[column].matches("(?is:(srid|multi|po).*)").any():
        return None
    values = np.full((len(sheet), 2), np.nan)
    for row, text in enumerate(sheet.columns[column].texts()):
        try:
            if text and not text.endswith("EMPTY"):
                values[row] = centre_of_wkt(text)
        except ValueError as error:
            message = f"the shape cannot be placed, as {error}. Give points or polygons."
            raise sheet.error(message, row, column) from None
    geographic = not (np.abs(values) > (180, 90)).any()
    sheet.roles[column] = "lon,lat" if geographic else "x,y"
    return Points(values, geographic)


def distances(zones: Points, sites: Points) -> Floats:
    """Great-circle kilometres, or straight lines in the unit of x and y."""
    result = np.empty((len(zones.values), len(sites.values)))
    step = max(1, _BLOCK_PAIRS // len(sites.values))
    measure = _great_circle if zones.geographic else _straight_line
    for start in range(0, len(result), step):
        result[start : start + step] = measure(zones.values[start : start + step], sites.values)
    return result


def _straight_line(starts: Floats, ends: Floats) -> Floats:
    return np.hypot(starts[:, :1] - ends[:, 0], starts[:, 1:] - ends[:, 1])


def _great_circle(starts: Floats, ends: Floats) -> Floats:
    lon, lat = np.radians(starts).T[:, :, None]
    end_lon, end_lat = np.radians(ends).T
    haversine = np.sin((lat - end_lat) / 2) ** 2
    haversine += np.cos(lat) * np.cos(end_lat) * np.sin((lon - end_lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
