"""A choice model whose open sites have bounds on their loads."""

import math
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.models import module_of
from rutloc_core.models.capacitated.allocation import Allocation, Allocator, within_reach
from rutloc_core.models.protocol import Iterated, Utilities
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale

_REMEMBERED, _REMEMBERED_SITES = 8192, 10_000_000
_PRICE_SIZE = 100
"""Of α π. Logit empties a site only at a price of about 35 / α, and G has terms of that size."""


class Capacitated(Iterated):
    """Each plan is priced by an iteration of its own, which starts from the latest prices."""

    iterates = True

    def __init__(self, instance: Instance) -> None:
        self.instance = within_reach(instance)
        self._build = module_of(instance.model, instance.sparse).build
        self.allocator = Allocator(self.instance)
        self.unbounded: Utilities = self._build(self.instance)
        self.sites, self.fixed_costs = len(instance.fixed_costs), instance.fixed_costs
        self.submodular = not self.allocator.least.any()
        self.alpha = instance.alpha if self.allocator.is_logit else np.ones(len(instance.alpha))
        """What turns each zone's costs into the unit of its multiplier."""
        self.guess = np.zeros(self.sites)
        """Each site's latest price. A bound may put its own here."""
        self._known: dict[bytes, tuple[float, Floats]] = {}
        routes, demand = self.allocator.routes, self.allocator.zones[0]
        self.best_costs = np.nan_to_num(routes.least(routes.costs), posinf=0.0)
        """Of each zone's best alternative, from which multipliers are measured."""
        above = np.nan_to_num(routes.costs - routes.of_zones(self.best_costs), posinf=0.0)
        above = routes.by_zone(np.maximum, above, 0.0)
        spread = float(demand @ above + np.abs(self.fixed_costs).sum())
        scale = self.unbounded.scale
        self.range = spread + scale.magnitude or 1.0
        """No two feasible plans differ by more."""
        noise = self.allocator.is_logit * float((instance.demand / instance.alpha).sum())
        magnitude = scale.magnitude + _PRICE_SIZE * noise
        self.scale = Scale.of(magnitude, -float(demand @ self.best_costs), spread)

    def value(self, plan: Mask) -> float:
        return self.priced(plan)[0]

    def priced(self, plan: Mask, floor: float = -math.inf) -> tuple[float, Floats]:
        """G and the prices of the plan's sites. G is -inf if the plan is infeasible, and may be
        so if it is below the floor."""
        key, fixed = np.packbits(plan).tobytes(), float(self.fixed_costs @ plan)
        if key not in self._known:
            if self.allocator.violation(plan):
                known = -math.inf, np.zeros(np.count_nonzero(plan))
            elif found := self.allocator.allocate(plan, self.guess, -floor - fixed):
                known, self.guess[plan] = (-found.travel - fixed, found.prices), found.prices
            else:
                return -math.inf, self.guess[plan]
            if len(self._known) >= min(_REMEMBERED, _REMEMBERED_SITES // self.sites):
                self._known.clear()
            self._known[key] = known
        return self._known[key]

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        wanted = np.ones_like(plan) if unwanted is None else plan | ~unwanted
        return np.array([self.increment(plan, j) if wanted[j] else 0.0 for j in range(len(plan))])

    def increment(self, plan: Mask, j: int) -> float:
        other = plan.copy()
        other[j] = not plan[j]
        return (self._merit(other) - self._merit(plan)) * (-1 if plan[j] else 1)

    def estimates(self, plan: Mask) -> Floats:
        """The increments if no price moved. From a feasible plan no move does better than this."""
        least, most = self.allocator.least[:-1], self.allocator.most[:-1]
        value, prices = self.priced(plan)
        if value == -math.inf:
            violation = self.allocator.violation(plan) / (self.allocator.total or 1.0)
            crowded = least @ plan > self.allocator.total
            relief = np.minimum(
                (least if crowded else most) / (self.allocator.total or 1.0), violation
            )
            steer = (1 + relief + (relief == violation)) * 8 * self.range
            return self.unbounded.increments(plan) + (-steer if crowded else steer)
        added = np.zeros(self.sites)
        added[plan] = prices
        return self._build(self.without_bounds(added, (least, most))).increments(plan)

    def without_bounds(self, prices: Floats, bounds: tuple[Floats, Floats]) -> Instance:
        """The problem in which these prices take the place of these least and greatest loads."""
        least, most = (each[: self.sites] for each in bounds)
        return replace(
            self.instance,
            costs=self.instance.costs.map(lambda cost, _, site: cost + prices[site]),
            fixed_costs=self.fixed_costs - prices * np.where(prices > 0, most, least),
            capacities=None,
            min_loads=None,
        )

    def allocation(self, plan: Mask) -> Allocation | None:
        """Found afresh, so that where prices or flows tie, a plan always shows the same ones."""
        if self.allocator.violation(plan):
            return None
        found = self.allocator.allocate(plan, np.zeros(self.sites))
        if found and plan.any() and np.isinf(self.instance.outside_costs).all():
            found.prices[:] -= max(found.prices.min(), 0.0)  # all are full: only differences count
        return found

    def _merit(self, plan: Mask) -> float:
        """G, or for an infeasible plan a lower number that rises as the violation falls."""
        if (value := self.value(plan)) > -math.inf:
            return value
        violation = self.allocator.violation(plan) / (self.allocator.total or 1.0)
        return max(self.unbounded.value(plan), self.scale.worst) - (1 + violation) * 8 * self.range
