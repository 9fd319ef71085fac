"""Which sites serve the same zones, without coordinates: for rounding, and for cutting a map."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import SparseCosts

_COUNTED, _FADING = 12, 0.8
"""A zone links so many of its nearest sites. Each counts this share of the one before."""


class Likeness:
    def __init__(self, pairs: SparseCosts) -> None:
        zones, order = pairs.zones, np.lexsort((pairs.costs, pairs.zones))
        ranks = np.arange(pairs.size) - pairs.starts[zones]
        near, ranks = order[ranks < _COUNTED], ranks[ranks < _COUNTED]
        self.favourites = np.full(pairs.shape[0], -1)
        """Each zone's nearest site, or -1."""
        self.favourites[zones[near[ranks == 0]]] = pairs.sites[near[ranks == 0]]
        liked = csr_array((_FADING**ranks, (zones[near], pairs.sites[near])), pairs.shape)
        shared = (liked.T @ liked).tocoo()
        sizes = np.sqrt(shared.diagonal())
        shared.data = 1e-9 + np.abs(np.log(shared.data / (sizes[shared.row] * sizes[shared.col])))
        self._distances = shared.tocsr()

    def alike(self, site: int) -> Indices:
        """The other sites that share a zone with it, the most alike first."""
        own = slice(*self._distances.indptr[site : site + 2])
        sites = self._distances.indices[own][self._distances.data[own].argsort()]
        return sites[sites != site]

    def groups(self, centres: Indices) -> Indices:
        """Each site's nearest centre. It is below 0 for one that no chain of zones links to any."""
        return dijkstra(self._distances, indices=centres, min_only=True, return_predecessors=True)[
            2
        ]

    def gathered(self, x: Floats) -> Floats:
        """Merge fractions into whole sites, the most alike first. Each area keeps its sum."""
        tree, x = minimum_spanning_tree(self._distances).tocoo(), x.copy()
        heirs = list(range(len(x)))  # they lead to the site that holds a group's fraction

        def holder(site: int) -> int:
            while heirs[site] != site:
                heirs[site] = heirs[heirs[site]]
                site = heirs[site]
            return site

        for link in tree.data.argsort():
            ends = holder(tree.row[link]), holder(tree.col[link])
            lesser, greater = sorted(ends, key=x.__getitem__)
            total = x[lesser] + x[greater]
            x[greater], x[lesser] = min(total, 1.0), max(total - 1, 0.0)
            heirs[lesser] = heirs[greater] = lesser if total >= 1 else greater
        return x
