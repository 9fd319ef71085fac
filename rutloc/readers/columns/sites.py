"""The optional columns of the sites table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.columns.site_status import read_status
from rutloc.readers.data.tables import Mask
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import read_amounts, read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted

_KINDS = (
    *("fixed_cost", "build_cost", "attractiveness", "nest", "capacity", "min_load"),
    *("required", "forbidden", "existing", "competitor"),
)


def has_site_fields(sheet: Sheet) -> bool:
    return any(headers.columns_of(kind, sheet.keys) for kind in _KINDS)


def read_site_fields(sheet: Sheet, ids: Sequence[str]) -> dict[str, Any]:
    """The optional columns of the sites, by their names in `Tables`."""
    fields: dict[str, Any] = dict(read_status(sheet))
    rivals = fields.get("competitor", np.zeros(len(sheet), np.bool_))
    for kind in ("fixed_cost", "build_cost", "attractiveness"):
        if (column := sheet.find_filled(kind)) is not None:
            free = None if kind == "attractiveness" else rivals
            values = read_amounts(sheet, column, kind, blank_is_zero=free)
            refuse(sheet, column, values < 0, "is negative. Write 0 or more.")
            fields[kind.replace("cost", "costs")] = values
    if (column := sheet.find_filled("nest")) is not None:
        sheet.roles[column] = "nest"
        nests = _texts(sheet, column)
        if alone := nests.count(""):
            sheet.remarks.append(
                f"a nest of its own for each of {counted(alone, 'site')} with none"
            )
        fields["nests"] = tuple(nest or f"({site})" for nest, site in zip(nests, ids, strict=True))
    _remark_on_near_misses(sheet, fields)
    return fields | _read_names(sheet, ids) | _read_load_bounds(sheet, rivals)


def _texts(sheet: Sheet, column: int) -> list[str]:
    codes, texts = sheet.columns[column].coded()
    return [texts[code] for code in codes]


def _read_names(sheet: Sheet, ids: Sequence[str]) -> dict[str, Any]:
    for column in headers.ranked("name", sheet.keys):
        if column not in sheet.roles and any(names := _texts(sheet, column)) and names != list(ids):
            sheet.roles[column] = "name"
            return {"site_names": tuple(names)}
    return {}


def _read_load_bounds(sheet: Sheet, rivals: Mask) -> dict[str, Any]:
    """Most solves do not use these, so a fault in them is kept for those that do."""
    fields: dict[str, Any] = {}
    faults = {}
    for kind, field, unbound in [("capacity", "capacities", np.inf), ("min_load", "min_loads", 0)]:
        roles = dict(sheet.roles)
        try:
            if (column := sheet.find_filled(kind)) is not None:
                values = read_numbers(sheet, column, kind)
                refuse(sheet, column, values < 0, "is negative. Leave it blank for no bound.")
                if kind == "min_load":
                    refuse(sheet, column, np.isinf(values), "can never be met. Write a number.")
                fields[field] = np.where(np.isnan(values) | rivals, unbound, values)
        except InputError as error:
            sheet.roles, faults[field] = roles, str(error)
    return fields | {"faults": faults}


def _remark_on_near_misses(sheet: Sheet, fields: dict[str, Any]) -> None:
    """An ignored column of costs would quietly make every site free."""
    if "fixed_costs" not in fields:
        costly = [k for k in sheet.unread() if re.search("cost|fixed|price|rent$", sheet.keys[k])]
        if costly and not sheet.columns[costly[0]].matches("").all():
            names = "fixed_cost" if "build_costs" in fields else "fixed_cost or build_cost"
            sheet.remarks.append(f"to use {sheet.names(costly[:1])}, call it {names}")
