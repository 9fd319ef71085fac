"""Better incumbents from inside the tree: round a relaxed plan, then improve it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.protocol import Relaxation
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.protocol import Objective, Stop, feasible_value
from rutloc_core.paper.heuristics import heuristic_1, heuristic_2
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.node import FREE, OPEN, Node

_MOVES_PER_NODE = 0.2
"""A move of a heuristic costs about as much as a node, so rounding takes a sixth of the time."""
_CHEAPEST_MOVE = 0.25
"""A move among a share of the sites costs that share of a full one, but no less than this."""
_REMEMBERED = 4096


class Rounding:
    """Climbs from rounded relaxations, on an allowance of moves that each node adds to.

    The climb keeps to the sites of the relaxed plan and of the incumbent, which makes its moves
    cheap. Only a plan that beats the incumbent climbs on among all sites.
    """

    def __init__(self, model: Objective, constraints: Constraints) -> None:
        self.model, self.constraints = model, constraints
        self._allowance = 0.0
        self._tried: set[bytes] = set()

    def consider(
        self, node: Node, relaxation: Relaxation, incumbent: Incumbent, stop: Stop
    ) -> None:
        self._allowance += _MOVES_PER_NODE
        if self._allowance < 0:
            return
        plan, narrow = _round(node.state, relaxation.x), self.constraints
        if incumbent.plan:
            likely = plan | (relaxation.x > 0) | incumbent.plan.mask(self.model.sites)
            narrow = replace(narrow, forbidden=narrow.forbidden | ~likely)
        value, plan = self._climb(heuristic_1, narrow, plan, stop)
        promising = not incumbent.value - value > relaxation.bound - incumbent.value
        if promising and self._is_new(plan):
            value, plan = self._climb(heuristic_2, narrow, plan, stop)
        if incumbent.plan and value > self.model.scale.target(incumbent.value, 0):
            value, plan = self._climb(heuristic_2, self.constraints, plan, stop)
        incumbent.offer(Plan.of(value, plan))

    def _climb(
        self, heuristic: Callable[..., Mask], constraints: Constraints, start: Mask, stop: Stop
    ) -> tuple[float, Mask]:
        cost = max(1 - np.count_nonzero(constraints.forbidden) / len(start), _CHEAPEST_MOVE)

        def spend() -> bool:
            self._allowance -= cost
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


@kernel("b1[::1](i2[::1], f8[::1])")
def _round(state: States, x: Floats) -> Mask:
    """The open sites, the likeliest of each region, and the likeliest others up to Σ x."""
    plan = np.zeros(len(state), np.bool_)
    served = np.zeros(len(state) + 1, np.bool_)
    mass = 0.5
    for j in range(len(state)):
        plan[j] = state[j] == OPEN
        mass += x[j] if state[j] >= FREE else 0.0
    while mass >= 1:
        best, chosen = 0.0, -1
        for j in range(len(state)):
            if state[j] >= FREE and not plan[j]:
                worth = x[j] + (state[j] > FREE and not served[state[j]])
                if worth > best:
                    best, chosen = worth, j
        if chosen < 0:
            break
        plan[chosen] = served[state[chosen]] = True
        mass -= 1
    return plan
