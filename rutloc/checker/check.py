"""Check a proof's claim: that no feasible plan has a G = -total cost above a ceiling.

The root holds every feasible plan. Each step takes one open node, and splits it in two, discards
part of it, or closes it. So after every step, an optimal plan lies in an open node or in something
discarded. The proof is valid if the bound of everything discarded, and of every node that a stopped
solve left open, is under the ceiling. The file supplies choices and multipliers, and no bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from rutloc.checker.capacities import Capacitated
from rutloc.checker.digest import differences
from rutloc.checker.districts import MainTree
from rutloc.checker.models import Model, model_of
from rutloc.checker.problem import Rules
from rutloc.checker.reading import (
    Header,
    InvalidProofError,
    failing_closed,
    read_header,
    read_steps,
    require,
)
from rutloc_core.problem.instance import Instance

TOLERANCE = 1e-9
"""A claimed cost or bound holds to this share of itself, or of a thousandth of the terms' size."""


@dataclass(frozen=True)
class Verification:
    """What a proof shows. Its numbers are the checker's own; one that does not exist is None."""

    valid: bool
    claim: str | None = None
    """ "optimal", "infeasible", or "bound" for a solve that stopped early."""
    total_cost: float | None = None
    lower_bound: float | None = None
    open_sites: tuple[str, ...] = ()
    steps: int = 0
    message: str = ""
    """The first thing that fails."""


def check(
    file: BinaryIO, instance: Instance, site_ids: Sequence[str], alias: Instance | None = None
) -> Verification:
    """The digest may also be that of `alias`, an older statement of the same problem."""
    steps = 0
    try:
        with failing_closed():
            header = read_header(file)
            require(header.claim != "pending", "it is still to be fetched, by `rutloc wait`")
            wrong = ", ".join(differences(instance, header.digest)).replace("_", " ")
            wrong = "" if wrong and alias and not differences(alias, header.digest) else wrong
            require(not wrong, f"it is for a problem that differs from this one in: {wrong}")
            model = model_of(instance)
            value = _plan_value(header, model, Rules(instance.constraints), site_ids)
            tree = MainTree(instance, model, _ceiling(header, model, value))
            for step in read_steps(file, len(model.weights), len(site_ids)):
                steps += 1
                with failing_closed(f"step {steps:,} ({step.rule} at node {step.node}) fails: "):
                    tree.take(step)
            bound = max(tree.finish(complete=header.claim != "bound"), value)
    except InvalidProofError as error:
        return Verification(False, steps=steps, message=str(error))
    lower_bound = None if header.claim == "infeasible" else _cost(bound)
    sites = tuple(header.open_sites)
    return Verification(True, header.claim, _cost(value), lower_bound, sites, steps)


def _plan_value(header: Header, model: Model, rules: Rules, ids: Sequence[str]) -> float:
    """G of the header's plan, which must be feasible and cost what is stated; -inf with no plan."""
    if header.total_cost is None:
        require(header.claim != "optimal" and not header.open_sites, "its plan has no stated cost")
        return -math.inf
    require(header.claim != "infeasible", "it gives a plan for a problem that it calls infeasible")
    named = set(header.open_sites)
    plan = np.array([site in named for site in ids])
    require(plan.sum() == len(header.open_sites), "its plan has an unknown site, or one twice")
    rules.require_feasible(plan)
    if isinstance(model, Capacitated):
        value = model.allocated_value(plan, header.allocation)
    else:
        value = model.value(plan)[0]
    require(math.isfinite(value), "its plan leaves a zone unserved")
    agrees = abs(value + header.total_cost) <= _tolerance(model, value)
    require(agrees, f"its plan costs {-value:.12g}, not the stated {header.total_cost:.12g}")
    return value


def _ceiling(header: Header, model: Model, value: float) -> float:
    if header.claim == "infeasible":
        return model.worst()
    stated = math.inf if header.lower_bound is None else -header.lower_bound
    top = min(value, stated) if header.claim == "optimal" else stated
    ceiling = top + _tolerance(model, top)
    require(value <= ceiling, "its own plan costs less than its lower bound")
    return ceiling


def _tolerance(model: Model, value: float) -> float:
    return TOLERANCE * max(abs(value), 1e-3 * model.magnitude)


def _cost(value: float) -> float | None:
    return 0.0 - float(value) if math.isfinite(value) else None
