"""Ids: read as text, and explained when two tables spell them differently."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from copy import copy
from decimal import Decimal

import numpy as np

from rutloc.options.tables import has_own_candidates
from rutloc.readers.data.lazy_ids import LazyIds
from rutloc.readers.data.limits import PLACES, check_growth
from rutloc.readers.sheets.cells import Cells
from rutloc.readers.sheets.sheet import UNCALCULATED, Sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Indices

_EXPONENT = r"[0-9]+(\.[0-9]+)?[eE]\+?[0-9]{1,2}"
_LIKE = 0.7
LAZY_ROWS = 500_000
_SUSPECTS = 1 << 16
_AS_TEXT = "Export the table again with the id column formatted as text"


def is_large(sheet: Sheet) -> bool:
    """Whether its ids are left lazy. No cost table then needs them."""
    options = sheet.options
    alone = sheet.table == "zones" and options.costs is None and has_own_candidates(options)
    return alone and len(sheet) > LAZY_ROWS


def repeats(cells: Cells) -> Indices:
    """Some rows that are blank or may share their text: none if all are distinct ids."""
    hashes = cells.hashes()
    ordered = np.sort(hashes)
    twice = ordered[1:][ordered[1:] == ordered[:-1]][:_SUSPECTS]
    shared = np.flatnonzero(np.isin(hashes, twice))[:_SUSPECTS] if len(twice) else np.arange(0)
    return np.union1d(shared, np.flatnonzero(cells.matches(""))[:1])


def read_lazily(sheet: Sheet, column: int, advice: str) -> LazyIds:
    sheet.roles[column] = "id"
    if len(rows := repeats(sheet.columns[column])):
        suspects = copy(sheet)
        suspects.keep(rows)
        read_unique(suspects, column, "id", advice)
    return LazyIds(sheet.columns[column])


def _rounded(text: str) -> str:
    long = re.fullmatch(f"[0-9]{{12,30}}|{_EXPONENT}", text)
    return f"{Decimal(text):.2e}" if long else text


def _no_zeros(text: str) -> str:
    return re.sub(r"^0+(?=[0-9])", "", text)


def _no_decimals(text: str) -> str:
    if re.fullmatch(_EXPONENT, text) and float(text) < 1e11:
        text = f"{Decimal(text):f}"
    return text.rstrip("0").rstrip(".") if re.fullmatch(r"[0-9]+\.[0-9]*", text) else text


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


_MISMATCHES: list[tuple[Callable[[str], str], str]] = [
    (_no_zeros, f"a spreadsheet probably dropped the leading zeros. {_AS_TEXT}"),
    (lambda text: _no_decimals(_no_zeros(text)), f"one was saved as a number. {_AS_TEXT}"),
    (lambda text: re.sub("^X(?=[0-9])", "", text), "R added the X. Use check.names = FALSE"),
    (_letters, "they differ in case, accents, spaces or punctuation. Spell them alike"),
]


def loosely(text: str) -> str:
    """One spelling for ids that differ only by what spreadsheets and typists do to them."""
    if (
        text.isascii()
        and text.isalnum()
        and text[0] not in "0X"
        and (text.isdigit() or text[0] > "9")
    ):
        return text.lower()
    number = _no_decimals(_no_zeros(re.sub("^X(?=[0-9])", "", text)))
    return number if re.fullmatch(r"[0-9.]+", number) else _letters(text) or text


def read_codes(sheet: Sheet, column: int, role: str) -> tuple[Indices, list[str]]:
    """Each row's place among the distinct ids, and those ids."""
    sheet.roles[column] = role
    codes, ids = sheet.columns[column].coded()
    if sheet.stored is not None:
        check_growth(len(ids), PLACES, sheet.stored, sheet.name)
    if UNCALCULATED in ids:
        raise sheet.error(
            quoted(UNCALCULATED), int(np.argmax(codes == ids.index(UNCALCULATED))), column
        )
    if "" in ids:
        row = int(np.argmax(codes == ids.index("")))
        cure = "Fill it in, or delete the row if it holds units, totals or a remark."
        raise sheet.error(f"the id is blank or missing. {cure}", row, column)
    return codes, ids


def read_unique(sheet: Sheet, column: int, role: str, advice: str = "") -> list[str]:
    codes, ids = read_codes(sheet, column, role)
    if len(ids) < len(codes):
        row = int(np.argmax(codes != np.arange(len(codes))))
        text = ids[codes[row]]
        cure = "Give each row an id of its own, or merge the rows."
        if re.fullmatch(_EXPONENT, text):
            cure = f"A spreadsheet probably rounded long ids. {_AS_TEXT}."
        message = f"the id {quoted(text)} is already on {sheet.where(codes[row])}. {cure} {advice}"
        raise sheet.error(message.strip(), row, column)
    return ids


def positions(ids: Sequence[str], among: Sequence[str]) -> Indices:
    """The place of each id among the others, or -1."""
    if ids is among:
        return np.arange(len(ids))
    wanted = set(ids) if isinstance(among, LazyIds) else None
    places = {each: k for k, each in enumerate(among) if wanted is None or each in wanted}
    return np.array([places.get(each, -1) for each in ids], np.int64)


def mismatch_cause(missing: Sequence[str], spare: Collection[str]) -> str | None:
    """Why ids that one table lacks are probably there all the same, among its unmatched ones."""
    rounding = f"a spreadsheet probably rounded the long ids. {_AS_TEXT}"
    damaged = f"({_EXPONENT})|[0-9]{{15}}0+"
    for spell, cause in [*_MISMATCHES, (_rounded, rounding)]:
        spellings = {spell(each): each for each in spare}
        for each in missing:
            other = spellings.get(spell(each))
            if other is None:
                continue
            if spell is not _rounded or any(re.fullmatch(damaged, text) for text in (each, other)):
                cure = "" if spell is _rounded else ", or give --match-ids loose"
                return f"It has {quoted(other)} for {quoted(each)}: {cause}{cure}."
    return None


def is_typo(real: str, typed: str) -> bool:
    """Ids that differ only in their digits are neighbours in a series, and no typos."""
    letters = [re.sub("[0-9]", "", each[:100]).casefold() for each in (real, typed)]
    if letters[0] == letters[1]:
        return False
    from difflib import SequenceMatcher

    return SequenceMatcher(None, real[:100].casefold(), typed[:100].casefold()).ratio() >= _LIKE
