"""Cost tables that lack their header, their column of ids, or both."""

import re

import numpy as np

from rutloc.readers.pairs.matrix_table import numbered
from rutloc.readers.pairs.wide_table import WideTable, has_ids_of, names_among
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import TextCells
from rutloc.readers.sheets.numbers import is_gap, is_prose, looks_numeric, readings
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_SEEN = 50


def restore_long_header(sheet: Sheet, zones: Sheet | None) -> None:
    """Three columns whose first line is a pair like the others: zone, site and cost."""
    if len(sheet.header) != 3 or not looks_numeric(sheet.header[2]) or sheet.options.zone_column:
        return
    starts, ends = (sheet.columns[k].coded() for k in (0, 1))
    pairs = starts[0] * len(ends[1]) + ends[0]
    recurs = sheet.header[0] in starts[1] and sheet.header[1] in ends[1]
    if not recurs or (zones is not None and len(zones) == len(sheet) + 1):
        return
    own = starts[1].index(sheet.header[0]) * len(ends[1]) + ends[1].index(sheet.header[1])
    if len(np.unique(np.append(pairs, own))) == len(sheet) + 1:
        sheet.demote_header(["zone", "site", "cost"])
        sheet.warn(
            "there is no header, so its columns are taken as the zone, the site and the cost, in "
            "that order. If that is right, --as-is says so."
        )


def read_unlabelled(sheet: Sheet, zones: Sheet | None, sites: Sheet | None) -> WideTable | None:
    """A matrix whose first column holds costs, and not ids. None for any other table."""
    first = int(sheet.counter == 0)
    header, width = sheet.header[first:], len(sheet.header) - first
    while width and not header[width - 1] and sheet.columns[first + width - 1].matches("").all():
        width -= 1
    header = header[:width]
    has_corner = bool(header) and (
        header[0] or (zones is not None and len(zones) == len(sheet) + 1)
    )
    if not has_corner or sheet.options.zone_column or (first and zones is None):
        return None
    ends = zip(("origin", "destination"), sheet.keys, strict=False)
    if width > 2 and all(len(key) > 2 and headers.ranked(kind, [key]) for kind, key in ends):
        return None
    cells = sheet.columns[first]
    head = cells.take(np.arange(min(len(sheet), _SEEN))).texts()
    if not all(looks_numeric(each) or is_gap(each) for each in head) or has_ids_of(cells, zones):
        return None
    if names_among(sheet):
        return None
    columns = list(range(first, first + width))
    ids = cells.coded()[1]
    distinct = len(ids) == len(sheet)
    counts = header in (numbered(width), ["0", *numbered(width - 1)])
    if all(looks_numeric(each) or is_gap(each) for each in header) and not first:
        if zones is None and ids == header[1:] and not _is_whole_matrix(sheet, header):
            sheet.warn(
                "its first row and column are taken as ids. If they are costs, give --zones, whose "
                "number of rows settles it."
            )
            return None
        if not (counts and (zones is None or len(zones) == len(sheet))):
            if not header[0] and _is_numbering(header[1:]):
                return None
            if zones is not None and len(zones) == len(sheet) and distinct:
                return None  # a header with a number in its corner, and ids that do not match
            sheet.demote_header([""] * len(sheet.header))
            return WideTable(sheet, numbered(len(sheet)), numbered(width), columns, (True, True))
    elif first or not header[0]:
        return None
    elif not _heads_a_site(sheet, header, sites, distinct):
        if sites is not None or not _holds_costs(sheet, header, zones):
            return None
        sheet.warn(
            f"its first column has none of the zones' ids, so {quoted(header[0])} is taken as a "
            "site, and the rows as the zones in their order. If that is right, --as-is says so."
        )
    if len(set(header)) < width or "" in header:
        return None
    by_position = counts and sites is not None and not has_ids_of(TextCells(header), sites)
    return WideTable(sheet, numbered(len(sheet)), header, columns, (True, by_position))


def _is_numbering(texts: list[str]) -> bool:
    return (
        all(map(str.isdecimal, texts))
        and sorted(set(texts), key=lambda each: (len(each), each)) == texts
    )


def _is_whole_matrix(sheet: Sheet, header: list[str]) -> bool:
    """A symmetric matrix also has its first row as its first column: but with 0 in the corner."""
    return not re.search("[1-9]", header[0]) and header[1:] != numbered(len(sheet))


def _holds_costs(sheet: Sheet, header: list[str], zones: Sheet | None) -> bool:
    """Whether the first column is like the next, and unlike any numbering of the zones."""
    if zones is None or len(zones) != len(sheet) or len(header) < 2 or len(sheet) < 3:
        return False
    own, others = (next(readings(each), np.zeros(len(sheet))) for each in sheet.columns[:2])
    ids = [each for k, each in enumerate(zones.columns) if k in headers.ranked("id", zones.keys)]
    named = bool(ids) and all(is_prose(each) for each in ids)
    counting = sorted(own) == list(own) or np.ptp(own) < len(own)
    return named and not (counting or headers.is_known(header[0])) and own.max() < 5 * others.max()


def _heads_a_site(sheet: Sheet, header: list[str], sites: Sheet | None, distinct: bool) -> bool:
    """Whether the corner is the id of a site like the rest of the header, and no label."""
    if sites is not None:
        return any(set(header[:2]) <= set(each.coded()[1]) for each in sites.columns)
    if any(headers.is_known(each) for each in header if len(each) > 1):
        return False
    stems = {each.rstrip("0123456789") for each in header}
    fractions = sheet.columns[0].matches(r".*[.,][0-9]*[1-9].*").any()
    return len(header) > 1 and (
        (len(stems) == 1 and header[0][-1].isdigit())
        or bool(fractions)
        or (not distinct and len(header) > 3)
    )
