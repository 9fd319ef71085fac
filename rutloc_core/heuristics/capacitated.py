"""Plans under capacities: round a relaxed plan, and swap the sites that it is unsure of."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.heuristics.protocol import Budget, Hint
from rutloc_core.heuristics.rounding import likeliest_first, rounded
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Plan
from rutloc_core.tree.node import FREE, OPEN

_FIRST_TRIALS, _TRIALS_PER_NODE = 400.0, 1.5
_UNSURE, _MOST_UNSURE = 0.02, 16


class CapacitatedSwaps:
    """Most trials end early: any prices give a bound on a plan, and the relaxation's are close."""

    def __init__(self, model: Capacitated, constraints: Constraints) -> None:
        self.model, self.constraints = model, constraints
        self._budget = Budget(_FIRST_TRIALS)

    def rounded(self, state: States, x: Floats) -> Mask:
        """The likeliest sites up to Σ x, and more if they have too few places."""
        allocator = self.model.allocator
        places = allocator.most[likeliest_first(state, x)].cumsum()
        needed = places.searchsorted(allocator.captive * (1 - 1e-12)) + (allocator.captive > 0)
        return rounded(self.constraints, state, x, int(needed))

    def improve(self, hint: Hint, stop: Stop) -> Plan | None:
        plan, climbs = self.rounded(hint.state, hint.x), self._budget.earn(_TRIALS_PER_NODE)
        value = self._value(plan, -np.inf if climbs else hint.floor)
        x = np.where(hint.state >= FREE, hint.x, hint.state == OPEN)
        while climbs or value > hint.floor:
            for trial in takewhile(lambda _: not stop(), self._neighbours(plan, x)):
                self._budget.spend(1)
                if (found := self._value(trial, value)) > value:
                    plan, value = trial, found
                    break
            else:
                break
        return Plan.of(value, plan) if value > hint.floor else None

    def _value(self, plan: Mask, floor: float) -> float:
        return self.model.priced(plan, floor)[0] if self.constraints.allows(plan) else -np.inf

    def _neighbours(self, plan: Mask, x: Floats) -> Iterator[Mask]:
        doubt = np.abs(x - plan)
        unsure = np.argsort(-doubt)[: min(np.count_nonzero(doubt > _UNSURE), _MOST_UNSURE)]
        swaps = [[j, k] for j in unsure[plan[unsure]] for k in unsure[~plan[unsure]]]
        moves = sorted(swaps, key=lambda move: -doubt[move].sum())
        singles = self.constraints.min_count < self.constraints.max_count
        for move in [*(unsure if singles else ()), *moves]:
            trial = plan.copy()
            trial[move] = ~plan[move]
            yield trial
