"""A network that grows by single sites. Each step reads only the pairs of the sites in it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.offers import offers
from rutloc_core.models.choice.protocol import Offer
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance

_RUN = 1 << 16


class Network:
    """The sites built so far. To each zone, those of one nest are as good as a single site.

    Pairs are given as three arrays: their zones, their sites and their costs.
    """

    def __init__(self, instance: Instance, built: Mask, new: Mask) -> None:
        self.instance, self._choice = instance, choice_of(instance.model)
        self._nests = np.unique(instance.nests[built | new])
        self._merged = np.full((len(instance.demand), len(self._nests)), np.inf)
        for k, nest in enumerate(self._nests):
            if (members := built & (instance.nests == nest)).any():
                for [offer] in offers(instance, members):
                    self._merged[offer.zones, k] = self._as_one(offer)

    def pairs(self, sites: Mask) -> SparseCosts:
        """Those of these sites that can still change a zone. The sites are numbered anew."""
        costs = self.instance.costs.part(sites=sites)
        if not MODELS[self.instance.model].all_or_nothing:
            return costs.pairs()
        now = np.minimum(self._merged.min(axis=1), self.instance.outside_costs)
        return costs.pairs(np.where(now < np.inf, np.nextafter(now, -np.inf), now))

    def now(self) -> Floats:
        """What a head in each zone counts, as `Switched` has it."""
        zones = np.arange(len(self._merged))
        nobody = Offer.listing(self.instance, zones, zones[:0], self._merged[:, :0])
        return self._choice.switched(self._built(zones), nobody).now[:, 0]

    def trial(self, zones: Indices, sites: Indices, costs: Floats) -> tuple[Floats, Floats]:
        """For each pair, what a head in its zone counts without its site and with it."""
        now, after = np.empty((2, len(zones)))
        for _, run, offer in self._offers(zones, sites, costs):
            found = self._choice.switched(self._built(zones[run]), offer)
            now[run], after[run] = found.now[:, 0], found.adding[:, 0]
        return now, after

    def add(self, zones: Indices, sites: Indices, costs: Floats) -> None:
        """No zone may come twice."""
        for k, run, offer in self._offers(zones, sites, costs):
            both = np.hstack([self._merged[zones[run], k, None], offer.costs])
            pull = np.hstack([np.ones_like(offer.costs), offer.attractiveness])
            pair = replace(offer, costs=both, attractiveness=pull, nests=offer.nests.repeat(2))
            self._merged[zones[run], k] = self._as_one(pair)

    def _offers(
        self, zones: Indices, sites: Indices, costs: Floats
    ) -> Iterator[tuple[int, Indices, Offer]]:
        """Runs of pairs in one nest, with a row for each pair."""
        nests = self._nests.searchsorted(self.instance.nests[sites])
        for k in np.flatnonzero(np.bincount(nests)).tolist():
            members = np.flatnonzero(nests == k)
            for run in (members[at : at + _RUN] for at in range(0, len(members), _RUN)):
                offer = Offer.listing(self.instance, zones[run], sites[run, None], costs[run, None])
                yield k, run, replace(offer, nests=self._nests[[k]])

    def _built(self, zones: Indices) -> Offer:
        offer = Offer.listing(self.instance, zones, 0 * self._nests, self._merged[zones])
        return replace(offer, attractiveness=np.ones(len(self._nests)), nests=self._nests)

    def _as_one(self, offer: Offer) -> Floats:
        alone = replace(offer, outside_costs=np.full_like(offer.outside_costs, np.inf))
        return self._choice.flows(alone).expected_costs
