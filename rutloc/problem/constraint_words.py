"""A row of the constraints in words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rutloc.problem.constraints import KINDS, QUOTA, kind_of, label_of
from rutloc.problem.site_lists import named
from rutloc.wording import listed_ids
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import COUNT, Constraints, Row


def limits_of(row: Row, low: bool = True, high: bool = True) -> str:
    """Such as "5" or "at least 3 and at most 7". It is empty if the row limits nothing."""
    kind, least, most = KINDS[kind_of(row)], row.low - _base(row), row.high - _base(row)
    low &= least > 0
    high &= most < (len(row.coefficients) if row.name == COUNT else math.inf)
    if least == most and (kind.group or (low and high)):
        return f"{least:,.12g}"
    ends = [f"at least {least:,.12g}"] if low else []
    if high:
        ends.append(f"{'' if kind.bare_high else 'at most '}{most:,.12g}")
    return " and ".join(ends)


def phrase_of(row: Row, low: bool = True) -> str:
    """Names it in a sentence. It is empty if the row limits nothing."""
    limits = limits_of(row, low)
    return limits and KINDS[kind_of(row)].phrase.format(limits, label=label_of(row))


def conditions_of(constraints: Constraints) -> Iterator[tuple[str, str, str]]:
    """For a report: each kind of constraint in force, its title and its limits."""
    by_kind: dict[str, list[str]] = {}
    for row in constraints.rows:
        kind, label, limits = kind_of(row), label_of(row), limits_of(row)
        if limits:
            text = f"{label}: {limits}" if kind == QUOTA else label or limits
            by_kind.setdefault(kind, []).append(text)
    for kind, texts in by_kind.items():
        yield kind, KINDS[kind].title, listed_ids([*dict.fromkeys(texts)], 6)


def violation_of(row: Row, plan: Mask, ids: Sequence[str]) -> str | None:
    if row.allows(total := float(row.coefficients @ plan)):
        return None
    limits = limits_of(row, total < row.low, total > row.high)
    sites = named("site", ids, plan & (row.coefficients != 0))
    text = KINDS[kind_of(row)].violation(total - _base(row), limits)
    return text.format(label=label_of(row), sites=sites)


def _base(row: Row) -> float:
    """People count a row from its lowest total, so a negative term counts a site that closes."""
    return float(np.minimum(row.coefficients, 0).sum())
