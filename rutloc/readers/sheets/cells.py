"""One column of a table. Text stays text until its meaning is known."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol, Self

import numpy as np

from rutloc.readers.data.limits import MAX_PLACES, check_count
from rutloc_core.arrays import Floats, Indices, Mask

PADDING = " \t\n\r\xa0\u2009\u200b\u202f\u3000\ufeff"
NOT_OF_A_NUMBER = {".": "[^0-9eE.+-]", ",": "[^0-9eE,+-]"}
"""For each decimal mark: the group marks and currency signs to drop from a valid number."""
_RUN = 1 << 16
_POWERS = np.array([float(10**k) for k in range(23)])


class Cells(Protocol):
    def __len__(self) -> int: ...

    def take(self, rows: Indices) -> "Cells": ...

    def below(self, text: str) -> "Cells":
        """These cells, under one more."""

    def texts(self) -> list[str]:
        """Every cell, without its padding."""

    def coded(self) -> tuple[Indices, list[str]]:
        """For each cell, its place among the distinct texts; and those, in order of appearance."""

    def hashes(self) -> np.ndarray:
        """A number for each cell. Equal cells have the same, and others nearly never do."""

    def matches(self, pattern: str) -> Mask:
        """Which cells match in full. The pattern must suit both `re` and RE2."""

    def stored_numbers(self) -> Floats | None:
        """The cells that the source holds as numbers, with NaN for the rest; None if all text."""

    def parse(self, decimal: str) -> Floats:
        """The values, given that every cell is a number written with this decimal mark."""


def as_text(value: Any) -> str:
    """A value as its owner would type it: 12.0 is 12, and a missing value is blank."""
    if isinstance(value, str):
        return value.strip(PADDING)
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(float(value)) <= 2**53 else str(value)
    if isinstance(value, Decimal):
        return "" if value.is_nan() else _without_zeros(f"{value:f}")
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip(PADDING)
    return "" if value is None or type(value).__name__ == "NAType" else str(value)


def _without_zeros(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number else number


def widened(values: np.ndarray) -> Floats:
    """As 64-bit numbers. Narrower ones become the decimals that they stand for: 14.3, which a
    threshold of 14.3 covers, and not 14.3000002."""
    wide = values.astype(np.float64, order="C")
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return wide
    digits = np.finfo(values.dtype).precision
    exact = np.ravel(values)
    for k in range(0, len(exact), _RUN):
        run, narrow = wide.reshape(-1)[k : k + _RUN], exact[k : k + _RUN]
        for count in (digits + 2, digits + 1, digits):
            short = rounded(narrow.astype(np.float64), count)
            np.copyto(run, short, where=short.astype(values.dtype) == narrow)
    return wide


@np.errstate(all="ignore")
def rounded(values: Floats, digits: int) -> Floats:
    """In place, to so many digits in all. A whole part that has more is kept."""
    for run in (values[k : k + _RUN] for k in range(0, len(values), _RUN)):
        places = np.nan_to_num(digits - 1 - np.floor(np.log10(np.abs(run))))
        scale = _POWERS[np.clip(places, 0, len(_POWERS) - 1).astype(np.intp)]
        np.copyto(run, np.rint(run * scale) / scale, where=places < len(_POWERS))
    return values


def head(cells: Cells, count: int) -> Cells:
    return cells.take(np.arange(min(len(cells), count)))


def check_distinct(count: int) -> None:
    check_count(count, MAX_PLACES, "distinct ids", "a column of the tables")


def composed(text: str) -> str:
    """One spelling for what looks alike: no-break spaces, and accents stored apart, as on macOS."""
    if text.isascii():
        return text
    plain = text.encode(errors="replace").decode().replace("\xa0", " ").replace("\u202f", " ")
    return unicodedata.normalize("NFC", plain)


@dataclass(frozen=True)
class TextCells:
    values: list[str]
    stored: Floats | None = None

    @classmethod
    def of(cls, values: Iterable[Any]) -> Self:
        """From a mixture of text, numbers and missing values."""
        values = list(values)
        texts = [as_text(each) for each in values]
        typed = (isinstance(each, float | np.floating | Decimal) for each in values)
        numbers = [
            text if text and held else "nan" for text, held in zip(texts, typed, strict=True)
        ]
        return cls(texts, np.array(list(map(float, numbers)), np.float64))

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Indices) -> "TextCells":
        stored = None if self.stored is None else self.stored[rows]
        return TextCells([self.values[row] for row in rows.tolist()], stored)

    def below(self, text: str) -> "TextCells":
        stored = None if self.stored is None else np.insert(self.stored, 0, np.nan)
        return TextCells([text, *self.values], stored)

    def texts(self) -> list[str]:
        return self.values

    def coded(self) -> tuple[Indices, list[str]]:
        places: dict[str, int] = {}
        codes = [places.setdefault(composed(each), len(places)) for each in self.values]
        return np.array(codes, np.int64), list(places)

    def hashes(self) -> np.ndarray:
        return self.coded()[0]

    def matches(self, pattern: str) -> Mask:
        match = re.compile(pattern).fullmatch
        return np.array([match(each) is not None for each in self.values], np.bool_)

    def stored_numbers(self) -> Floats | None:
        return self.stored

    def parse(self, decimal: str) -> Floats:
        drop = re.compile(NOT_OF_A_NUMBER[decimal]).sub
        plain = (drop("", each.replace("−", "-")).replace(",", ".") for each in self.values)
        return np.array([float(each) for each in plain], np.float64)


@dataclass(frozen=True)
class NumberCells:
    """A column that its source holds as integers or floats."""

    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Indices) -> "NumberCells":
        return NumberCells(self.values[rows])

    def below(self, text: str) -> TextCells:
        return TextCells.of(self.values).below(text)

    def texts(self) -> list[str]:
        if self.values.dtype.kind in "iu":
            return list(map(str, self.values.tolist()))
        return [as_text(each) for each in self.values]

    def coded(self) -> tuple[Indices, list[str]]:
        distinct, firsts, codes = np.unique(self.values, return_index=True, return_inverse=True)
        check_distinct(len(distinct))
        order = np.argsort(firsts)
        return np.argsort(order)[codes], NumberCells(distinct[order]).texts()

    def hashes(self) -> np.ndarray:
        return self.values

    def matches(self, pattern: str) -> Mask:
        if not pattern:
            return np.isnan(self.values)
        codes, distinct = self.coded()
        return TextCells(distinct).matches(pattern)[codes]

    def stored_numbers(self) -> Floats:
        return widened(self.values)

    def parse(self, decimal: str) -> Floats:
        return self.stored_numbers()
