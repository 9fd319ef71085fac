"""A district as a problem of its own: some zones, and the sites that they pay for or are given."""

from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.models import module_of
from rutloc_core.models.protocol import Utilities
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE


class District:
    """Its sites are the charged ones, in the problem's order, and then the given ones.

    A site is given, and always open, if the node opens it or it has no share here: opening a site
    that costs nothing never lowers a district's value.
    """

    def __init__(
        self, search: Search, state: States, zones: Indices, shares: Floats, charged: Mask
    ) -> None:
        instance, whole = search.instance, search.tables
        assert instance is not None
        charged = charged & (state >= FREE)
        given = np.flatnonzero((state != CLOSED) & ~charged)
        if len(given) and not whole.soft:  # only a zone's nearest can matter
            given = np.unique(given[instance.costs.block(zones, given).argmin(axis=1)])
        self.charged = np.flatnonzero(charged)
        self.sites = np.append(self.charged, given)
        self.given = np.arange(len(self.sites)) >= len(self.charged)
        self.constraints = Constraints.of(len(self.sites), required=self.given)
        self.model: Utilities = module_of(instance.model).build(
            Instance.of(
                instance.model,
                instance.demand[zones],
                instance.costs.part(zones, self.sites),
                np.where(self.given, 0.0, shares[self.sites]),
                alpha=instance.alpha[zones],
                outside_costs=instance.outside_costs[zones],
                attractiveness=instance.attractiveness[self.sites],
            )
        )
        self.model.scale = replace(self.model.scale, whole=False, rounding=whole.scale.rounding)

    def own_neighbours(self, neighbours: Indices) -> Indices:
        """Lists of neighbours, from the problem's numbers to the district's."""
        places = np.full(len(neighbours), -1)
        places[self.charged] = np.arange(len(self.charged))
        found = places[neighbours[self.sites]]
        return np.where(found < 0, np.arange(len(found))[:, None], found)
