"""Every column is accounted for. One that is not read may have been meant to be."""

import re
from collections.abc import Collection, Iterator
from difflib import SequenceMatcher

import numpy as np

from rutloc.readers.columns.site_status import NO, WORDS, YES
from rutloc.readers.data.tables import COLUMNS, Doubt
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import head
from rutloc.readers.sheets.numbers import is_prose, readings
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_HINTS = {
    "outside_cost": "outside|stayhome|optout",
    "fixed_cost": "cost|fixed|price|^(annual|monthly|yearly)?rent(al)?$|opex|kosten",
    "build_cost": "cost|capex|invest|price",
    "attractiveness": "attra|^weights?$|appeal|^pull$",
    "capacity": "capac|kapaz|^(beds|seats|places)$",
    "min_load": "^min.*(load|size|demand)|threshold",
    "required": "requir|mandat|^must|^keep(open)?$|^fixed$",
    "forbidden": "forbid|exclu[ds]|prohib|eligib|banned|^(is)?(closed|allowed|available)$",
    "existing": "exist|^(is|already)?(current|open|active|built|operating|operational)",
    "competitor": "compet|rival",
}
"""Parts of other headers for a declared column. A header that is spelt nearly alike needs none."""
_SIZES = "size|floor|(sales|retail|store)(area|space)|sq(ft|m)|^gla$"
_ALIKE, _ROWS, _COLUMNS = 0.85, 500, 200
_ANY_STATUS = "|".join(WORDS.values())


def unused_doubts(sheet: Sheet, table: str, given: Collection[str]) -> Iterator[Doubt]:
    """About unread columns that could be declared ones of this table. `given` fields need none."""
    own = sheet.table != "costs" and (sheet.table == "zones") == (table == "zones")
    for column in sheet.unread()[:_COLUMNS]:
        key = sheet.keys[column]
        if not key or column == sheet.counter:
            continue
        for name, declared in COLUMNS.items():
            if (
                declared.table != table
                or declared.field in given
                or declared.type in ("text", "positive")
            ):
                continue
            exact = bool(headers.ranked(name, [key]))
            weak = name == "attractiveness" and bool(re.search(_SIZES, key))
            near = exact != own and (exact or _is_near(key, name))
            if (near or (own and weak)) and _could_hold(sheet, column, declared.type == "flag"):
                cure = f"--column {quoted(f'{name}={sheet.header[column]}')}"
                cure = cure if own else f"it in a table of --{table}"
                yield Doubt(name, _unread(sheet, column, name, cure), weak=not near)
        if table == "sites" and sheet.table != "costs" and _is_status(sheet, column):
            cure = f"--column {quoted(f'status={sheet.header[column]}')}"
            cure = cure if own else "this table with --sites too"
            yield Doubt("status", _unread(sheet, column, "status", cure))


def used_doubts(sheet: Sheet) -> Iterator[Doubt]:
    """About columns that cannot be read, and merged cells in those that are."""
    for header in sheet.unreadable:
        if header != "bbox":  # GeoParquet's index of the shapes
            yield Doubt("", str(sheet.error(sheet.why_unreadable(header))))
    for column, role in sheet.roles.items() if sheet.merged else ():
        rows = np.isin(sheet.lines, sheet.merged.get(sheet.header[column], []))
        if role not in ("zone", "site", "name", "groups"):
            cure = "Unmerge the cells, and write each row's own value."
            sheet.unclear(column, rows, "from a merged cell, whole for each of its rows", cure)
    yield from sheet.doubts


def _is_near(key: str, name: str) -> bool:
    plain = name.replace("_", "")
    hinted = name in _HINTS and re.search(_HINTS[name], key)
    cut = len(key) > 4 and plain.startswith(key)
    return bool(hinted or cut or plain in key or SequenceMatcher(None, key, plain).ratio() > _ALIKE)


def _could_hold(sheet: Sheet, column: int, flags: bool) -> bool:
    """By its first cells that are not blank."""
    cells = sheet.columns[column]
    if not len(rows := np.flatnonzero(~cells.matches(""))[:_ROWS]):
        return False
    cells = cells.take(rows)
    if flags:
        return bool(cells.matches(f"(?i:{YES}|{NO}|{_ANY_STATUS})").all())
    return any(2 * np.isfinite(each).sum() > len(rows) for each in readings(cells))


def _is_status(sheet: Sheet, column: int) -> bool:
    """By its words; or by its header, where nothing else says which sites are open."""
    cells, key = head(sheet.columns[column], _ROWS), sheet.keys[column]
    if not is_prose(cells):
        return False
    told = {"status", "existing"} & set(sheet.roles.values()) or sheet.table not in (
        "zones",
        "sites",
    )
    words = cells.matches(f"(?i:({_ANY_STATUS})( site)?)") & ~cells.matches(
        f"(?i:{WORDS['candidate']})"
    )
    named = "status" in key and sheet.table == "sites" and not headers.ranked("status", [key])
    return not told and (named or bool(words.any()))


def _unread(sheet: Sheet, column: int, role: str, cure: str) -> str:
    message = f"it is not read, but could be the {role}. If it is, give {cure}; if not, leave it"
    return str(sheet.error(f"{message} out with --ignore-columns.", column=column))
