"""Notes on input that was ignored, and warnings of input that is likely a mistake."""

import math
from collections.abc import Iterator

import numpy as np

from rutloc.options import ProblemOptions, declared, flag
from rutloc.problem.constraints import budget_of
from rutloc.problem.context import Context
from rutloc.problem.objectives import Question
from rutloc.readers import COLUMNS, Tables
from rutloc.wording import counted, quoted
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_ABOUT_CHOICE = ("alpha", "dissimilarity", "sigma", "correlation", "covariance", "draws")
_UNIFORM, _CERTAIN = 0.2, 10.0
"""α times a difference in cost: below the first it barely sways anyone, above the second all."""
_ZONES_SEEN, _POINTS_SEEN, _PAIRS_SEEN = 500, 100_000, 5_000_000
_NEARER = 10
"""A swap of lon and lat is suspected if undoing it brings the sites this many times nearer."""


def notes(
    options: ProblemOptions, tables: Tables, arrays: Instance, context: Context
) -> Iterator[str]:
    model, question = context.model, context.question
    read = MODELS[model].options + (("alpha",) if context.cost_unit == "utility" else ())
    needs_alpha = "alpha" in read
    ignored = [
        "the covariance" if name == "covariance" else flag(name)
        for name in _ABOUT_CHOICE
        if getattr(options, name) is not None and name not in read
    ]
    columns = {
        "alpha": tables.alpha is not None and not needs_alpha,
        "attractiveness": tables.attractiveness is not None and "attractiveness" not in read,
        "nest": tables.nests is not None and "dissimilarity" not in read and not arrays.nests.any(),
    }
    ignored += [f"the {name} column" for name, unused in columns.items() if unused]
    if ignored and question.objective.choice:
        yield f"The {model} model ignores {' and '.join(ignored)}."
        ignored = []
    if ignored := ignored + _ignored_by_objective(options, tables, context):
        yield f"The {question.name} objective ignores {' and '.join(ignored)}."
    if not question.charges_sites and (options.fixed_cost or tables.fixed_costs is not None):
        yield f"Fixed costs are ignored under {question.sequence}, except by a budget."
    if context.zone_groups and context.group_by:
        groups = counted(len(set(context.zone_groups)), "group")
        yield f"The column {quoted(context.group_by)} is read as {groups} of zones."
    if question.competitors:
        sites = counted(len(question.competitors), "site")
        yield f"Competitors have {sites}: always open, and part of no plan."
    for name, option in declared(ProblemOptions).items():
        table, value = option.metadata["column_of"], getattr(options, name)
        used = value is not None and (needs_alpha or name != "alpha")
        if table and used and getattr(tables, COLUMNS[name].field) is not None:
            yield f"{flag(name)} {value:.12g} overrides the {table}' own."
    costs, shape = tables.costs, tables.costs.shape
    computed = isinstance(costs, Distances)  # these are not counted
    if options.max_cost is not None:
        yield f"Pairs that cost more than {options.max_cost:,.12g} are unreachable."
    if (
        options.least_cost is not None
        and not computed
        and (pairs := (costs.values() < options.least_cost).sum())
    ):
        yield f"--least-cost raises {counted(pairs, 'cost')} to {options.least_cost:,.12g}."
    capped = budget_of(arrays.constraints).coefficients.any()
    if capped and tables.build_costs is None:
        yield "The budget caps the sum of fixed costs, as the sites have no build_cost column."
    if options.unreachable_cost is not None and not computed:
        highest = np.finfo(float).max if options.max_cost is None else options.max_cost
        if pairs := math.prod(shape) - (costs.values() <= highest).sum():
            cost = options.unreachable_cost
            yield f"Each unreachable pair ({pairs:,} in all) costs {cost:,.12g}."


def _ignored_by_objective(options: ProblemOptions, tables: Tables, context: Context) -> list[str]:
    given = {"the utility unit": options.cost_unit != context.cost_unit}
    if not context.question.objective.choice:
        given |= {
            "--model": options.model not in (None, context.model),
            "the sampler": options.sampler is not None,
            "outside costs": options.outside_cost is not None or tables.outside_costs is not None,
        }
    return [name for name in given if given[name]]


def warnings(
    options: ProblemOptions, tables: Tables, arrays: Instance, question: Question
) -> Iterator[str]:
    constraints = arrays.constraints
    if options.budget is not None and not budget_of(constraints).coefficients.any():
        yield "The budget limits nothing, as no site has a build_cost or a fixed cost."
    elif (
        not arrays.fixed_costs.any()
        and len(constraints.rows) == 1
        and question.target is None
        and not arrays.load_bounds[0].any()
        and constraints.max_count == len(arrays.fixed_costs) > 1
    ):
        charge = "--fixed-cost, " if question.charges_sites else ""
        yield (
            "Sites cost nothing and their number is not limited, so opening all of them is"
            f" optimal. Give {charge}--count or --budget."
        )
    if options.add is not None and not question.existing:
        yield (
            "No site is marked as existing, so --add counts every open site. To start from today's"
            " network, give the sites an existing column."
        )
    objective = question.objective
    alone = not question.competitors and np.isinf(arrays.outside_costs).all()
    if alone and objective.choice and not objective.serves_all:
        yield (
            "There is nobody to win demand from, so any site wins every zone that reaches it. Mark"
            " the competitors' sites in a competitor column, or give --outside-cost."
        )
    if MODELS[arrays.model].exponential and not question.power_decay:
        yield from _alpha_warning(tables, arrays)
    if not options.as_is:
        yield from _swap_warning(tables)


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
