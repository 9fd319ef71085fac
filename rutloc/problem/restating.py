"""From the user's arrays and question to the instance that the core solves.

Sites keep their places throughout, so a plan of one instance is a plan of the other.
"""

from dataclasses import replace

import numpy as np

from rutloc.problem.constraints import simplified
from rutloc.problem.objectives import Question, mask_of
from rutloc_core.arrays import Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.instance import Instance


def restated(arrays: Instance, question: Question) -> Instance:
    """A sampled model's arrays must have their noise. Returns the same object if it will do."""
    return question.objective.restate(without_competitors(arrays, question), question)


def is_restated(arrays: Instance, question: Question) -> bool:
    """Whether the core's instance no longer shows what the user stated."""
    changed = question.objective.wins or question.competitors
    return bool(changed) or simplified(arrays.constraints) is not arrays.constraints


def as_felt(arrays: Instance, question: Question) -> Instance:
    """Power decay is exponential decay in the logarithm of the cost."""
    if not question.power_decay:
        return arrays
    logs = arrays.costs.map(lambda costs, *_: np.log(costs))
    return replace(arrays, costs=logs, outside_costs=np.log(arrays.outside_costs))


def without_competitors(arrays: Instance, question: Question) -> Instance:
    """Make the competitors part of each zone's outside option, which leaves its cost as it was."""
    instance = as_felt(arrays, question)
    if (constraints := simplified(instance.constraints)) is not instance.constraints:
        instance = replace(instance, constraints=constraints)
    if not question.competitors:
        return instance
    theirs, reads = mask_of(question.competitors, instance), MODELS[instance.model].options
    if "dissimilarity" in reads:
        return _held_open(instance, theirs)
    costs = np.column_stack([instance.costs.block(sites=theirs), instance.outside_costs])
    if "alpha" in reads:
        with np.errstate(divide="ignore"):
            pull = np.log(np.append(instance.attractiveness[theirs], 1.0))
        utility = pull - instance.alpha[:, None] * costs
        outside = -np.logaddexp.reduce(utility, axis=1) / instance.alpha
    else:
        outside = costs.min(axis=1)
    return replace(instance, costs=instance.costs.without(theirs), outside_costs=outside)


def _held_open(instance: Instance, theirs: Mask) -> Instance:
    """A competitor shares a nest with other sites, so there it stays a site, outside the count."""
    was, extra, sites = instance.constraints, int(theirs.sum()), len(theirs)
    count = Row.count(sites, was.min_count + extra, min(was.max_count + extra, sites))
    constraints = replace(
        was,
        required=was.required | theirs,
        forbidden=was.forbidden & ~theirs,
        rows=(count, *was.rows[1:]),
    )
    return replace(instance, constraints=constraints)
