"""Candidates on a grid, where people live and, with roads, beside one."""

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.readers.coordinates.locating import Located
from rutloc.readers.coordinates.points import Points
from rutloc.readers.coordinates.systems import WGS84, transformed
from rutloc.readers.data.limits import MAX_PLACES
from rutloc.readers.maps.roads import Roads, degrees_of
from rutloc.readers.sheets.cells import TextCells
from rutloc.readers.sheets.sheet import Sheet
from rutloc.roads import sphere
from rutloc_core.arrays import Floats, Indices

_KM_A_DEGREE = np.radians(sphere.RADIUS)


def generated(
    options: TableOptions, zones: Points, demand: Floats, roads: Roads | None, taken: set[str]
) -> Located:
    """One for each square with demand, at the zone nearest to the centre of that demand.

    With roads it moves to the nearest one, unless that is further than the spacing. Of those that
    then share a square, the one with the most demand stays.
    """
    assert options.candidates_every is not None
    km, lived = options.candidates_every, demand > 0
    name = f"--candidates-every {km:g}"
    degrees, demand = degrees_of(zones, "--candidates-every")[lived], demand[lived]
    squares = _squares(degrees, km)
    totals = np.bincount(squares, demand).astype(np.float64)
    if not 0 < len(totals) <= MAX_PLACES:
        raise InputError(
            f"{name} gives {len(totals):,} candidates, and the limit is from 1 to {MAX_PLACES:,}."
            " Check the demand, or give a wider spacing."
        )
    away = sum(
        (axis - (np.bincount(squares, axis * demand) / totals)[squares]) ** 2
        for axis in sphere.in_space(degrees).T
    )
    degrees = degrees[_least(squares, np.asarray(away))]
    remarks = [f"one in each square of {km:g} km with demand"]
    if roads is not None:
        joins = roads.roadside.joins(degrees)
        if not (near := joins.km <= km).any():
            raise InputError(f"{name} finds no place beside a road. Give a wider spacing.")
        degrees = sphere.in_degrees(joins.points[near])
        degrees = degrees[_least(_squares(degrees, km), -totals[near])]
        remarks.append(f"moved to the nearest road, which leaves out {len(near) - len(degrees):,}")
    prefix = "new-"
    while any(each.startswith(prefix) for each in taken):
        prefix += "new-"
    ids = [f"{prefix}{k}" for k in range(1, len(degrees) + 1)]
    sheet = Sheet(name, "generated", ["site"], [TextCells(ids)], np.arange(len(ids)) + 1)
    sheet.options, sheet.table, sheet.remarks, sheet.counter = options, "sites", remarks, 0
    points = Points(transformed(degrees, WGS84, zones.system), zones.system)
    return Located("site", sheet, ids, points=points)


def _squares(degrees: Floats, km: float) -> Indices:
    """Each place's square, numbered from 0 in rows from the north-west."""
    rows = np.floor((90 - degrees[:, 1]) * _KM_A_DEGREE / km)
    narrowing = np.sin(np.radians((rows + 0.5) * km / _KM_A_DEGREE))
    columns = np.floor((degrees[:, 0] + 180) % 360 * _KM_A_DEGREE * np.abs(narrowing) / km)
    return np.unique(rows * (columns.max(initial=0) + 1) + columns, return_inverse=True)[1]


def _least(groups: Indices, values: Floats) -> Indices:
    """For each group, its first row with the least value."""
    least = np.full(groups.max() + 1, np.inf)
    np.minimum.at(least, groups, values)
    rows = np.flatnonzero(values == least[groups])
    return rows[np.unique(groups[rows], return_index=True)[1]]
