"""Rows that sum other rows, and so would count their demand twice."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import NumberCells
from rutloc.readers.sheets.numbers import PLAIN, readings
from rutloc.readers.sheets.sheet import UNCALCULATED, Sheet
from rutloc.wording import listed, quoted
from rutloc_core.arrays import Floats, Indices, Mask

_NAMED = (
    rf"(?i:({headers.TOTAL}|all|alle|overall|average|mean)([ :(_-].*)?|.*[ _-]({headers.TOTAL}))"
)
_SEEN = 20
_NESTED_SEEN = 200_000
_ROUNDING, _NAMED_ROUNDING = 1e-3, 1e-2
_RARELY_BY_CHANCE = 500
"""A sum of this size, and not round, is seldom met exactly by another zone's demand."""


def drop_named_totals(sheet: Sheet) -> None:
    """A zone or site may really be called Total, so the row must also add up or be bare."""
    if len(sheet) < 3:
        return
    named = np.zeros(len(sheet), np.bool_)
    for cells in sheet.columns[: 3 if len(sheet) < 100_000 else 1]:
        figures = isinstance(cells, NumberCells) or (
            len(sheet) < 1000 and cells.matches(PLAIN).all()
        )
        if not figures:
            named |= cells.matches(_NAMED)
    first = int(sheet.counter == 0 and len(sheet.header) > 1)
    named[-1] |= not sheet.text(len(sheet) - 1, first) and bool(sheet.text(0, first))
    rows = np.flatnonzero(named)
    if not len(rows):
        return
    totals = np.zeros(len(rows), np.bool_)
    means = sheet.columns[first].take(rows).matches("(?i:average|mean|all|grand total)")
    for values in _figures(sheet):
        totals |= _add_up(values, rows, means)
    if rows[-1] == len(sheet) - 1:
        last = [text for k, text in enumerate(sheet.row(rows[-1], _SEEN)) if text and k >= first]
        last = [text for text in last if text != UNCALCULATED]
        bare = not re.search("[0-9]", "".join(last)) and sum(map(bool, sheet.header)) > len(last)
        totals[-1] |= bare and bool(last) and headers.is_total(last[0])
    if totals.any():
        labels = [sheet.text(row, first) for row in rows[totals][:4]]
        skip_totals(sheet, rows[totals], labels)


def skip_totals(sheet: Sheet, rows: Indices, labels: Sequence[str]) -> None:
    if len(rows) == 1:
        sheet.remarks.append(f"{sheet.where(rows[0])} skipped as a total ({quoted(labels[0])})")
    else:
        sheet.remarks.append(
            f"{len(rows):,} rows skipped as totals or parts, such as {listed(labels[:3])}"
        )
    sheet.drop(rows)


def _figures(sheet: Sheet) -> Iterator[Floats]:
    """The columns that could be summed."""
    aside = {k for kind in ("lon", "lat", "x", "y", "id") for k in headers.ranked(kind, sheet.keys)}
    for column, cells in enumerate(sheet.columns[:_SEEN]):
        if column and column not in aside and column != sheet.counter:
            yield from readings(cells)


def _add_up(values: Floats, rows: Indices, means: Mask) -> Mask:
    """Which rows sum all the rest, or the run just above or below; or as `means`, average all."""
    stated = values[rows]
    rest = np.where(np.isfinite(values), values, 0)
    rest[rows] = 0
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.concatenate([[0], np.cumsum(rest)[rows], [rest.sum()]])
        sums, sizes = np.diff(ends), np.diff([-1, *rows, len(values)]) - 1

        def equal(others: Floats) -> Mask:
            return np.isclose(stated, others, rtol=_NAMED_ROUNDING, atol=0) & (stated != 0)

        found = (equal(ends[-1]) | (equal(ends[-1] / max(sizes.sum(), 1)) & means)) & (
            sizes.sum() > 1
        )
        for run in (slice(None, -1), slice(1, None)):
            # A group of one proves nothing, but is believed among larger ones.
            if (equal(sums[run]) & (sizes[run] > 1)).any():
                found |= equal(sums[run])
    return found


def unnamed_totals(sheet: Sheet, ids: Ids, demand: Floats, costed: Collection[str] | None) -> Mask:
    """Zones that hold other zones, as a country and its states do in a table of districts.

    `costed` are the ids that a cost table has. A row that is only suspect stays, with a warning.
    """
    rest = np.nan_to_num(demand)
    totals = _nested(ids, rest, costed)
    rest[totals] = 0
    row = int(rest.argmax())
    others, parts = rest.sum() - rest[row], np.count_nonzero(rest) - 1
    exact = parts > 1 and np.isclose(rest[row], others, rtol=1e-9 if parts < 20 else 1e-4, atol=0)
    rare = exact and parts > 2 and rest[row] >= _RARELY_BY_CHANCE and (rest % 50).any()
    if (exact and totals.any()) or (rare and costed is not None and ids[row] not in costed):
        totals[row] = True
    elif exact and parts > 2:
        sum_of = f"the demand of {quoted(ids[row])} is the sum of all the other zones'"
        if rare:
            totals[row] = True
            sheet.warn(f"{sum_of}, so it is left out as a total. To keep it, give --as-is.", row)
        elif row in (0, len(ids) - 1):
            sheet.warn(f"{sum_of}. If it is a total, leave it out with --ignore-zones.", row)
    elif parts > 2 and rest[row] > others / 2 and headers.is_total(ids[row]):
        sheet.warn(
            f"{quoted(ids[row])} is taken as a zone, since it is not the sum of the others. If it "
            "is a total, leave it out with --ignore-zones.",
            row,
        )
    return totals


def _nested(ids: Ids, demand: Floats, costed: Collection[str] | None) -> Mask:
    """The rows that count twice, where a code begins the codes of its parts in the rows below.

    Nearly all the sums must prove that the codes nest, for 10 also begins 100 and 101. A row then
    gives way to its parts, unless those are only some of it, as a city within its district is.
    """
    twice = np.zeros(len(ids), np.bool_)
    first = ids[:_NESTED_SEEN]
    if not any(map(str.startswith, first[1:], first)):
        return twice
    ids, proofs, trials = list(ids), 0, 0
    below: list[int] = []  # the rows so far that are part of no other
    for row in range(len(ids) - 1, -1, -1):
        parts = []
        while below and ids[below[-1]].startswith(ids[row]):
            parts.append(below.pop())
        if parts:
            inside, count = demand[parts].sum(), np.count_nonzero(demand[parts])
            whole = inside > 0 and abs(inside - demand[row]) <= _ROUNDING * inside
            proofs, trials = proofs + bool(whole and count > 1), trials + bool(count > 1)
            if costed is not None and not whole:
                whole = ids[row] not in costed and any(ids[k] in costed for k in parts)
            if whole or inside >= demand[row] or (count > 1 and 2 * inside > demand[row]):
                twice[row] = True
            else:
                twice[row + 1 : below[-1] if below else None] = True
        below.append(row)
    return twice & (proofs > max(1, 0.75 * trials))
