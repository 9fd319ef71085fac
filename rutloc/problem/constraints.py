"""The planner's constraints: how each becomes a row, and how it is put in words.

The solver and the proof checker know only rows, so a new constraint is an option and a `Kind`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ConstraintOptions, flag
from rutloc.readers import COLUMNS, Tables
from rutloc.wording import counted
from rutloc_core.arrays import Floats, Mask
from rutloc_core.problem.constraints import COUNT, Constraints, Row

BUDGET, ADD, CLOSE = "budget", "add", "close"


@dataclass(frozen=True)
class Sites:
    """What rows are built from."""

    ids: Sequence[object]
    build_costs: Floats
    required: Mask
    forbidden: Mask
    existing: Mask
    new: Mask
    """Neither existing nor a competitor's."""
    tables: Tables | None = None

    def column(self, name: str, option: str) -> Floats:
        """A declared column of numbers, which the option needs. Competitors count for nothing."""
        if (values := getattr(self.tables, COLUMNS[name].field, None)) is None:
            raise InputError(f"{flag(option)} needs a {name} column in the sites table. Add one.")
        return np.where(self.existing | self.new, values, 0.0)


@dataclass(frozen=True)
class Kind:
    build: Callable[[ConstraintOptions, Sites], Row | None]
    title: str
    """Heads its limits in a report."""
    phrase: str
    """Names it in a sentence, with its limits in the braces."""
    violation: Callable[[float, str], str]
    """A sentence on a plan with this total, beside these limits."""
    remark: str = ""
    """Stands beside a change of one site that would break it, unless every change does."""
    bare_high: bool = False
    """Whether its upper limit goes without the words "at most"."""
    group: bool = False
    """Whether it fixes how many open in a group of sites that no other such row shares."""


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


def _add(options: ConstraintOptions, sites: Sites) -> Row | None:
    if options.add is None:
        return None
    number = min(options.add, len(sites.ids) + 1)
    return Row(ADD, sites.new.astype(float), number, number)


def _close(options: ConstraintOptions, sites: Sites) -> Row | None:
    if options.close and not sites.existing.any():
        raise InputError(
            "--close needs today's network, and no site is marked as existing. Give the sites an"
            " existing column, of yes and no."
        )
    if options.close is None or not sites.existing.any():
        return None
    less_kept = min(options.close, len(sites.ids) + 1) - int(sites.existing.sum())
    return Row(CLOSE, np.where(sites.existing, -1.0, 0.0), less_kept, less_kept)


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
    ADD: Kind(
        _add,
        title="New sites to open",
        phrase="opening {} of the new sites",
        violation=lambda total, limits: (
            f"It opens {counted(round(total), 'new site')}, and must open {limits}."
        ),
        group=True,
    ),
    CLOSE: Kind(
        _close,
        title="Existing sites to close",
        phrase="closing {} of the existing sites",
        violation=lambda total, limits: (
            f"It closes {counted(round(total), 'existing site')}, and must close {limits}."
        ),
        group=True,
    ),
}


def constraints_of(options: ConstraintOptions, sites: Sites) -> Constraints:
    rows = (kind.build(options, sites) for kind in KINDS.values())
    return Constraints(sites.required, sites.forbidden, tuple(filter(None, rows)))


def simplified(constraints: Constraints) -> Constraints:
    """The same plans, with rows on groups turned into what the search is best at.

    A group that is all open or all closed is required or forbidden. Groups that hold every free
    site fix the count, which then implies one of them. Rows that cannot be met leave no count.
    """
    groups = [row for row in constraints.rows if KINDS[row.name].group]
    if not groups:
        return constraints
    required, forbidden = constraints.required.copy(), constraints.forbidden.copy()
    least, most, sites = constraints.min_count, constraints.max_count, len(required)
    kept, to_open, ungrouped = [], 0, ~required & ~forbidden
    for row in groups:
        members = row.coefficients != 0
        number = int(-row.low if row.coefficients.sum() < 0 else row.low)
        free, missing = members & ungrouped, number - int((members & required).sum())
        ungrouped &= ~members
        if not 0 <= missing <= free.sum():
            least = sites + 1
        elif missing == 0:
            forbidden |= free
        elif missing == free.sum():
            required |= free
        else:
            kept.append(Row(row.name, members.astype(float), number, number))
            to_open += missing
    if not ungrouped.any():
        count = int(required.sum()) + to_open
        least, most, kept = max(least, count), min(most, count), kept[:-1]
    others = [row for row in constraints.rows[1:] if row not in groups]
    return Constraints(required, forbidden, (Row.count(sites, least, most), *others, *kept))


def budget_of(constraints: Constraints) -> Row:
    """The budget's row; without one, a row that limits nothing."""
    return constraints.row(BUDGET) or Row(BUDGET, np.zeros(len(constraints.required)))


def limits_of(row: Row, low: bool = True, high: bool = True) -> str:
    """Such as "5" or "at least 3 and at most 7". It is empty if the row limits nothing."""
    kind, least, most = KINDS[row.name], row.low - _base(row), row.high - _base(row)
    low &= least > 0
    high &= most < (len(row.coefficients) if row.name == COUNT else math.inf)
    if least == most and (kind.group or (low and high)):
        return f"{least:,.12g}"
    ends = [f"at least {least:,.12g}"] if low else []
    if high:
        ends.append(f"{'' if kind.bare_high else 'at most '}{most:,.12g}")
    return " and ".join(ends)


def violation_of(row: Row, plan: Mask) -> str | None:
    if row.allows(total := float(row.coefficients @ plan)):
        return None
    limits = limits_of(row, total < row.low, total > row.high)
    return KINDS[row.name].violation(total - _base(row), limits)


def _base(row: Row) -> float:
    """People count a row from its lowest total, so a negative term counts a site that closes."""
    return float(np.minimum(row.coefficients, 0).sum())
