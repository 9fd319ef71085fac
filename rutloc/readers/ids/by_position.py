"""Name the rows and columns of a matrix that has no ids, after the zones and sites in order."""

from dataclasses import replace

import numpy as np

from rutloc.readers.coordinates.systems import distances_to
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.pairs.cells import cells_of
from rutloc.readers.pairs.pair_table import PairTable, as_given
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Floats

_SNAP_KM = 1.0
"""How far a router may move a point, to put it on a road."""
_SEEN = 200


def labelled(table: PairTable, zones: Ids | None, sites: Ids | None) -> PairTable:
    """`zones` and `sites` are the ids in their own tables, where those are given."""
    sheet, matrix = table.sheet, table.sheet.matrix
    rows, columns = len(table.origins), len(table.destinations)
    in_memory = sheet.is_array
    if (
        matrix
        and matrix.numbered
        and zones
        and set(zones) <= set(table.origins)
        and sheet.options.match_ids != "position"
    ):
        sheet.remarks.append("its places numbered from 1, for want of ids")
        return table
    origins = zones if zones is not None and table.unlabelled[0] else table.origins
    destinations = sites if sites is not None and table.unlabelled[1] else table.destinations
    if table.unlabelled[1] and rows == columns and zones is not None and not in_memory:
        among = sites is not None and set(sites) <= set(zones)
        if among or (sites is None and _is_own_nearest(table)):
            destinations = zones
            sheet.remarks.append("its columns taken as the zones too")
    if (len(origins), len(destinations)) != (rows, columns):
        swapped = (len(origins), len(destinations)) == (columns, rows) or (
            sites is None and len(origins) == columns
        )
        cure = (
            table.how_to_transpose()
            if swapped
            else "Give a row for each zone and a column for each site."
        )
        what = "the array" if in_memory else "the matrix, which goes by position for want of ids,"
        places = f"{counted(len(origins), 'zone')} and {counted(len(destinations), 'site')}"
        raise sheet.error(f"{what} is {rows} × {columns}, but there are {places}. {cure}")
    for side, role, ids in [(0, "zone", zones), (1, "site", sites)]:
        if table.unlabelled[side] and (side == 0 or destinations is not zones):
            how = "numbered from 1" if ids is None else f"matched to the {role}s by position"
            sheet.remarks.append(f"{('rows', 'columns')[side]} {how}")
            if (
                matrix
                and matrix.numbered
                and ids
                and _out_of_order(ids)
                and sheet.options.match_ids != "position"
            ):
                sheet.warn(
                    f"it has no ids, so it is matched to the {role}s by position; but their numbers"
                    f" ({listed(ids, 3)}) do not rise, as those of a skim do. Sort the {role}s as"
                    " the matrix has them; if they are so, --match-ids position says so."
                )
    return replace(table, origins=origins, destinations=destinations)


def _out_of_order(ids: Ids) -> bool:
    numbers = [int(each) for each in ids if each.isdecimal() and len(each) < 20]
    return len(numbers) == len(ids) and numbers != sorted(numbers)


def _is_own_nearest(table: PairTable) -> bool:
    """Whether each row is least on the diagonal, as between one set of places."""
    costs, places = as_given(table), np.arange(len(table.origins))
    cells = cells_of(costs, places, places)
    own = np.where(cells < 0, np.inf, costs.values()[cells])
    return bool(len(places) > 1 and (own <= costs.least()).all())


def check_moves(table: PairTable) -> None:
    """A router moves each point to the nearest road, even from far outside its map."""
    if table.sheet.matrix is None or table.sheet.matrix.moved is None:
        return
    sides = zip(
        ("zone", "site"), (table.origins, table.destinations), table.sheet.matrix.moved, strict=True
    )
    for role, ids, metres in sides:
        if len(far := np.flatnonzero(metres > 1000 * _SNAP_KM)):
            far = far[np.argsort(-metres[far])]
            table.sheet.warn(
                f"the router moved {counted(len(far), role)} by up to {metres.max() / 1000:,.1f} km"
                " to reach a road, and the costs leave that way out:"
                f" {listed([ids[k] for k in far], 3)}. Check its map, or give --ignore-{role}s; if"
                " that is right, --as-is says so."
            )


def check_order(table: PairTable, role: str, ids: Ids, points: Floats) -> None:
    """A router says where its points are, which shows whether they are in the table's order."""
    if table.sheet.matrix is None or table.sheet.matrix.points is None:
        return
    side = int(role == "site")
    theirs, names = table.sheet.matrix.points[side], (table.origins, table.destinations)[side]
    places = {name: place for place, name in enumerate(names)}
    for row in range(0, len(ids), 1 + len(ids) // _SEEN):
        if ids[row] in places:
            apart = distances_to(theirs[places[ids[row]]], points, geographic=True)
            if apart[row] > max(_SNAP_KM, 10 * apart.min()):
                table.sheet.warn(
                    f"the router's point for the {role} {quoted(ids[row])} lies {apart[row]:,.1f} "
                    f"km from it, and at {quoted(ids[apart.argmin()])}. List the {role}s in the "
                    "order of the request."
                )
                return
            told = table.sheet.matrix.moved and table.sheet.matrix.moved[side].any()
            if apart[row] > _SNAP_KM and not told:
                table.sheet.warn(
                    f"the router's point for the {role} {quoted(ids[row])} lies {apart[row]:,.1f} "
                    "km from it. Check that the router's map covers it, and the order of the"
                    " request."
                )
                return
