"""What a report says that its problem assumes and requires."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from rutloc.analysis.flows import is_rationed
from rutloc.analysis.totals import reach_of, titled
from rutloc.outputs.problem_data import ProblemData
from rutloc.problem.constraint_words import conditions_of
from rutloc.problem.constraints import CLEARANCE, QUOTA, SPACING, kind_of
from rutloc.problem.objectives import mask_of
from rutloc.wording import listed_ids
from rutloc_core.capabilities import MODELS
from rutloc_core.formatting import exact, figure

_RATIONED = "As many people as possible get a place within reach, not always at the nearest site"


def assumptions(data: ProblemData, varied: str | None = None) -> Iterator[tuple[str, str]]:
    """What the problem states, except the option that a sweep varies."""
    instance, context, question = data.instance, data.context, data.context.question
    constraints, ids, (zones, sites) = instance.constraints, context.site_ids, instance.costs.shape
    demand, names = figure(instance.demand.sum() / context.weight), context.names
    unit = f"Demand times {context.unit or 'travel cost, such as person-minutes'}"
    yield "Zones", f"{zones:,}, with a demand of {demand}"
    yield "Candidate sites", f"{sites - len(question.competitors) - len(question.existing):,}"
    for title, group in [("Open today", question.existing), ("Competitors", question.competitors)]:
        if group:
            yield title, listed_ids([titled(ids[site], names) for site in group])
    if question.within is not None and varied != "within":
        yield "Covered within", reach_of(question.within, context.unit)
    if question.aversion is not None and varied != "aversion":
        yield (
            "Aversion to inequality",
            f"{question.aversion:.6g}: the higher, the more long trips weigh",
        )
    if question.target is not None and varied != "target":
        yield "Target", f"{exact(100 * question.target)}% of the demand"
    yield "Choice", _RATIONED if is_rationed(instance, question) else MODELS[context.model].meaning
    if data.problem and data.problem.max_cost is not None and varied != "max_cost":
        yield "Nobody travels beyond", reach_of(data.problem.max_cost, context.unit)
    if "alpha" in MODELS[context.model].options and varied != "alpha":
        form = "as a power (Huff)" if question.power_decay else "per unit"
        yield "Sensitivity, α", f"{_span(instance.alpha)} {form} of travel cost"
    if "dissimilarity" in MODELS[context.model].options:
        yield "Dissimilarity", exact(instance.dissimilarity)
    if context.probit:
        yield "Noise, σ", exact(context.probit.sigma)
    if np.ptp(instance.attractiveness):
        yield "Attractiveness", _span(instance.attractiveness)
    ours = ~mask_of(question.competitors, instance)
    if varied != "fixed_cost" and instance.fixed_costs.any():
        yield "Fixed cost of a site", _span(instance.fixed_costs[ours])
    if "cost_unit" in question.objective.options:
        yield (
            "Unit of totals",
            f"{unit}, times α (utility)" if context.cost_unit == "utility" else unit,
        )
    if np.isfinite(instance.outside_costs).any():
        yield (
            "Cost of going to no site",
            _span(instance.outside_costs[np.isfinite(instance.outside_costs)]),
        )
    if data.problem and data.problem.unreachable_cost is not None:
        yield "Cost of a trip with no route", exact(data.problem.unreachable_cost)
    least, most = (each[ours] / context.weight for each in instance.load_bounds)
    if np.isfinite(most).any() and varied != "capacity":
        yield "Capacity of a site", _span(most[np.isfinite(most)])
    if least.any() and varied != "min_load":
        yield "Least load of a site", _span(least)
    for kind, title, limits in _conditions(data):
        if kind != varied:
            yield title, limits
    for title, picked in [
        ("Must open", constraints.required),
        ("Must stay closed", constraints.forbidden & ours),
    ]:
        if picked.any():
            yield title, listed_ids([titled(site, names) for site in compress(ids, picked)])


def rules(data: ProblemData) -> list[tuple[str, str]]:
    """The quotas and distances, without which a plan may look like a poor choice."""
    shown = (QUOTA, SPACING, CLEARANCE)
    return [(title, limits) for kind, title, limits in _conditions(data) if kind in shown]


def _conditions(data: ProblemData) -> Iterator[tuple[str, str, str]]:
    constraints, existing = data.instance.constraints, list(data.context.question.existing)
    for kind, title, limits in conditions_of(constraints):
        if kind in (SPACING, CLEARANCE):
            limits += f" {data.coordinate_unit[0]}, in a straight line"
        if kind == QUOTA and existing:
            rows = (row for row in constraints.rows if kind_of(row) == QUOTA)
            on_all = any(row.coefficients[existing].any() for row in rows)
            title += " on open sites" if on_all else " on new sites"
        yield kind, title, limits


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([exact(values.min()), exact(values.max())]))
