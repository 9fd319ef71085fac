"""Read the optional columns of the zones and the sites, as `Tables` declares them."""

import re
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.columns.site_status import read_status
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.tables import COLUMNS
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import read_amounts, read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet, Side
from rutloc.wording import counted, quoted
from rutloc_core.arrays import Floats, Mask


def read_columns(zone: Side, site: Side) -> dict[str, Any]:
    """By their names in `Tables`."""
    fields: dict[str, Any] = {"faults": {}}
    if site.sheet is not None:
        fields |= read_status(site.sheet)
    for name, declared in COLUMNS.items():
        side = zone if declared.table == "zones" else site
        if (sheet := side.sheet) is None or declared.type == "flag":
            continue
        roles = dict(sheet.roles)
        try:
            if name == "name":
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
            sheet.roles, fields["faults"][declared.field] = roles, str(error)
    if site.sheet is not None:
        _remark_on_near_misses(site.sheet, fields)
    elif zone.sheet is not None:
        kinds = [k for k, each in COLUMNS.items() if each.table == "sites" and k != "name"]
        if any(headers.columns_of(kind, zone.sheet.keys) for kind in kinds):
            zone.sheet.remarks.append("to use its columns about sites, give it with --sites too")
    return fields


def _read_numbers(sheet: Sheet, column: int, name: str, competitors: Mask | None) -> Floats:
    declared = COLUMNS[name]
    if declared.blank is None:
        values = read_amounts(sheet, column, name, competitors if declared.ours else None)
    else:
        values = read_numbers(sheet, column, name)
        values[np.isnan(values)] = declared.blank
        refuse(sheet, column, np.isinf(values) & (values != declared.blank), "is not finite.")
    if declared.type == "positive":
        refuse(sheet, column, values <= 0, "is not above 0. Give a positive number.")
    elif declared.type == "amount":
        refuse(sheet, column, values < 0, "is negative. Write 0 or more.")
    return values


def _read_groups(sheet: Sheet, column: int, name: str, side: Side) -> tuple[str, ...]:
    sheet.roles[column] = name
    texts = _texts(sheet, column)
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


def _texts(sheet: Sheet, column: int) -> tuple[str, ...]:
    codes, texts = sheet.columns[column].coded()
    return tuple(texts[code] for code in codes)


def _remark_on_near_misses(sheet: Sheet, fields: dict[str, Any]) -> None:
    """An ignored column of costs would quietly make every site free."""
    if "fixed_costs" not in fields:
        costly = [k for k in sheet.unread() if re.search("cost|fixed|price|rent$", sheet.keys[k])]
        if costly and not sheet.columns[costly[0]].matches("").all():
            names = "fixed_cost" if "build_costs" in fields else "fixed_cost or build_cost"
            sheet.remarks.append(f"to use {sheet.names(costly[:1])}, call it {names}")
