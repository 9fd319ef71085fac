"""The problem as its user stated it, and a plan's total from the definitions.

The solver searches a restated problem, in which competitors are an outside option and demand won
is a cost. A plan must have the same total in both.
"""

import math
from typing import NamedTuple

import numpy as np

from rutloc.checker.equivalent import Equivalent
from rutloc.checker.problem import Rules, is_capacitated
from rutloc.checker.reading import require
from rutloc_core.arrays import Floats, Mask
from rutloc_core.problem.instance import Instance

TOLERANCE = 1e-9
"""A claimed cost or bound holds to this share of itself, or of a thousandth of the terms' size."""


class Stated(NamedTuple):
    arrays: Instance
    """The user's own. A sampled model has a zone for each draw."""
    competitors: Mask
    objective: str = "cost"
    within: float | None = None
    target: float | None = None
    power_decay: bool = False
    alternatives: int | None = None
    aversion: float | None = None

    @property
    def equivalent(self) -> Equivalent | None:
        demand, logit = float(self.arrays.demand.sum()), self.arrays.model == "logit"
        return None if self.aversion is None else Equivalent(self.aversion, demand, logit)

    def require_plan(self, plan: Mask, total_cost: float) -> None:
        """It must be feasible and have this total. What is not defined here is not evaluated.

        A fair plan's total is the sum behind its equivalent trip.
        """
        plan = plan & ~self.competitors
        Rules(self.arrays.constraints).require_feasible(plan)
        known = self.objective in ("cost", "capture", "coverage", "worst", "fair")
        if (
            not known
            or self.arrays.model not in ("nearest", "logit")
            or is_capacitated(self.arrays)
        ):
            return
        terms = self._terms(plan)
        require(np.isfinite(terms).all(), "its plan leaves a zone unserved")
        total = math.fsum(terms)
        require(
            abs(total - total_cost) <= TOLERANCE * max(np.abs(terms).sum(), self._floor()),
            f"its plan costs {total:.12g} as the problem is stated, not {total_cost:.12g}",
        )

    def _floor(self) -> float:
        """Under logit a zone's term may cancel within itself, and a share may underflow."""
        arrays = self.arrays
        if arrays.model != "logit" or self.aversion:
            return 0.0
        if self.objective == "cost":
            return 1e-3 * float((arrays.demand / arrays.alpha).sum())
        return 1e-30 * float(arrays.demand.sum())

    def _terms(self, plan: Mask) -> Floats:
        """The numbers that add up to the plan's total cost."""
        arrays, busy = self.arrays, self.arrays.demand > 0
        if arrays.model == "logit" and self.objective in ("cost", "capture", "fair"):
            each = self._under_logit(plan)
        else:
            each = self._under_nearest(plan)[busy]
        if self.objective == "worst":
            return each.max(keepdims=True)
        if aversion := self.aversion:
            powers = aversion * each
            each = np.exp(powers) if arrays.model == "logit" else np.expm1(powers) / aversion
        return np.append(arrays.demand[busy] * each, arrays.fixed_costs[plan])

    def _under_nearest(self, plan: Mask) -> Floats:
        """Each zone's cost, or minus the share won."""
        own = self.arrays.costs.least(plan)
        others = np.minimum(self.arrays.costs.least(self.competitors), self.arrays.outside_costs)
        if self.objective == "coverage":
            assert self.within is not None
            return np.where(np.minimum(own, others) <= self.within, -1.0, 0.0)
        if self.objective == "capture":
            return np.select([own < others, (own == others) & (own < np.inf)], [-1.0, -0.5])
        return np.minimum(own, others)

    def _under_logit(self, plan: Mask) -> Floats:
        """Each zone's expected cost, or minus the share won. Costs count from the zone's least."""
        arrays, terms = self.arrays, np.empty(len(self.arrays.demand))
        opened = (plan | self.competitors) & (arrays.attractiveness > 0)
        pull, ours = arrays.attractiveness[opened], plan[opened]
        for run, chunk in arrays.costs.part(sites=opened).chunks():
            pairs, alpha = chunk.pairs(), arrays.alpha[run]
            zones, costs, outside = pairs.zones, pairs.costs, arrays.outside_costs[run]
            if self.power_decay:
                costs, outside = np.log(costs), np.log(outside)
            least = np.minimum(pairs.by_zone(np.minimum, costs, np.inf), outside)
            least = np.nan_to_num(least, posinf=0.0)
            f = np.exp(-alpha[zones] * (costs - least[zones])) * pull[pairs.sites]
            total = pairs.by_zone(np.add, f) + np.exp(-alpha * (outside - least))
            if self.objective == "capture":
                won = pairs.by_zone(np.add, f * ours[pairs.sites])
                terms[run] = -won / np.where(total > 0, total, 1.0)
            else:
                terms[run] = least - np.log(total) / alpha
        return terms[arrays.demand > 0]
