"""Plans for any model: round a relaxed plan, and climb from it by the paper's heuristics."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.heuristics.protocol import Budget, Hint
from rutloc_core.heuristics.rounding import rounded
from rutloc_core.models.protocol import SetFunction, Stop, feasible_value
from rutloc_core.paper.heuristics import heuristic_1, heuristic_2
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Plan

_MOVES_PER_NODE = 0.2
"""A move of a heuristic costs about as much as a node, so rounding takes a sixth of the time."""
_CHEAPEST_MOVE = 0.25
"""A move among a share of the sites costs that share of a full one, but no less than this."""
_REMEMBERED = 4096


class Climbing:
    """Climbs from rounded relaxations, on a budget of moves that each node adds to.

    The climb keeps to the sites of the relaxed plan and of the incumbent, which makes its moves
    cheap. Only a plan that beats the incumbent climbs on among all sites.
    """

    def __init__(self, model: SetFunction, constraints: Constraints) -> None:
        self.model, self.constraints = model, constraints
        self._budget = Budget()
        self._tried: set[bytes] = set()

    def improve(self, hint: Hint, stop: Stop) -> Plan | None:
        if not self._budget.earn(_MOVES_PER_NODE):
            return None
        plan, narrow = rounded(self.constraints, hint.state, hint.x), self.constraints
        if hint.best:
            likely = plan | (hint.x > 0) | hint.best.mask(self.model.sites)
            narrow = replace(narrow, forbidden=narrow.forbidden | ~likely)
        value, plan = self._climb(heuristic_1, narrow, plan, stop)
        promising = not hint.floor - value > hint.bound - hint.floor
        if promising and self._is_new(plan):
            value, plan = self._climb(heuristic_2, narrow, plan, stop)
        if hint.best and value > self.model.scale.target(hint.floor, 0):
            value, plan = self._climb(heuristic_2, self.constraints, plan, stop)
        return Plan.of(value, plan) if value > hint.floor else None

    def _climb(
        self, heuristic: Callable[..., Mask], constraints: Constraints, start: Mask, stop: Stop
    ) -> tuple[float, Mask]:
        cost = max(1 - np.count_nonzero(constraints.forbidden) / len(start), _CHEAPEST_MOVE)

        def spend() -> bool:
            self._budget.spend(cost)
            return stop()

        plan = heuristic(self.model, constraints, start, spend)
        spend()
        return feasible_value(self.model, constraints, plan), plan

    def _is_new(self, plan: Mask) -> bool:
        if len(self._tried) >= _REMEMBERED:
            self._tried.clear()
        known = len(self._tried)
        self._tried.add(np.packbits(plan).tobytes())
        return len(self._tried) > known
