"""Hold the question against the data: a threshold, a unit or a rival that the costs contradict."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rutloc.options import ProblemOptions
from rutloc.problem.duplicates import duplicate_warnings
from rutloc.problem.objectives import Question
from rutloc.readers import Tables
from rutloc.readers.sheets.units import UNITS, unit_named
from rutloc.wording import listed
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import Costs, SparseCosts
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_UNIFORM, _CERTAIN = 0.2, 10.0
"""α times a difference in cost: below the first it barely sways anyone, above the second all."""
_ZONES_SEEN, _POINTS_SEEN, _PAIRS_SEEN = 500, 100_000, 5_000_000
_COMPUTED_ZONES = 20_000
_NEARER = 10
"""A swap of lon and lat is suspected if undoing it brings the sites this many times nearer."""
_HUFF = 0.5, 6.0
"""Exponents beyond these are unlike those that are fitted to Huff's model, of about 1 to 3."""
_ROUNDING = 0.01
_TOP, _BY_CHANCE = 0.2, 3
"""The top share of the range of costs shows how many pairs a cut-off hides. So few may be none."""


def warnings(
    options: ProblemOptions, tables: Tables, arrays: Instance, question: Question
) -> Iterator[str]:
    if MODELS[arrays.model].exponential and not question.power_decay:
        yield from _alpha_warning(tables, arrays)
    if options.as_is:
        return
    if question.power_decay and not _HUFF[0] <= (alpha := np.median(arrays.alpha)) <= _HUFF[1]:
        yield (
            f"Under --decay power, α = {alpha:g} is the exponent of the cost, which is usually from"
            " 1 to 3. An α for exponential decay does not carry over: give its own with --alpha."
        )
    yield from _unit_warning(options, tables)
    yield from _threshold_warnings(options, tables, question)
    yield from _unreached_warnings(tables, question)
    yield from _swap_warning(tables)
    yield from duplicate_warnings(tables, shares=not MODELS[arrays.model].all_or_nothing)


def _unit_warning(options: ProblemOptions, tables: Tables) -> Iterator[str]:
    if tables.unit is None or (shown := unit_named(options.unit)) is None:
        return
    (kind, size, _), (other, wanted, _) = UNITS[tables.unit], UNITS[shown]
    factor, clash = size / wanted, f"The costs are in {tables.unit}, and --unit says {shown}."
    if kind != other and options.cost_factor is None:
        yield f"{clash} Choose other costs, or convert them at a speed with --cost-factor."
    elif kind == other and not math.isclose(float(options.cost_factor or 1), factor, rel_tol=0.01):
        spelt = Fraction(factor).limit_denominator(3600) if kind == "time" else f"{factor:.6g}"
        yield f"{clash} It only labels them: to convert them, give --cost-factor {spelt}."


