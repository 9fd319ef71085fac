"""The planner's constraints: how each becomes a row, and how it is put in words.

The solver and the proof checker know only rows, so a new constraint is an option and a `Kind`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ConstraintOptions
from rutloc.wording import counted
from rutloc_core.arrays import Floats, Mask
from rutloc_core.problem.constraints import COUNT, Constraints, Row

BUDGET = "budget"


@dataclass(frozen=True)
class Sites:
    """What rows are built from."""

    ids: Sequence[object]
    build_costs: Floats
    required: Mask
    forbidden: Mask


@dataclass(frozen=True)
class Kind:
    build: Callable[[ConstraintOptions, Sites], Row | None]
    title: str
    """Heads its limits in a report."""
    phrase: str
    """Names it in a sentence, with its limits in the braces."""
    violation: Callable[[float, str], str]
    """A sentence on a plan with this total, beside these limits."""
    remark: str
    """Stands beside a change of one site that would break it."""
    bare_high: bool = False
    """Whether its upper limit goes without the words "at most"."""


def _count(options: ConstraintOptions, sites: Sites) -> Row:
    ceilings = (options.count, options.max_count, len(sites.ids))
    least = min(max(options.count or 0, options.min_count or 0), len(sites.ids) + 1)
    return Row.count(len(sites.ids), least, min(each for each in ceilings if each is not None))


def _budget(options: ConstraintOptions, sites: Sites) -> Row | None:
    if options.budget is None:
        return None
    if (costs := sites.build_costs).min() < 0:
        raise InputError(
            f"site {sites.ids[int(costs.argmin())]!r} costs {costs.min():g}, and --budget takes no"
            " negative cost. Give the sites a build_cost column."
        )
    return Row(BUDGET, costs, high=options.budget)


KINDS = {
    COUNT: Kind(
        _count,
        title="Number of sites",
        phrase="a count of {}",
        violation=lambda total, limits: (
            f"It opens {counted(round(total), 'site')}, and the count must be {limits}."
        ),
        remark="breaks the count",
    ),
    BUDGET: Kind(
        _budget,
        title="Budget",
        phrase="a budget of {}",
        violation=lambda total, limits: f"It spends {total:,.12g}, and the budget is {limits}.",
        remark="over budget",
        bare_high=True,
    ),
}


def constraints_of(options: ConstraintOptions, sites: Sites) -> Constraints:
    rows = (kind.build(options, sites) for kind in KINDS.values())
    return Constraints(sites.required, sites.forbidden, tuple(filter(None, rows)))


def budget_of(constraints: Constraints) -> Row:
    """The budget's row; without one, a row that limits nothing."""
    return constraints.row(BUDGET) or Row(BUDGET, np.zeros(len(constraints.required)))


def limits_of(row: Row, low: bool = True, high: bool = True) -> str:
    """Such as "5" or "at least 3 and at most 7". It is empty if the row limits nothing."""
    low &= row.low > np.minimum(row.coefficients, 0).sum()
    high &= row.high < (len(row.coefficients) if row.name == COUNT else math.inf)
    if low and high and row.low == row.high:
        return f"{row.low:,.12g}"
    ends = [f"at least {row.low:,.12g}"] if low else []
    if high:
        ends.append(f"{'' if KINDS[row.name].bare_high else 'at most '}{row.high:,.12g}")
    return " and ".join(ends)


def violation_of(row: Row, plan: Mask) -> str | None:
    if row.allows(total := float(row.coefficients @ plan)):
        return None
    return KINDS[row.name].violation(total, limits_of(row, total < row.low, total > row.high))
