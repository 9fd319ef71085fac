"""Whether some plan puts a site within reach of every one of these zones."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from rutloc.problem.holding import tabled
from rutloc.solving.reduction import needed_zones, reduced, reduced_cover
from rutloc.solving.steps import Attempt, Steps
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.certify import checked_bound
from rutloc_core.solve.report import Report
from rutloc_core.status import Status

if TYPE_CHECKING:
    from rutloc_core.heuristics.covering.weighting import Weighting

_GUESS_WORK, _PATIENT_WORK = 100, 10
"""A local search reads each pair so many times, or before a tree each cell of the full table."""
_MOST_PATIENT_WORK = 1e9
_ROOT_SECONDS, _ROOT_SHARE = 1.0, 0.05
"""A root may take so long, and this share of the time so far."""
_SLICE_SECONDS = 0.3
_NEAR_SITES, _NEAR_RATIO, _FAR_RATIO = 2, 0.1, 3.0
"""The local search goes on beside a tree, for so many times the tree's own time. It gets little if
the bound is within so many sites of the count, for then a proof is likely."""


class Effort(IntEnum):
    GUESS = 0
    """A short local search, if the constraints allow one; or else the root."""
    ROOT = 1
    TREE = 2


def cover(
    steps: Steps,
    zones: Indices,
    reach: SparseCosts,
    constraints: Constraints,
    starts: Sequence[Mask],
    effort: Effort,
) -> Attempt:
    """`reach` has these zones' pairs. Each zone has a site in reach that is not forbidden.

    Each upper limit in turn becomes the objective of a set covering problem, whose bound is strong.
    Under a count alone that settles it. If lower limits stand in the way, what is left is to find
    the most zones that a plan can reach.
    """
    reach = reach.where(~constraints.forbidden[reach.sites])
    limits = _upper_limits(constraints)
    for taken in (
        limits[:k] for k in range(len(limits) if len(limits) > 4 else 1, len(limits) + 1)
    ):
        found = _Cheapest(steps, zones, reach, constraints, taken).attempt(starts, effort)
        if found.plan is None:
            return found
        if constraints.allows(plan := _filled(found.plan, constraints)):
            return Attempt(plan)
        starts = [*starts, found.plan]
    kept = needed_zones(reach, constraints.required)
    instance = _instance(reach.part(kept), -1.0, 0.0, 0.0, constraints)
    goal = len(kept) - 0.5
    instance = instance if steps.settings.proof else reduced(instance)
    report = steps.solve(instance, starts, goal=goal, quick=effort < Effort.TREE)
    if report.plan and report.plan.value >= goal:
        return Attempt(report.plan.mask(reach.shape[1]))
    if report.bound < goal:
        return Attempt(impossible=steps.part(zones=zones[kept].tolist()))
    return Attempt()


class _Cheapest:
    """The cover that is least in the last of these rows, and keeps the others' upper limits.

    It is solved on the zones and the sites that the reductions leave, numbered anew.
    """

    def __init__(
        self, steps: Steps, zones: Indices, reach: SparseCosts, given: Constraints, taken: list[int]
    ) -> None:
        self._steps, self._taken = steps, taken
        rows = [replace(given.rows[k], low=-math.inf) for k in taken]
        terms = np.array([row.coefficients for row in rows])
        required = given.required | (~terms.any(axis=0) & ~given.forbidden)
        kept, self._stand_ins = reduced_cover(reach, terms, required, given.forbidden)
        forbidden = given.forbidden.copy()
        forbidden[[site for site, _ in self._stand_ins]] = True
        self._sites = sites = ~forbidden | required
        sites[0] |= not sites.any()  # an instance has a site
        self._zones, self._reach = zones[kept], reach.part(kept, sites)
        *earlier, self._row = (replace(row, coefficients=row.coefficients[sites]) for row in rows)
        self._rules = Constraints.of(
            int(sites.sum()), *earlier, required=required[sites], forbidden=forbidden[sites]
        )
        self._free = ~self._rules.required & ~self._rules.forbidden
        self._room = given.max_count - int(required.sum()) if taken == [0] else 0
        """How many free sites the local search opens. It knows no other row."""

    def attempt(self, starts: Sequence[Mask], effort: Effort) -> Attempt:
        steps, row, starts = self._steps, self._row, [self._narrowed(each) for each in starts]
        swaps = self._swaps(starts)
        if swaps is not None:
            work: float = _GUESS_WORK * self._reach.size
            if effort == Effort.TREE:
                work += min(_PATIENT_WORK * math.prod(self._reach.shape), _MOST_PATIENT_WORK)
            if swaps.run(work, lambda: bool(steps.stopped)):
                return Attempt(self._widened(self._with_required(swaps.plan)))
            if effort == Effort.GUESS or steps.stopped:
                return Attempt()
            starts = [self._with_required(swaps.completed())]
        instance = _instance(self._reach, 0.0, np.inf, row.coefficients, self._rules)
        report = steps.solve(
            instance,
            starts,
            goal=-_just_above(row),
            quick=effort < Effort.TREE,
            meanwhile=self._beside(swaps, effort) if swaps else None,
            sites=self._sites,
        )
        if swaps is not None and swaps.covers:
            checked_bound(-float(row.high), report.bound, 1.0)
            return Attempt(self._widened(self._with_required(swaps.plan)))
        if -report.bound > row.limits[1]:
            choices = {"rows": self._taken, "stand_ins": self._stand_ins}
            return Attempt(impossible=steps.part(zones=self._zones.tolist(), **choices))
        near = report.plan and -report.plan.value <= _just_above(row)
        if report.plan is None or not (near or report.status == Status.OPTIMAL):
            return Attempt()
        return Attempt(self._widened(report.plan.mask(len(self._free))))

    def _beside(self, swaps: "Weighting", effort: Effort) -> Callable[[Report], bool]:
        """A long root is cut short. Beside a tree, the local search goes on, and may end it."""
        steps, since = self._steps, time.perf_counter()
        allowed = _ROOT_SECONDS + _ROOT_SHARE * steps.seconds

        def ends(report: Report) -> bool:
            nonlocal since
            if effort < Effort.TREE:
                return report.seconds > 0 and time.perf_counter() - since > allowed
            if (passed := time.perf_counter() - since) > _SLICE_SECONDS:
                near = self._row.high + report.bound < _NEAR_SITES
                end = since + passed + (_NEAR_RATIO if near else _FAR_RATIO) * min(passed, 1.0)
                swaps.run(math.inf, lambda: time.perf_counter() > end or bool(steps.stopped))
                since = time.perf_counter()
                return swaps.covers
            return False

        return ends

    def _swaps(self, starts: Sequence[Mask]) -> "Weighting | None":
        from rutloc_core.heuristics.covering.weighting import Weighting

        if self._room < 1:
            return None
        start = (starts[-1] if starts else self._rules.required)[self._free]
        reach = self._reach.part(sites=self._free)
        return Weighting(reach, start, self._room, self._steps.next_seed())

    def _with_required(self, free_sites: Mask) -> Mask:
        plan = self._rules.required.copy()
        plan[self._free] = free_sites
        return plan

    def _narrowed(self, plan: Mask) -> Mask:
        plan = plan.copy()
        for site, other in self._stand_ins:
            if plan[site]:
                plan[other] = True
        return plan[self._sites]

    def _widened(self, plan: Mask) -> Mask:
        whole = np.zeros(len(self._sites), bool)
        whole[self._sites] = plan
        return whole


def _instance(
    reach: SparseCosts, cost: float, outside: float, fixed: Floats | float, rules: Constraints
) -> Instance:
    """One more zone, which needs nothing, keeps the instance from being empty."""
    starts, costs = np.append(reach.starts, reach.size), np.full(reach.size, cost)
    outsides = np.append(np.full(reach.shape[0], outside), 0.0)
    pairs = replace(reach, starts=starts, costs=costs)
    return tabled(
        Instance.of("nearest", 1.0, pairs, fixed, outside_costs=outsides, constraints=rules)
    )


def _upper_limits(constraints: Constraints) -> list[int]:
    """The rows that limit a sum with no negative term, the count last."""
    rows = constraints.rows
    order = [*range(1, len(rows)), 0]
    return [k for k in order if rows[k].coefficients.min() >= 0 and rows[k].high < math.inf]


def _just_above(row: Row) -> float:
    """Far enough above its limit that the search's tolerance cannot hide a plan that meets it."""
    high = row.limits[1]
    whole = (row.coefficients % 1 == 0).all()
    return max(high * (1 + 1e-9), math.floor(high) + 0.5 if whole else 0.0)


def _filled(plan: Mask, constraints: Constraints) -> Mask:
    """With any further sites, up to the least count."""
    spare, filled = np.flatnonzero(~plan & ~constraints.forbidden), plan.copy()
    filled[spare[: max(constraints.min_count - int(plan.sum()), 0)]] = True
    return filled
