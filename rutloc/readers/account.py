"""What was made of each column of each table, and the options that would state it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rutloc.errors import InputError
from rutloc.options import CalibrationOptions, TableOptions, declared
from rutloc.readers.data.tables import COLUMNS, Needs, Tables
from rutloc.readers.join import read_tables
from rutloc.readers.named_columns import with_single_options
from rutloc.readers.sheets.cells import head
from rutloc.readers.sheets.numbers import read_numbers
from rutloc.readers.sheets.sheet import Sheet
from rutloc_core.problem.costs import Costs

_FIRST, _MOST_SITES = 3, 3
_NUMERIC = {"cost", "trips", "demand", "lon", "lat", "x", "y", "site's costs"}
_NUMERIC |= {name for name, each in COLUMNS.items() if each.type not in ("flag", "text")}
_READ_ALIKE = ("zone_ids", "site_ids", "demand", "zone_points", "site_points")


class ColumnAccount(NamedTuple):
    header: str
    role: str
    first: list[str]
    least: float | None = None
    most: float | None = None


def columns_of(sheet: Sheet) -> list[ColumnAccount]:
    """Of a wide table's many sites, only the first few."""
    if sheet.matrix is not None:
        row = Costs.of(sheet.matrix.values).block([0], np.s_[:_FIRST])[0]
        return [ColumnAccount("(matrix)", sheet.table, [f"{each:g}" for each in row])]
    found, sites = [], [k for k, role in sorted(sheet.roles.items()) if not role]
    hidden = set(sites[_MOST_SITES:])
    for k, header in enumerate(sheet.header):
        if k not in hidden:
            role = sheet.roles.get(k, "unused") or "site's costs"
            first = head(sheet.columns[k], _FIRST).texts()
            span = _range(sheet, k) if role in _NUMERIC else ()
            found.append(ColumnAccount(header, role, first, *span))
    if hidden:
        found.append(ColumnAccount(f"{len(hidden):,} more", "site's costs", []))
    found += [ColumnAccount(header, "unreadable", []) for header in sheet.unreadable]
    return found + [ColumnAccount(header, "left out", []) for header in sheet.left_out]


def _range(sheet: Sheet, column: int) -> tuple[float, ...]:
    """Of its plain numbers, as they are written."""
    own = replace(sheet, roles=dict(sheet.roles), remarks=[], pins={})
    values = read_numbers(
        own, column, sheet.roles[column], None, lambda rows: np.full(len(rows), np.nan)
    )
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else ()


def pinned(
    options: TableOptions, observed: CalibrationOptions, tables: Tables, sheets: Sequence[Sheet]
) -> tuple[dict[str, Any], list[str]]:
    """The options with every guess stated, and the names of those that cannot be.

    One option may serve several tables, so a guess for one table can be wrong for another.
    """
    given = vars(with_single_options(options))
    guesses: dict[str, Any] = {}
    for sheet in sheets:
        for name, value in (
            [*sheet.pins.items(), *_named_roles(sheet)] if sheet.table != "trips" else []
        ):
            if name in ("column", "no_route"):
                guesses[name] = tuple(dict.fromkeys([*guesses.get(name, given[name]), *value]))
            elif name in declared(TableOptions) and not given[name]:
                listable = name in (
                    "site_id_column",
                    "lon_column",
                    "lat_column",
                    "x_column",
                    "y_column",
                )
                before = guesses.setdefault(name, value)
                guesses[name] = (
                    f"{before},{value}" if listable and value not in before.split(",") else before
                )

    def read_alike(more: dict[str, Any]) -> bool:
        try:
            again = read_tables(TableOptions(**given | more), observed, Needs(tables.reach))
        except InputError:
            return False
        names = [*_READ_ALIKE, *(each.field for each in COLUMNS.values())]
        pairs = [(getattr(tables, name), getattr(again, name)) for name in names]
        return all(
            np.array_equal(*each)
            for each in [*pairs, (tables.costs.values(), again.costs.values())]
        )

    if read_alike(guesses):
        return given | guesses, []
    kept: dict[str, Any] = {}
    for name, value in guesses.items():
        kept |= {name: value} if read_alike(kept | {name: value}) else {}
    return given | kept, [name for name in guesses if name not in kept]


def _named_roles(sheet: Sheet) -> list[tuple[str, Any]]:
    found: list[tuple[str, Any]] = []
    for column, role in sheet.roles.items():
        if header := sheet.header[column]:
            role = ("zone_id" if sheet.table == "zones" else "site_id") if role == "id" else role
            by_column = role in COLUMNS or role == "status"
            found.append(
                ("column", [f"{role}={header}"]) if by_column else (f"{role}_column", header)
            )
    return found
