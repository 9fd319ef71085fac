"""Whether costs that would fit a full table are better held as lists."""

from dataclasses import replace

from rutloc.problem import travel_costs
from rutloc.problem.objectives import Question
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance

_LISTED_SHARE = 0.3
"""A larger table with fewer finite costs than this is a map of many districts."""
_MANY_OPEN = 60
_FEWEST_SITES, _MOST_FOR_EACH = 1000, 25
"""With so many sites, and one in so many of them open, cuts beat the dense simplex method on each
of four TSPLIB problems."""


def held(instance: Instance, model: str, question: Question) -> Instance:
    """With a full table if one fits, unless lists would be solved faster."""
    costs = instance.costs
    if not instance.sparse or not travel_costs.fits_table(costs):
        return instance
    listable = MODELS[model].sparse and (
        question.objective.sums_trips or not MODELS[model].all_or_nothing
    )
    if listable and suits_lists(instance):
        return instance
    return replace(instance, costs=Costs.of(costs.block()))


def suits_lists(instance: Instance) -> bool:
    (zones, sites), rules = instance.costs.shape, instance.constraints
    fewest, most = (count - rules.required.sum() for count in (rules.min_count, rules.max_count))
    crowded = sites >= _FEWEST_SITES and _MOST_FOR_EACH * fewest >= max(zones, sites)
    if crowded and MODELS[instance.model].all_or_nothing and not instance.capacitated:
        return True
    empty = zones * sites > max(travel_costs.SMALL_TABLE, instance.costs.size / _LISTED_SHARE)
    return bool(empty and most >= _MANY_OPEN)
