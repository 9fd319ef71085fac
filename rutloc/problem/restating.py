"""From the user's arrays and question to the instance that the core solves.

Sites keep their places throughout, so a plan of one instance is a plan of the other.
"""

from dataclasses import replace

import numpy as np

from rutloc.problem.constraints import simplified
from rutloc.problem.objectives import Question, mask_of
from rutloc_core.models.choice import choice_of
from rutloc_core.problem.instance import Instance


def restated(arrays: Instance, question: Question) -> Instance:
    """A sampled model's arrays must have their noise. Returns the same object if it will do."""
    if (model := question.objective.solved_as(arrays.model)) != arrays.model:
        arrays = replace(arrays, model=model)
    return question.objective.restate(without_competitors(arrays, question), question)


def as_unshifted(arrays: Instance, question: Question) -> Instance | None:
    """What proofs of version 2 have the digest of, if `restated` may have shifted a far zone."""
    model = question.objective.solved_as(arrays.model)
    if not question.competitors or model == arrays.model or question.aversion:
        return None
    return replace(without_competitors(arrays, question), model=model)


def without_competitors(instance: Instance, question: Question) -> Instance:
    """The problem of the planner's own sites, in which each plan has the total that it had."""
    if question.power_decay:  # which is exponential decay in the logarithm of the cost
        logs = instance.costs.map(lambda costs, *_: np.log(costs))
        instance = replace(instance, costs=logs, outside_costs=np.log(instance.outside_costs))
    if (constraints := simplified(instance.constraints)) is not instance.constraints:
        instance = replace(instance, constraints=constraints)
    if not question.competitors:
        return instance
    return choice_of(instance.model).merged(instance, mask_of(question.competitors, instance))
