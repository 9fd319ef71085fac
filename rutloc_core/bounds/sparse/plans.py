"""Plans from the relaxed plan: round it, and then dive, or anneal among the sites in play."""

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.bounds.sparse.ascent import Ascent
from rutloc_core.heuristics.sparse.annealing import Annealing
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.models.sparse.lists import BEST
from rutloc_core.models.sparse.model import SparseModel
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN

_TEMPERATURES = (0.01, 0.03)
"""First temperatures, taken in turn, as shares of what a usual open site saves."""
_VAST, _LIKELY, _FIRST_LIKELY = 10_000_000, 0.02, 0.05
"""With more pairs, and in the first run, only sites with such an x are tried."""
_LONGEST_RUN = 1e9
"""In pairs read: a few seconds."""


class Rounder:
    """Looking for plans gets as much work as the bound has had, and less the more it fails."""

    def __init__(self, model: SparseModel, constraints: Constraints) -> None:
        self._model, self._constraints = model, constraints
        self.plan: Mask | None = None
        self._value = -np.inf
        self._earned = self._due = 0.0
        self._runs = self._failures = 0

    def raised(self, target: float) -> float:
        """The target, or that of its own best plan if that is higher."""
        return max(target, self._model.scale.target(self._value, 0))

    def consider(self, ascent: Ascent, urgent: bool, stop: Stop) -> None:
        """An urgent call does not wait for its turn."""
        self._earned, ascent.credited = self._earned + ascent.work - ascent.credited, ascent.work
        x = np.where(ascent.state == OPEN, 1.0, ascent.x)
        start = np.zeros(len(x), bool)
        start[np.argsort(-x, kind="stable")[: round(x.sum())]] = True
        self._offer(start)
        if ascent.best.bound <= self.raised(-np.inf) or (self._earned < self._due and not urgent):
            return
        dived = ascent.dive(stop)
        if dived is not None and self._constraints.allows(dived):
            better, length = self._offer(dived), ascent.work - ascent.credited
        else:
            length = min(self._earned / (2 if self._runs else 8), _LONGEST_RUN)
            better = self._offer(
                self._annealed(ascent, start if dived is None else dived, length, stop)
            )
        self._failures, ascent.credited = 0 if better else self._failures + 1, ascent.work
        self._due = self._earned + length * 2**self._failures

    def _annealed(self, ascent: Ascent, start: Mask, length: float, stop: Stop) -> Mask:
        lists = self._model.lists
        vast = lists.form != BEST and (len(lists.sites) > _VAST or not self._runs)
        candidates = ascent.in_play()
        if vast:
            candidates &= ascent.x > (_LIKELY if self._runs else _FIRST_LIKELY)
        candidates |= start | (self.plan is not None and self.plan)
        annealing = Annealing(self._model, self._constraints, candidates, ascent.caps)
        worth = float(ascent.latest.gains @ ascent.x) / max(ascent.x.sum(), 1.0)
        worth = worth or float(ascent.latest.gains.max()) or 1.0
        multipliers = ascent.latest.multipliers[: len(self._constraints.inequalities.limits)]
        temperature = _TEMPERATURES[self._runs % len(_TEMPERATURES)]
        self._runs += 1
        return annealing.run(start, multipliers, worth, temperature, length, self._runs, stop)

    def _offer(self, plan: Mask) -> bool:
        if (value := feasible_value(self._model, self._constraints, plan)) <= self._value:
            return False
        self.plan, self._value = plan, value
        return True
