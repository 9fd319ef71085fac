"""Plans for maximal covering under a count: anneal again and again, and keep each run's best parts.

It is many times quicker than the annealing of any `nearest` problem, for it holds no distances.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from rutloc_core.arrays import Floats, Indices
from rutloc_core.heuristics.covering.relocation import Network, find_likest, relocate
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.subsets import transposed

_LIKEST, _STAGES = 32, 20
_HOTTEST, _COLDEST = (0.01, 0.03), 0.002
"""As shares of what an open site covers alone."""
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 30, 1.25, 1000
"""In each stage of a run. Each run is longer than the last."""
_CALL_WORK = 1_000_000
"""Open sites times their zones, in one call: some hundredths of a second."""
_WIDEST_SWING = 6


class Annealing:
    def __init__(self, reach: SparseCosts, weights: Floats, count: int, seed: int) -> None:
        """It opens `count` sites, which is at least 1 and less than all of them."""
        by_site, sites = transposed(reach), reach.shape[1]
        singles = (weights / weights.max()).astype(np.float32)
        likest = np.zeros((sites, _LIKEST), np.uint32)
        self._network = Network(by_site.starts, by_site.sites.astype(np.uint32), singles, likest)
        find_likest(self._network, reach.starts.copy(), reach.sites.copy())
        self._covers = csr_array(
            (np.ones(reach.size), by_site.sites, by_site.starts), by_site.shape
        )
        self._weights, self._random = weights, np.random.default_rng(seed)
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
                    relocate(
                        network,
                        trial,
                        temperature * usual,
                        min(int(sweeps) - done, self._most_sweeps),
                        random,
                    )
                    yield False
            self.learn(trial)
            sweeps = min(sweeps * _GROWTH, _MOST_SWEEPS)
            yield True

    def learn(self, other: Indices) -> None:
        """Take the parts of another plan that do better, as far as the count allows.

        The sites in which the two differ fall into parts, which share no zone that they decide.
        """
        ours, theirs = np.setdiff1d(self.best, other), np.setdiff1d(other, self.best)
        both, differing = np.intersect1d(self.best, other), np.append(ours, theirs)
        covers = self._covers[differing][:, self._covers[both].sum(axis=0) == 0]
        weights = self._weights[self._covers[both].sum(axis=0) == 0]
        count, part = connected_components(covers @ covers.T, directed=False)
        new = np.arange(len(differing)) >= len(ours)
        members = csr_array(
            (np.ones(len(part)), (2 * part + new, np.arange(len(part)))), (2 * count, len(part))
        )
        gains = np.diff(((members @ covers).sign() @ weights).reshape(-1, 2))[:, 0]
        room = len(self.best) - len(both) - len(ours)
        taken = np.isin(part, _best_parts(gains, np.bincount(part, 2 * new - 1, count), room))
        self.best = np.resize(np.append(both, differing[taken == new]), len(self.best))


def _best_parts(gains: Floats, growths: np.ndarray, room: int) -> tuple[int, ...]:
    """The parts that gain most together, and add no more sites than there is room for."""
    best: dict[float, tuple[float, tuple[int, ...]]] = {0.0: (0.0, ())}
    for part, (gain, growth) in enumerate(zip(gains.tolist(), growths.tolist(), strict=True)):
        for total, (value, parts) in list(best.items()):
            known = best.get(total + growth, (-np.inf,))[0]
            if abs(total + growth) <= _WIDEST_SWING and value + gain >= known:
                best[total + growth] = value + gain, (*parts, part)
    return max(each for total, each in best.items() if total <= room)[1]
