"""For `nearest`: hand a tree with many open sites from the subgradient to the simplex method.

With many sites open the gap is a few parts in 100,000, and lies in a few places. Subgradient steps
neither come that close nor show where those are. With few, they are much the cheaper.
The simplex method also takes any problem with many rows, all of whose multipliers it finds.
"""

from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from rutloc_core.arrays import Singles
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.heuristics.interchange import Interchange
from rutloc_core.heuristics.protocol import Budget, Hint
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN, Branch, Fork, Node

if TYPE_CHECKING:
    from rutloc_core.bounds.simplex.bound import SimplexBound

MANY = 20
"""How many free sites the root's relaxed plan must open."""
_MOST_ZONES = 100
"""For each of those. A pivot takes one zone past a breakpoint, where a step moves them all."""
_WIDEST_GAP = 0.03
"""As a share of the multipliers' sum. A wider gap needs many nodes, which had best be cheap."""
_COVER_ZONES, _COVER_SITES = 100, 8
"""A set covering with so many zones and open sites is handed over, whatever its gap."""
_ANNEALING_WAIT = 2e7
"""In pivots times zones: a second or two."""
_MARK = np.float32(np.inf)
"""Leads the `warm` of each node that is the simplex method's, so that any worker can tell."""


def is_handed_over(node: Node) -> bool:
    return bool(len(node.warm) and node.warm[0] == _MARK)


def is_large_cover(model: Nearest) -> bool:
    return len(model.weights) >= _COVER_ZONES and model.is_cover


class Handover(Bound):
    finds_plans = True

    def __init__(
        self, model: Nearest, constraints: Constraints, first: Bound, finder: Interchange
    ) -> None:
        self._model, self._constraints, self._finder = model, constraints, finder
        self._subgradient = self._latest = first
        self._annealing, self._work = Budget(-_ANNEALING_WAIT), 0
        if constraints.min_count - constraints.required.sum() >= MANY or constraints.has_many_rows:
            _ = self._simplex  # compile now, and not while the clock runs

    @cached_property
    def _simplex(self) -> "SimplexBound":
        module = import_module("rutloc_core.bounds.simplex.bound")
        simplex: SimplexBound = module.SimplexBound(self._model, self._constraints)
        return simplex

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        self._latest = subgradient = self._subgradient
        if is_handed_over(node):
            found = self._by_simplex(node, node.warm[1:], target, stop)
            return found or subgradient.relax(replace(node, warm=node.warm[:0]), target, stop)
        first = subgradient.relax(node, target, stop)
        if len(node.warm):
            return first
        target = self._raised(target, first)
        if first.bound <= target or not self._suits_simplex(node, first, target) or stop():
            return first
        warm = self._simplex.warm_from(subgradient.multipliers())
        found = self._by_simplex(node, warm, target, stop)
        if found is None or (stop() and found.bound > first.bound):
            self._latest = subgradient
            return first
        return found if self._raised(target, found) > target else found._replace(plan=first.plan)

    def leaves_small_gaps(self, node: Node) -> bool:
        return is_handed_over(node)

    def multipliers(self) -> Multipliers:
        return self._latest.multipliers()

    def branch(
        self, node: Node, relaxation: Relaxation, target: float, regions: bool
    ) -> Branch | Fork:
        return self._latest.branch(node, relaxation, target, regions)

    def _suits_simplex(self, root: Node, relaxation: Relaxation, target: float) -> bool:
        opened, weights = relaxation.x[root.state != OPEN].sum() + 0.5, self._model.weights
        if self._constraints.has_many_rows:
            return True
        if is_large_cover(self._model):
            return bool(opened >= _COVER_SITES)
        size = -weights @ self._subgradient.multipliers().zones
        tight = relaxation.bound - target <= _WIDEST_GAP * size
        return bool(tight and opened >= max(MANY, len(weights) / _MOST_ZONES))

    def _by_simplex(
        self, node: Node, warm: Singles, target: float, stop: Stop
    ) -> Relaxation | None:
        try:
            found = self._simplex.relax(replace(node, warm=warm), target, stop)
        except OverflowError:
            return None
        self._latest, plan, target = self._simplex, found.plan, self._raised(target, found)
        better, before = None, self._work
        self._work = self._simplex.pivots * len(self._model.weights)
        if found.bound > target and not stop():
            better = self._finder.improve(Hint(node.state, found.x, target), stop)
        if self._annealing.earn(self._work - before) and found.bound > target and not better:
            better = self._finder.anneal(target, self._work, stop)
            self._annealing = Budget(-_ANNEALING_WAIT / 2 if better else -2 * self._work)
        plan = better.mask(len(node.state)) if better else plan
        return found._replace(warm=np.append(_MARK, found.warm), plan=plan)

    def _raised(self, target: float, relaxation: Relaxation) -> float:
        if relaxation.plan is None:
            return target
        value = feasible_value(self._model, self._constraints, relaxation.plan)
        return max(target, self._model.scale.target(value, 0.0))
