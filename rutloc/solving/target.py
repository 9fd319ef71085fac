"""The fewest sites that win a share of the demand, and of those the plan that wins most."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc.problem.objectives import REACHED
from rutloc.solving.covering import cover
from rutloc.solving.reduction import reduced
from rutloc.solving.steps import Attempt, Bracket, Steps
from rutloc.wording import counted
from rutloc_core.arrays import Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


def fewest_sites(steps: Steps, instance: Instance, share: float, starts: Sequence[Mask]) -> Report:
    """The instance has no fixed costs, so its G is the demand won. A level is a highest count."""
    return steps.final(_Target(steps, instance.without_idle_zones(), share).solve(starts))


class _Target:
    def __init__(self, steps: Steps, instance: Instance, share: float) -> None:
        self.steps, self.instance, self.share = steps, instance, share
        self.constraints = constraints = instance.constraints
        self.model = build_model(instance)
        self.all_or_nothing = MODELS[instance.model].all_or_nothing
        self.goal = share * instance.demand.sum() * REACHED
        self.most = self.model.value(~constraints.forbidden)
        self.bounds = {len(constraints.required): self.most}
        """For some counts, what no plan with at most so many sites exceeds."""
        self.top = min(constraints.max_count, int((~constraints.forbidden).sum()))
        low = max(constraints.min_count, int(constraints.required.sum()))
        self.bracket = Bracket(low, self.top + 1, lambda plan: int(plan.sum()))
        steps.standing = self._standing

    def solve(self, starts: Sequence[Mask]) -> Report:
        steps, bracket = self.steps, self.bracket
        if self.most < self.goal:
            return self._out_of_reach()
        for plan in (self._greedy(), *starts):
            if self.constraints.allows(plan) and self.model.value(plan) >= self.goal:
                bracket.offer(plan)
        bracket.narrow(steps, self._attempt)
        if bracket.plan is None:
            status = bracket.status(steps)
            return self._out_of_reach() if status == Status.INFEASIBLE else Report(status)
        if bracket.low < bracket.high or not steps.exact:
            fewer = f"fewer sites might do, but not fewer than {bracket.low:,}"
            message = fewer if bracket.low < bracket.high else ""
            return replace(self._standing(), status=bracket.status(steps), message=message)
        known = Plan.of(self.model.value(bracket.plan), bracket.plan)
        if known.value >= self.most:
            return Report(Status.OPTIMAL, known, known.value, gap=0.0)
        best = steps.solve(self._at_most(bracket.high), [bracket.plan])
        if best.plan and best.plan.value >= known.value * REACHED and best.plan.value >= self.goal:
            return best
        return replace(self._standing(), status=best.status)

    def _greedy(self) -> Mask:
        plan = self.constraints.required.copy()
        while plan.sum() < self.top and self.steps.stopped != Status.CANCELLED:
            if plan.sum() >= self.bracket.low and self.model.value(plan) >= self.goal:
                break
            gains = np.where(
                plan | self.constraints.forbidden, -np.inf, self.model.increments(plan)
            )
            plan[gains.argmax()] = True
            if self.steps.seconds > self.steps.limits.seconds:
                break
        return plan

    def _at_most(self, count: int) -> Instance:
        was = self.constraints
        rows = (Row.count(len(was.required), was.min_count, count), *was.rows[1:])
        instance = replace(self.instance, constraints=replace(was, rows=rows))
        return reduced(instance) if self.all_or_nothing else instance

    def _attempt(self, count: int, quick: bool) -> Attempt:
        instance = self._at_most(count)
        starts = [] if self.bracket.plan is None else [self.bracket.plan]
        if self.all_or_nothing and (reach := self._must_cover(instance)) is not None:
            return cover(self.steps, reach, instance.constraints, starts, quick)
        report = self.steps.solve(instance, starts, goal=self.goal, quick=quick)
        self.bounds[count] = report.bound
        if report.plan and report.plan.value >= self.goal:
            return Attempt(report.plan.mask(self.model.sites))
        complete = report.status in (Status.OPTIMAL, Status.WITHIN_GAP)
        return Attempt(impossible=report.bound < self.goal or complete)

    def _must_cover(self, instance: Instance) -> Mask | None:
        """If the goal leaves no zone to spare, the sites that give each zone all that it can get.

        A zone that falls short loses at least half of its demand.
        """
        best = instance.costs.least()
        open_to_choice = best < instance.outside_costs
        if self.most - instance.demand[open_to_choice].min(initial=math.inf) / 2 >= self.goal:
            return None
        return (instance.costs.block() == best[:, None])[open_to_choice]

    def _standing(self) -> Report:
        """There is no gap until the count is proved, for a plan with fewer sites wins less."""
        plan, high = self.bracket.plan, self.bracket.high
        bound = min(
            (each for count, each in self.bounds.items() if count >= high), default=self.most
        )
        if plan is None:
            return Report(Status.RUNNING, bound=bound)
        value = self.model.value(plan)
        return Report(Status.RUNNING, Plan.of(value, plan), max(bound, value))

    def _out_of_reach(self) -> Report:
        most, exact = self.most, True
        if not self.constraints.allows(~self.constraints.forbidden):
            report = self.steps.solve(self._at_most(self.top))
            if report.status == Status.INFEASIBLE:
                return report
            most, exact = min(report.bound, most), report.status == Status.OPTIMAL
        total, sites = self.instance.demand.sum(), counted(self.top, "site")
        message = (
            f"A target of {100 * self.share:.10g}% is out of reach. The most that a plan of up to"
            f" {sites} can win is {'' if exact else 'no more than '}{most:,.2f} of {total:,.2f},"
            f" or {math.floor(1e4 * most / total + 1e-6) / 100:.2f}%. Lower the target."
        )
        return Report(Status.INFEASIBLE, bound=-math.inf, message=message)
