"""Plans from the relaxed plan: round it, and anneal among the sites in play."""

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.bounds.sparse.ascent import Ascent
from rutloc_core.heuristics.sparse.annealing import Annealing
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.models.sparse.model import SparseModel
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN

_HEATS = (0.01, 0.03)
"""First temperatures, taken in turn, as shares of what a usual open site saves."""
_LONGEST_RUN = 2e9
"""In pairs read: a few seconds."""


class Rounder:
    """Annealing gets as much work as the bound has had, and less the more often it fails."""

    def __init__(self, model: SparseModel, constraints: Constraints) -> None:
        self._model, self._constraints = model, constraints
        self.plan: Mask | None = None
        self.value = -np.inf
        self._earned = self._due = 0.0
        self._runs = self._failures = 0

    def consider(self, ascent: Ascent, work: float, urgent: bool, stop: Stop) -> None:
        """`work` is the bound's since the last call. An urgent call does not wait for its turn."""
        self._earned += work
        x = np.where(ascent.state == OPEN, 1.0, ascent.x)
        start = np.zeros(len(x), bool)
        start[np.argsort(-x, kind="stable")[: round(x.sum())]] = True
        self._offer(start)
        if self._earned < self._due and not (urgent and self.plan is None):
            return
        candidates = ascent.in_play() | start | (self.plan is not None and self.plan)
        annealing = Annealing(self._model, self._constraints, candidates, ascent.caps)
        worth = float(ascent.latest.gains @ ascent.x) / max(ascent.x.sum(), 1.0)
        worth = worth or float(ascent.latest.gains.max()) or 1.0
        multipliers = ascent.latest.multipliers[: len(self._constraints.inequalities.limits)]
        length = min(self._earned / 2, _LONGEST_RUN)
        heat, self._runs = _HEATS[self._runs % len(_HEATS)], self._runs + 1
        found = annealing.run(start, multipliers, worth, heat, length, self._runs, stop)
        self._failures = 0 if self._offer(found) else self._failures + 1
        self._due = self._earned + length * 2**self._failures

    def _offer(self, plan: Mask) -> bool:
        if (value := feasible_value(self._model, self._constraints, plan)) <= self.value:
            return False
        self.plan, self.value = plan, value
        return True
