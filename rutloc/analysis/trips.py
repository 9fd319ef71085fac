"""How far people travel under a plan."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Mask

_RUN = 1 << 20
"""Trips that are worked on at once."""
_BINS = 60_000


@dataclass(frozen=True, eq=False)
class Trips:
    """A list of pairs of a zone and a site. A mean over no trips is NaN."""

    demand: Floats
    """Of every zone."""
    width: int
    """The number of sites."""
    zones: NDArray[np.int32]
    sites: NDArray[np.int32]
    costs: Floats
    shares: Floats
    """Of the zone's demand. Some may be 0."""

    def picked(self, pairs: Mask | Indices | slice) -> "Trips":
        ends = self.zones[pairs], self.sites[pairs]
        return Trips(self.demand, self.width, *ends, self.costs[pairs], self.shares[pairs])

    def only(self, kept: Mask) -> "Trips":
        """The same list, in which nobody makes the other trips."""
        return self if kept.all() else replace(self, shares=self.shares * kept)

    @property
    def people(self) -> Floats:
        """The demand that makes each trip."""
        return self.demand[self.zones] * self.shares

    def by_zone(self, numbers: Callable[["Trips"], Floats] = lambda run: run.shares) -> Floats:
        """The sums of a number for each trip: unless another is given, of the shares."""
        sums = np.zeros(len(self.demand))
        for run in self._runs():
            np.add.at(sums, run.zones, numbers(run))
        return sums

    def by_site(self, numbers: Callable[["Trips"], Floats]) -> Floats:
        sums = np.zeros(self.width)
        for run in self._runs():
            sums += np.bincount(run.sites, numbers(run), self.width)
        return sums

    @cached_property
    def loads(self) -> Floats:
        return self.by_site(lambda run: run.people)

    @cached_property
    def zone_means(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.by_zone(lambda run: run.shares * run.costs) / self.by_zone()

    @cached_property
    def site_means(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.by_site(lambda run: run.people * run.costs) / self.loads

    @cached_property
    def total(self) -> float:
        return sum(float(run.costs @ run.people) for run in self._runs()) + 0.0

    @property
    def mean(self) -> float | None:
        return self.total / float(made) if (made := self.loads.sum()) else None

    @cached_property
    def main(self) -> Indices:
        """Where each zone's most made trip is in the list, or -1. The first wins a tie."""
        largest, main = np.zeros(len(self.demand)), np.full(len(self.demand), -1)
        np.maximum.at(largest, self.zones, self.shares)
        found = np.flatnonzero((self.shares == largest[self.zones]) & (self.shares > 0))
        zones, first = np.unique(self.zones[found], return_index=True)
        main[zones] = found[first]
        return main

    def shares_within(self, limits: Sequence[float]) -> list[float]:
        """Of all demand, those who make no trip included."""
        sums = np.zeros(len(limits))
        for run in self._runs():
            people = run.people
            sums += [people @ (run.costs <= limit) for limit in limits]
        return (sums / self.demand.sum()).tolist()

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        """The travel costs within which these shares of all trips lie."""
        if not self.loads.any():
            return [math.nan] * len(shares)
        ends = self._binned.cumsum()
        found = []
        for share in shares:  # only the trips of one bin are sorted
            at = int(ends.searchsorted(max(share * ends[-1], math.ulp(0))))
            own = self.picked(np.flatnonzero(self._bins == at))
            own = own.picked(own.people > 0)
            own = own.picked(own.costs.argsort())
            sums = own.people.cumsum() + (ends[at - 1] if at else 0.0)
            found.append(float(own.costs[sums[:-1].searchsorted(share * ends[-1])]))
        return found

    @cached_property
    def _bins(self) -> NDArray[np.uint16]:
        """For each trip, a number that rises with its cost."""
        low, spread = self.costs.min(), np.ptp(self.costs) or 1.0
        return ((self.costs - low) / spread * _BINS).astype(np.uint16)

    @cached_property
    def _binned(self) -> Floats:
        return np.bincount(self._bins, self.people).astype(float)

    def _runs(self) -> Iterator["Trips"]:
        return (self.picked(np.s_[k : k + _RUN]) for k in range(0, len(self.zones), _RUN))


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, at any power of ten, that is not below this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(each * power for each in (1, 2, 5, 10) if each * power >= least * (1 - 1e-9))
