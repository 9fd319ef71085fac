"""The radii of all zones: each is a zone's list as far as one of its different utilities."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rutloc_core.arrays import Floats, Indices
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.sparse.lists import Lists
from rutloc_core.models.sparse.model import SparseModel


class Radii:
    def __init__(self, model: SparseModel, floor: Floats, caps: Floats) -> None:
        """`floor` is the finite utility that a zone is taken to have beyond its last radius."""
        self.lists = lists = model.lists
        self.edge, self._sites = model.edge.copy(), model.sites
        """As they are now: the model's lists may grow later."""
        utility, counts = lists.utility, np.diff(lists.starts)
        zones = np.arange(len(floor)).repeat(counts)
        following = np.roll(utility, -1)
        following[lists.starts[1:][counts > 0] - 1] = -np.inf
        following = np.maximum(following, floor[zones])
        self.last = last = np.flatnonzero(utility > following)
        """Each radius's last pair."""
        self.zones = zones[last]
        self.losses = (utility - following)[last] * lists.weights[self.zones]
        """What the zone loses from there to its next radius."""
        halfway = (utility + following)[last] / 2
        self.thresholds = np.minimum(halfway, np.nextafter(utility[last], -np.inf))
        """A radius holds the sites above this, even if another machine rounds their costs."""
        self.inner = halfway > caps[self.zones]
        """Whether it lies inside the cap, where the zone is expected to have no open site."""

    def members(self, radii: Indices) -> Any:
        """A sparse table of these radii by sites."""
        first = self.lists.starts[self.zones[radii]]
        counts = self.last[radii] + 1 - first
        starts = np.append(0, counts.cumsum())
        sites = self.lists.sites[np.arange(starts[-1]) + (first - starts[:-1]).repeat(counts)]
        return csr_array((np.ones(len(sites)), sites, starts), (len(radii), self._sites))

    def cover(self, x: Floats) -> Floats:
        """Σ x within each radius."""
        return _running(self.lists, x)[self.last]

    def by_site(self, numbers: Floats) -> Floats:
        """For each site, the sum of these numbers over the radii that hold it."""
        starts, at_pairs = self.lists.starts, np.zeros(len(self.lists.sites) + 1)
        at_pairs[self.last] = numbers
        onward = at_pairs[::-1].cumsum()[::-1]
        within = onward[:-1] - onward[starts[1:]].repeat(np.diff(starts))
        return np.bincount(self.lists.sites, within, self._sites).astype(float)

    def raised(self, charges: Floats) -> tuple[Lists, Floats]:
        """The lists with each radius's charge added beyond it, and each zone's whole rise."""
        utility, rises = np.zeros(len(self.lists.sites)), np.zeros(len(self.lists.weights))
        utility[self.last] = charges
        _raise(self.lists, utility, rises)
        return self.lists._replace(utility=utility, outside=self.lists.outside + rises), rises


@kernel
def _running(lists: Lists, x: Floats) -> Floats:
    sums = np.empty(len(lists.sites))
    for i in range(len(lists.weights)):
        total = 0.0
        for k in range(lists.starts[i], lists.starts[i + 1]):
            total += x[lists.sites[k]]
            sums[k] = total
    return sums


@kernel
def _raise(lists: Lists, utility: Floats, rises: Floats) -> None:
    """`utility` comes with the charges. A utility that a later one passes is raised to it."""
    for i in range(len(rises)):
        for k in range(lists.starts[i], lists.starts[i + 1]):
            charge, utility[k] = utility[k], lists.utility[k] + rises[i]
            rises[i] += charge / lists.weights[i]
        for k in range(lists.starts[i + 1] - 2, lists.starts[i] - 1, -1):
            utility[k] = max(utility[k], utility[k + 1])