def _threshold_warnings(
    options: ProblemOptions, tables: Tables, question: Question
) -> Iterator[str]:
    given = {
        "--within": options.within,
        "--max-cost": options.max_cost,
        "--outside-cost": options.outside_cost if question.objective.choice else None,
    }
    if all(each is None for each in given.values()):
        return
    costs = tables.costs
    if isinstance(costs, Distances):
        costs = costs.part(np.s_[:: 1 + costs.shape[0] // _COMPUTED_ZONES])
    values = costs.values()
    finite = values < np.inf
    low = values.min(where=finite & (values > 0), initial=np.inf)
    high = values.max(where=finite, initial=0)
    if not low < high:  # as in a table of 0 and 1 for coverage
        return
    unit = f" {tables.unit}" if tables.unit and options.cost_factor is None else ""
    span = (
        f"the costs run from {'about ' * (costs is not tables.costs)}{low:,.6g} to"
        f" {high:,.6g}{unit}"
    )
    check = "Check that both are in one unit; --cost-factor converts the costs."
    for name, limit in given.items():
        if limit is not None and 0 < limit < low and not _any_within(costs, limit):
            zeros = " apart from 0" if (values == 0).any() else ""
            yield f"{name} {limit:,.12g} is below every cost{zeros}: {span}. {check}"
    if (within := options.within) is None:
        return
    if options.max_cost is not None and options.max_cost < min(within, high):
        yield (
            f"--max-cost {options.max_cost:,.12g} is below --within {within:,.12g}, so it sets"
            " what is covered. Raise it."
        )
    if options.unreachable_cost is not None and options.unreachable_cost <= within:
        yield (
            f"--unreachable-cost is at most --within {within:,.12g}, so a pair with no route"
            " counts as covered. Raise it."
        )
    complete = isinstance(costs, Distances) or finite.sum() == math.prod(costs.shape)
    sampled = costs is not tables.costs
    if within >= high * (1 + sampled) and complete:
        yield (
            f"Every pair is within --within {within:,.12g}, so any site covers everybody: {span}."
            f" {check}"
        )
    elif not complete and tables.routes is None and _hides_pairs(values[finite], high, within):
        yield (
            f"--within {within:,.12g} is above the largest cost, {high:,.6g}{unit}, and the table"
            " lacks some pairs. If it was cut off there, it cannot show what else is covered:"
            f" give one with a higher cut-off, or lower --within. {check}"
        )
    elif options.add and question.existing and not sampled:
        nearest = costs.least(list(question.existing))
        if nearest[tables.demand > 0].max() <= within:
            yield (
                f"Today's sites cover everybody at --within {within:,.12g}, so new ones gain"
                f" nothing: {span}. {check}"
            )


def _any_within(costs: Costs, limit: float) -> bool:
    """Of computed costs, `values` is only a sample."""
    return isinstance(costs, Distances) and bool(costs.pairs(limit).costs.any())


def _hides_pairs(values: np.ndarray, high: float, within: float) -> bool:
    """Whether a table without a cut-off would have had some pairs between the two."""
    top = values[values > (1 - _TOP) * high]
    gap = (math.floor(within) if (top % 1 == 0).all() else within) - high
    expected = len(top) * gap / (_TOP * high)
    return gap > _TOP * high or (expected > _BY_CHANCE and gap > _ROUNDING * high)


def _unreached_warnings(tables: Tables, question: Question) -> Iterator[str]:
    """A table that was made for the candidates alone has no costs to the other sites."""
    for sites, whose, effect in [
        (question.competitors, "competitors' sites", "they win nobody"),
        (question.existing, "existing sites", "they serve nobody"),
    ]:
        if not sites or isinstance(tables.costs, Distances):
            continue
        part = tables.costs.part(sites=list(sites))
        if isinstance(part, SparseCosts):
            reached = np.bincount(part.sites, minlength=len(sites)) > 0
        else:
            reached = np.isfinite(part.block()).sum(axis=0) > 0
        lost = [tables.site_ids[sites[k]] for k in np.flatnonzero(~reached).tolist()]
        if 2 * len(lost) >= len(sites):
            count = "any" if len(lost) == len(sites) else f"{len(lost):,}"
            yield (
                f"No zone reaches {count} of the {whose} ({listed(lost, 3)}), so {effect}. Add"
                " their costs to the table; if they are out of reach, --as-is says so."
            )


def _swap_warning(tables: Tables) -> Iterator[str]:
    """Sites that lie far from the zones, and would lie among them with lon and lat exchanged."""
    if not tables.geographic or tables.zone_points is None or tables.site_points is None:
        return
    samples = (p[:: 1 + len(p) // _POINTS_SEEN] for p in (tables.zone_points, tables.site_points))
    zones, sites = (p[np.isfinite(p).all(axis=1)] for p in samples)
    if not (len(zones) and len(sites)):
        return
    zone, site = np.median(zones, axis=0), np.median(sites, axis=0)
    extent = math.hypot(*np.ptp(zones, axis=0))
    if math.dist(zone, site) > max(extent, _NEARER * math.dist(zone, site[::-1])):
        yield (
            f"The zones lie around lon {zone[0]:.2f}, lat {zone[1]:.2f}, but the sites around lon"
            f" {site[0]:.2f}, lat {site[1]:.2f}. One of the tables probably has the two swapped."
        )


def _alpha_warning(tables: Tables, arrays: Instance) -> Iterator[str]:
    """Judge α by the median zone's differences in cost, over a spread of zones with demand."""
    busy = np.flatnonzero(arrays.demand)
    figures, sparse = [], isinstance(tables.costs, SparseCosts)
    seen = min(_ZONES_SEEN, 1 + _PAIRS_SEEN // tables.costs.shape[1])
    for zone in busy[:: 1 + len(busy) // seen]:
        row = tables.costs.part([zone]).values() if sparse else tables.costs.block([zone])[0]
        costs = np.sort(row[np.isfinite(row)])
        if len(extra := costs[costs > costs[:1]] - costs[:1]):
            figures.append((arrays.alpha[zone], extra[0], extra[-1]))
    if not figures:
        return
    alpha, step, spread = np.median(figures, axis=0)
    check = "α is per unit of travel cost: check that both are for minutes, or both for metres."
    if alpha * spread < _UNIFORM:
        yield (
            f"With α = {alpha:g}, choice is all but uniform: a typical zone's farthest site costs"
            f" {spread:,.4g} more than its nearest, yet draws {math.exp(-alpha * spread):.1%} as"
            f" many people. {check}"
        )
    elif alpha * step > _CERTAIN:
        yield (
            f"With α = {alpha:g}, choice is all but certain: a typical zone's second site costs"
            f" {step:,.4g} more than its nearest, and draws exp(-{alpha * step:,.0f}) as many"
            f" people. {check} If that is meant, --model nearest says so."
        )
