"""The fewest sites that win a share of the demand, and of those the plan that wins most."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc.problem.target import REACHED, short_zones, winning_sites
from rutloc.solving.covering import Effort, cover
from rutloc.solving.reduction import reduced
from rutloc.solving.shrinking import shrunk
from rutloc.solving.steps import Attempt, Bracket, Part, Steps
from rutloc.wording import counted
from rutloc_core.arrays import Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.certify import checked_bound
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


def fewest_sites(steps: Steps, instance: Instance, share: float, starts: Sequence[Mask]) -> Report:
    """The instance has no fixed costs, so its G is the demand won. A level is a highest count."""
    target = _Target(steps, instance, share)
    report = target.solve(starts)
    parts = (target.bracket.proof, target.bound()[1])
    steps.parts = [part for part in parts if part is not None]
    return steps.final(report)


class _Target:
    def __init__(self, steps: Steps, instance: Instance, share: float) -> None:
        self.steps, self.share, self.total = steps, share, instance.demand.sum()
        self.constraints = constraints = instance.constraints
        self.hopeless = share == 1 and short_zones(instance, ~constraints.forbidden).any()
        """Shrinking loses sight of the zones that no site wins."""
        self.instance = instance = shrunk(instance).without_idle_zones()
        self.model = build_model(instance)
        self.all_or_nothing = MODELS[instance.model].all_or_nothing
        self.goal = share * self.total * REACHED
        self.most = self.model.value(~constraints.forbidden)
        self.bounds: list[tuple[int, float, Part]] = []
        """Counts, each with what no plan of at most so many sites exceeds, and its proof."""
        self.top = min(constraints.max_count, int((~constraints.forbidden).sum()))
        low = max(constraints.min_count, int(constraints.required.sum()))
        self.bracket = Bracket(low, self.top + 1, lambda plan: int(plan.sum()))
        steps.standing = self._standing

    def solve(self, starts: Sequence[Mask]) -> Report:
        steps, bracket = self.steps, self.bracket
        if self.hopeless or not self._reaches(~self.constraints.forbidden):
            return self._out_of_reach()
        for plan in (self._greedy(), *starts):
            if self.constraints.allows(plan) and self._reaches(plan):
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
        if self.share == 1 or known.value >= self.most:
            return Report(Status.OPTIMAL, known, known.value, gap=0.0)
        best = steps.solve(self._at_most(bracket.high), [bracket.plan])
        self.bounds.append((bracket.high, best.bound, steps.part(max_count=bracket.high)))
        standing = self._standing()
        if best.plan and best.plan.value >= max(known.value * REACHED, self.goal):
            bracket.offer(best.plan.mask(self.model.sites))
            return best
        return replace(standing, status=best.status)

    def bound(self) -> tuple[float, Part | None]:
        """What no plan exceeds that has as few sites as the best so far, and its proof."""
        known = [each[1:] for each in self.bounds if each[0] >= self.bracket.high]
        return min([(self.most, None), *known], key=lambda each: each[0])

    def _reaches(self, plan: Mask) -> bool:
        if self.share == 1:
            return not short_zones(self.instance, plan).any()
        return bool(self.model.value(plan) >= self.goal)

    def _greedy(self) -> Mask:
        plan = self.constraints.required.copy()
        while plan.sum() < self.top and self.steps.stopped != Status.CANCELLED:
            if plan.sum() >= self.bracket.low and self._reaches(plan):
                break
            gains = np.where(
                plan | self.constraints.forbidden, -np.inf, self.model.increments(plan)
            )
            plan[gains.argmax()] = True
            if self.steps.seconds > self.steps.limits.seconds:
                break
        return plan

    def _at_most(self, count: int) -> Instance:
        """A proof keeps every site, and a cover has reductions of its own."""
        shrink = not self.steps.settings.proof and self.share < 1
        was = self.constraints
        rows = (Row.count(len(was.required), was.min_count, count), *was.rows[1:])
        instance = replace(self.instance, constraints=replace(was, rows=rows))
        return reduced(instance) if self.all_or_nothing and shrink else instance

    def _attempt(self, count: int, quick: bool) -> Attempt:
        instance = self._at_most(count)
        starts = [] if self.bracket.plan is None else [self.bracket.plan]
        if needs := self._must_cover(instance):
            effort = Effort.ROOT if quick else Effort.TREE
            found = cover(self.steps, *needs, instance.constraints, starts, effort)
            return found.under(max_count=count)
        report = self.steps.solve(instance, starts, goal=self.goal, quick=quick)
        self.bounds.append((count, report.bound, part := self.steps.part(max_count=count)))
        if report.plan and report.plan.value >= self.goal:
            return Attempt(report.plan.mask(self.model.sites))
        complete = report.status in (Status.OPTIMAL, Status.WITHIN_GAP)
        return Attempt(impossible=part if report.bound < self.goal or complete else None)

    def _must_cover(self, instance: Instance) -> tuple[Indices, SparseCosts] | None:
        """If the goal leaves no zone to spare: the zones, and the sites that give each its most.

        A zone that falls short loses at least half of its demand.
        """
        if self.share == 1:
            zones = np.flatnonzero(short_zones(instance, instance.constraints.required))
            return zones, winning_sites(instance, zones)
        if not self.all_or_nothing:
            return None
        best = instance.costs.least(~instance.constraints.forbidden)
        zones = np.flatnonzero(best < instance.outside_costs)
        if self.most - instance.demand[zones].min(initial=math.inf) / 2 >= self.goal:
            return None
        return zones, instance.costs.part(zones).pairs(best[zones])

    def _standing(self) -> Report:
        """There is no gap until the count is proved, for a plan with fewer sites wins less."""
        plan, bound = self.bracket.plan, self.bound()[0]
        if plan is None:
            return Report(Status.RUNNING, bound=bound)
        value = self.model.value(plan)
        bound = checked_bound(value, bound, self.model.scale.size(value))
        return Report(Status.RUNNING, Plan.of(value, plan), bound)

    def _out_of_reach(self) -> Report:
        most, exact = self.most, True
        if not self.constraints.allows(~self.constraints.forbidden):
            report = self.steps.solve(self._at_most(self.top))
            if report.status == Status.INFEASIBLE:
                return report
            most, exact = min(report.bound, most), report.status == Status.OPTIMAL
        total, sites = self.total, counted(self.top, "site")
        message = (
            f"A target of {100 * self.share:.10g}% is out of reach. The most that a plan of up to"
            f" {sites} can win is {'' if exact else 'no more than '}{most:,.2f} of {total:,.2f},"
            f" or {min(math.floor(1e4 * most / total + 1e-6), 9999) / 100:.2f}%. Lower the target."
        )
        if self.share == 1 and most >= self.goal:
            message += " A target of 1 asks for the whole of every zone, however small."
        return Report(Status.INFEASIBLE, bound=-math.inf, message=message)
