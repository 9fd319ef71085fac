"""Build sites greedily, many at a time, in the order that one at a time would give.

A site adds less to a larger network. So an earlier rank is a bound, and only the sites that lead
are ranked again. One that leads all the others of its zones will be built before them and keep its
rank, so it can be built at once. Sorting by those ranks gives the order.
"""

import numpy as np

from rutloc.analysis.network import Network
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import SparseCosts

_FEWEST_PAIRS = 4_000
"""In a batch. Fewer would take no less time."""
_TRIALS_FOR_EACH = 8
"""A batch grows while it takes fewer trials than this to build a site."""


class Greedy:
    def __init__(self, network: Network, left: Mask) -> None:
        self._network, self.sites = network, np.flatnonzero(left)
        self._by_zone = pairs = network.pairs(left)
        order = pairs.sites.argsort(kind="stable")
        starts = np.append(0, np.bincount(pairs.sites, minlength=len(self.sites)).cumsum())
        self._by_site = SparseCosts(starts, pairs.zones[order], pairs.costs[order], pairs.shape[0])
        self.size = pairs.size
        self.built = np.zeros(len(self.sites), bool)
        self.ranks = np.zeros(len(self.sites), complex)
        """NumPy sorts these by the real part, which is minus the demand that a site is the first to
        reach, and then by what it adds to the total. A site that is built keeps its last rank."""

    def build(self, count: int) -> None:
        """Until so many are built, or up to twice as many."""
        queue = np.flatnonzero(~self.built)
        size, owners = len(queue), np.full(self._by_site.width, len(self.sites))
        fewest = 1 + _FEWEST_PAIRS * len(self.sites) // (1 + self.size)
        count, ranked = min(count, len(self.sites)), False
        while len(self.sites) - len(queue) < count:
            batch = queue[:size]
            pairs, helps = self._rank(batch)
            queue, places = self._sorted(queue), np.empty(len(self.sites), np.int64)
            places[queue] = np.arange(len(queue))
            own, zones = places[batch], pairs.sites[helps]
            sure = own < np.delete(np.arange(len(queue)), own).min(initial=count)
            listed = pairs.zones[helps]
            np.minimum.at(owners, zones, own[listed])
            sure[listed[owners[zones] < own[listed]]] = False
            owners[zones] = len(self.sites)
            self._network.add(*self._listed(batch, pairs.where(helps & sure[pairs.zones])))
            self.built[batch[sure]] = True
            queue, made = queue[~self.built[queue]], int(sure.sum())
            size = max(fewest, _TRIALS_FOR_EACH * made, 2 * size if ranked and not made else 0)
            ranked = True

    def build_for_farthest(self, count: int, first_rank: int) -> bool:
        """Where the total is the longest trip. Returns whether no site can shorten it further.

        These sites rank before all others, in the order of building.
        """
        now = self._network.now()
        for step in range(count):
            row = self._by_zone.part([worst := int(now.argmax())])
            if not len(leaders := row.sites[row.costs < now[worst]]):
                return True
            self._rank(leaders)
            best = min(self._sorted(leaders), key=lambda k: self._with(now, k).max())
            now, self.built[best] = self._with(now, best), True
            self._network.add(*self._listed(np.array([best]), self._by_site.part([best])))
            self.ranks[best] = complex(-np.inf, first_rank + step)
        return False

    def _with(self, now: Floats, k: int) -> Floats:
        own, after = self._by_site.part([k]), now.copy()
        after[own.sites] = np.minimum(now[own.sites], own.costs)
        return after

    def _sorted(self, some: Indices) -> Indices:
        return some[self.ranks[some].argsort(kind="stable")]

    def _rank(self, batch: Indices) -> tuple[SparseCosts, Mask]:
        """Returns their pairs, with a row for each site, and which of those change a zone."""
        pairs, instance = self._by_site.part(batch), self._network.instance
        now, after = self._network.trial(*self._listed(batch, pairs))
        demand, first = instance.demand[pairs.sites], np.isinf(now) & (after < np.inf)
        rise = np.where(after < np.inf, after, 0) - np.where(now < np.inf, now, 0)
        paid = instance.fixed_costs[self.sites[batch]]
        self.ranks.real[batch] = -pairs.by_zone(np.add, demand * first)
        self.ranks.imag[batch] = pairs.by_zone(np.add, demand * rise) + paid
        return pairs, after != now

    def _listed(self, batch: Indices, pairs: SparseCosts) -> tuple[Indices, Indices, Floats]:
        """Zones, sites and costs. In `pairs` a row is a site, so the two have changed names."""
        return pairs.sites.astype(np.int64), self.sites[batch][pairs.zones], pairs.costs
