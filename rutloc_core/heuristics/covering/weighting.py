"""Look for so many sites that cover every zone, by swaps. A zone gains weight while it is missed.

The idea is that of the vertex weighting tabu search of Zhang, Lü, Su, Li, Fang and Ma (2020).
"""

import numpy as np

from rutloc_core.arrays import Indices, Mask
from rutloc_core.heuristics.covering.cover import Cover, cover_of, credit, toggle
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.costs import SparseCosts

_CALL_WORK = 10_000_000
"""In pairs read: some hundredths of a second."""


class Weighting:
    def __init__(self, reach: SparseCosts, start: Mask, count: int, seed: int) -> None:
        """Each zone has a site in reach, and the count is at least 1."""
        zones, sites = reach.shape
        self._cover = cover_of(reach, np.ones(zones), start, min(count, sites))
        self._moved, self._random = np.full(sites, -2), np.random.default_rng(seed)
        self.work = 0

    @property
    def plan(self) -> Mask:
        return self._cover.plan.copy()

    @property
    def covers(self) -> bool:
        return bool(self._cover.counts.all())

    def run(self, work: float, stop: Stop) -> bool:
        """Go on for so much work, or until the plan covers every zone. Say whether it does."""
        end = self.work + work
        while not self.covers and self.work < end and not stop():
            allowed = int(min(end - self.work, _CALL_WORK)) + 1
            self.work += _swaps(self._cover, self._moved, allowed, self._random)
        return self.covers

    def completed(self) -> Mask:
        """The plan, with a further site for each zone that it still misses."""
        cover, plan = self._cover, self.plan
        for zone in np.flatnonzero(cover.counts == 0):
            sites = cover.sites[cover.starts[zone] : cover.starts[zone + 1]]
            plan[sites[cover.scores[sites].argmax()]] |= not plan[sites].any()
        return plan


@inner
def _best_swap(
    cover: Cover, zone: int, opened: Indices, moved: Indices, tabu: int
) -> tuple[int, int, float]:
    """A site that covers the zone, one to close, and their gain. Ties go to those left longest.

    A site that has moved since `tabu` stays as it is. If all have, the first site is -1.
    """
    scores, zones, counts, owners = cover.scores, cover.zones, cover.counts, cover.owners
    cheapest, best, age, added, dropped = -1, -np.inf, 0, -1, -1
    for j in opened:
        if moved[j] < tabu and (
            cheapest < 0 or (scores[j], moved[j]) < (scores[cheapest], moved[cheapest])
        ):
            cheapest = j
    for at in range(cover.starts[zone], cover.starts[zone + 1] if cheapest >= 0 else 0):
        new = int(np.int64(cover.sites[at]))
        if moved[new] >= tabu:
            continue
        old, least = cheapest, scores[cheapest]
        for k in range(cover.site_starts[new], cover.site_starts[new + 1]):
            if counts[zones[k]] == 1:
                j = int(np.int64(owners[zones[k]]))
                scores[j] -= cover.weights[zones[k]]
                if (
                    scores[j] <= least
                    and moved[j] < tabu
                    and (scores[j] < least or moved[j] < moved[old])
                ):
                    old, least = j, scores[j]
        for k in range(cover.site_starts[new], cover.site_starts[new + 1]):
            if counts[zones[k]] == 1:
                scores[owners[zones[k]]] += cover.weights[zones[k]]
        gain = scores[new] - least
        if gain > best or (gain == best and moved[new] + moved[old] < age):
            best, age, added, dropped = gain, moved[new] + moved[old], new, old
    return added, dropped, best


@kernel
def _swaps(cover: Cover, moved: Indices, allowed: int, random: np.random.Generator) -> int:
    """`moved` has the iteration of each site's last move. Return the work done."""
    counts, starts, site_starts = cover.counts, cover.starts, cover.site_starts
    opened, missed = np.empty(len(moved), np.int64), np.empty(len(counts), np.int64)
    size = left = work = iteration = 0
    for j in range(len(moved)):
        opened[size], size, iteration = j, size + cover.plan[j], max(iteration, moved[j])
    for i in range(len(counts)):
        missed[left], left = i, left + (counts[i] == 0)
    while left and work < allowed:
        iteration, zone = iteration + 1, missed[int(random.random() * left)]
        tabu = iteration - 1 - (random.random() < 0.5)
        added, dropped, gain = _best_swap(cover, zone, opened[:size], moved, tabu)
        work += size + left + 20
        if added >= 0:
            work += (
                2
                * (starts[zone + 1] - starts[zone])
                * (site_starts[added + 1] - site_starts[added])
            )
            work += toggle(cover, added) + toggle(cover, dropped)
            moved[added] = moved[dropped] = iteration
            for at in range(size):
                opened[at] = added if opened[at] == dropped else opened[at]
            still = 0
            for at in range(left):
                missed[still], still = missed[at], still + (counts[missed[at]] == 0)
            left = still
            for k in range(site_starts[dropped], site_starts[dropped + 1]):
                if counts[cover.zones[k]] == 0:
                    missed[left], left = cover.zones[k], left + 1
        for at in range(left if gain <= 0 else 0):
            cover.weights[missed[at]] += 1
            credit(cover, missed[at], 1.0)
    return work
