"""Check a proof's claim: that no feasible plan has a G = -total cost above a ceiling."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np

from rutloc.checker.capacities import Capacitated
from rutloc.checker.digest import POINTS, site_differences, zone_differences
from rutloc.checker.models import Model, model_of
from rutloc.checker.problem import Rules
from rutloc.checker.ranking import ranked
from rutloc.checker.reading import Header, InvalidProofError, failing_closed, read_header, require
from rutloc.checker.replay import Replay, Watch
from rutloc.checker.sequences import Shown, fewest_sites, longest_trip
from rutloc.checker.shrinking import is_shrinkable, shrunk
from rutloc.checker.stated import TOLERANCE, Stated
from rutloc_core.arrays import Mask
from rutloc_core.problem.instance import Instance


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
    least_count: int | None = None
    """Under a target: no plan with fewer sites reaches it."""
    ranked: int = 0
    """How many of the best plans it proves, in order."""


def check(
    file: BinaryIO,
    instance: Instance,
    site_ids: Sequence[str],
    stated: Stated | None = None,
    alias: Instance | None = None,
    workers: int = 0,
    watch: Watch | None = None,
) -> Verification:
    """`instance` is the restated problem. Without `stated`, it is also what was asked.

    The digest may also be that of `alias`, an older statement of the same problem.
    """
    replay, objective, target = Replay(file, workers, watch), "cost", None
    equivalent = None
    if stated is not None:
        objective, target, equivalent = stated.objective, stated.target, stated.equivalent
    try:
        with failing_closed(), closing(replay):
            header = read_header(file, len(instance.demand))
            require(header.claim != "pending", "it is still to be fetched, by `rutloc wait`")
            header = equivalent.as_sums(header) if equivalent else header
            instance = _digested(header, instance, alias, objective, target)
            plan = _plan(header, instance, site_ids, stated)
            if stated is not None and plan is not None and header.total_cost is not None:
                stated.require_plan(plan, header.total_cost)
            _require_ranks(header, stated)
            if header.alternatives:
                shown = ranked(
                    replay, header, instance, partial(_evaluated, instance, site_ids, stated)
                )
            elif stated is not None and objective == "worst":
                shown = longest_trip(replay, header, plan, instance, stated)
            elif target is not None:
                shown = fewest_sites(replay, header, plan, instance, target)
            else:
                shown = _one_search(replay, header, plan, instance)
            require(not file.read(1), "the file goes on after its end mark")
    except InvalidProofError as error:
        return Verification(False, steps=replay.steps, message=str(error))
    total, bound = _cost(shown.value), _cost(shown.bound)
    if equivalent:
        total, bound = equivalent.trip(total), equivalent.trip(bound)
    return Verification(
        valid=True,
        claim=header.claim,
        total_cost=total,
        lower_bound=None if header.claim == "infeasible" else bound,
        open_sites=tuple(header.open_sites),
        steps=replay.steps,
        least_count=shown.least_count,
        ranked=len(header.alternatives),
    )


def _digested(
    header: Header, instance: Instance, alias: Instance | None, objective: str, target: float | None
) -> Instance:
    """The instance whose digest the header has. One search of a sparse problem has it shrunk,
    unless it kept the coordinates."""
    given = header.digest
    parts = site_differences(instance, given, objective, target)
    one_search = objective != "worst" and target is None
    shrinks = one_search and is_shrinkable(instance) and POINTS not in given
    if not (shrinks and parts):
        instance = shrunk(instance) if shrinks else instance
        parts += zone_differences(instance, given)
    if parts and alias and not alias.sparse:  # version 2 had only tables
        older = site_differences(alias, given, objective, target) + zone_differences(alias, given)
        parts = older and parts
    wrong = ", ".join(parts).replace("_", " ")
    require(not wrong, f"it is for a problem that differs from this one in: {wrong}")
    return instance


def _plan(
    header: Header, instance: Instance, ids: Sequence[str], stated: Stated | None
) -> Mask | None:
    """The header's plan, which must be feasible."""
    if header.total_cost is None:
        require(header.claim != "optimal" and not header.open_sites, "its plan has no stated cost")
        return None
    require(header.claim != "infeasible", "it gives a plan for a problem that it calls infeasible")
    named = set(header.open_sites)
    plan = np.array([site in named for site in ids])
    require(plan.sum() == len(header.open_sites), "its plan has an unknown site, or one twice")
    if stated is not None:  # under nested logit, competitors stay in their nests as required sites
        require(not plan[stated.competitors].any(), "its plan opens a competitor's site")
        plan |= stated.competitors & instance.constraints.required
    Rules(instance.constraints).require_feasible(plan)
    return plan


def _require_ranks(header: Header, stated: Stated | None) -> None:
    if stated is None:
        return
    count, wanted = len(header.alternatives), stated.alternatives or 0
    in_parts = stated.objective == "worst" or stated.target is not None
    require(not (count and in_parts), "it ranks plans under an objective that has no ranking")
    enough = count >= wanted or (count and header.ranks_all) or header.claim != "optimal"
    require(enough, f"it ranks {count} plan{'s' * (count != 1)}, and {wanted} are asked for")


def _evaluated(
    instance: Instance, ids: Sequence[str], stated: Stated | None, header: Header, model: Model
) -> tuple[Mask, float]:
    plan = _plan(header, instance, ids, stated)
    if plan is None or header.total_cost is None:
        raise InvalidProofError("it ranks plans, and has none of its own")
    if stated is not None:
        stated.require_plan(plan, header.total_cost)
    return plan, _plan_value(header, model, plan)


def _one_search(replay: Replay, header: Header, plan: Mask | None, instance: Instance) -> Shown:
    model = model_of(instance)
    value = _plan_value(header, model, plan)
    bound = replay.under(_ceiling(header, model, value), instance, model, header.claim != "bound")
    beaten = value > bound + _tolerance(model, value)
    excused = isinstance(model, Capacitated)  # an allocation may pass its bounds by a hair
    require(excused or not beaten, "its steps rule out its own plan: a fault of the checker")
    return Shown(value, max(bound, value))


def _plan_value(header: Header, model: Model, plan: Mask | None) -> float:
    """G of the plan, which must cost what is stated; -inf with no plan."""
    if plan is None or header.total_cost is None:
        return -math.inf
    if isinstance(model, Capacitated):
        value = model.allocated_value(plan, header.allocation, header.version)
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
