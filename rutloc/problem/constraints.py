"""The planner's constraints: how each becomes a row, and the words for its kind.

The solver and the proof checker know only rows, so a new constraint is an option and a `Kind`.
A row is named for its kind. Where a kind has many, a label follows: "quota: ward = A".
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ConstraintOptions, flag
from rutloc.problem import spacing
from rutloc.problem.quotas import quotas_of
from rutloc.readers import COLUMNS, Tables
from rutloc.wording import counted, printable
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import COUNT, MOST_TERMS, Constraints, Row

BUDGET, ADD, CLOSE = "budget", "add", "close"
QUOTA, SPACING, CLEARANCE = "quota", "spacing", "clearance"
_MOST_ROWS = 100_000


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
    adding: bool = False
    """Whether the planner says how many to add."""

    def marked(self, sites: Indices | Mask) -> Floats:
        terms = np.zeros(len(self.ids))
        terms[sites] = 1.0
        return terms

    def column(self, name: str, option: str) -> Floats:
        """A declared column of numbers, which the option needs. Competitors count for nothing."""
        if (values := getattr(self.tables, COLUMNS[name].field, None)) is None:
            raise InputError(f"{flag(option)} needs a {name} column in the sites table. Add one.")
        return np.where(self.existing | self.new, values, 0.0)


@dataclass(frozen=True)
class Kind:
    build: Callable[[ConstraintOptions, Sites], Row | Iterable[Row] | None]
    title: str
    """Heads its limits in a report."""
    phrase: str
    """Names it in a sentence, with its limits in the braces. It may name its `label`."""
    violation: Callable[[float, str], str]
    """A sentence on a plan with this total, beside these limits. It may name `label`, `sites`."""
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


def _quotas(options: ConstraintOptions, sites: Sites) -> Iterator[Row]:
    def column(name: str) -> Sequence[str]:
        if sites.tables is None or sites.tables.site_column is None:
            raise InputError("a quota names a column of the sites table. Give one with --sites.")
        return sites.tables.site_column(name)

    counts = sites.new if sites.adding else sites.new | sites.existing
    for quota in quotas_of(tuple(options.quota), options.quotas, column, counts):
        high = quota.high if quota.high < len(quota.sites) else math.inf
        if quota.low > 0 or high < math.inf:
            name = printable(f"{QUOTA}: {quota.column} = {quota.value}")
            yield Row(name, sites.marked(quota.sites), quota.low, high)


def _spacing(options: ConstraintOptions, sites: Sites) -> Iterator[Row]:
    if least := options.spacing:
        for each in spacing.cliques(
            spacing.distances_of(sites.tables, "--spacing"), sites.new, least
        ):
            yield Row(f"{SPACING}: {least:,.12g}", sites.marked(each), high=1)


def _clearance(options: ConstraintOptions, sites: Sites) -> Row | None:
    if not (least := options.clearance):
        return None
    if not sites.existing.any():
        raise InputError(
            "--clearance needs today's network, and no site is marked as existing. Give the sites"
            " an existing column, of yes and no."
        )
    near = spacing.near_any(
        spacing.distances_of(sites.tables, "--clearance"), sites.existing, least
    )
    return Row(f"{CLEARANCE}: {least:,.12g}", sites.marked(near & sites.new), high=0)


KINDS = {
    COUNT: Kind(
        _count,
        title="Number of sites",
        phrase="a count of {}",
        violation=lambda total, limits: (
            f"It opens {counted(round(total), 'site')}, and the count must be {limits}."
        ),
        remark="would break the count",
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
    QUOTA: Kind(
        _quotas,
        title="Quotas",
        phrase="a quota of {} for {label}",
        violation=lambda total, limits: (
            f"It opens {counted(round(total), 'site')} with {{label}}, and the quota is {limits}."
        ),
        remark="would break a quota",
    ),
    SPACING: Kind(
        _spacing,
        title="Least distance between new sites",
        phrase="a spacing of {label}",
        violation=lambda *_: "It opens the new {sites}, which are less than {label} apart.",
        remark="too near a new site",
    ),
    CLEARANCE: Kind(
        _clearance,
        title="Least distance to an existing site",
        phrase="a clearance of {label}",
        violation=lambda *_: "It opens the new {sites}, less than {label} from an existing site.",
        remark="too near an existing site",
    ),
}


def kind_of(row: Row) -> str:
    return row.name.partition(": ")[0]


def label_of(row: Row) -> str:
    return row.name.partition(": ")[2]


def constraints_of(options: ConstraintOptions, sites: Sites) -> Constraints:
    rows, most = list[Row](), min(max(MOST_TERMS // len(sites.ids), len(KINDS)), _MOST_ROWS)
    for name, kind in KINDS.items():
        built = kind.build(options, sites) or ()
        rows += [built] if isinstance(built, Row) else islice(built, most + 1)
        if len(rows) > most:
            raise InputError(
                f"{flag(name)} makes more than {most:,} constraints, which is the limit for"
                f" {len(sites.ids):,} sites. Leave some candidates out of the table."
            )
    return Constraints(sites.required, sites.forbidden, tuple(rows))


def simplified(constraints: Constraints) -> Constraints:
    """The same plans, with rows on groups turned into what the search is best at.

    A group that is all open or all closed is required or forbidden. Groups that hold every free
    site fix the count, which then implies one of them. Rows that cannot be met leave no count.
    """
    groups = [row for row in constraints.rows if KINDS[kind_of(row)].group]
    barring = {row for row in constraints.rows if label_of(row) and row.high == 0}
    if not (groups or barring):
        return constraints
    required, forbidden = constraints.required.copy(), constraints.forbidden.copy()
    for row in barring:
        forbidden |= row.coefficients > 0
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
    others = [row for row in constraints.rows[1:] if row not in groups and row not in barring]
    return Constraints(required, forbidden, (Row.count(sites, least, most), *others, *kept))


def budget_of(constraints: Constraints) -> Row:
    """The budget's row; without one, a row that limits nothing."""
    return constraints.row(BUDGET) or Row(BUDGET, np.zeros(len(constraints.required)))
