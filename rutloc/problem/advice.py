"""Notes on input that was ignored, and warnings of input that is likely a mistake."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ProblemOptions, declared, flag
from rutloc.problem import plausibility
from rutloc.problem.constraints import QUOTA, budget_of, kind_of, label_of
from rutloc.problem.context import Context
from rutloc.problem.loads import bounds_loads
from rutloc.problem.objectives import Question
from rutloc.problem.question import model_of
from rutloc.readers import COLUMNS, Tables
from rutloc.wording import counted, quoted
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_ABOUT_CHOICE = ("alpha", "dissimilarity", "sigma", "correlation", "covariance", "draws")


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
        yield f"Fixed costs are ignored under {question.without_charges}, except by a budget."
    if context.zone_groups and context.group_by:
        groups = counted(len(set(context.zone_groups)), "group")
        yield f"The column {quoted(context.group_by)} is read as {groups} of zones."
    rows = arrays.constraints.rows
    quotas = Counter(label_of(k).partition(" = ")[0] for k in rows if kind_of(k) == QUOTA)
    for name, number in quotas.items():
        whose = "new sites" if options.add is not None else "sites"
        yield f"Quotas limit {counted(number, 'group')} of {whose}, by the column {quoted(name)}."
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
        and question.target is options.count is None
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
    yield from _about_columns(options, tables, question)
    yield from plausibility.warnings(options, tables, arrays, question)


def _about_columns(options: ProblemOptions, tables: Tables, question: Question) -> Iterator[str]:
    """The readers' doubts of those columns that this run uses."""
    objective, loads = question.objective, bounds_loads(options)
    used = {
        "alpha": "alpha" in MODELS[model_of(options, tables)].options,
        "attractiveness": "attractiveness" in MODELS[model_of(options, tables)].options,
        "outside_cost": objective.choice,
        "fixed_cost": question.charges_sites and tables.build_costs is None,
        "build_cost": options.budget is not None,
        "capacity": loads,
        "min_load": loads,
    }
    used["fixed_cost"] |= tables.fixed_costs is not None and question.charges_sites
    said = set()
    for role, text, weak in tables.doubts:
        wanted = used.get(role, True) and getattr(options, role, None) is None
        place = text.partition(": ")[0]  # one warning for a column is enough
        if wanted and not (weak and objective.serves_all) and place not in said:
            said.add(place)
            yield text


def check_reach(tables: Tables, arrays: Instance, question: Question) -> None:
    """Zones that a cost table lacks reach no site, which not every problem allows."""
    if "costs" in tables.faults and question.objective.serves_all:
        lost = np.isinf(arrays.costs.least()) & np.isinf(arrays.outside_costs)
        if arrays.demand[lost].any():
            raise InputError(tables.faults["costs"])


def refuse_warnings(warnings: Sequence[str]) -> None:
    """For --strict."""
    if warnings:
        more = f" `rutloc check` shows all {len(warnings):,}." if warnings[1:] else ""
        raise InputError(f"{warnings[0]} With --strict, a warning is an error.{more}")
