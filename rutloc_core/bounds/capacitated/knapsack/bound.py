"""The knapsack bound as the search sees it."""

import math

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.bounds.capacitated import certificates
from rutloc_core.bounds.capacitated.knapsack import descent
from rutloc_core.bounds.capacitated.knapsack import workspace as row
from rutloc_core.bounds.node_rows import new_node_rows
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.heuristics.capacitated import CapacitatedSwaps
from rutloc_core.heuristics.protocol import Hint
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import FREE, OPEN, Branch, Node

_WORK_BETWEEN_POLLS = 30_000_000
"""In pairs of a zone and a site."""
_PATIENCE, _ROOT_PATIENCE, _MOST_REVIEWS = 20, 100, 30
_WIDEST_AIM, _FIRST_STRIDE, _FIRST_LENGTH, _FINAL_ERROR = 0.1, 0.02, 0.1, 1e-5
"""The first two are shares of a typical total, and the others of the gap."""
_CALL_WORK = 4e8
"""In listed pairs: a few seconds, after which the root is handed back unfinished."""
_NEAR_TIE = 0.01
"""On lists an evaluation is slow, so ties are sought only within this share of the widest aim."""
_SCALING, _MOST_SCALINGS = 0.9, 30
_FRACTIONAL = 0.1
"""A count this far from a whole number is branched on."""
_CHEAP, _TIE_BREAK = 0.25, 1e-3
"""The quantile of fixed costs in a typical total. The weight of x itself in a branch's score."""


