"""A column, sheet or layer that the user names must be in a table where it can apply."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rutloc.errors import InputError
from rutloc.options import TableOptions, flag
from rutloc.options.tables import assignments, items
from rutloc.readers.data.tables import COLUMNS
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_SITES = ("sites", "existing", "competitors")
_PLACES = ("zones", *_SITES)
_WITH_OPTION = {
    "zone": ("costs", "zones", "trips"),
    "site": ("costs", *_SITES, "trips"),
    "cost": ("costs",),
    "demand": ("costs", "zones"),
    "zone_id": ("zones",),
    "site_id": _SITES,
    **dict.fromkeys(("lon", "lat", "x", "y"), _PLACES),
}
ROLES = {
    **_WITH_OPTION,
    **{name: _SITES if each.table == "sites" else ("zones",) for name, each in COLUMNS.items()},
    "status": _SITES,
    "geometry": _PLACES,
}
"""What --column can name, and the tables that may have it."""
_SEVERAL = ("site_id", "lon", "lat", "x", "y")
"""Roles whose option may list a header for each table."""


def with_single_options(options: TableOptions) -> TableOptions:
    """--column demand=People is --demand-column People, and likewise for each such option."""
    changes: dict[str, Any] = {}
    rest = []
    for role, header in assignments(options.column, "--column", ROLES):
        if role not in _WITH_OPTION:
            rest.append(f"{role}={header}")
            continue
        before = changes.get(name := f"{role}_column", getattr(options, name))
        if before not in (None, header) and role not in _SEVERAL:
            raise InputError(
                f"the {role} is named as {quoted(before)} and as {quoted(header)}. Keep one."
            )
        changes[name] = header if before in (None, header) else f"{before},{header}"
    return replace(options, column=tuple(rest), **changes)


def assign_columns(options: TableOptions, sheets: Sequence[Sheet]) -> None:
    """Give the sheets the columns that --column names, and check every name."""
    for role, header in assignments(options.column, "--column", ROLES):
        own = [each for each in sheets if each.table in ROLES[role]]
        found = [(each, k) for each in own if (k := each.named(header)) is not None]
        if not found:
            raise _absent("column", header, own)
        for sheet, column in found:
            if sheet.assigned.setdefault(role, column) != column:
                raise sheet.error(f"--column names two of its columns as the {role}. Keep one.")
    for role, tables in _WITH_OPTION.items():
        name, own = getattr(options, f"{role}_column"), [k for k in sheets if k.table in tables]
        parts = any(each.matrix is not None and not each.is_array for each in own)
        if name is None or (parts and role != "demand"):  # a lookup or a matrix
            continue
        if all((k.any_named(name) if role in _SEVERAL else k.named(name)) is None for k in own):
            raise _absent(f"{role}_column", name, own)
    left_out = [name for each in sheets for name in each.left_out]
    for name in items(options.ignore_columns, left_out):
        if not headers.called(name, left_out):
            raise _absent("ignore_columns", name, sheets)
    if options.unit_demand and options.demand_column is not None:
        raise InputError("--unit-demand and --demand-column both give the demand. Drop one.")


def _absent(option: str, name: str, sheets: Sequence[Sheet]) -> InputError:
    for sheet in sheets:
        if found := headers.called(name, odd := list(sheet.unreadable)):
            return sheet.error(sheet.why_unreadable(odd[found[0]]))
    found_in = " ".join(f"{each.name} has {each.names()}." for each in sheets if each.header)
    cure = (
        f"{found_in} Name one of those."
        if found_in
        else "Leave it out, or give the table that has it."
    )
    return InputError(f"{flag(option)}: there is no column {quoted(name)}. {cure}")
