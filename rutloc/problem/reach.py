"""Which of the planner's sites the zones that depend on them can reach."""

import numpy as np

from rutloc_core.arrays import Indices, Mask
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_MOST_PAIRS, _MOST_ZONES = 4_000_000, 20_000
"""Looked at in the search for zones that lie far apart."""


class Reach:
    """Sites are numbered among `ours`. A site with no attractiveness is within nobody's reach."""

    def __init__(self, arrays: Instance, ours: Mask, serves_all: bool) -> None:
        self._costs, self._numbers = arrays.costs, np.flatnonzero(ours)
        self._useful = arrays.attractiveness > 0
        self._in_need = (arrays.demand > 0) & np.isinf(arrays.outside_costs) & serves_all
        costs = arrays.costs
        if isinstance(costs, Distances):
            self._complete = costs.limit == np.inf and costs.shut is None and not costs.change
        else:
            self._complete = costs.size == np.prod(costs.shape) and costs.values().max() < np.inf
        self._known: dict[bytes, Mask] = {}
        self._in_need = self._missing(~ours)

    def beyond(self, sites: Mask) -> Mask:
        """The zones in need that reach none of these sites."""
        return self._missing(self._among_all(sites))

    def is_total(self) -> bool:
        """Whether every zone in need reaches every site."""
        if not self._in_need.any():
            return True
        useful = self._useful[self._numbers].all()
        parts = (
            part.pairs() for _, part in self._costs.part(self._in_need, self._numbers).chunks()
        )
        return bool(useful and (self._complete or all((e.counts == e.width).all() for e in parts)))

    def sites_of(self, zones: Mask) -> Mask:
        """The sites that any of these zones reaches."""
        reached = np.full(len(self._useful), self._complete)
        for _, part in () if self._complete else self._costs.part(zones).chunks():
            reached[part.pairs().sites] = True
        return (reached & self._useful)[self._numbers]

    def far_apart(self, zones: Mask, sites: Mask) -> tuple[Mask, list[Indices]]:
        """Some of these zones, of which no two reach the same site; and what each reaches.

        Those with the least choice come first. A large problem gives only a sample a chance.
        """
        rows, usable = np.flatnonzero(zones), sites & self._useful[self._numbers]
        size = self._costs.size * len(rows) // len(zones)
        rows = rows[:1] if self._complete else rows[:: 1 + size // _MOST_PAIRS]
        pairs = self._costs.part(rows).part(sites=self._numbers).pairs()
        pairs = pairs.where(usable[pairs.sites])
        apart, taken, choices = np.zeros_like(zones), np.zeros_like(sites), []
        for row in np.argsort(pairs.counts, kind="stable")[:_MOST_ZONES].tolist():
            if not taken[own := pairs.sites[pairs.starts[row] : pairs.starts[row + 1]]].any():
                apart[rows[row]], taken[own] = True, True
                choices.append(own.astype(np.int64))
        return apart, choices

    def _among_all(self, sites: Mask) -> Mask:
        return np.isin(np.arange(len(self._useful)), self._numbers[sites])

    def _missing(self, sites: Mask) -> Mask:
        sites = sites & self._useful
        if self._complete or not (sites.any() and self._in_need.any()):
            return self._in_need & ~sites.any()
        if (key := sites.tobytes()) not in self._known:
            costs = self._costs
            parts = [costs] if isinstance(costs, Distances) else (e for _, e in costs.chunks())
            self._known[key] = np.concatenate([np.isinf(each.least(sites)) for each in parts])
        return self._in_need & self._known[key]