class KnapsackBound(Bound):
    """On lists of pairs it leaves plans to the search's finder, and the root may pause."""

    def __init__(self, model: Capacitated, constraints: Constraints) -> None:
        allocator, self._model, self._listed = model.allocator, model, model.instance.sparse
        self.finds_plans = self.climbs = not self._listed
        demand, routes = allocator.zones[0], allocator.routes
        offset = -float(demand @ model.best_costs)
        given = (allocator.is_logit, offset, model.range, model.scale.rounding)
        rows = new_node_rows(constraints)
        self._space = space = row.new_workspace(routes, model.best_costs, rows, *given)
        space.zones[: row.SPREAD] = allocator.zones
        space.zones[row.SPREAD] = allocator.is_logit / allocator.zones[1]
        space.sites[row.FIXED, :-1] = model.fixed_costs
        space.sites[row.LEAST], space.sites[row.MOST] = allocator.widened
        self._finder = CapacitatedSwaps(model, constraints)
        self._infeasible: Multipliers | None = None
        self._x, self._prices = space.sites[row.MEAN, :-1], space.sites[row.PRICE, :-1]
        self._rows = 0
        # What a zone pays at one of its nearer sites, for a start and for the size of steps.
        start = routes.nearer(space.costs.reshape(routes.costs.shape))
        self._start = np.minimum(start, 100 * np.median(start[demand > 0] if demand.any() else 0))
        typical = demand @ (self._start + space.zones[row.SPREAD])
        typical += np.quantile(np.abs(model.fixed_costs), _CHEAP)
        self._typical = float(typical) or model.range

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        self._infeasible = certificates.of_infeasible(self._model, node)
        if self._infeasible:
            return Relaxation(-math.inf, np.zeros(len(self._x)), self._x, node.warm)
        self._rows = len(self._space.node_rows.given) + len(node.quotas)
        progress = np.array([1e300, _FIRST_LENGTH, 0, 0, math.inf])
        paused, plan = len(node.warm) == len(progress) + len(self._saved()), None
        if root := not self._resume(node.warm[len(progress) * paused :]):
            progress[descent.BEST] = math.inf
        elif root := paused:
            progress[:] = node.warm[: len(progress)]
        given = (self._space, node.state, node.min_count, node.max_count, node.quotas)
        patience, widest = _ROOT_PATIENCE if root else _PATIENCE, _WIDEST_AIM * self._typical
        if self._listed and root and not paused:
            self._lower_start(given, widest)
        size, may_pause = self._space.costs.size + 1, root and self._listed
        steps = min(1 + _WORK_BETWEEN_POLLS // size, patience * (1 if root else 9))
        work, done = 0, False
        while not (done or stop() or (may_pause and work > _CALL_WORK)):
            done = descent.descend(*given, progress, target, widest, patience, steps)
            done |= progress[descent.STEPS] >= _MOST_REVIEWS * patience
            work += steps * size
        gap = min(max(progress[descent.BEST] - target, 0.0), widest)
        bound = descent.certify(*given, _FINAL_ERROR * gap)
        reduced = self._space.sites[row.REDUCED, :-1]
        if bound > target:
            self._model.guess[:] = self._prices
        if may_pause and not done:
            warm = np.append(progress, self._saved()).astype(np.float32)
            return Relaxation(bound, reduced, self._x, warm, unfinished=True)
        hint = Hint(node.state, self._x, target)
        if bound > target and self.finds_plans and (plan := self._finder.improve(hint, stop)):
            target = self._model.scale.target(plan.value, 0.0)
        warm = self._saved()
        may_tie = not self._listed or bound - target <= _NEAR_TIE * widest
        if bound > target and may_tie and self._try_own_prices(node, target):
            if (exact := descent.certify(*given, 0.0)) <= target:
                bound = exact
            else:
                self._resume(warm)
                bound = descent.certify(*given, _FINAL_ERROR * gap)
        return Relaxation(bound, reduced, self._x, warm, plan.mask(len(self._x)) if plan else None)

    def multipliers(self) -> Multipliers:
        if self._infeasible:
            return self._infeasible
        space, alpha = self._space, self._model.alpha
        t, rows = -alpha * space.zones[row.LEVEL, : len(alpha)], space.node_rows
        multipliers = Multipliers.of("t", t, rows.unscaled(rows.multipliers[: self._rows]))
        return certificates.with_prices(multipliers, self._prices.copy())

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        """On the count while that is fractional, as capacities make it stiff; or else on a site."""
        free = np.flatnonzero(node.state >= FREE)
        x = self._x[free]
        count = float(x.sum() + np.count_nonzero(node.state == OPEN))
        fractional = abs(count - round(count)) > _FRACTIONAL
        if regions and fractional and node.min_count < count < node.max_count:
            return int(count)
        return free[[np.argmax(x * x * (1 - x) + _TIE_BREAK * x)]]

    def _lower_start(
        self, given: tuple[row.Workspace, States, int, int, Indices], widest: float
    ) -> None:
        """Scale all multipliers down while that helps. On a large map it saves many steps."""
        zones, spread, bounds = self._space.zones, self._space.zones[row.SPREAD], [math.inf]
        for scalings in range(_MOST_SCALINGS):
            before = zones[row.CENTRE].copy()
            zones[row.CENTRE] = _SCALING**scalings * (self._start + spread) - spread
            bounds.append(descent.certify(*given, _FINAL_ERROR * widest))
            if bounds[-1] >= bounds[-2]:
                zones[row.CENTRE] = before
                return

    def _try_own_prices(self, node: Node, target: float) -> bool:
        """If the rounded plan is as good as the incumbent, take its prices as the multipliers.

        Steps never get exact, and only an exact bound prunes the plans that tie with it.
        """
        plan, space = self._finder.rounded(node.state, self._x), self._space
        floor = target - 3 * self._model.scale.tolerance(target)
        value, prices = self._model.priced(plan, floor)
        if value < floor:
            return False
        routes, alpha = self._model.allocator.routes.among(plan), space.zones[row.ALPHA]
        costs = routes.costs - routes.of_zones(self._model.best_costs)
        costs += routes.of_sites(np.append(prices, 0.0))
        level = routes.least(costs)
        if space.is_logit:
            level = -routes.by_zone(np.logaddexp, -routes.of_zones(alpha) * costs, -np.inf) / alpha
        space.zones[row.CENTRE], self._prices[plan] = level, prices
        space.rows[row.ROW_CENTRE] = 0.0
        return True

    def _parts(self) -> list[Floats]:
        zones, rows = self._space.zones, self._space.rows[:, : len(self._space.node_rows.given)]
        return [zones[row.CENTRE], zones[row.DIRECTION], self._prices, self._x, *rows]

    def _saved(self) -> Singles:
        return np.concatenate(self._parts()).clip(-1e38, 1e38).astype(np.float32)

    def _resume(self, warm: Singles) -> bool:
        """Start from a parent's multipliers. Say whether there were any."""
        parts, space, first = self._parts(), self._space, 0
        known = len(warm) == sum(map(len, parts)) and bool(np.isfinite(warm).all())
        space.rows[:] = space.node_rows.multipliers[:] = 0.0
        for part in parts:
            part[:], first = warm[first : first + len(part)] if known else 0.0, first + len(part)
        if not known:
            space.zones[row.CENTRE] = self._start
        space.sites[row.STRIDE] = (
            _FIRST_STRIDE * self._typical / (self._model.allocator.total or 1.0)
        )
        return known


BOUND = KnapsackBound
