"""Quotas: how many sites open among those that share a value in a column."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.options.validation import suggestion
from rutloc.readers.columns.declared import read_texts
from rutloc.readers.formats.sources import open_sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Indices, Mask

_WHOLE = r"(\d{1,9})(?:[.,]0*)?"


class Quota(NamedTuple):
    column: str
    value: str
    sites: Indices
    low: float
    high: float


def quotas_of(
    texts: Sequence[str], table: Any, column: Callable[[str], Sequence[str]], counted: Mask
) -> Iterator[Quota]:
    """Those of --quota, and then of --quotas. A value that no counted site has is no group."""
    columns: dict[str, dict[str, Indices]] = {}

    def groups(name: str) -> dict[str, Indices]:
        if name not in columns:
            columns[name] = _groups(name, column(name), counted)
        return columns[name]

    for name, low, high in map(_parsed, filter(None, texts)):
        found = groups(name).items()
        yield from (Quota(name, value, sites, low, high) for value, sites in found if len(sites))
    for where, name, value, low, high in () if table is None else _listed(table):
        if value not in groups(name):
            raise InputError(
                f"{where}: no site has the value {quoted(value)} in the column {quoted(name)}."
                f"{suggestion(value, groups(name))} Spell it as the sites table does."
            )
        if len(sites := groups(name)[value]):
            yield Quota(name, value, sites, low, high)


def columns_named(texts: Sequence[str], table: Any) -> list[str]:
    listed = [] if table is None else [each[1] for each in _listed(table)]
    return [*dict.fromkeys([*(_parsed(each)[0] for each in filter(None, texts)), *listed])]


def _groups(name: str, values: Sequence[str], counted: Mask) -> dict[str, Indices]:
    members: dict[str, list[int]] = {}
    for site, value in enumerate(map(str.strip, values)):
        members.setdefault(value, []).extend([site] if counted[site] else [])
    members.pop("", None)
    if not members:
        raise InputError(f"a quota names the column {quoted(name)}, which is blank. Fill it in.")
    return {value: np.array(sites, np.int64) for value, sites in members.items()}


def _parsed(text: str) -> tuple[str, float, float]:
    name, _, ends = text.rpartition("=")
    low, colon, high = ends.partition(":")
    if not (name.strip() and colon and (low + high).strip()):
        raise InputError(
            f"--quota is {quoted(text)}. It must be COLUMN=LOW:HIGH, such as ward=1:3. Either end"
            " may be blank: ward=:2 is at most 2 in each ward."
        )
    return name.strip(), *_ends(low, high, f"--quota {quoted(text)}")


def _listed(table: Any) -> Iterator[tuple[str, str, str, float, float]]:
    sheet = open_sheet(table, "quotas", TableOptions(as_is=True))
    ends = {name: sheet.named(name) is not None for name in ("min", "max")}
    if not all(ends.values()) and (len(sheet.header) != 3 or not any(ends.values())):
        raise sheet.error(f"it has {sheet.names()}. Quotas need column, value, min and max.")
    names, values = (read_texts(sheet, name) for name in ("column", "value"))
    lows, highs = (read_texts(sheet, k) if ends[k] else [""] * len(sheet) for k in ends)
    for row, (name, value, low, high) in enumerate(zip(names, values, lows, highs, strict=True)):
        where = f"{sheet.name}, {sheet.where(row)}"
        yield where, name.strip(), value.strip(), *_ends(low, high, where)


def _ends(low: str, high: str, where: str) -> tuple[float, float]:
    def number(text: str, blank: float) -> float:
        if text and (not (found := re.fullmatch(_WHOLE, text)) or text.endswith((",000", ".000"))):
            raise InputError(f"{where}: {quoted(text)} is no whole number of sites. Correct it.")
        return int(found[1]) if text and found else blank

    least, most = number(low.strip(), 0), number(high.strip(), math.inf)
    if least > most:
        raise InputError(f"{where}: it asks for at least {least} and at most {most}. Swap the two.")
    return least or -math.inf, most
