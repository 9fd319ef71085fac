"""Read the optional columns of the zones and the sites, as `Tables` declares them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.columns.site_status import read_status
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.tables import COLUMNS, Doubt
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import read_amounts, refuse
from rutloc.readers.sheets.sheet import UNCALCULATED, Sheet, Side
from rutloc.wording import counted, quoted
from rutloc_core.arrays import Floats, Mask


def read_columns(side: Side) -> dict[str, Any]:
    """By their names in `Tables`."""
    if (sheet := side.sheet) is None:
        return {}
    marked = {table: np.isin(side.ids, ids) for table, ids in side.marked.items()}
    fields: dict[str, Any] = read_status(sheet, marked) if side.role == "site" else {}
    for name, declared in COLUMNS.items():
        if declared.table != f"{side.role}s" or declared.type == "flag":
            continue
        roles, doubts = dict(sheet.roles), list(sheet.doubts)
        try:
            if name == "name" and name not in sheet.assigned:
                fields[declared.field] = _read_names(sheet, side.ids)
            elif (column := sheet.find_filled(name)) is None:
                continue
            elif declared.type == "text":
                fields[declared.field] = _read_groups(sheet, column, name, side)
            else:
                fields[declared.field] = _read_numbers(
                    sheet, column, name, fields.get("competitor")
                )
        except InputError as error:
            if not declared.on_request:
                raise
            sheet.roles, sheet.doubts = roles, doubts
            fields.setdefault("faults", {})[declared.field] = str(error)
        sheet.roles |= {k: role for k, role in roles.items() if role}  # one column may serve twice
    return {name: values for name, values in fields.items() if values is not None}


def read_site_columns(sites: Sequence[Side]) -> dict[str, Any]:
    """Of all the tables of sites, in turn. One that lacks another's column gets its default."""
    found = [read_columns(each) for each in sites]
    fields: dict[str, Any] = {
        "faults": {k: v for each in found for k, v in each.get("faults", {}).items()}
    }
    for name, declared in COLUMNS.items():
        if any(declared.field in each for each in found):
            parts = [
                each[declared.field] if declared.field in each else _default(name, side, sites)
                for side, each in zip(sites, found, strict=True)
            ]
            fields[declared.field] = (
                sum(parts, ()) if declared.type == "text" else np.concatenate(parts)
            )
    return fields


def _default(name: str, side: Side, sites: Sequence[Side]) -> Any:
    declared, count = COLUMNS[name], len(side.ids)
    if declared.type == "flag":
        return np.zeros(count, np.bool_)
    if declared.type == "text":
        return tuple("" if name == "name" else f"({each})" for each in side.ids)
    value = float(not declared.ours) if declared.blank is None else declared.blank
    sheet, table = side.sheet or sites[-1].sheet, side.sheet.table if side.sheet else "sites"
    needless = table == "competitors" and (declared.ours or declared.on_request)
    if sheet and count and not (needless or (table, name) == ("existing", "build_cost")):
        whose = sheet.name if side.sheet else "the candidates"
        text = f"{whose}: there is no {name}, unlike in another table of sites, so it is taken as"
        cure = f"Add the column, or name it with --column {name}=HEADER."
        sheet.doubts.append(
            Doubt(name, f"{text} {'unlimited' if value > 1 else int(value)}. {cure}")
        )
    return np.full(count, float(value))


def _read_numbers(sheet: Sheet, column: int, name: str, competitors: Mask | None) -> Floats:
    declared = COLUMNS[name]
    blank: Any = np.nan if declared.blank is None else declared.blank
    if declared.ours and competitors is not None:
        blank = np.where(competitors, 0, blank)
    values = read_amounts(sheet, column, name, blank)
    if declared.type == "positive":
        refuse(sheet, column, values <= 0, "is not above 0. Give a positive number.")
    elif declared.type == "amount":
        refuse(sheet, column, values < 0, "is negative. Write 0 or more.")
    return values


def _read_groups(sheet: Sheet, column: int, name: str, side: Side) -> tuple[str, ...]:
    sheet.roles[column] = name
    texts = _texts(sheet, column)
    if name == "name":
        return texts
    if alone := texts.count(""):
        sheet.remarks.append(
            f"a {name} of its own for each of {counted(alone, side.role)} with none"
        )
    return tuple(text or f"({each})" for text, each in zip(texts, side.ids, strict=True))


def _read_names(sheet: Sheet, ids: Ids) -> tuple[str, ...] | None:
    for column in headers.ranked("name", sheet.keys):
        if column not in sheet.roles and any(names := _texts(sheet, column)) and names != (*ids,):
            sheet.roles[column] = "name"
            return names
    return None


def read_texts(sheet: Sheet, name: str) -> tuple[str, ...]:
    """Any column, by the user's name for it."""
    if (column := sheet.named(name)) is None:
        raise sheet.error(f"there is no column {quoted(name)}. Name one of {sheet.names()}.")
    return _texts(sheet, column)


def read_site_texts(zone: Side, sites: Sequence[Side], name: str) -> tuple[str, ...]:
    """The same over all the tables of sites. Zones that are the candidates lend their own."""
    sheets = [
        each.sheet if each.sheet is not None or (*each.ids,) != (*zone.ids,) else zone.sheet
        for each in sites
    ]
    if not (known := [each for each in sheets if each is not None]):
        raise InputError(f"there is no sites table for the column {quoted(name)}. Give --sites.")
    having = [each for each in known if each.named(name) is not None] or known
    parts = (
        read_texts(sheet, name) if sheet and any(sheet is k for k in having) else ("",) * len(ids)
        for sheet, ids in zip(sheets, (each.ids for each in sites), strict=True)
    )
    return tuple(text for part in parts for text in part)


def _texts(sheet: Sheet, column: int) -> tuple[str, ...]:
    codes, texts = sheet.columns[column].coded()
    if UNCALCULATED in texts:
        sheet.warn(quoted(UNCALCULATED), int(np.argmax(codes == texts.index(UNCALCULATED))), column)
        texts = ["" if each == UNCALCULATED else each for each in texts]
    return tuple(texts[code] for code in codes)
