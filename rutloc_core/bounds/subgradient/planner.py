"""When to look for a better plan, and from where."""

from importlib import import_module

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.interchange import interchange
from rutloc_core.bounds.subgradient.tables import Tables, Utilities
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import CLOSED

_LONGEST_WAIT = 200


class Planner:
    """Runs the interchange from relaxed plans, less often the longer that it finds nothing."""

    def __init__(self, model: Utilities, constraints: Constraints, tables: Tables) -> None:
        self._model, self._constraints, self._tables = model, constraints, tables
        self._owners = np.zeros(tables.table.shape[1], np.int64)
        weights = tables.singles[rows.WEIGHT]
        lightest = float(weights.min(where=weights > 0, initial=1.0))
        self._penalty = min((model.offset - model.scale.worst) / lightest, -rows.LOWEST / 1000)
        self._failures = self._wait = 0
        self._best: tuple[float, Mask | None] = (-np.inf, None)

    def is_due(self) -> bool:
        """Count a node that stayed open, and say whether to try there."""
        self._wait -= 1
        return self._wait < 0

    def improve(self, state: States, x: Floats, target: float) -> tuple[Mask, float] | None:
        """Return a plan that raises the target, and the new target, from a relaxed plan."""
        rules, tables = self._constraints, self._tables
        x = np.fmax(x, 0.0)
        wanted = round(min(max(x.sum(), rules.min_count), rules.max_count))
        candidates = np.argsort(-x - rules.required, kind="stable")
        plan = np.zeros(len(state), bool)
        interchange(
            tables.table,
            tables.singles,
            tables.sites,
            self._owners,
            candidates[state[candidates] != CLOSED],
            rules.required.copy(),
            plan,
            wanted,
            *rules.inequalities,
            self._penalty,
        )
        found = self._consider(plan, target)
        self._failures = 0 if found else self._failures + 1
        self._wait = min(self._failures // 2, _LONGEST_WAIT)
        return found

    def anneal(self, seed: int, target: float, stop: Stop) -> tuple[Mask, float] | None:
        """The same from the best plan that it has met, in about a second. For `nearest` only."""
        if (plan := self._best[1]) is None:
            return None
        improved = import_module("rutloc_core.bounds.subgradient.annealing").improved
        return self._consider(improved(self._model, self._constraints, plan, seed, stop), target)

    def _consider(self, plan: Mask, target: float) -> tuple[Mask, float] | None:
        value = feasible_value(self._model, self._constraints, plan)
        if value > -np.inf and value >= self._best[0]:
            self._best = value, plan
        raised = self._model.scale.target(value, 0.0)
        return (plan, raised) if raised > target else None
