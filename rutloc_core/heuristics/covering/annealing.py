"""Plans for maximal covering under a count: anneal again and again, and keep each run's best parts.

It is many times quicker than the annealing of any `nearest` problem, for it holds no distances.
"""

from collections.abc import Iterator

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.heuristics.covering.relocation import Network, find_likest, relocate
from rutloc_core.heuristics.recombination import recombined
from rutloc_core.problem.constraints import Inequalities
from rutloc_core.problem.costs import SparseCosts

_LIKEST, _STAGES = 32, 20
_HOTTEST, _COLDEST = (0.01, 0.03), 0.002
"""As shares of what an open site covers alone."""
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 30, 1.25, 1000
"""In each stage of a run. Each run is longer than the last."""
_CALL_WORK = 1_000_000
"""Open sites times their zones, in one call: some hundredths of a second."""


class Annealing:
    def __init__(self, reach: SparseCosts, weights: Floats, count: int, seed: int) -> None:
        """It opens `count` sites, which is at least 1 and less than all of them."""
        by_site, sites = reach.transposed(), reach.shape[1]
        singles = (weights / weights.max()).astype(np.float32)
        likest = np.zeros((sites, _LIKEST), np.uint32)
        self._network = Network(by_site.starts, by_site.sites.astype(np.uint32), singles, likest)
        find_likest(self._network, reach.starts.copy(), reach.sites.copy())
        self._reach, self._weights, self._random = reach, weights, np.random.default_rng(seed)
        self._most_sweeps = 1 + _CALL_WORK * sites // (count * reach.size)
        self.best = self._random.permutation(sites)[:count]

    def runs(self) -> Iterator[bool]:
        """Work without end, in short steps. After each, say whether a run has ended."""
        network, random, sweeps = self._network, self._random, float(_FIRST_SWEEPS)
        usual = relocate(network, self.best, 0.0, _FIRST_SWEEPS, random)
        while True:
            trial, hottest = self.best.copy(), np.exp(random.uniform(*np.log(_HOTTEST)))
            for temperature in np.append(np.geomspace(hottest, _COLDEST, _STAGES), 0):
                for done in range(0, int(sweeps), self._most_sweeps):
                    count = min(int(sweeps) - done, self._most_sweeps)
                    relocate(network, trial, temperature * usual, count, random)
                    yield False
            self.learn(trial)
            sweeps = min(sweeps * _GROWTH, _MOST_SWEEPS)
            yield True

    def learn(self, other: Indices) -> None:
        """Take the parts of another plan that do better, or the whole if that is better still."""
        reach, sites = self._reach, np.arange(self._reach.width)
        plan, theirs = np.isin(sites, self.best), np.isin(sites, other)
        ranks = sites + len(sites) * (plan & theirs)  # a site of both keeps the parts small

        def choices(opened: Mask) -> tuple[Indices, Floats]:
            best = reach.by_zone(np.maximum, np.where(opened, ranks, -1)[reach.sites], -1)
            return np.where(best < 0, -1, best % len(sites)), self._weights * (best >= 0)

        count = Inequalities(np.ones((1, len(sites))), np.array([len(self.best)], float))
        plans = theirs, recombined(plan, theirs, choices, 0.0, count)
        better = max(plans, key=lambda each: choices(each)[1].sum())
        self.best = np.resize(better.nonzero()[0], len(self.best))
