"""Which groups or sites are at fault, where quotas and distances leave no plan."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rutloc.problem.constraint_words import phrase_of
from rutloc.problem.constraints import ADD, QUOTA, kind_of, label_of, simplified
from rutloc.problem.site_lists import named
from rutloc.wording import counted, listed_ids
from rutloc_core.problem.constraints import Constraints, Row

_SECONDS = 3.0


def plain_clashes(constraints: Constraints, ids: Sequence[str]) -> Iterator[str]:
    """Those that show by counting."""
    if not (rows := [row for row in constraints.rows if label_of(row)]):
        return
    simple, by_column = simplified(constraints), dict[str, list[Row]]()
    for row in rows:
        members = row.coefficients > 0
        if (opened := members & simple.required).sum() > row.high:
            yield (
                f"The {named('site', ids, opened)} must open, which breaks {phrase_of(row)}."
                " Relax one of the two."
            )
        if (able := int((members & ~simple.forbidden).sum())) < row.low:
            yield f"No plan meets {phrase_of(row)}: only {counted(able, 'site')} there may open."
        if kind_of(row) == QUOTA:
            by_column.setdefault(label_of(row).partition(" = ")[0], []).append(row)
    total = constraints.row(ADD) or constraints.rows[0]
    among = (total.coefficients > 0) & ~simple.forbidden
    for column, groups in by_column.items():
        members = np.sum([row.coefficients for row in groups], axis=0)
        if members.max() > 1:  # a group has two quotas
            continue
        lows = {label_of(row).partition(" = ")[2]: row.low for row in groups if row.low > 0}
        if (needed := sum(lows.values())) > total.high:
            yield (
                f"The quotas on {column} need {needed:,.0f} sites, for {listed_ids([*lows])}. But"
                f" at most {total.high:,.0f} may open. Lower the quotas, or open more."
            )
        room = sum(min(row.high, float(row.coefficients @ among)) for row in groups)
        if (room := room + (among & (members == 0)).sum()) < total.low <= among.sum():
            full = [k for k in groups if k.high < k.coefficients @ among]
            values = [label_of(row).partition(" = ")[2] for row in full]
            yield (
                f"The quotas on {column}, for {listed_ids(values)}, leave room for {room:,.0f} of"
                f" the {total.low:,.0f} sites that must open. Raise the quotas, or open fewer."
            )


def at_fault(constraints: Constraints) -> Constraints | None:
    """With only those quotas and distances that it takes to leave no plan, if they leave none.

    This only shortens a message, after the search has ruled out every plan.
    """
    plain = [row for row in constraints.rows if not label_of(row)]
    rows, deadline = [row for row in constraints.rows if label_of(row)], time.monotonic() + _SECONDS
    if not rows or not _clash(constraints, [*plain, *rows], deadline):
        return None
    size = len(rows)
    while size > 1 and time.monotonic() < deadline:
        size = (size + 1) // 2
        for first in reversed(range(0, len(rows), size)):
            fewer = rows[:first] + rows[first + size :]
            rows = fewer if _clash(constraints, [*plain, *fewer], deadline) else rows
    return replace(constraints, rows=(*plain, *rows))


def _clash(given: Constraints, rows: list[Row], deadline: float) -> bool:
    from scipy.optimize import Bounds, LinearConstraint, milp

    if (left := deadline - time.monotonic()) <= 0:
        return False
    low, high = np.array([row.limits for row in rows]).T
    found = milp(
        np.zeros(len(given.required)),
        integrality=1,
        bounds=Bounds(1.0 * given.required, 1.0 * ~given.forbidden),
        constraints=LinearConstraint(np.array([row.coefficients for row in rows]), low, high),
        options={"time_limit": left},
    )
    return bool(found.status == 2)
