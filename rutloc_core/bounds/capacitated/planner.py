"""Plans from a relaxed one: round it, then add, drop and swap the sites that it is unsure of."""

from collections.abc import Iterator

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import FREE, OPEN

_FIRST_TRIALS, _TRIALS_PER_NODE = 400.0, 1.5
_UNSURE, _MOST_UNSURE = 0.02, 16


class Planner:
    """Most trials end early: any prices give a bound on a plan, and the relaxation's are close."""

    def __init__(self, model: Capacitated, constraints: Constraints) -> None:
        self.model, self.constraints = model, constraints
        self._allowance = _FIRST_TRIALS

    def rounded(self, state: States, x: Floats) -> Mask:
        """The likeliest sites up to Σ x, and more if they have too few places."""
        allocator, x = self.model.allocator, np.where(state >= FREE, x, 2.0 * (state == OPEN) - 1)
        order = np.argsort(-x, kind="stable")[: np.count_nonzero(x >= 0)]
        needed = (
            allocator.most[order].cumsum().searchsorted(allocator.captive * (1 - 1e-12), "left")
        )
        count = max(round(x[order].sum()), needed + (allocator.captive > 0))
        plan = np.zeros(len(x), bool)
        plan[order[: min(count, self.constraints.max_count)]] = True
        return plan

    def better(self, state: States, x: Floats, target: float, stop: Stop) -> Mask | None:
        """A feasible plan whose G is above the target, if one is found."""
        self._allowance += _TRIALS_PER_NODE
        plan = self.rounded(state, x)
        climbs = self._allowance > 0
        value = self._value(plan, -np.inf if climbs else target)
        while climbs or value > target:
            for trial in self._neighbours(plan, np.where(state >= FREE, x, state == OPEN)):
                if stop():
                    return plan if value > target else None
                self._allowance -= 1
                if (found := self._value(trial, value)) > value:
                    plan, value = trial, found
                    break
            else:
                break
        return plan if value > target else None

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
