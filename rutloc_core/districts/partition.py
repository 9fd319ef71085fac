"""Split the zones into districts, by the demand that a plan's sites share. No map is needed."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.districts.district import instance_of, is_smooth
from rutloc_core.districts.grouping import grouped
from rutloc_core.districts.terms import FADE, LEAST_REACH
from rutloc_core.problem.costs import Costs, SparseCosts
from rutloc_core.problem.distances import Distances
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE

_LISTED_SITES, _NO_PULL = 8, 6.0
"""A zone links at most about this many open sites, down to exp(-this) of its best one's pull."""
_SIZES, _LEAST_SIZE = (0.6, 1.4), 0.05
"""What an open site counts towards a district's size; and one that is not left to choice."""
_CHANCE = 0.3
"""How far chance may scale each link between sites, so that each partition has other borders."""


class Trips:
    """Where each zone's demand goes under a plan, roughly. Sharp choice is softened."""

    def __init__(self, search: Search, state: States, plan: Mask) -> None:
        instance, members = instance_of(search), plan.copy()
        # A zone that reaches no open site goes with those that have the same nearest site.
        pairs = _nearest_pairs(instance.costs.part(sites=plan))
        if len(apart := np.flatnonzero(pairs.counts == 0)):
            rows = instance.costs.part(apart).without(state == CLOSED)
            nearest = rows.pairs(rows.least())
            members[nearest.sites[nearest.starts[:-1][nearest.counts > 0]]] = True
            pairs = _nearest_pairs(instance.costs.part(sites=members))
        zones = pairs.zones
        depth = pairs.costs - pairs.least()[zones]
        second = pairs.by_zone(np.minimum, np.where(depth > 0, depth, np.inf), np.inf)
        second[np.isinf(second)] = 0.0
        least = 1 / instance.alpha if is_smooth(search) else LEAST_REACH * second.mean() or 1.0
        depth /= np.maximum(second / FADE, least)[zones]
        pull = np.exp(-depth) * (depth < _NO_PULL)
        shares = pull / pairs.by_zone(np.add, pull)[zones]
        self.shares = csr_array((shares, pairs.sites.copy(), pairs.starts.copy()), pairs.shape)
        self.shares.eliminate_zeros()
        self.trips = diags_array(instance.demand) @ self.shares
        # A site whose users come from far leaves a wider gap, and makes its district's tree longer.
        ways = np.nan_to_num(pairs.least(), posinf=0) - np.nan_to_num(
            instance.costs.least(), posinf=0
        )
        ways = np.maximum(ways, 0.0)
        ways = ways @ self.trips / (self.trips.sum(axis=0) + 1e-300)
        counted = (plan & (state >= FREE))[members]
        usual = ways[counted].mean() if ways[counted].any() else 1.0
        self.sizes = np.where(counted, np.sqrt(ways / usual).clip(*_SIZES), _LEAST_SIZE)

    def partition(self, count: int, random: np.random.Generator) -> Indices:
        """Each zone's district, from 0 up with none empty."""
        # A border costs in proportion to the part of a site's users that it cuts off.
        scale = diags_array(1 / np.sqrt(self.trips.sum(axis=0) + 1e-300))
        links = csr_array(scale @ (self.trips.T @ self.shares) @ scale)
        links.data *= 1 + _CHANCE * random.random(links.nnz)
        drawn = csr_array(self.shares @ _marks(grouped(links, self.sizes, count, random)))
        pairs = SparseCosts(drawn.indptr, drawn.indices, drawn.data, drawn.shape[1])
        most = pairs.costs == pairs.by_zone(np.maximum, pairs.costs)[pairs.zones]
        assignment = np.zeros(drawn.shape[0], np.int64)
        assignment[pairs.zones[most]] = pairs.sites[most]
        return np.unique(assignment, return_inverse=True)[1]

    def groups(self, count: int, random: np.random.Generator) -> list[Indices]:
        """Each district's zones."""
        districts = self.partition(count, random)
        return np.split(districts.argsort(kind="stable"), np.bincount(districts).cumsum()[:-1])

    def crossing(self, count: int) -> float:
        """The share of demand that would be drawn out of its own district."""
        drawn = _marks(self.partition(count, np.random.default_rng(0))).T @ self.trips
        if drawn.shape[0] < 2 or not drawn.sum() > 0:
            return 1.0
        return float(1 - drawn.max(axis=0).sum() / drawn.sum())


def _marks(groups: Indices) -> csr_array:
    ones: Floats = np.ones(len(groups))
    return csr_array((ones, (np.arange(len(groups)), groups)))


def _nearest_pairs(costs: Costs) -> SparseCosts:
    if isinstance(costs, Distances) and not costs.change:
        return costs.pairs(costs.reach(np.full(costs.shape[0], _LISTED_SITES)))
    return costs.pairs()
