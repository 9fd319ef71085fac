"""Whether the search gets its costs as a full table, or as lists of pairs.

The readers hand over a full table wherever one fits, except of coordinates that will be cut off.
`held` then chooses for the user's problem, and `tabled` for the smaller ones that are made of it.
"""

from dataclasses import replace

from rutloc.problem.objectives import Question
from rutloc.readers.data.limits import SMALL_TABLE, fits_table
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance

_LISTED_SHARE = 0.3
"""A table that is not small, with fewer finite costs than this, is a map of many districts."""
_MANY_OPEN = 60
_FEWEST_SITES, _MOST_FOR_EACH = 1000, 25
"""With so many sites, and one in so many of them open, cuts beat the dense simplex method on each
of four TSPLIB problems. On lists, where that is no rival, cuts serve with fewer open."""
_MODEST_TABLE, _CELLS_FOR_A_PAIR = 32_000_000, 4
"""Up to either, the stronger bounds on a full table make up for its empty cells."""


def held(instance: Instance, model: str, question: Question, cut_off: bool) -> Instance:
    """With a full table if one fits, unless lists would be solved faster.

    A full table stays one, unless the user has `cut_off` its long trips.
    """
    listed = instance
    if cut_off and not instance.sparse and instance.costs.size > SMALL_TABLE:
        listed = replace(instance, costs=instance.costs.pairs())
    if not listed.sparse or not fits_table(instance.costs.shape):
        return listed
    listable = MODELS[model].sparse and (
        question.objective.sums_trips or not MODELS[model].all_or_nothing
    )
    return listed if listable and suits_lists(listed) else _with_table(instance)


def suits_lists(instance: Instance) -> bool:
    (zones, sites), rules = instance.costs.shape, instance.constraints
    fewest, most = (count - rules.required.sum() for count in (rules.min_count, rules.max_count))
    crowded = sites >= _FEWEST_SITES and _MOST_FOR_EACH * fewest >= max(zones, sites)
    if crowded and MODELS[instance.model].all_or_nothing and not instance.capacitated:
        return True
    empty = zones * sites > max(SMALL_TABLE, instance.costs.size / _LISTED_SHARE)
    return bool(empty and most >= _MANY_OPEN)


def tabled(instance: Instance) -> Instance:
    """With a full table of costs, if that is modest."""
    return _with_table(instance) if _is_modest(instance.costs) else instance


def _is_modest(costs: Costs) -> bool:
    zones, sites = costs.shape
    most = max(_MODEST_TABLE, _CELLS_FOR_A_PAIR * costs.size)
    return fits_table(costs.shape) and zones * sites <= most


def _with_table(instance: Instance) -> Instance:
    return replace(instance, costs=Costs.of(instance.costs.block()))
