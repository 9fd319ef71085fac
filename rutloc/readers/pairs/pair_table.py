"""Tell a long table from a wide one, and find its columns of zones and sites."""

from typing import TypeAlias

import numpy as np

from rutloc.options import TableOptions
from rutloc.readers.pairs.long_table import LongTable, read_long
from rutloc.readers.pairs.matrix_table import MatrixTable, read_matrix
from rutloc.readers.pairs.unlabelled import read_unlabelled, restore_long_header
from rutloc.readers.pairs.wide_table import WideTable, read_wide
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import is_prose
from rutloc.readers.sheets.sheet import Sheet
from rutloc_core.problem.costs import Costs

PairTable: TypeAlias = LongTable | WideTable | MatrixTable
_MOST_SYNONYMS = 4
_MOST_LONG_COLUMNS = 20


def read_pair_table(sheet: Sheet, zones: Sheet | None, sites: Sheet | None) -> PairTable:
    """`zones` and `sites` help to find the ids in a table that does not label them."""
    if sheet.matrix is not None:
        return read_matrix(sheet, sheet.matrix)
    names = sheet.options
    _check_short_lines(sheet)
    restore_long_header(sheet, zones)
    if (
        names.site_column is None
        and names.cost_column is None
        and (bare := read_unlabelled(sheet, zones, sites))
    ):
        return bare
    origin, destination = _given_columns(sheet, names)
    sheet.roles.update({k: "" for k in (origin, destination) if k is not None})
    if destination is None and not _is_matrix(sheet, names):
        destination = _find(sheet, "destination", "--site-column", sites)
        if destination is None and origin in headers.ranked("destination", sheet.keys):
            destination = sheet.find("origin", "--site-column")  # the user has swapped them
    if destination is None and sheet.of_lines:
        raise sheet.error(
            f"this is a layer of lines, such as roads, and no table of {sheet.table}. Give roads"
            " with --roads. If each line joins a zone and a site, name their columns with"
            " --zone-column and --site-column."
        )
    if destination is None:
        return read_wide(sheet, origin, zones, sites)
    sheet.roles[destination] = ""
    if origin is None:
        origin = _find(sheet, "origin", "--zone-column", zones)
    if origin is None and destination in headers.ranked("origin", sheet.keys):
        origin = sheet.find("destination", "--zone-column")
    if origin is None or origin == destination:
        raise sheet.error(
            f"the site is {sheet.names([destination])}, but no other of the columns "
            f"{sheet.names()} is plainly the zone. Name it with --zone-column."
        )
    return read_long(sheet, origin, destination)


def _check_short_lines(sheet: Sheet) -> None:
    """Only a lower triangle may leave off the ends of its lines."""
    if not sheet.short_lines or not len(
        short := np.flatnonzero(np.isin(sheet.lines, sheet.short_lines))
    ):
        return
    if len(short) >= len(sheet) - 1 > 1 and set(sheet.columns[0].texts()) <= set(sheet.header):
        return
    raise sheet.error(
        "the line has fewer fields than the header. If the file was cut short, export it "
        "again; delete a remark; and keep the separators of blank costs.",
        short[0],
    )


def _find(sheet: Sheet, kind: str, option: str, places: Sheet | None) -> int | None:
    """Where a place has both a number and a name, the one that its own table knows, or the name."""
    if 1 < len(found := sheet.unread_of(kind)) <= _MOST_SYNONYMS:
        coded = {k: sheet.columns[k].coded() for k in found}
        if all(np.array_equal(codes, coded[found[0]][0]) for codes, _ in coded.values()):
            held = [] if places is None else [set(each.coded()[1]) for each in places.columns]

            def score(column: int) -> tuple[int, bool]:
                shared = max((len(each.intersection(coded[column][1])) for each in held), default=0)
                return shared, sheet.keys[column].endswith("name")

            return max(found, key=score)
    return sheet.find(kind, option)


def _given_columns(sheet: Sheet, names: TableOptions) -> tuple[int | None, int | None]:
    """The zone and the site as the user names them, or as spopt does: from sites to zones."""
    origin, destination = sheet.named(names.zone_column), sheet.named(names.site_column)
    if {"name", "destinationname"} <= set(sheet.keys) and not headers.ranked("origin", sheet.keys):
        zone, site = sheet.keys.index("destinationname"), sheet.keys.index("name")
        if origin is None:
            origin = site if destination == zone else zone
        if destination is None:
            destination = zone if origin == site else site
    unknown = not any(headers.ranked(kind, sheet.keys) for kind in ("origin", "destination"))
    if origin is destination is None and unknown and len(sheet.header) < _MOST_LONG_COLUMNS:
        pair = headers.opposite_pair(sheet.header)
        if pair and len(sheet.columns[pair[0]].coded()[1]) < len(sheet):
            return pair
    return origin, destination


def _is_matrix(sheet: Sheet, names: TableOptions) -> bool:
    """Whether headers such as "D" or "School" are the ids of sites, and not a column of them."""
    found = headers.ranked("destination", sheet.keys)
    origins = headers.ranked("origin", sheet.keys)
    if not found or names.cost_column is not None or headers.columns_of("cost", sheet.keys):
        return False
    first = int(sheet.counter == 0)
    found = [k for k in found if k != first or origins]  # or else only a label in the corner
    if found and all(len(sheet.keys[k]) == 1 for k in found) and len(sheet.keys[first]) != 1:
        return True
    if len(sheet.columns[first].coded()[1]) < len(sheet):
        return False
    return not any(
        sheet.keys[k].endswith("id")
        or sheet.keys[k] in ("to", "site", "destination")
        or is_prose(sheet.columns[k])
        for k in found
    )


def as_given(table: PairTable) -> Costs:
    """Its own origins by its own destinations."""
    shape = len(table.origins), len(table.destinations)
    return table.placed(np.arange(shape[0]), np.arange(shape[1]), shape)
