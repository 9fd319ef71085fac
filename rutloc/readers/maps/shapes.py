"""The shapes of a layer of roads or of areas, and the system that they are in."""

import numpy as np
import shapely

from rutloc.readers.coordinates import geometry, systems
from rutloc.readers.coordinates.points import shape_column
from rutloc.readers.coordinates.systems import PLANE, WGS84, System
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted


def shapes_of(sheet: Sheet, dimension: int, usual: System) -> tuple[np.ndarray, System]:
    """Its lines (1) or polygons (2). Other rows are dropped. `usual` is the zones' system."""
    noun, stored = ("line", "polygon")[dimension - 1], sheet.shapes
    if stored is None and (column := shape_column(sheet)) is not None:
        sheet.roles[column], stored = "geometry", np.array(sheet.columns[column].texts(), object)
    stored = np.full(len(sheet), None) if stored is None else stored
    shapes = geometry.decoded(stored)
    kept = (shapely.get_dimensions(shapes) == dimension) & ~shapely.is_empty(shapes)
    if not kept.any():
        raise sheet.error(f"it has no {noun}s. Give --{sheet.table} a layer of {noun}s.")
    if not kept.all():
        sheet.warn(
            f"{counted(int((~kept).sum()), 'row')} without a sound {noun} left out. Mend the"
            " layer; if that is meant, --as-is says so.",
            int(kept.argmin()),
        )
        sheet.keep(np.flatnonzero(kept))
    codes = (f"EPSG:{code}" for code in geometry.stated_codes(stored))
    system = systems.system_of(sheet.crs or next(codes, "plane")) or PLANE
    if system == PLANE:
        degrees = systems.within_degrees(geometry.corners(shapes[kept]))
        system = WGS84 if degrees and usual != PLANE else usual
        sheet.remarks.append(f"taken to be in {system.label}")
    return shapes[kept], system
