"""What restating and the reports ask of a model."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import ALL
from rutloc_core.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Offer:
    """Some zones, and sites for them to choose among. All arrays broadcast to zones by sites."""

    zones: Indices | slice
    sites: Indices
    """One row for all zones. Or a row for each, which is padded with pairs out of reach."""
    costs: Floats
    outside_costs: Floats
    alpha: Floats
    attractiveness: Floats
    nests: Indices
    dissimilarity: float

    @classmethod
    def of(cls, instance: Instance, sites: Mask, zones: Indices | slice = ALL) -> Self:
        return cls.listing(instance, zones, sites.nonzero()[0], instance.costs.block(zones, sites))

    @classmethod
    def listing(
        cls, instance: Instance, zones: Indices | slice, sites: Indices, costs: Floats
    ) -> Self:
        by_zone = instance.outside_costs[zones][:, None], instance.alpha[zones][:, None]
        by_site = instance.attractiveness[sites], instance.nests[sites]
        return cls(zones, sites, costs, *by_zone, *by_site, instance.dissimilarity)


class Flows(NamedTuple):
    expected_costs: Floats
    """E_i for each zone, in the unit of travel costs; inf for a zone that has nowhere to go."""
    shares: Floats
    """Zones by sites (20). What a row lacks of 1 goes to no site."""


class Switched(NamedTuple):
    """What a head in each zone adds to the total. A zone's may all be off by one constant."""

    now: Floats
    """A column."""
    closing: Floats
    """Zones by open sites: with that site alone closed."""
    adding: Floats
    """Zones by closed sites: with that site alone added."""


class Choice(Protocol):
    def flows(self, opened: Offer) -> Flows:
        """Where people go when these sites are open."""

    def switched(self, opened: Offer, closed: Offer) -> Switched:
        """Both offers are to the same zones."""

    def merged(self, instance: Instance, theirs: Mask) -> Instance:
        """A problem in which each plan has the total that it has here with `theirs` open too.

        Those sites are forbidden, and cost nothing.
        """


def without_each(join: np.ufunc, terms: Floats, other: Floats) -> Floats:
    """Join each row and a column, without each term in turn. Nothing is subtracted, or cancels."""
    if terms.shape[1] == 1:
        return other
    padded = np.hstack([other, terms, np.full_like(other, -np.inf)])
    leading = join.accumulate(padded, axis=1)[:, :-2]
    trailing = join.accumulate(padded[:, ::-1], axis=1)[:, ::-1][:, 2:]
    return join(leading, trailing)
