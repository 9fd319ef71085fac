"""The p-center: the shortest radius within which some plan reaches every zone.

A few zones decide it. So each radius is tried on some zones only. If no plan reaches those, none
reaches all. If one does, the zones that it serves worst join them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc.solving.covering import Effort, cover
from rutloc.solving.steps import Attempt, Part, Steps
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import ALL, Pick
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.certify import BeatenBoundError
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan

_FIRST_SITES, _FIRST_ZONES, _FEWEST_ADDED = 1000, 50, 10
_SHORT_LIST = 30
"""With no more zones than this for each open site, all are taken from the start."""
_SAMPLED_ZONES = 20_000
"""A plan is tried on so many zones before it is tried on all."""
_GUESS_GAP = 0.005
"""Guesses halve the range of radii down to this share."""
_BOUND_STEPS, _FIRST_SHARE = 5, 0.85
"""Roots spent on the bound alone, for a solve that is stopped. The first is so far up the range."""


def least_radius(steps: Steps, instance: Instance, starts: Sequence[Mask]) -> Report:
    """An outside cost is that of the nearest competitor."""
    search = _Radius(steps, instance.without_idle_zones())
    for start in filter(instance.constraints.allows, starts):
        search.offer(start)
    search.narrow()
    report, steps.parts = search.standing(), [search.proof] if search.proof else []
    if report.gap <= steps.settings.gap:
        status = Status.WITHIN_GAP if report.gap else Status.OPTIMAL
    else:
        status = steps.unproved(report.plan is not None, search.low == math.inf)
    return steps.final(replace(report, status=status))


class _Radius:
    """No plan has a longest trip below `low`, and `plan` has one of `high`."""

    def __init__(self, steps: Steps, instance: Instance) -> None:
        self.steps, self.rules, self.outside = steps, instance.constraints, instance.outside_costs
        self.costs, zones = instance.costs, len(instance.demand)
        self.random = np.random.default_rng(steps.settings.seed)
        best = self._trips(~self.rules.forbidden)
        self.low, self.high = float(best.max()), math.inf
        self.plan: Mask | None = None
        self.proof: Part | None = None
        """The solve that set `low`, if one did."""
        self.latest: Mask | None = None
        """The last plan that was found, which may miss some zones."""
        room = (self.rules.max_count - self.rules.required.sum()) * (len(self.rules.rows) == 1)
        self.taken = np.full(zones, zones <= max(_SHORT_LIST * room, 2 * _FIRST_ZONES))
        self.taken[[best.argmax(), *self.random.integers(zones, size=_FIRST_ZONES)]] = True
        steps.standing = self.standing

    def standing(self) -> Report:
        bound = -self.low if self.steps.exact else math.inf
        if self.plan is None:
            return Report(Status.RUNNING, bound=bound)
        value = -self.high
        gap = 0.0 if bound == value else (bound - value) / abs(value or bound)
        return Report(Status.RUNNING, Plan.of(value, self.plan), bound, gap=gap)

    def offer(self, plan: Mask, trips: Floats | None = None) -> None:
        radius = float((self._trips(plan) if trips is None else trips).max())
        if radius < self.low:
            raise BeatenBoundError("a plan does what an earlier step proved impossible")
        if radius < self.high:
            self.high, self.plan = radius, plan

    def narrow(self) -> None:
        """Guess by halves for a good plan, raise the bound likewise, and settle the rest exactly.

        The guessed plan is often the best, so exact attempts ask for any shorter trip.
        Where workers are asked for, the last step is left to them.
        """
        steps = self.steps
        self._first_plan()
        floor = self.low
        while self._unsettled() and self.high - floor > _GUESS_GAP * abs(floor):
            radius = self._between(floor, self.high)
            if not self._reached(radius, Effort.GUESS):
                floor = max(self.low, self._next_cost(np.flatnonzero(self.taken), radius))
        below = Effort.ROOT if steps.exact and not steps.on_workers else Effort.GUESS
        while self._unsettled() and self._reached(self._shorter(), below):
            pass
        ceiling = self.high
        for step in range(_BOUND_STEPS if steps.exact and self.plan is not None else 0):
            if self._unsettled() and self.low < (ceiling := min(ceiling, self.high)):
                radius = self._between(self.low, ceiling, 0.5 if step else _FIRST_SHARE)
                self._reached(radius, Effort.ROOT)
                ceiling = ceiling if self.low > radius else radius
        while steps.exact and self._unsettled():
            self._reached(self._shorter(), Effort.TREE)

    def _first_plan(self) -> None:
        """Open the site that is nearest to the zone served worst, and repeat. It lists no pairs."""
        rules = self.rules
        plan, spare = rules.required.copy(), ~rules.required & ~rules.forbidden
        sample = np.s_[:: 1 + len(self.outside) // _SAMPLED_ZONES]
        costs, trips = self.costs.part(sample), self._trips(plan, sample)
        for _ in range(min(rules.max_count - int(plan.sum()), int(spare.sum()), _FIRST_SITES)):
            row = np.where(spare, costs.block([zone := int(trips.argmax())])[0], np.inf)
            if row.min() >= trips[zone] or self.steps.stopped:
                break
            plan[site := int(row.argmin())], spare[site] = True, False
            trips = np.minimum(trips, costs.block(sites=[site])[:, 0])
        others = self.random.permutation(np.flatnonzero(spare))
        for count in (rules.min_count, rules.max_count):  # any sites at all may fill it
            filled = plan.copy()
            filled[others[: max(count - int(plan.sum()), 0)]] = True
            if rules.allows(filled):
                self.offer(filled)
        if self.plan is None and self._unsettled():
            self._reached(self._shorter(), Effort.GUESS)

    def _unsettled(self) -> bool:
        near_enough = self.standing().gap <= self.steps.settings.gap
        return self.low < self.high and not near_enough and not self.steps.stopped

    def _shorter(self) -> float:
        return math.nextafter(self.high, -math.inf)

    def _between(self, low: float, high: float, share: float = 0.5) -> float:
        """From `low`, and below `high`."""
        return min(low + share * (high - low), math.nextafter(high, -math.inf))

    def _trips(self, plan: Mask, zones: Pick = ALL) -> Floats:
        return np.minimum(self.costs.part(zones).least(plan), self.outside[zones])

    def _next_cost(self, zones: Indices, radius: float) -> float:
        """These zones have no trip between the two. It is at most `high`."""
        pairs = self.costs.part(zones).pairs(self.high)
        costs = np.append(pairs.costs[~self.rules.forbidden[pairs.sites]], self.outside[zones])
        return float(costs.min(where=costs > radius, initial=self.high))

    def _reached(self, radius: float, effort: Effort) -> bool:
        """Look for a plan with no longer trip, or for a proof that there is none."""
        found = Attempt()
        while not self.steps.stopped and self.high > radius:
            zones = np.flatnonzero(self.taken & (self.outside > radius))
            reach = self.costs.part(zones).pairs(radius)
            starts = [each for each in (self.plan, self.latest) if each is not None][-1:]
            found = cover(self.steps, zones, reach, self.rules, starts, effort)
            if found.plan is None:
                break
            self.latest = found.plan
            self._take_worst(found.plan, radius)
        if found.impossible:
            zones = np.array(found.impossible.choices["zones"], np.int64)
            if (
                self.plan is not None
                and self._trips(self.plan, zones).max(initial=-np.inf) <= radius
            ):
                raise BeatenBoundError("a step proved impossible what an earlier plan does")
            low = self._next_cost(zones, radius)
            if low == self.high and self.steps.on_workers and effort < Effort.TREE:
                return False
            self.low = low
            # Half-way to the next cost, a last bit on the checker's machine changes no reach.
            last = float(reach.costs.max(initial=min(radius, 0.0)))
            middle = (last + min(self.low, 2 * abs(last) + 1)) / 2
            self.proof = found.impossible.under(within=middle if middle < self.low else last)
        self.latest = self.plan if self.high <= radius else self.latest
        self.steps.note_progress()
        return self.high <= radius

    def _take_worst(self, plan: Mask, radius: float) -> None:
        """Of the zones that the plan misses, take some of the furthest, and as many by chance."""
        stride = 1 + len(self.outside) // _SAMPLED_ZONES
        trips = self._trips(plan, np.s_[::stride])
        if stride > 1 and trips.max() <= radius:
            stride, trips = 1, self._trips(plan)
        if stride == 1:
            self.offer(plan, trips)
        missed = np.flatnonzero(trips > radius)
        most = max(_FEWEST_ADDED, int((plan & ~self.rules.required).sum())) // 2
        furthest = missed[np.argsort(-trips[missed])[:most]]
        self.taken[stride * np.append(furthest, self.random.permutation(missed)[:most])] = True
