"""Capacities and least loads: which apply, and why they cannot be met."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ProblemOptions
from rutloc.problem.context import Context
from rutloc.problem.objectives import Question
from rutloc.problem.restating import without_competitors
from rutloc.problem.site_lists import named
from rutloc.readers import Tables
from rutloc_core.arrays import Floats
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.constraints import SLACK
from rutloc_core.problem.instance import Instance

if TYPE_CHECKING:
    from rutloc_core.models.capacitated.allocation import Shortfall


def bounds_loads(options: ProblemOptions) -> bool:
    return options.capacitated or options.capacity is not None or options.min_load is not None


def has_load_bounds(arrays: Instance) -> bool:
    """Whether bounds were asked for, even if none can bind."""
    return arrays.capacities is not None or arrays.min_loads is not None


def in_heads(options: ProblemOptions, tables: Tables) -> Tables:
    """An OR-Library file's costs are for all of a zone's heads, which matter only to loads."""
    if tables.heads is None or not bounds_loads(options):
        return tables
    if tables.heads.min() <= 0:
        raise InputError(
            f"zone {tables.zone_ids[tables.heads.argmin()]} has a demand of {tables.heads.min():g}."
            " With capacities, every demand in an OR-Library file must be above 0."
        )
    heads = tables.heads
    return replace(
        tables, demand=heads, costs=tables.costs.map(lambda costs, zone, _: costs / heads[zone])
    )


def load_bounds(
    options: ProblemOptions, tables: Tables, question: Question, model: str, weight: float
) -> dict[str, Floats]:
    """The instance's `capacities` and `min_loads`, if any. Competitors have none."""
    if not bounds_loads(options):
        return {}
    if not (question.objective.capacities and MODELS[model].capacity_bound):
        this = (
            f"the {model} model"
            if question.objective.capacities
            else f"--objective {question.name}"
        )
        raise InputError(
            "capacities and least loads are for the cost objective, under the logit or the nearest"
            f" model, and capacities also for coverage. This is {this}. Leave one of the two out."
        )
    bounds = {}
    for name, given, none in [
        ("capacities", options.capacity, np.inf),
        ("min_loads", options.min_load, 0.0),
    ]:
        if given is None and name in tables.faults:
            raise InputError(tables.faults[name])
        if (values := getattr(tables, name) if given is None else given) is not None:
            bounds[name] = np.full(len(tables.site_ids), values, np.float64) * weight
            bounds[name][list(question.competitors)] = none
    if not bounds:
        raise InputError(
            "--capacitated finds no capacity or min_load column in the sites table. Add one, or"
            " give --capacity K for all sites."
        )
    if question.target is not None:
        raise InputError("--target does not work with capacities. Use a sweep of --count.")
    if not question.objective.serves_all and np.any(bounds.get("min_loads", 0)):
        raise InputError(
            f"--objective {question.name} takes capacities, and no least loads. Leave --min-load"
            " out, or give --ignore-columns with the column's name."
        )
    if len(bounds) == 2:  # a least load of 0.1 + 0.2 fits in a capacity of 0.3
        least, most = bounds["min_loads"], bounds["capacities"]
        np.minimum(least, most, out=least, where=least <= most * (1 + SLACK))
    return bounds


def load_conflict(arrays: Instance, context: Context, zone_ids: Sequence[str]) -> str | None:
    """Why no plan can keep its loads within their bounds, where that shows without a search."""
    if not (arrays.capacitated and context.question.objective.serves_all):
        return None
    from rutloc_core.models.capacitated.reports import shortfall

    instance = without_competitors(arrays, context.question)
    constraints, (least, most) = instance.constraints, instance.load_bounds
    if (torn := constraints.required & (least > most)).any():
        sites = named("site", context.site_ids, torn)
        return (
            f"The {sites} must open, with a least load above the capacity. Change one of the two."
        )
    if found := shortfall(instance):
        who = (
            "Even with every site open that may be"
            if found.places
            else "Of the sites that must open"
        )
        cure = "Raise the capacities, or let people go without, at a cost, with --outside-cost."
        cure = cure if found.places else "Lower the least loads, or require fewer sites."
        return f"{who}, {shortage(found, context, zone_ids)}. {cure}"
    free = ~constraints.required & ~constraints.forbidden & (least <= most)
    opened, total = int(constraints.required.sum()), instance.demand.sum()
    largest = -np.sort(-most[free])[: max(constraints.max_count - opened, 0)]
    captive = float(instance.demand[np.isinf(instance.outside_costs)].sum())
    places = most[constraints.required].sum() + largest.sum()
    if captive - places > SLACK * total:
        held, need, missing = (
            _heads(each, context) for each in (places, captive, captive - places)
        )
        return (
            f"The largest plan that can open has {held} places, for a demand of {need} in all zones"
            f" that have nowhere else to go: {missing} places are missing. Allow more sites, raise"
            " the capacities, or let people go without, at a cost, with --outside-cost."
        )
    smallest = np.sort(least[free])[: max(constraints.min_count - opened, 0)]
    if (needed := least[constraints.required].sum() + smallest.sum()) > total * (1 + SLACK):
        return (
            f"The least loads of {constraints.min_count:,} sites come to {_heads(needed, context)}"
            f" or more, and all the demand is {_heads(total, context)}. Lower them, or open fewer."
        )
    return None


def shortage(found: "Shortfall", context: Context, zone_ids: Sequence[str]) -> str:
    """A clause on what is lacking, and where."""
    zones = "all zones" if found.zones.all() else named("zone", zone_ids, found.zones)
    sites = named("site", context.site_ids, found.sites)
    if found.places:
        local = found.sites.any() and not found.zones.all()
        reach = f", with only {sites} within reach" if local else ""
        return f"{_heads(found.places, context)} places are missing for {zones}{reach}"
    reach = f"only the demand of {zones}" if found.zones.any() else "no demand"
    return f"the least loads of {sites} lack {_heads(found.users, context)}, with {reach} in reach"


def _heads(demand: float, context: Context) -> str:
    return f"{demand / context.weight:,.8g}"
