"""The capped bound for nested logit: Newton steps on a relaxed plan x, in search of good caps.

The caps that suit x jump wherever a nest's x sums to 1. So each step draws them towards their last
values, the anchors, as the method of multipliers does. Only speed depends on any of this.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.nested import caps, steps
from rutloc_core.bounds.newton.box_qp import POINT
from rutloc_core.bounds.newton.step import new_step
from rutloc_core.bounds.node_rows import ALL_BUT_MET, new_node_rows
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.nested import Nested
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.scale import PROOF_ROUNDING
from rutloc_core.tree.node import CLOSED, FREE, MOST_QUOTAS, OPEN, Fork, Node, Quota

_ROOT_STEPS, _NODE_STEPS, _TRIES = 100, 12, 3
_LEAST_STIFFNESS, _CLOSE_ENOUGH, _SHORTEST_RETREAT, _REACH = 1e-9, 0.1, 0.15, 0.2
"""The last is how far a cap may move, as a share of how much worse a zone's tenth site is."""


class NestedBound(Bound):
    def __init__(self, model: Nested, constraints: Constraints) -> None:
        self.model, self.unit = model, float(model.weights.sum()) or 1.0
        sites, columns = model.utility.shape
        self.node_rows = new_node_rows(constraints)
        self.step = new_step(sites, len(self.node_rows.given))
        self.by_nest = np.argsort(model.nests, kind="stable")
        self.caps = aligned(model.nests.max() + 2, columns)
        self.terms = np.zeros((caps.LAYERS, *self.caps.shape))
        self.alone, self.across, self.within = (aligned(sites, columns) for _ in range(3))
        self.x, self.r, self.reduced = np.zeros((3, sites))
        self.best_caps, self.best_rows = self.caps.copy(), np.zeros(len(self.node_rows.given))
        self.opened = b"unknown"
        # The sharper the choice, the further the caps must be able to move in one step.
        ranked = np.sort(np.maximum(model.utility, model.lowest)[:, : model.zones], axis=0)
        self.reach = -_REACH * float(np.median(ranked[-min(sites, 10)])) if model.zones else 0.0
        self.reachable = np.isfinite(model.utility[:, np.isinf(model.outside[0])])
        self.reachable = self.reachable[:, ~self.reachable.all(axis=0)]
        """Sites by the zones that closing sites can leave unserved."""
        self.dropped = 32 if model.scale.rounding == PROOF_ROUNDING else 0
        """A proof keeps four bytes of a cap, so its bound must come from those alone."""

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        if self.reachable.size and not self.reachable[node.state != CLOSED].any(axis=0).all():
            self._strand(node)
            return Relaxation(-np.inf, np.zeros(len(self.x)), self.x, node.warm)
        self._enter(node)
        value = self._evaluate(node)
        for step in range(_NODE_STEPS if len(node.warm) else _ROOT_STEPS):
            hopeless = step > 0 and _CLOSE_ENOUGH * (self.best - target) > self.best - value
            if self.best <= target or hopeless or stop():
                break
            self.anchors = self.caps.copy()
            self._evaluate(node)
            value = self._advance(node, target)
        return Relaxation(self.best, self.best_reduced, self.x, node.warm)

    def multipliers(self) -> Multipliers:
        caps = self.best_caps[:, : self.model.zones].ravel()
        return Multipliers.of("t", caps, self.node_rows.unscaled(self.best_rows))

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Fork:
        x, free, moving = self.x, np.flatnonzero(node.state >= FREE), self._solve()
        x[moving] = self.step.qp[POINT, : len(moving)]
        # If x breaks a quota, the same one could be chosen again, and shrink nothing.
        slack = self.node_rows.limits[: self.rows] - self.node_rows.table[: self.rows] @ x
        sets = regions and slack.min() > -ALL_BUT_MET
        sets = sets and len(node.quotas) < min(MOST_QUOTAS, len(free))
        gap, beta = min((relaxation.bound - target) / self.unit, 1.0), np.zeros(len(x))
        site, chosen, weights = steps.candidates(
            self.step, self.node_rows, node.state, free, x, self.reduced, self.unit, gap, sets, beta
        )
        if len(chosen):
            beta[self.free] += self._curvature_times(moving, weights)
        sites, most, fewer, more = steps.fork(
            self.step, self.rows, site, chosen, beta, self.unit, x, free
        )
        return Fork(Quota(sites, most) if len(sites) > 1 else sites, fewer, more)

    def _strand(self, node: Node) -> None:
        """Take caps that put the bound below any G, as the node leaves a zone unserved."""
        model = self.model
        stranded = np.isinf(model.logsums(node.state != CLOSED).others[-1])
        fall = model.sites * (model.penalty + abs(model.scale.constant))
        depth = fall / (model.weights[0] @ stranded) + model.sites
        self.best_caps = np.broadcast_to(-4 * depth * stranded, self.caps.shape).copy()
        self.best_rows = np.zeros(len(self.node_rows.given))

    def _enter(self, node: Node) -> None:
        """Take x and the multipliers from any parent, and the anchors from the last node."""
        model, opened = self.model, node.state == OPEN
        if opened.tobytes() != self.opened:
            self.opened, self.sums = opened.tobytes(), model.logsums(opened)
            model.flip(opened, self.sums, self.alone)
            self.offset = model.offset - float(model.fixed_costs @ opened)
        self.free = self.by_nest[node.state[self.by_nest] >= FREE]
        self.starts = np.searchsorted(model.nests[self.free], np.arange(len(self.caps)))
        self.best, self.best_reduced = np.inf, np.zeros(model.sites)
        given = (node.state, node.min_count, node.max_count, node.quotas, node.warm)
        self.rows = steps.enter(self.node_rows, *given, self.free, self.x)
        self.anchors = self.caps.copy()
        if not len(node.warm):
            self.anchors[:] = -max(1.0, self.reach)

    def _evaluate(self, node: Node) -> float:
        """Keep the bound at x if it is the best yet. Return the relaxed value, if x is feasible."""
        model = self.model
        tables = (model.utility, model.weights, model.mu, *self.sums, self.alone)
        point = (self.free, self.starts, self.x, self.anchors, self.reach, self.dropped)
        constant, size = caps.evaluate(*tables, *point, self.caps, self.terms, self.r)
        size += abs(model.offset) + abs(self.offset) + model.scale.magnitude
        sums = (constant + self.offset, size, model.scale.rounding, model.fixed_costs)
        values = (self.x, self.r, self.reduced)
        bound, value = steps.evaluate(self.node_rows, self.rows, self.free, *sums, *values)
        if bound < self.best:
            self.best, self.best_reduced = bound, self.reduced.copy()
            if self.dropped:
                self.best_caps = self.caps.copy()
                self.best_caps[:-1][np.diff(self.starts) == 0] = 0.0  # unused, so let it compress
                self.best_rows = self.node_rows.multipliers[: self.rows].copy()
        return value

    def _solve(self) -> Indices:
        """Solve the quadratic model at x, and return the sites that it moves."""
        given = (self.step, self.node_rows, self.rows, self.x)
        moving = steps.moving_sites(*given, self.reduced, self.free)
        (across, within), nests = self._factors(moving), self.model.nests[moving]
        curvature = across @ across.T + (within @ within.T) * (nests[:, None] == nests)
        steps.solve(*given, self.r, self.unit, curvature)
        return moving

    def _advance(self, node: Node, target: float) -> float:
        """Move towards the Newton point, and back while the slope there is steeply downhill."""
        moving = self._solve()
        start = self.x[moving]
        move = self.step.qp[POINT, : len(moving)] - start
        table, multipliers = self.node_rows.table, self.node_rows.multipliers
        paid = multipliers[: self.rows] @ table[: self.rows, moving] @ move
        rise, length = float(self.r[moving] @ move - paid), 1.0
        for _ in range(_TRIES):
            self.x[moving] = start + length * move
            value = self._evaluate(node)
            slope = float(self.r[moving] @ move - paid)
            if self.best <= target or not 0 < rise < -2 * slope:
                break
            length *= max(_SHORTEST_RETREAT, rise / (rise - slope))
        return value

    def _curvature_times(self, moving: Indices, weights: Floats) -> Floats:
        """Each free site's row of minus the Hessian, times weights on the moving sites."""
        pull = np.bincount(moving, weights, len(self.x))[self.free]
        across, within = self._factors(self.free)
        product = across @ (pull @ across)
        for nest in np.unique(self.model.nests[moving]):
            part = slice(self.starts[nest], self.starts[nest + 1])
            product[part] += within[part] @ (pull[part] @ within[part])
        return product

    def _factors(self, sites: Indices) -> tuple[Floats, Floats]:
        """The two factors of minus the Hessian in x over these sites, for each unit of weight."""
        model = self.model
        weights, out = model.weights / self.unit, (self.across, self.within)
        point = (sites, model.nests[sites], self.caps, self.terms, _LEAST_STIFFNESS)
        caps.curvature_factors(model.utility, weights, model.mu, self.alone, *point, *out)
        return self.across[: len(sites)], self.within[: len(sites)]


BOUND = NestedBound
