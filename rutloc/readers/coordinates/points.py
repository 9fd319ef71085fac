"""Where a table's rows are: from columns of coordinates, or from shapes."""

from dataclasses import dataclass

import numpy as np

from rutloc.readers.coordinates.systems import (
    PLANE,
    WGS84,
    System,
    look_like_degrees,
    system_of,
    within_degrees,
)
from rutloc.readers.sheets.numbers import is_gap, read_numbers
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Floats

_SHAPE = (
    r"(?is:(srid=|multi|curve|circ|compound|point|polygon|linestring|geometrycoll"
    r"|c\(|\{|0[01][0-9a-f]{40}).*)"
)


@dataclass(frozen=True)
class Points:
    values: Floats
    """One row for each place, with NaN where it has no position."""
    system: System
    assumed: bool = False
    """Whether nothing but their values speaks for the system."""
    areas: np.ndarray | None = None
    """The shapes, if there are polygons among them, as their format gave them."""

    def unplaced(self) -> list[int]:
        return np.flatnonzero(~np.isfinite(self.values).all(axis=1)).tolist()


def named_axis(sheet: Sheet, axis: str) -> int | None:
    return sheet.any_named(getattr(sheet.options, f"{axis}_column"))


def has_only_plane(sheet: Sheet) -> bool:
    return (
        sheet.shapes is None
        and _axes(sheet, "x", "y") is not None
        and not _axes(sheet, "lon", "lat")
    )


def read_points(
    sheet: Sheet, prefer_plane: bool, own: System | None, usual: System | None
) -> Points | None:
    """`own` overrules what the table says of its system, and `usual` serves if it says nothing."""
    if sheet.grid is not None:
        system = own or _stated_system(sheet, set(), usual) or usual
        values = sheet.grid.centres()
        _check_degrees(sheet, values, system or PLANE, (None, None))
        sheet.remark(f"in {system.label}" if system else "in no known reference system")
        return Points(values, system or PLANE, system is None)
    pairs = [("x", "y"), ("lon", "lat")] if prefer_plane else [("lon", "lat"), ("x", "y")]
    named = [pair for pair in pairs if any(named_axis(sheet, axis) is not None for axis in pair)]
    if (
        not named
        and "geometry" not in sheet.assigned
        and sheet.shapes is not None
        and any(map(bool, sheet.shapes))
    ):
        return _from_shapes(sheet, sheet.shapes, None, own, usual)
    column = shape_column(sheet)
    for first, second in named or pairs:
        if (axes := _axes(sheet, first, second)) is None:
            continue
        values = np.empty((len(sheet), 2))
        for axis, role in enumerate((first, second)):
            values[:, axis] = read_numbers(sheet, axes[axis], role)
        system = own or usual or PLANE
        if first == "lon" and not own and not system.geographic:
            system = system if usual and (np.abs(values) > 360).all() else WGS84
        _check_degrees(sheet, values, system, axes)
        areas = None
        if column is not None and sheet.columns[column].matches("(?is:.*polygon.*)").any():
            areas = np.array(sheet.columns[column].texts(), object)
        return Points(values, system, first == "x" and not (own or usual), areas)
    if column is None:
        return None
    texts = [None if is_gap(each) else each for each in sheet.columns[column].texts()]
    return _from_shapes(sheet, np.array(texts, object), column, own, usual)


def _axes(sheet: Sheet, first: str, second: str) -> tuple[int, int] | None:
    found = []
    for axis in (first, second):
        column = named_axis(sheet, axis)
        found.append(sheet.find(axis, f"--{axis}-column") if column is None else column)
    return None if found[0] is None or found[1] is None else (found[0], found[1])


def shape_column(sheet: Sheet) -> int | None:
    column = sheet.find("geometry")
    return column if column is not None and sheet.columns[column].matches(_SHAPE).any() else None


def _from_shapes(
    sheet: Sheet, shapes: np.ndarray, column: int | None, own: System | None, usual: System | None
) -> Points:
    from rutloc.readers.coordinates import geometry

    geometries = geometry.decoded(shapes)
    for row, (shape, found) in enumerate(zip(shapes, geometries, strict=True)):
        if shape and found is None:
            cause = "is cut short, or is neither a point nor a polygon nor a line. Export the layer"
            if geometry.is_curved(shape):
                cause = "has curves, which must be made straight. Export the layer as a GeoPackage"
                cause += " or GeoJSON, or convert it to plain polygons and export it"
            raise sheet.error(f"the shape {cause} again.", row, column)
    corners = geometry.corners(geometries)
    system = own or _stated_system(sheet, geometry.stated_codes(shapes), usual)
    assumed = system is None and not (sheet.degrees_by_default or usual)
    if system is None:
        in_range = within_degrees(corners)
        if (sheet.degrees_by_default and (in_range or not usual)) or (
            in_range and (not usual or (usual != PLANE and look_like_degrees(corners)))
        ):
            system = WGS84
        else:
            system = usual or PLANE
    values = geometry.centres(geometries, system.geographic)
    _check_degrees(sheet, values, system, (column, column))
    if column is not None:
        sheet.roles[column] = "lon,lat" if system.geographic else "x,y"
    sheet.remarks.append(f"shapes in {system.label}")
    return Points(values, system, assumed, shapes if geometry.has_areas(geometries) else None)


def _stated_system(sheet: Sheet, codes: set[int], usual: System | None) -> System | None:
    if len(codes) > 1:
        raise sheet.error(f"its shapes are in the systems {sorted(codes)}. Export them in one.")
    stated = sheet.crs or next((f"EPSG:{code}" for code in codes), None)
    system = None if stated is None else system_of(stated)
    if stated is not None and system is None:
        sheet.degrees_by_default = False
        if not usual:
            sheet.remarks.append(f"its reference system {quoted(stated)} is not known")
    return system


def _check_degrees(
    sheet: Sheet, values: Floats, system: System, columns: tuple[int | None, int | None]
) -> None:
    if not system.geographic or system.unit:
        return
    for axis, name, most in [(1, "latitude", 90), (0, "longitude", 360)]:
        if (wrong := np.abs(values[:, axis]) > most).any():
            raise sheet.error(
                f"{values[wrong, axis][0]:.12g} is a {name} past {most}°. If the coordinates are "
                "not in WGS 84, name their system with --zones-crs or --sites-crs; if they are "
                "reversed, swap them with --lon-column and --lat-column.",
                int(wrong.argmax()),
                columns[axis],
            )
