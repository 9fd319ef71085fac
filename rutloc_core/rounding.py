"""Better incumbents from inside the tree: round a relaxed plan, then improve it."""

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.protocol import Relaxation
from rutloc_core.compiled import kernel
from rutloc_core.constraints import Constraints
from rutloc_core.heuristics import feasible_value, heuristic_1, heuristic_2
from rutloc_core.incumbent import Incumbent, Plan
from rutloc_core.models.protocol import Objective, Stop
from rutloc_core.node import FREE, OPEN, Node

_MOVES_PER_NODE = 0.2
"""A move of a heuristic costs about as much as a node, so rounding takes a sixth of the time."""
_REMEMBERED = 4096


class Rounding:
    """Climbs from rounded relaxations, on an allowance of moves that each node adds to."""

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

        def spend() -> bool:
            self._allowance -= 1
            return stop()

        model, constraints = self.model, self.constraints
        plan = heuristic_1(model, constraints, _round(node.state, relaxation.x), spend)
        spend()
        value = feasible_value(model, constraints, plan)
        promising = not incumbent.value - value > relaxation.bound - incumbent.value
        if promising and self._is_new(plan):
            plan = heuristic_2(model, constraints, plan, spend)
            value = feasible_value(model, constraints, plan)
        incumbent.offer(Plan.of(value, plan))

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
