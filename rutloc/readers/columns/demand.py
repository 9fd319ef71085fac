"""The zones' demand, from their own table or from a column of the costs."""

import re
from dataclasses import replace

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.ids import matching
from rutloc.readers.pairs.matrix_table import MatrixTable
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.pairs.wide_table import WideTable
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import head
from rutloc.readers.sheets.ids import positions
from rutloc.readers.sheets.numbers import (
    looks_numeric,
    not_a_number,
    read_numbers,
    readings,
    refuse,
)
from rutloc.readers.sheets.sheet import Sheet, Side
from rutloc.wording import counted
from rutloc_core.arrays import Floats, Indices

_NIL = "-|–|—"
"""How statistical offices and Excel's accounting format write 0."""
_AREA = "(shape|land)?area.{0,4}|km2|sqkm"
_WITHHELD = r"(?i:\.+|x|\(x\)|:|\*+|/|[a-z]|\[[a-z]\])"
"""Their marks for a figure that is unknown or kept secret."""


def demand_in_zones(sheet: Sheet) -> Floats | None:
    """It is yet to be `checked`, once the rows that are no zones have gone."""
    column = None if sheet.options.unit_demand else _find_column(sheet, sheet.options.demand_column)
    if column is None and _lacks_header(sheet):
        sheet.demote_header(["zone", "demand"])
        sheet.warn(
            "there is no header, so its columns are taken as the zone and its demand. If the first "
            "line is a header, name the demand with --demand-column."
        )
        column = 1
    return None if column is None else _read_column(sheet, column)


def _lacks_header(sheet: Sheet) -> bool:
    named = sheet.options.demand_column or sheet.options.unit_demand
    if len(sheet.header) != 2 or named or sheet.place not in ("line", "row"):
        return False
    label, figure = sheet.header
    year = re.fullmatch("(19|20)[0-9]{2}", figure)
    return bool(label) and not headers.is_known(label) and looks_numeric(figure) and not year


def demand_in_costs(table: PairTable, zone: Side, needed: bool) -> Floats | None:
    """Unless it is `needed`, a column that cannot be the demand, as of trips, is passed over."""
    if isinstance(table, MatrixTable):
        return None
    sheet, roles = table.sheet, dict(table.sheet.roles)
    try:
        column = _find_column(sheet, sheet.options.demand_column)
        if column is None or (isinstance(table, WideTable) and column in table.columns):
            return None
        if (positions(zone.ids, table.origins) < 0).any():
            own = replace(zone.sheet or sheet, warnings=[])
            matching.check_zones(table, own, zone.ids, np.ones(len(zone.ids)))
            raise own.error(f"{sheet.name} lacks some zones, and so their demand. Give it here.")
        by_origin = table.per_origin(checked(sheet, _read_column(sheet, column)), column)
    except InputError:
        if needed:
            raise
        sheet.roles = roles
        return None
    return by_origin[positions(zone.ids, table.origins)]


def no_demand(zones: Sheet | None, table: PairTable | None) -> InputError:
    unit = "or give every zone a demand of 1 with --unit-demand."
    if zones is None:
        return InputError(
            f"{table.sheet.name if table else 'the costs'}: the zones' demand is not given. Give a "
            f"table of zones with --zones, name a column of this one with --demand-column, {unit}"
        )
    if any(map(looks_numeric, zones.header[1:])):
        cure = 'Add a first row of names such as "zone" and "demand", or use --demand-column.'
        return zones.error(f"there seems to be no header, only {zones.names()}. {cure}")
    ratios = [k for k, each in enumerate(zones.header) if _is_density(each)]
    density = f" {zones.names(ratios[:1])} is a density or a share." if ratios else ""
    return zones.error(
        f"none of the columns {zones.names()} is plainly the demand.{density} "
        f"Name it with --demand-column, {unit}"
    )


def _find_column(sheet: Sheet, name: str | None) -> int | None:
    if name is not None:
        return sheet.named(name)
    column = sheet.find("demand", "--demand-column")
    ratios = [k for k, each in enumerate(sheet.header) if _is_density(each)]
    if ratios and column is not None and sheet.keys[column] != "demand":
        sheet.remark(f"{sheet.names(ratios[:1])} is a density or a share, so not the demand")
    elif column is not None and (doubt := _density_of(sheet, column)):
        sheet.warn(
            f"it is taken as the demand, but looks like a density: it is {doubt}. Name the demand "
            "with --demand-column.",
            column=column,
        )
    return column


def _is_density(header: str) -> bool:
    start = re.split(r"[^\w]|_", header)[0]
    return headers.is_ratio(header) and bool(headers.ranked("demand", [headers.key(start)]))


def _density_of(sheet: Sheet, column: int) -> str | None:
    """How the column comes from another by dividing by an area, if it does."""
    areas = [k for k, each in enumerate(sheet.keys) if re.fullmatch(_AREA, each)]
    if not areas or len(sheet) < 3:
        return None
    figures = {k: next(readings(head(each, 50)), None) for k, each in enumerate(sheet.columns[:50])}
    own, area = figures.get(column), figures.get(areas[0])
    if own is None or area is None or np.ptp(area) == 0:
        return None
    for k, other in figures.items():
        apart = k not in (column, areas[0]) and own.any()
        if apart and other is not None and np.allclose(own * area, other, rtol=0.02):
            return f"{sheet.names([k])} over {sheet.names(areas[:1])}"
    return None


def _read_column(sheet: Sheet, column: int) -> Floats:
    cells, blank = sheet.columns[column], sheet.options.blank_demand

    def read_withheld(rows: Indices) -> Floats:
        if len(bad := rows[~cells.take(rows).matches(_WITHHELD)]):
            raise not_a_number(sheet, bad[0], column, "--demand-column")
        return np.full(len(rows), np.nan)

    demand = read_numbers(sheet, column, "demand", "--demand-column", read_withheld)
    gaps = np.flatnonzero(np.isnan(demand))
    if len(nil := gaps[cells.take(gaps).matches(_NIL)] if len(gaps) else gaps):
        demand[nil] = 0
        sheet.remarks.append(f"a dash read as no demand in {counted(len(nil), 'row')}")
    if blank is not None and (gaps := np.isnan(demand)).any():
        demand[gaps] = blank
        sheet.remarks.append(
            f"a demand of {blank:g} for {counted(int(gaps.sum()), 'row')} without one"
        )
    return demand


def checked(sheet: Sheet, demand: Floats) -> Floats:
    column = next(k for k, role in sheet.roles.items() if role == "demand")
    cure = "Fill it in, with 0 for none, or give --blank-demand."
    refuse(sheet, column, ~np.isfinite(demand), f"is not a finite number. {cure}")
    refuse(sheet, column, demand < 0, "is a negative demand. Write 0 for a zone without any.")
    return demand
