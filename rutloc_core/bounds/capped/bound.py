"""The capped bound as the search sees it."""

import math

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.capped import ascent, terms
from rutloc_core.bounds.newton.sides import AT_LEAST, AT_MOST, BUDGET, FIRST_QUOTA, new_sides
from rutloc_core.bounds.protocol import Multipliers, Relaxation
from rutloc_core.constraints import Constraints
from rutloc_core.models.protocol import Stop
from rutloc_core.node import FREE, MOST_QUOTAS, Branch, Fork, Node, Quota

T = np.zeros(32)
T[:5] = [1e-3, 1e-4, 0.1, 24, 1e-2]
T[10:14] = 0.3, 0.5, 1, 1
T[5:10] = 0.02, 6, 0.25, 0, 0
T[14:17] = 40, 1, 0.003
T[19] = 3
T[17], T[18], T[26], T[28] = 0.3, 3, 3, 8


class CappedBound:
    rule = "capped_bound"

    def __init__(self, model, constraints: Constraints) -> None:
        self._limit = constraints.spend_limit
        sides = new_sides(constraints.build_costs, self._limit)
        self._space = ascent.new_space(model.f, model.p, model.fixed_costs, model.offset, sides, T)
        self._columns = model.order.argsort()
        self._x, self._reduced = self._space.sites[ascent.X], self._space.sites[ascent.BEST]
        self._steps = int(np.clip(2e8 / (1 + model.f.size), 2, 140))
        self._rows = FIRST_QUOTA
        self.out = self._space.out

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        self._rows = FIRST_QUOTA + len(node.quotas)
        given = (self._space, node.state, node.min_count, node.max_count, node.quotas, node.warm)
        bound = math.inf
        for _ in range(0, int(T[14]) if len(node.warm) else 140, self._steps):
            bound, done = ascent.ascend(*given, bound, target, min(self._steps, int(T[14]) if len(node.warm) else 140))
            if done or stop():
                break
        return Relaxation(bound, self._reduced, self._x, node.warm)

    def multipliers(self) -> Multipliers:
        prices = self._space.best_prices
        return Multipliers(
            "y",
            self._space.zones[terms.BEST_Y].take(self._columns),
            prices[AT_MOST] - prices[AT_LEAST],
            prices[BUDGET] and prices[BUDGET] / self._limit,
            prices[FIRST_QUOTA : self._rows].copy(),
        )

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        gap = relaxation.bound - target
        sites, count, fewer, more = ascent.choose_quota(self._space, node.state, self._rows, gap)
        if regions and len(sites) > 1 and len(node.quotas) < MOST_QUOTAS:
            return Fork(Quota(sites, count), fewer, more)
        if regions and len(sites) == 1:
            return Fork(sites, fewer, more)
        return np.array([np.where(node.state >= FREE, -np.abs(self._x - 0.5), -1).argmax()])
