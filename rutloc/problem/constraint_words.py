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
    by_kind: dict[str, list[Row]] = {}
    for row in filter(limits_of, constraints.rows):
        by_kind.setdefault(kind_of(row), []).append(row)
    for kind, rows in by_kind.items():
        texts = [*dict.fromkeys(label_of(row) or limits_of(row) for row in rows)]
        yield kind, KINDS[kind].title, _quotas_of(rows) if kind == QUOTA else listed_ids(texts, 6)


def _quotas_of(rows: Sequence[Row]) -> str:
    """Groups with the same limits are told together."""
    alike: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        column, _, value = label_of(row).partition(" = ")
        alike.setdefault((limits_of(row), column), []).append(value)
    texts = [
        f"{limits} {'each ' * (len(values) > 1)}for {column} {listed_ids(values, 4)}"
        for (limits, column), values in alike.items()
    ]
    return "; ".join(texts[:4]) + (f"; and {len(texts) - 4:,} more" if texts[4:] else "")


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
