"""Tell a long cost table from a wide one, and find its columns of zones and sites."""

from typing import TypeAlias

import numpy as np

from rutloc.readers.costs.long_table import LongTable, read_long
from rutloc.readers.costs.wide_table import WideTable, read_wide
from rutloc.readers.data.tables import Columns
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import is_prose
from rutloc.readers.sheets.sheet import Sheet

CostTable: TypeAlias = LongTable | WideTable


def read_cost_table(sheet: Sheet, names: Columns, zones: Sheet | None) -> CostTable:
    """`zones` helps to find the ids in a wide table that does not label them."""
    if sheet.short_lines and len(short := np.flatnonzero(np.isin(sheet.lines, sheet.short_lines))):
        raise sheet.error(
            "the line has fewer fields than the header. If the file was cut short, export it "
            "again; delete a remark; and keep the separators of blank costs.",
            short[0],
        )
    origin, destination = _given_columns(sheet, names)
    sheet.roles.update({k: "" for k in (origin, destination) if k is not None})
    if destination is None and not _is_matrix(sheet, names):
        destination = sheet.find("destination", "--site-column")
        if destination is None and origin in headers.ranked("destination", sheet.keys):
            destination = sheet.find("origin", "--site-column")  # the user has swapped them
    if destination is None:
        return read_wide(sheet, origin, names, zones)
    sheet.roles[destination] = ""
    if origin is None:
        origin = sheet.find("origin", "--zone-column")
    if origin is None and destination in headers.ranked("origin", sheet.keys):
        origin = sheet.find("destination", "--zone-column")
    if origin is None or origin == destination:
        raise sheet.error(
            f"the site is {sheet.names([destination])}, but no other of the columns "
            f"{sheet.names()} is plainly the zone. Name it with --zone-column."
        )
    return read_long(sheet, origin, destination, names)


def _given_columns(sheet: Sheet, names: Columns) -> tuple[int | None, int | None]:
    """The zone and the site as the user names them, or as spopt does: from sites to zones."""
    origin, destination = sheet.named(names.zone), sheet.named(names.site)
    if {"name", "destinationname"} <= set(sheet.keys) and not headers.ranked("origin", sheet.keys):
        zone, site = sheet.keys.index("destinationname"), sheet.keys.index("name")
        if origin is None:
            origin = site if destination == zone else zone
        if destination is None:
            destination = zone if origin == site else site
    return origin, destination


def _is_matrix(sheet: Sheet, names: Columns) -> bool:
    """Whether headers such as "D" or "School" are the ids of sites, and not a column of them."""
    found = headers.ranked("destination", sheet.keys)
    origins = headers.ranked("origin", sheet.keys)
    if not found or names.cost is not None or headers.columns_of("cost", sheet.keys):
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
