"""Read a column as numbers, whichever decimal mark it has, and never guess which that is."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, NumberCells
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Floats, Indices, Mask

_SPACE = " \xa0\u2009\u202f"


def _style(decimal: str, group: str, currencies: str) -> str:
    whole = (
        f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACE}'’][0-9]{{3}})+"
        f"|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}})"  # lakhs and crores
    )
    number = f"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return f"[+−-]?(?:[{currencies}][{_SPACE}]*)?{number}(?:[{_SPACE}]?[€$£])?"


_STYLES = {".": _style(".", ",", "$€£¥₹"), ",": _style(",", ".", "€")}
PLAIN = r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?"
"""A number that can be read in one way only. Most are, and need none of the slower tests."""
_MISSING = (
    r"(?i:|nan|nat|na|n/a|n\.a\.|#n/a|#nv|<na>|null|<null>|none|\\N|-|--|–|—|zero_results"
    r"|(un|not[ _-]?)(reachable|routable)|inaccessible|impossible"
    r"|no[ _-]?(route|path|road|connection|service|access)([ _]found)?|(route[ _])?not[ _]found)"
)
_BLANK = r"(?i:|nan|na|n/a|n\.a\.|<na>|null|<null>|none|\\N)"
_INFINITE = r"(?i:\+?inf|\+?infinity|∞)"
_SAMPLE = 200
_NEVER_THOUSANDS = {"lon", "lat", "alpha"}
_OFTEN_THOUSANDS = {"demand", "fixed_cost", "build_cost", "capacity", "min_load"}


def looks_numeric(text: str) -> bool:
    if re.fullmatch(PLAIN, text):
        return True
    return bool(re.search("[0-9]", text)) and any(
        re.fullmatch(style, text) for style in _STYLES.values()
    )


def is_prose(cells: Cells) -> bool:
    """Whether the column has text, and not one cell that begins like a number or a gap."""
    if isinstance(cells, NumberCells) or looks_numeric(cells.take(np.arange(1)).texts()[0]):
        return False
    blank = cells.matches("")
    figures = cells.matches(f"[^A-Za-z]*[0-9].*|PT[0-9].*[HMS]|#.*|{_MISSING}|{_INFINITE}") & ~blank
    return not figures.any() and not blank.all()


def is_gap(text: str) -> bool:
    return re.fullmatch(f"{_MISSING}|{_INFINITE}", text) is not None


def readings(cells: Cells) -> Iterator[Floats]:
    """The values under each decimal mark, with NaN for a cell that is no such number."""
    if isinstance(cells, NumberCells):
        yield cells.stored_numbers()
        return
    for decimal, style in _STYLES.items():
        values = np.full(len(cells), np.nan)
        if len(rows := np.flatnonzero(cells.matches(style))):
            values[rows] = cells.take(rows).parse(decimal)
            yield values


def read_numbers(
    sheet: Sheet,
    column: int,
    role: str,
    option: str | None = None,
    read_others: Callable[[Indices], Floats] | None = None,
) -> Floats:
    """The column's values, with NaN where a cell is blank or says that it is missing.

    `read_others` is given the rows that hold anything else, which are otherwise an error.
    """
    sheet.roles[column] = role
    cells = sheet.columns[column]
    if isinstance(cells, NumberCells):
        return cells.stored_numbers()
    stored = cells.stored_numbers()
    values = np.full(len(cells), np.nan) if stored is None else stored.copy()
    if stored is None and len(cells) <= _SAMPLE and cells.matches(PLAIN).all():
        return np.array(cells.parse("."))
    written = np.isnan(values)
    fits = {".": cells.matches(_STYLES["."]) & written}
    fits[","] = (
        fits["."] if _plainly_points(cells, fits["."]) else cells.matches(_STYLES[","]) & written
    )
    rest = np.flatnonzero(written & ~fits["."] & ~fits[","])
    if len(rest):
        others = cells.take(rest)
        infinite = others.matches(_INFINITE)
        if len(bad := rest[~infinite & ~others.matches(_MISSING)]):
            if read_others is None:
                raise not_a_number(sheet, bad[0], column, option)
            values[bad] = read_others(bad)
        values[rest[infinite]] = np.inf
    decimal = "." if fits[","] is fits["."] else _decimal_mark(sheet, column, fits)
    rows = np.flatnonzero(fits[decimal])
    if len(rows):
        values[rows] = cells.take(rows).parse(decimal)
    if decimal == ",":
        sheet.remark("decimal comma")
        sheet.pins["decimal"] = "comma"
    return values


def read_amounts(sheet: Sheet, column: int, role: str, blank: Floats | float = np.nan) -> Floats:
    """Numbers that must be finite. `blank` is what a gap stands for, in all rows or in each.

    A dash is 0, as in Excel's accounting format. Any other mark is taken for a gap.
    """
    values, cells = read_numbers(sheet, column, role), sheet.columns[column]
    if (gaps := np.isnan(values)).any() and not isinstance(cells, NumberCells):
        dashes = gaps & cells.matches("-|--|–|—") & (np.asarray(blank) != 0)
        dashes &= role not in ("alpha", "outside_cost")
        cure = "Write a number, or leave it blank for none."
        sheet.unclear(column, dashes, "as 0", "Write 0, or the number that it stands for.")
        marks = gaps & ~dashes & ~cells.matches(_BLANK) & np.isinf(blank)
        sheet.unclear(column, marks, "as a blank", cure)
        values[dashes] = 0
    values = np.where(np.isnan(values), blank, values)
    cure = "Fill it in" if role in {"alpha", "attractiveness"} else "Fill it in, with 0 for none"
    wrong = ~np.isfinite(values) & (values != blank)
    refuse(sheet, column, wrong, f"is not a finite number. {cure}.")
    return values


def refuse(sheet: Sheet, column: int, wrong: Mask, complaint: str) -> None:
    """Raise an error about the first wrong cell, if there is one."""
    if wrong.any():
        row = int(wrong.argmax())
        text = sheet.text(row, column)
        more = f" The same holds for {wrong.sum() - 1:,} more." if wrong.sum() > 1 else ""
        subject = quoted(text) if text else "a blank or missing value"
        raise sheet.error(f"{subject} {complaint}{more}", row, column)


def _plainly_points(cells: Cells, with_point: Mask) -> bool:
    """A shortcut for the usual column: early cells prove the point, and none has a comma."""
    head = cells.take(np.arange(min(len(cells), _SAMPLE)))
    if not (with_point[:_SAMPLE] & ~head.matches(_STYLES[","])).any():
        return False
    rest = np.flatnonzero(~with_point)
    return not len(rest) or not cells.take(rest).matches(".*[0-9].*").any()


def _decimal_mark(sheet: Sheet, column: int, fits: dict[str, Mask]) -> str:
    point, comma = fits["."] & ~fits[","], fits[","] & ~fits["."]
    if point.any() and comma.any():
        usual, odd = (point, comma) if point.sum() >= comma.sum() else (comma, point)
        row, other = int(odd.argmax()), int(usual.argmax())
        raise sheet.error(
            f"{quoted(sheet.text(row, column))} and {quoted(sheet.text(other, column))} "
            f"({sheet.where(other)}) have different decimal marks. Use one throughout.",
            row,
            column,
        )
    if point.any() or comma.any():
        return "." if point.any() else ","
    doubtful = sheet.columns[column].matches(".*[.,].*") & fits["."]
    if not doubtful.any():
        return "."
    row = int(doubtful.argmax())
    text = sheet.text(row, column)
    mark = "." if "." in text else ","
    decimal = _settle(sheet, column, mark, doubtful, bare=bool((fits["."] & ~doubtful).any()))
    if decimal is None:
        raise sheet.error(
            f"{quoted(text)} could mean {text.replace(mark, '')} or have three decimals. Save the "
            f"column without thousands separators or, if they are decimals, write {text}0 here; "
            "or name the decimal mark with --decimal point or --decimal comma.",
            row,
            column,
        )
    sheet.pins["decimal"] = "point" if decimal == "." else "comma"
    if decimal != mark and sheet.roles[column]:
        sheet.remarks.append(f"{quoted(text)} read as {text.replace(mark, '')}")
    return decimal


def _settle(sheet: Sheet, column: int, mark: str, doubtful: Mask, bare: bool) -> str | None:
    """The decimal mark of a column in which every mark has three digits after it, as in 1.234.

    `bare` is whether it also has numbers with no mark, as a column of 950 and 1.402 does.
    """
    role = sheet.roles[column]
    alike = (sheet.columns[column].matches(f".*[{mark}].*") | ~doubtful).all()
    if alike and role in _NEVER_THOUSANDS:
        return mark
    if sheet.options.decimal is not None:
        return "." if sheet.options.decimal == "point" else ","
    proved = _proved_elsewhere(sheet)
    if alike and mark == sheet.usual_decimal:
        return None if proved == {","} else mark
    counts = bare and role in _OFTEN_THOUSANDS
    if len(proved) == 1:
        # Coordinates pasted with points say nothing of how a spreadsheet wrote the population.
        return None if counts and mark == "." and mark in proved else next(iter(proved))
    if proved or not alike:
        return None
    if role in {"x", "y"} and not bare and _leaves_thousands_plain(sheet):
        return mark
    return sheet.usual_decimal if counts and doubtful.sum() > 1 else None


def _leaves_thousands_plain(sheet: Sheet) -> bool:
    counts = [k for k, role in sheet.roles.items() if role in _OFTEN_THOUSANDS]
    return any(sheet.columns[k].matches("[0-9]{4,}").any() for k in counts)


def _proved_elsewhere(sheet: Sheet) -> set[str]:
    """The decimal marks that the first rows of the table's columns of figures leave no doubt of."""
    if sheet.decimals is None:
        sheet.decimals = set()
        ids = {k for k, role in sheet.roles.items() if role in {"id", "zone", "site"}}
        ids.update(headers.ranked("id", sheet.keys))
        for column in set(range(min(len(sheet.columns), _SAMPLE))) - ids:
            head = sheet.columns[column].take(np.arange(min(len(sheet), _SAMPLE)))
            stored = head.stored_numbers()
            written = np.full(len(head), True) if stored is None else np.isnan(stored)
            point, comma = (head.matches(style) for style in _STYLES.values())
            if (point | comma | head.matches(_MISSING)).all():
                proofs = {".": point & ~comma & written, ",": comma & ~point & written}
                sheet.decimals.update(mark for mark, rows in proofs.items() if rows.any())
    return sheet.decimals


def not_a_number(
    sheet: Sheet, row: int, column: int, option: str | None, more: str = ""
) -> InputError:
    text = sheet.text(row, column)
    if text.startswith("#"):
        cure = "Mend the formula that gave this error"
    elif text == sheet.header[column]:
        cure = "Delete this repeated header"
    elif re.fullmatch(r"[0-9., ]*[0-9] ?[^\W\d]+\.?", text):
        cure = "Remove the unit"
    elif row == 0 and not re.search(r"\d", text):
        cure = "Delete the row if it holds units or a second header"
    else:
        cure = "Write a plain number, such as 12.5"
    other = f", or name another column with {option}" if option else ""
    return sheet.error(f"{quoted(text)} is not a number. {cure}{other}.{more}", row, column)
