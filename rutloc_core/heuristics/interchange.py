"""Plans for `nearest`: round a relaxed plan, and then add, drop and swap sites.

Each zone keeps its two best open sites, and each open site what closing it would lose. So one pass
over a site's zones evaluates swapping it for any open site (Whitaker's fast interchange). With
moves that may lose a little, the same walk is simulated annealing.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.heuristics.interchange_kernels import Lists, list_pairs, walk
from rutloc_core.heuristics.protocol import Budget, Hint
from rutloc_core.heuristics.recombination import recombined
from rutloc_core.heuristics.rounding import likeliest_first, rounded
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Plan

_LONGEST_WAIT = 200
_FEWEST_TRIED, _MOST_TRIED, _WIDEN_EVERY = 3, 16, 4
"""For each open site, a descent tries so many of the likeliest: more, the longer the search."""
_DESCENT_SWEEPS, _RUNS, _STAGES, _STAGE_SWEEPS = 120, 3, 24, 25
_DESCENT_WORK, _STAGE_WORK = 20_000_000, 2_000_000
"""In entries read: about a tenth of a second, and a hundredth."""
_HOTTEST, _COOLING = (0.03, 0.18), 0.05
"""A run starts between these shares of what an open site saves, and cools by this factor."""


class Interchange:
    """It tries less often the longer that it finds nothing."""

    def __init__(self, model: Nearest, constraints: Constraints) -> None:
        self.model, self.constraints = model, constraints
        self._budget, self._failures, self._descents = Budget(), 0, 0
        self._best: Plan | None = None

    def improve(self, hint: Hint, stop: Stop) -> Plan | None:
        if not (hint.at_root or self._budget.earn(1)):
            return None
        plan, order = rounded(self.constraints, *hint[:2]), likeliest_first(*hint[:2])
        per_open = min(_FEWEST_TRIED + self._descents // _WIDEN_EVERY, _MOST_TRIED)
        order, self._descents = order[: per_open * max(plan.sum(), 1)], self._descents + 1
        listed, tried = plan.copy(), order[~self.constraints.required[order]]
        listed[order] = True
        least_gain = np.full(len(tried), -1e-12 * self.model.scale.magnitude - 1e-300)
        lists = self._lists(plan, listed)
        self._walk(lists, tried, least_gain, plan, _DESCENT_SWEEPS, _DESCENT_WORK)
        found = self._above(hint.floor, plan)
        self._failures = 0 if found else self._failures + 1
        self._budget.spend(self._budget.left + 1 + min(self._failures // 2, _LONGEST_WAIT))
        return found

    def anneal(self, floor: float, seed: int, stop: Stop, start: Mask | None = None) -> Plan | None:
        """Search for about a second, from a feasible plan or else from the best that it has met.

        On a large map a run ends better in some places and worse in others, so only the better
        parts are kept.
        """
        model, rules, random = self.model, self.constraints, np.random.default_rng(seed)
        plan = self._best.mask(model.sites) if start is None and self._best else start
        movable = np.flatnonzero(~(rules.required | rules.forbidden))
        if plan is None or not len(movable):
            return None
        lists, value = self._lists(plan, ~rules.forbidden), model.value(plan)
        moves = min(_STAGE_SWEEPS * len(movable), _STAGE_WORK // 20)
        savings = (model.increments(plan) + model.fixed_costs)[plan]
        savings = savings[(savings > 0) & (savings < model.penalty / 2)]
        usual = float(np.median(savings)) if len(savings) else 0.0
        for _ in range(_RUNS):
            trial, hottest = plan.copy(), usual * np.exp(random.uniform(*np.log(_HOTTEST)))
            for temperature in hottest * np.append(np.geomspace(1, _COOLING, _STAGES - 1), 0):
                if stop():
                    return self._above(floor, plan)
                allowed = temperature * random.standard_exponential(moves)
                self._walk(lists, random.choice(movable, moves), allowed, trial, 1, _STAGE_WORK)
            mixed = recombined(plan, trial, model.choices, model.fixed_costs, rules.inequalities)
            for each in (mixed, trial):
                if (found := feasible_value(model, rules, each)) >= value:
                    plan, value = each, found
        return self._above(floor, plan)

    def _lists(self, plan: Mask, listed: Mask) -> Lists:
        model = self.model
        zones = (model.order, model.ranked, model.weights, model.outside)
        return list_pairs(*zones, model.penalty, plan, listed)

    def _walk(
        self, lists: Lists, tried: Indices, allowed: Floats, plan: Mask, sweeps: int, work: int
    ) -> None:
        (table, limits), model = self.constraints.inequalities, self.model
        rules = (table, limits - table @ plan, self.constraints.required.copy())
        walk(lists, model.fixed_costs, model.penalty, *rules, tried, allowed, plan, sweeps, work)

    def _above(self, floor: float, mask: Mask) -> Plan | None:
        plan = Plan.of(feasible_value(self.model, self.constraints, mask), mask)
        if plan.value > -np.inf and (self._best is None or plan.value >= self._best.value):
            self._best = plan
        return plan if plan.value > floor else None
