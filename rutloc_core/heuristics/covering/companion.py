"""Run the annealing for maximal covering beside a search, whenever that asks whether to stop.

A large covering's root alone can outlast a time limit, so plans cannot wait for its nodes.
"""

import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.heuristics.protocol import Budget
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.instance import Instance

_WAIT = 1.0
"""In seconds. A search that ends sooner never loads the kernels."""
_MOST_RATIO, _LEAST_RATIO, _WIDE_GAP = 3.0, 0.1, 0.003
"""Its seconds for each of the search's. They fall with the gap, once that is no longer wide."""
_PATIENCE = 8
"""They also fall after so many runs in a row that gain nothing."""
_LONGEST_SLICE, _SHORTEST_SLICE = 3.0, 0.03
_SAMPLED_ZONES = 16


class Companion:
    def __init__(self, instance: Instance, seed: int) -> None:
        self._instance, self._seed = instance, seed
        self._budget, self._since, self._failures = Budget(-_WAIT * _MOST_RATIO), 0.0, 0

    def resume(self) -> None:
        """The search goes on from now. It earns nothing for the time in which it was idle."""
        self._since = time.perf_counter()

    def is_due(self) -> bool:
        return time.perf_counter() - self._since >= _SHORTEST_SLICE

    def run_slice(self, gap: float, stop: Stop) -> Mask | None:
        """Anneal for as long as the search has earned. Return the best plan, if a run has ended."""
        ratio = _MOST_RATIO * min(gap / _WIDE_GAP, 1) / max(1, self._failures - _PATIENCE)
        plan, earned = None, time.perf_counter() - self._since
        if self._budget.earn(max(ratio, _LEAST_RATIO) * earned) and self._runs:
            end = time.perf_counter() + min(self._budget.left, _LONGEST_SLICE)
            while time.perf_counter() < end and not stop():
                plan = plan if (found := next(self._runs)) is None else found
            self._budget.left = min(end - time.perf_counter(), 0)
        self.resume()
        return plan

    def note(self, improved: bool) -> None:
        self._failures = 0 if improved else self._failures + 1

    @cached_property
    def _runs(self) -> Iterator[Mask | None] | None:
        """None unless each zone gains the same from any of its sites, and only a count binds."""
        instance, rules = self._instance, self._instance.constraints
        free = ~rules.required & ~rules.forbidden
        count, fixed = rules.max_count - int(rules.required.sum()), instance.fixed_costs[free]
        if len(rules.rows) > 1 or not 0 < count < free.sum():
            return None
        if np.ptp(fixed) or (fixed[0] > 0 and rules.min_count < rules.max_count):
            return None
        if np.isinf(instance.outside_costs).any() or not MODELS[instance.model].all_or_nothing:
            return None
        for zones in (np.s_[:: 1 + len(instance.demand) // _SAMPLED_ZONES], np.s_[:]):
            costs = instance.costs.part(zones)
            outside = np.minimum(instance.outside_costs[zones], costs.least(rules.required))
            reach = costs.pairs(np.nextafter(outside, -np.inf)).part(sites=free)
            least = np.minimum(reach.by_zone(np.minimum, reach.costs, np.inf), outside)
            if (reach.costs != least.repeat(reach.counts)).any():
                return None
        if not (weights := instance.demand * (outside - least)).any():
            return None
        from rutloc_core.heuristics.covering.annealing import Annealing

        annealing, sites = Annealing(reach, weights, count, self._seed), np.flatnonzero(free)

        def runs() -> Iterator[Mask | None]:
            for ended in annealing.runs():
                yield self._filled(sites[annealing.best], count) if ended else None

        return runs()

    def _filled(self, sites: np.ndarray, count: int) -> Mask:
        """A site that is listed twice leaves room for any other."""
        rules = self._instance.constraints
        plan = rules.required.copy()
        plan[sites] = True
        plan[np.flatnonzero(~plan & ~rules.forbidden)[: count - len(set(sites))]] = True
        return plan
