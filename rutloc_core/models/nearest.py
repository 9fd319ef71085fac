"""The classic problem (1)-(3): everyone takes the cheapest open site, or the outside option."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Int32s2D, Mask
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.protocol import Utilities
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import WHOLE_LIMIT, Scale


class Nearest(Utilities):
    smooth = False

    def __init__(self, instance: Instance) -> None:
        self.sites = len(instance.fixed_costs)
        self.weights = instance.demand.copy()
        self.fixed_costs = instance.fixed_costs.copy()
        self._costs = np.require(instance.costs.block(), requirements=["C", "W"])
        self._outside_costs = instance.outside_costs.copy()
        least = np.minimum(instance.costs.least(), instance.outside_costs)
        self._least = least = np.where(np.isfinite(least), least, 0.0)
        self._outside = least - instance.outside_costs
        self.offset = -float(self.weights @ least)
        self.order = np.argsort(self._costs, axis=1).astype(np.int32)
        """Zones by rank: each zone's sites, the nearest first."""
        self.ranked = np.sort(self._costs, axis=1)
        """Their utilities in that order."""
        np.subtract(least[:, None], self.ranked, out=self.ranked)
        reached = np.count_nonzero(np.isfinite(self.ranked), axis=1)
        lowest = np.where(reached > 0, self.ranked[np.arange(len(least)), reached - 1], 0.0)
        lowest = np.where(np.isfinite(self._outside), self._outside, lowest)
        spread = float(np.abs(self.fixed_costs).sum() - self.weights @ lowest)
        magnitude = float(self.weights @ np.abs(least))
        self.is_cover = not lowest.any()
        """Whether no plan changes what a trip costs, so that zones only need a site in reach."""
        whole = spread + magnitude < WHOLE_LIMIT and _is_whole(instance)
        self.scale = Scale.of(magnitude, self.offset, spread, whole)
        self.penalty = 4 * (spread + magnitude) or 4.0
        """What `increments` counts for serving a zone that has nothing else."""

    @property
    def utility(self) -> Floats:
        """Sites by zones: minus the cost above that of the zone's best alternative."""
        return (self._least[:, None] - self._costs).T

    @property
    def outside(self) -> Floats:
        return self._outside

    def value(self, plan: Mask) -> float:
        travel = _travel(self._costs, self._outside_costs, self.weights, self.order, plan)
        return -travel - float(self.fixed_costs @ plan)

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        gains = _gains(self.order, self.ranked, self._outside, self.weights, self.penalty, plan)
        return gains - self.fixed_costs

    def choices(self, plan: Mask) -> tuple[Indices, Floats]:
        """Each zone's site, or -1, and its term of G. One with nowhere to go counts the penalty."""
        costs = np.column_stack([self._outside_costs, self._costs[:, plan]])
        least = costs.min(axis=1)
        terms = np.where(least < np.inf, self.weights * (self._least - least), -self.penalty)
        return np.append(-1, plan.nonzero()[0])[costs.argmin(axis=1)], terms


def build(instance: Instance) -> Nearest:
    return Nearest(instance)


def _is_whole(instance: Instance) -> bool:
    """Whether every term of every plan's G is a whole number."""
    parts = (instance.fixed_costs, instance.demand, instance.outside_costs, instance.costs.values())
    return all((part == np.floor(part)).all() for part in parts)


@kernel
def _travel(
    costs: Floats2D, outside: Floats, weights: Floats, order: Int32s2D, plan: Mask
) -> float:
    """With few sites open it looks at each, and with many at a zone's nearest until one is."""
    opened, count = np.empty(len(plan), np.int64), 0
    for j in range(len(plan)):
        opened[count] = j
        count += plan[j]
    total, few = 0.0, count * count <= len(plan)
    for i in range(len(weights)):
        least = outside[i]
        for member in range(count if few else 0):
            least = min(least, costs[i, opened[member]])
        for rank in range(0 if few else len(plan)):
            if plan[order[i, rank]]:
                least = min(least, costs[i, order[i, rank]])
                break
        total += weights[i] * least if weights[i] > 0 else 0.0
    return total


@kernel
def _gains(
    order: Int32s2D, ranked: Floats2D, outside: Floats, weights: Floats, penalty: float, plan: Mask
) -> Floats:
    """The travel that each site saves. A zone's list is read only as far as two open sites."""
    sites = len(plan)
    gains = np.zeros(sites)
    for i in range(len(weights)):
        weight = weights[i]
        if weight == 0:
            continue
        first = 0
        while first < sites and ranked[i, first] > outside[i] and not plan[order[i, first]]:
            first += 1
        now = weight * outside[i] if outside[i] > -np.inf else -penalty
        if first < sites and ranked[i, first] > outside[i]:
            second = first + 1
            while second < sites and not plan[order[i, second]]:
                second += 1
            if second < sites and ranked[i, second] > outside[i]:
                now = weight * ranked[i, second]
            gains[order[i, first]] += weight * ranked[i, first] - now
            now = weight * ranked[i, first]
        for rank in range(first):
            gains[order[i, rank]] += weight * ranked[i, rank] - now
    return gains
