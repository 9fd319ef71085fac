"""The fair objective's aversion to inequality: its default, and its limits."""

import numpy as np

from rutloc.errors import InputError
from rutloc.problem.objectives import HIGHEST_POWER, Question, mask_of
from rutloc.readers.data.limits import check_table
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.instance import Instance

_LEAST_RATIO, _MOST_RATIO = 1e-3, 20.0
"""Of the aversion to α. Below, totals lose digits. Above, they may overflow."""
_LOWEST_POWER = -5.0


def with_aversion(question: Question, arrays: Instance) -> Question:
    if "aversion" not in question.objective.options:
        return question
    aversion = question.aversion or _of_today(question, arrays)
    logit = not MODELS[arrays.model].all_or_nothing
    if logit:
        _check_logit(arrays, aversion)
    elif (
        aversion * min(arrays.costs.values().min(initial=0), arrays.outside_costs.min())
        < _LOWEST_POWER
    ):
        raise InputError("--objective fair cannot take costs so far below 0. Raise them all alike.")
    return question._replace(aversion=aversion, demand=float(arrays.demand.sum()), by_logit=logit)


def _of_today(question: Question, arrays: Instance) -> float:
    """Σ P z / Σ P z², over the shortest trips of the zones that reach a site today."""
    trips = arrays.costs.least(mask_of([*question.existing, *question.competitors], arrays))
    demand, trips = arrays.demand[trips < np.inf], trips[trips < np.inf]
    if not question.existing or demand @ trips <= 0:
        raise InputError(
            "--objective fair takes its aversion from today's trips, and there are none. Give"
            " --aversion K: about 1 over the mean trip is usual, and more weighs long trips more."
        )
    return float(demand @ trips / (demand @ trips**2))


def _check_logit(arrays: Instance, aversion: float) -> None:
    check_table(arrays.costs.shape, "--objective fair", "Use --model nearest, or merge zones.")
    low, high = _LEAST_RATIO * arrays.alpha.max(), _MOST_RATIO * arrays.alpha.min()
    if not low <= aversion <= high:
        raise InputError(
            f"the aversion is {aversion:g}, and under logit it must be from {_LEAST_RATIO:g} to"
            f" {_MOST_RATIO:g} times every α. Change --aversion, or use --model nearest."
        )
    pull = np.abs(np.log(arrays.attractiveness[arrays.attractiveness > 0])).max(initial=0)
    lowest = min(arrays.costs.values().min(initial=0), arrays.outside_costs.min())
    if (
        aversion * ((pull + np.log(len(arrays.nests))) / arrays.alpha.min() - lowest)
        > HIGHEST_POWER
    ):
        raise InputError(
            "the numbers are too large for --objective fair. Lower --aversion, or divide the"
            " attractiveness of all sites by one number, so that it is near 1."
        )
