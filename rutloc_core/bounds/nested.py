"""The capped bound for nested logit: Newton steps on a relaxed plan x, in search of good caps.

The caps that suit x jump wherever a nest's x sums to 1. So each step draws them towards their last
values, the anchors, as the method of multipliers does. Only speed depends on any of this.
"""

from typing import TYPE_CHECKING

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.bounds import box_qp, nested_caps, nested_regions, newton_step
from rutloc_core.bounds.pricing import price
from rutloc_core.bounds.protocol import Multipliers, Relaxation
from rutloc_core.compiled import kernel
from rutloc_core.constraints import Constraints
from rutloc_core.models.protocol import Stop
from rutloc_core.node import CLOSED, FREE, OPEN, Branch, Node
from rutloc_core.simd import aligned

if TYPE_CHECKING:
    from rutloc_core.models.nested import Nested

_ROOT_STEPS, _NODE_STEPS, _TRIES = 100, 12, 3
_ENTERING, _SUBSTITUTES = 24, 150
"""How many sites at x = 0 take part in a step, and in the choice of a region."""


class NestedBound:
    rule = "capped_bound"

    def __init__(self, model: "Nested", constraints: Constraints) -> None:
        self.model, self.limit = model, constraints.spend_limit
        self.build = np.array(constraints.build_costs)
        self.unit = float(model.weights.sum()) or 1.0
        sites, columns = model.utility.shape
        self.by_nest = np.argsort(model.nests, kind="stable")
        self.caps = aligned(model.nests.max() + 2, columns)
        self.terms = np.zeros((nested_caps.LAYERS, *self.caps.shape))
        self.alone, self.across, self.within = (aligned(sites, columns) for _ in range(3))
        self.x, self.r, self.reduced = np.zeros((3, sites))
        self.opened, self.prices = b"unknown", (0.0, 0.0)
        # The sharper the choice, the further the caps must be able to move in one step.
        ranked = np.sort(np.maximum(model.utility, model.lowest)[:, : model.zones], axis=0)
        self.reach = -0.2 * float(np.median(ranked[-min(sites, 10)])) if model.zones else 0.0
        softened = model.utility / max(1.0, self.reach)
        self.distance = nested_regions.distances(softened, model.weights / self.unit, model.nests)
        self.reachable = np.isfinite(model.utility[:, np.isinf(model.outside[0])])
        self.reachable = self.reachable[:, ~self.reachable.all(axis=0)]
        """Sites by the zones that closing sites can leave unserved."""

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        if self.reachable.size and not self.reachable[node.state != CLOSED].any(axis=0).all():
            return Relaxation(-np.inf, np.zeros(len(self.x)), self.x, node.warm)
        self._enter(node)
        value = self._evaluate(node)
        for step in range(_NODE_STEPS if len(node.warm) else _ROOT_STEPS):
            hopeless = step > 0 and 0.1 * (self.best - target) > self.best - value
            if self.best <= target or hopeless or stop():
                break
            self.anchors = self.caps.copy()
            self._evaluate(node)
            value = self._step(node, target)
        warm = np.concatenate([self.prices, self.x]).clip(-1e38, 1e38).astype(np.float32)
        return Relaxation(self.best, self.best_reduced, self.x, warm)

    def multipliers(self) -> Multipliers:
        raise NotImplementedError("nested logit has no proof format")

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        x, free = self.x, node.state >= FREE
        work = self._work(self.free[free[self.free] & (x[self.free] < 1 - 1e-6)], _SUBSTITUTES)
        if regions and len(work):
            curvature = self._curvature(work, 0.05)
            idle = np.where(x[work] > 1e-6, 0, 4 * np.abs(self.reduced[work]) / self.unit)
            np.fill_diagonal(curvature, 1.001 * curvature.diagonal() + 1e-7 + idle)
            inverse = np.ascontiguousarray(np.linalg.inv(curvature))
            ball = nested_regions.best_ball(inverse, work, x, node.state, self.distance)
            # A whole region is no branch: "at least one of it" would be this node again.
            if len(ball) and len(ball) < np.count_nonzero(node.state == node.state[ball[0]]):
                return ball
        return np.array([np.where(free, -np.abs(x - 0.5), -1.0).argmax()])

    def _enter(self, node: Node) -> None:
        """Take x and the prices from the parent, if any, and the anchors from the last node."""
        model, opened, sites = self.model, node.state == OPEN, len(self.x)
        if opened.tobytes() != self.opened:
            self.opened, self.sums = opened.tobytes(), model.logsums(opened)
            model.flip(opened, self.sums, self.alone)
            self.offset = model.offset - float(model.fixed_costs @ opened)
        self.free = self.by_nest[node.state[self.by_nest] >= FREE]
        self.starts = np.searchsorted(model.nests[self.free], np.arange(len(self.caps)))
        self.best, self.best_reduced = np.inf, np.zeros(sites)
        warm, self.x = np.nan_to_num(node.warm.astype(np.float64)), np.zeros(sites)
        self.anchors, self.prices = self.caps.copy(), (0.0, 0.0)
        if len(warm) == sites + 2:
            self.prices, self.x[self.free] = (warm[0], max(warm[1], 0.0)), warm[2 + self.free]
        else:
            needed = max(node.min_count, 2)
            some = self.free[:: max(1, len(self.free) // max(32, needed))]
            self.x[some] = min(1.0, max(0.25, needed / len(some)))
            self.anchors[:] = -max(1.0, self.reach)
        _fill_regions(self.x, node.state)

    def _evaluate(self, node: Node) -> float:
        """Keep the bound at x if it is the best yet. Return the relaxed value, if x is feasible."""
        model, counts = self.model, (node.min_count, node.max_count)
        tables = (model.utility, model.weights, model.mu, *self.sums, self.alone)
        point = (self.free, self.starts, self.x, self.anchors, self.reach)
        constant, size = nested_caps.evaluate(*tables, *point, self.caps, self.terms, self.r)
        size += abs(model.offset) + abs(self.offset) + model.scale.magnitude
        rules = (node.state, counts, self.build, self.limit, self.prices)
        bound, value = _priced(
            constant + self.offset, size, model.fixed_costs, self.x, *rules, self.r, self.reduced
        )
        if bound < self.best:
            self.best, self.best_reduced = bound, self.reduced.copy()
        return value

    def _step(self, node: Node, target: float) -> float:
        """Move towards the Newton point, and back while the slope there is steeply downhill."""
        work = self._work(self.free, _ENTERING)
        size = len(work) + node.state.max() + 3
        table, qp = aligned(size, size), aligned(box_qp.ROWS, size)
        table[: len(work), : len(work)] = self._curvature(work, 1e-9)
        rules = (node.state, (node.min_count, node.max_count), self.build, self.limit)
        self.prices = _newton_point(table, qp, work, self.x, self.r, self.unit, *rules)
        start = self.x[work]
        move = qp[box_qp.POINT, : len(work)] - start
        paid = self.prices[0] * move.sum() + self.prices[1] * (self.build[work] @ move)
        rise, length = self.r[work] @ move - paid, 1.0
        for _ in range(_TRIES):
            self.x[work] = start + length * move
            value = self._evaluate(node)
            slope = self.r[work] @ move - paid
            if self.best <= target or not 0 < rise < -2 * slope:
                break
            length *= max(0.15, rise / (rise - slope))
        return value

    def _work(self, sites: Indices, idle: int) -> Indices:
        """Those of the sites with x > 0, and the most promising others, in the same order."""
        worth = np.where(self.x[sites] > 0, np.inf, self.reduced[sites])
        count = np.count_nonzero(self.x[sites]) + idle
        return sites if count >= len(sites) else sites[np.sort(np.argsort(-worth)[:count])]

    def _curvature(self, work: Indices, floor: float) -> Floats:
        """Minus the Hessian in x over these sites, for each unit of weight."""
        model, nests = self.model, self.model.nests[work]
        tables = (model.utility, model.weights / self.unit, model.mu, self.alone, work, nests)
        nested_caps.curvature_factors(
            *tables, self.caps, self.terms, floor, self.across, self.within
        )
        across, within = self.across[: len(work)], self.within[: len(work)]
        return across @ across.T + (within @ within.T) * (nests[:, None] == nests)


@kernel("void(f8[::1], i2[::1])")
def _fill_regions(x: Floats, state: States) -> None:
    """Keep x from 0 to 1, and raise it until each region holds at least 1."""
    mass = np.zeros(len(state) + 1)
    for j in range(len(x)):
        x[j] = min(max(x[j], 0.0), 1.0)
        mass[max(state[j], FREE)] += x[j]
    for j in range(len(x)):
        if state[j] > FREE and mass[state[j]] == 0:
            x[j] = mass[state[j]] = 1.0
        elif state[j] > FREE and mass[state[j]] < 1:
            x[j] /= mass[state[j]]


@kernel(
    "UniTuple(f8, 2)(f8, f8, f8[::1], f8[::1], i2[::1], UniTuple(i8, 2), f8[::1], f8,"
    " UniTuple(f8, 2), f8[::1], f8[::1])"
)
def _priced(
    constant: float,
    size: float,
    fixed: Floats,
    x: Floats,
    state: States,
    counts: tuple[int, int],
    build: Floats,
    limit: float,
    prices: tuple[float, float],
    r: Floats,
    reduced: Floats,
) -> tuple[float, float]:
    """Take the fixed costs off r. Return the bound, and x's value: -inf if it is infeasible."""
    value, mass, spent = constant, 0.0, 0.0
    for j in range(len(x)):
        if state[j] >= FREE:
            size += abs(r[j])
            r[j] -= fixed[j]
            value += x[j] * r[j]
        share = 1.0 if state[j] == OPEN else x[j]
        mass, spent = mass + share, spent + share * build[j]
    scratch = np.empty(len(x) + 1)
    bound = price(constant, size, r, state, counts, build, limit, prices, reduced, scratch)
    feasible = counts[0] - 1e-3 < mass < counts[1] + 1e-3 and spent <= 1.001 * limit
    return bound, value if feasible else -np.inf


@kernel(
    "UniTuple(f8, 2)(f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], f8[::1], f8, i2[::1],"
    " UniTuple(i8, 2), f8[::1], f8)"
)
def _newton_point(
    table: Floats,
    qp: Floats,
    work: Indices,
    x: Floats,
    r: Floats,
    unit: float,
    state: States,
    counts: tuple[int, int],
    build: Floats,
    limit: float,
) -> tuple[float, float]:
    """Leave the quadratic model's best x in `qp`, and return the prices of count and budget."""
    size, count, budget = newton_step.pose(
        table, qp, work, x, r, unit, 1e-4, state, counts, build, limit
    )
    box_qp.climb(table, qp, size, 1e-16)
    spend_price = unit * newton_step.force_on(qp, budget) / max(limit, 1e-300)
    return unit * newton_step.force_on(qp, count), spend_price if spend_price > 0 else 0.0
