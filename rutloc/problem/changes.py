"""What switching each site alone changes, for a block of zones."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices


class Change(NamedTuple):
    """A site that a zone's row does not list changes nothing for that zone."""

    demand: Floats
    now: Floats
    """A column: what a head in each zone counts."""
    after: Floats
    """The same with each listed site switched."""
    sites: Indices
    """Those of `after`: one row for all zones, or a row for each. Padding is `width`."""
    width: int
    """The number of sites."""

    def summed(self, weights: Floats, values: Floats) -> Floats:
        """For each site, the weighted sum over the zones of a table like `after`."""
        terms = weights @ values if self.sites.ndim == 1 else weights[:, None] * values
        return np.bincount(self.sites.ravel(), terms.ravel(), self.width + 1)[:-1].astype(float)

    def highest(self) -> Floats:
        """For each site, the most that any zone counts once it is switched."""
        highest = np.full(self.width + 1, self.now.max(initial=-np.inf))
        if self.sites.ndim == 1:
            highest[self.sites] = self.after.max(axis=0, initial=-np.inf)
            return highest[:-1]
        # Down the zones from the highest, the first that does not list a site keeps its own.
        ranked = np.argsort(-self.now[:, 0])
        sites = self.sites[ranked].ravel()
        order = np.argsort(sites, kind="stable")
        sites, ranks = sites[order], order // max(self.sites.shape[1], 1)
        leading = ranks == np.arange(len(sites)) - sites.searchsorted(sites)
        first = np.bincount(sites[leading], minlength=self.width + 1)
        highest = np.append(self.now[ranked, 0], -np.inf)[first.clip(max=len(ranked))]
        np.maximum.at(highest, self.sites.ravel(), self.after.ravel())
        return highest[:-1]
