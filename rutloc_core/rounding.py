"""Better incumbents from inside the tree: round a relaxed plan, then improve it."""

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.protocol import Relaxation
from rutloc_core.compiled import kernel
from rutloc_core.heuristics import feasible_value, heuristic_2
from rutloc_core.incumbent import Incumbent, Plan
from rutloc_core.models.protocol import Stop
from rutloc_core.node import FREE, OPEN, Node
from rutloc_core.search import Search


class Rounding:
    """Runs Heuristic 2 from rounded relaxations, less often the longer that it finds nothing."""

    def __init__(self, search: Search, incumbent: Incumbent, stop: Stop) -> None:
        self.search, self.incumbent, self.stop = search, incumbent, stop
        self._seen, self._due = 0, 0

    def consider(self, node: Node, relaxation: Relaxation) -> None:
        self._seen += 1
        if self._seen <= self._due:
            return
        self._due = 2 * self._seen + 16
        model, constraints = self.search.model, self.search.constraints
        plan = heuristic_2(model, constraints, _round(node.state, relaxation.x), self.stop)
        self.incumbent.offer(Plan.of(feasible_value(model, constraints, plan), plan))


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
