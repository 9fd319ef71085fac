"""A layer of polygons gives the zones and the sites a column: the area that each lies in."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import shapely

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.readers.coordinates import geometry
from rutloc.readers.coordinates.locating import Located
from rutloc.readers.coordinates.systems import PLANE
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.maps.shapes import shapes_of
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.arrow_cells import ArrowCells
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, quoted
from rutloc_core.arrays import Floats, Indices

OUTSIDE, UNNAMED = "(outside)", "(unnamed)"
_NEAR_SHARE = 0.01
"""Of the layer's diagonal. A place this near to an area belongs to it, as coastal cells do."""


def add_areas(options: TableOptions, sides: Sequence[Located]) -> tuple[Sheet, np.ndarray]:
    """Returns the layer, and its polygons in the system of the places."""
    sheet = open_sheet(options.areas, "areas", options)
    placed = [(side, side.sheet, side.points) for side in sides if side.sheet and side.points]
    if not placed:
        raise InputError("--areas needs zones or sites with coordinates. Give those, or drop it.")
    target = placed[0][2].system
    shapes, system = shapes_of(sheet, 2, target)
    if (column := sheet.named(options.area_column)) is None:
        lacks = f"there is no column {quoted(options.area_column)}. " if options.area_column else ""
        raise sheet.error(f"{lacks}Give --area-column one of {sheet.names()}.")
    if target == PLANE != system:
        raise sheet.error(
            f"it is in {system.label}, and the zones' x,y name no system. Name theirs with --crs."
        )
    sheet.roles[column], header = "area", sheet.header[column]
    polygons = geometry.areas(shapes, system, target)
    names = [*(each or UNNAMED for each in sheet.columns[column].texts()), OUTSIDE]
    for side, table, points in placed:
        own_grid = table.grid and side.source == target and table.grid.transform
        cell = math.hypot(*own_grid[:2], *own_grid[3:5]) if own_grid else 0
        found, moved = _areas_of(points.values, polygons, cell / 2)
        if side is placed[0][0] and (found < 0).all():
            raise sheet.error(
                f"the areas do not overlap {table.name}. Check the region, and both reference"
                " systems."
            )
        if moved:
            table.remarks.append(
                f"{counted(moved, side.role)} just outside put in the nearest area"
            )
        if outside := int((found < 0).sum()):
            sheet.warn(
                f"no area holds {counted(outside, side.role)} of {table.name}, such as"
                f" {quoted(side.ids[int(found.argmin())])}: their area is {OUTSIDE}. If that is"
                " meant, --as-is says so."
            )
        own = headers.called(header, table.header)
        kept = [f"own {name}" if k in own else name for k, name in enumerate(table.header)]
        table.roles[len(kept)] = "area"
        table.relabel([*kept, header])
        table.columns.append(
            ArrowCells(pa.chunked_array([pa.array(names).take(found % len(names))]))
        )
    return sheet, polygons


def _areas_of(points: Floats, polygons: np.ndarray, radius: float) -> tuple[Indices, int]:
    """The first polygon that holds each point, or -1; and how many were only near to theirs.

    The centre of a raster's cell may lie a further `radius` outside.
    """
    found, order = np.full(len(points), -1), np.argsort(points[:, 1], kind="stable")
    x, y = points[order].T.copy()
    bounds = shapely.bounds(polygons)
    for area in np.flatnonzero(np.isfinite(bounds[:, 0]))[::-1]:
        west, south, east, north = bounds[area]
        first, last = np.searchsorted(y, south), np.searchsorted(y, north, "right")
        rows = first + np.flatnonzero((x[first:last] >= west) & (x[first:last] <= east))
        shapely.prepare(polygons[area])
        found[order[rows[shapely.intersects_xy(polygons[area], x[rows], y[rows])]]] = area
    rest, whole = np.flatnonzero(found < 0), shapely.total_bounds(polygons)
    if not len(rest) or not (near := _NEAR_SHARE * np.hypot(*(whole[2:] - whole[:2]))) > 0:
        return found, 0
    rows, areas = shapely.STRtree(polygons).query_nearest(
        shapely.points(points[rest]), max_distance=near + radius, all_matches=False
    )
    found[rest[rows]] = areas
    return found, len(rows)
