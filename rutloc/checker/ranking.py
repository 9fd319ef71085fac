"""A proof of the best few plans.

They are feasible, different and in order, and one search shows that no other plan beats the last.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rutloc.checker.models import Model, model_of
from rutloc.checker.reading import Header, require
from rutloc.checker.replay import Replay
from rutloc.checker.sequences import Shown
from rutloc.checker.stated import TOLERANCE
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.instance import Instance

Evaluator = Callable[[Header, Model], tuple[Mask, float]]
"""A header's plan and its G, once both are confirmed."""


def ranked(replay: Replay, header: Header, instance: Instance, evaluated: Evaluator) -> Shown:
    model = model_of(instance)

    def above(value: float) -> float:
        return value + TOLERANCE * max(abs(value), 1e-3 * model.magnitude)

    entries = [header._replace(**entry) for entry in header.alternatives]
    require(set(entries[0].open_sites) == set(header.open_sites), "its plan is not ranked first")
    best = evaluated(header, model)[1]
    plans, values = zip(*(evaluated(entry, model) for entry in entries), strict=True)
    require(len({plan.tobytes() for plan in plans}) == len(plans), "it ranks a plan twice")
    in_order = all(max(values[k:]) <= above(value) for k, value in enumerate(values))
    require(in_order, "its plans are out of order")
    rows = [
        Row("earlier plan", np.where(plan, 1.0, -1.0), high=int(plan.sum()) - 1)
        for plan in (plans if header.ranks_all else plans[:-1])
    ]
    rules = replace(instance.constraints, rows=(*instance.constraints.rows, *rows))
    ceiling = model.worst() if header.ranks_all else above(min(values))
    others = replay.under(ceiling, replace(instance, constraints=rules), model, complete=True)
    bound = max(best, others, *values)
    stated = header.lower_bound
    require(stated is None or bound <= above(-stated), "a plan costs less than its lower bound")
    return Shown(best, bound)
