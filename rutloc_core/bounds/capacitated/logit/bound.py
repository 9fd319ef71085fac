"""The priced capped bound as the search sees it."""

import copy
import math
from typing import cast

import numpy as np

from rutloc_core.bounds.capacitated import certificates
from rutloc_core.bounds.capacitated.logit import ascent, loads
from rutloc_core.bounds.logit.bound import CappedBound
from rutloc_core.bounds.protocol import Multipliers, Relaxation
from rutloc_core.heuristics.capacitated import CapacitatedSwaps
from rutloc_core.heuristics.protocol import Hint
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.logit import Logit
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import Fork, Node

_ITERATIONS, _ROOT_PHASES = 40, [(False, 20), (True, 200)]
"""The most at a node. The root has some without prices first, and then more with them."""


class PricedBound(CappedBound):
    """A `Node.warm` here is each site's price, and then the plain bound's own."""

    finds_plans = True

    def __init__(self, model: Capacitated, constraints: Constraints) -> None:
        tables = copy.copy(plain := cast(Logit, model.unbounded))
        tables.f, tables.scale = aligned(*plain.f.shape), model.scale
        tables.f[:] = plain.f
        super().__init__(tables, constraints)
        self._loads = own = loads.new_loads(plain.f, plain.alpha[plain.order])
        own.zones[loads.DEMAND] = plain.p[0] * own.zones[loads.ALPHA]
        least, most = model.allocator.widened
        own.sites[: loads.PRICE] = model.fixed_costs, least[:-1], most[:-1]
        self._model, self._prices = model, own.sites[loads.PRICE]
        self._finder = CapacitatedSwaps(model, constraints)
        self._infeasible: Multipliers | None = None

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        self._infeasible = certificates.of_infeasible(self._model, node)
        if self._infeasible:
            return Relaxation(-math.inf, np.zeros(len(self._x)), self._x, node.warm)
        self._rows, sites = len(self._space.node_rows.given) + len(node.quotas), len(self._x)
        given = (self._space, self._loads, node.state, node.min_count, node.max_count, node.quotas)
        root = len(node.warm) < sites or not np.isfinite(node.warm[:sites]).all()
        self._prices[:], warm = 0.0 if root else node.warm[:sites], node.warm[sites:]
        short = self._iterations < _ITERATIONS
        bound, plan, batch = math.inf, None, max(self._iterations // 4, 3) if short else _ITERATIONS
        # The first x is far from holding the demand, and would send the prices far astray.
        for priced, iterations in _ROOT_PHASES if root else [(True, _ITERATIONS)]:
            for _ in range(0, iterations, batch):
                bound, done = ascent.ascend(*given, warm, bound, target, batch, priced)
                if done or stop():
                    break
        if bound > target:
            self._model.guess[:] = self._prices
            if found := self._finder.improve(Hint(node.state, self._x, target), stop):
                plan = found.mask(sites)
        return Relaxation(bound, self._reduced, self._x, node.warm, plan)

    def multipliers(self) -> Multipliers:
        prices = self._loads.sites[loads.BEST]
        return self._infeasible or certificates.with_prices(super().multipliers(), prices)

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Fork:
        branch, *starts = super().branch(node, relaxation, target, regions)
        prices = self._prices.astype(np.float32)
        return Fork(branch, *(np.concatenate([prices, start]) for start in starts))


BOUND = PricedBound
