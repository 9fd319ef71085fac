"""Read a column as travel costs, which may be durations, have units or say there is no route."""

import re

import numpy as np

from rutloc.options import TableOptions
from rutloc.options.tables import items
from rutloc.readers.sheets.cells import NumberCells
from rutloc.readers.sheets.numbers import not_a_number, read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.sheets.units import unit_named
from rutloc.wording import quoted
from rutloc_core.arrays import Floats, Indices

NEGATIVE_COST = (
    "is a negative cost. If it stands for no route, say so with --no-route; "
    "if costs really are negative, add one constant to them all."
)
_IN_MINUTES = "durations read as minutes"
_DASH = "-|--|–|—"
_AMOUNT = r"([0-9]{1,12}(?:\.[0-9]+|,[0-9]{1,2})?)"
_CLOCK = r"(?:([0-9]{1,6}) days?,? )?([0-9]{1,6}):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)"
_SHORT_CLOCK = r"([0-9]{1,6}):([0-5][0-9](?:[.,][0-9]+)?)"
_SPELT = (
    rf"(?i)P?(?:{_AMOUNT} ?d(?:ays?)?,? ?)?T?(?:{_AMOUNT} ?(?:h|hrs?|hours?|std)\.?,? ?)?"
    rf"(?:{_AMOUNT} ?(?:m|mins?|minutes?|minuten)\.?,? ?)?(?:{_AMOUNT} ?(?:s|secs?|seconds?))?"
)
_LENGTH = rf"{_AMOUNT} ?(km|m|mi|miles?|ft)"
_MINUTES = (1440, 60, 1, 1 / 60)
_IN_LARGER = {"m": ("km", 1000), "ft": ("mi", 5280)}


def no_route_numbers(options: TableOptions) -> list[float]:
    number = r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?"
    return [float(each) for each in items(options.no_route) if re.fullmatch(number, each)]


def read_costs(sheet: Sheet, column: int, role: str, option: str | None) -> Floats:
    """Blank, NaN and -1 are unreachable, which is an infinite cost."""
    plain = np.ones(len(sheet), np.bool_)

    def read_others(rows: Indices) -> Floats:
        plain[rows] = False
        return _read_measures(sheet, column, rows, option)

    costs = read_numbers(sheet, column, role, option, read_others)
    if sheet.header[column] in sheet.durations:
        sheet.unit = "minutes"
        sheet.remark(_IN_MINUTES)
    _warn_of_dashes(sheet, column, np.flatnonzero(np.isnan(costs)))
    sentinels = [-1, *(each for each in no_route_numbers(sheet.options) if each)]
    for each in sentinels:
        costs[costs == each] = np.inf
    costs[np.isnan(costs)] = np.inf
    refuse(sheet, column, costs < 0, NEGATIVE_COST)
    if "" not in sheet.cost_units and (plain := plain & (costs > 0) & (costs < np.inf)).any():
        sheet.cost_units[""] = (int(plain.argmax()), column)
    if len(sheet.cost_units) > 1:
        (other, there), (row, here) = [sheet.cost_units[k] for k in sorted(sheet.cost_units)[:2]]
        raise sheet.error(
            f"{quoted(sheet.text(row, here))} is not written as {quoted(sheet.text(other, there))} "
            f"({sheet.where(other)}) is. Remove the unit, or give all the costs the same one.",
            row,
            here,
        )
    return costs


def _warn_of_dashes(sheet: Sheet, column: int, gaps: Indices) -> None:
    """Excel's accounting format writes 0 as one. A table gets one such warning."""
    cells = sheet.columns[column]
    if not len(gaps) or isinstance(cells, NumberCells) or sheet.doubts:
        return
    if not any(re.fullmatch(_DASH, each) for each in items(sheet.options.no_route)):
        dashes = np.zeros(len(sheet), np.bool_)
        dashes[gaps] = cells.take(gaps).matches(_DASH)
        cure = "Confirm that with --no-route=-, or write 0 if it is a cost of 0."
        sheet.unclear(column, dashes, "to mean no route", cure)


def _read_measures(sheet: Sheet, column: int, rows: Indices, option: str | None) -> Floats:
    """Durations in minutes, lengths in their own unit, and the user's words for no route."""
    codes, texts = sheet.columns[column].take(rows).coded()
    no_route = {each.casefold() for each in items(sheet.options.no_route, texts)}
    clock = sheet.options.clock or (
        "m:ss" if any(re.fullmatch(_CLOCK, each) for each in texts) else None
    )
    lengths = [re.fullmatch(_LENGTH, each) for each in texts]
    units = {each[2] for each in lengths if each}
    timed = any(not m and t.casefold() not in no_route for m, t in zip(lengths, texts, strict=True))
    values = np.full(len(texts), np.nan)
    for code, (text, length) in enumerate(zip(texts, lengths, strict=True)):
        if text.casefold() in no_route:
            continue
        if length and not (timed and length[2] == "m"):
            unit, size = _IN_LARGER.get(length[2], (length[2][:2], 1))
            unit, size = (unit, size) if len(units) > 1 else (length[2][:2], 1)
            values[code] = _number(length[1]) / size
        elif (minutes := _minutes(text, clock)) is not None:
            values[code], unit = minutes, "minutes"
        else:
            row = rows[np.argmax(codes == code)]
            if re.fullmatch(_SHORT_CLOCK, text):
                cure = "Say which with --clock h:mm or --clock m:ss."
                raise sheet.error(
                    f"{quoted(text)} could begin with hours or minutes. {cure}", row, column
                )
            raise not_a_number(
                sheet, row, column, option, " If it means no route, name it with --no-route."
            )
        if unit not in sheet.cost_units:
            sheet.cost_units[unit] = (int(rows[np.argmax(codes == code)]), column)
            sheet.unit = unit_named(unit)
            sheet.remark(_IN_MINUTES if unit == "minutes" else f"lengths read in {unit}")
    return values[codes]


def _minutes(text: str, clock: str | None) -> float | None:
    """From 0:12:30, 0 days 00:12:30, 12 min 30 s or PT12M30S; or 12:30, given the clock."""
    parts: tuple[str | None, ...] = ()
    if found := re.fullmatch(_CLOCK, text) or re.fullmatch(_SPELT, text):
        parts = found.groups()
    elif clock and (found := re.fullmatch(_SHORT_CLOCK, text)):
        parts = (None, *found.groups(), None) if clock == "h:mm" else (None, None, *found.groups())
    if not any(parts):
        return None
    return sum(_number(each) * size for each, size in zip(parts, _MINUTES, strict=True) if each)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
