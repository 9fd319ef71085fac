"""The optional columns of the zones table."""

import numpy as np

from rutloc.readers.data.tables import Floats
from rutloc.readers.sheets.numbers import read_amounts, read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted


def read_alpha(sheet: Sheet) -> Floats | None:
    column = sheet.find_filled("alpha")
    if column is None:
        return None
    alpha = read_amounts(sheet, column, "alpha")
    refuse(sheet, column, alpha <= 0, "is not above 0. Give α as a positive number.")
    return alpha


def read_outside_costs(sheet: Sheet) -> Floats | None:
    column = sheet.find_filled("outside_cost")
    if column is None:
        return None
    costs = read_numbers(sheet, column, "outside_cost")
    return np.where(np.isnan(costs), np.inf, costs)


def read_texts(sheet: Sheet, name: str) -> tuple[str, ...]:
    """Any column, by the user's name for it."""
    if (column := sheet.named(name)) is None:
        raise sheet.error(f"there is no column {quoted(name)}. Name one of {sheet.names()}.")
    codes, texts = sheet.columns[column].coded()
    return tuple(texts[code] for code in codes)
