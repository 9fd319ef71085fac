"""How far people travel under a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rutloc_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trips:
    """A mean over no trips is NaN."""

    demand: Floats
    shares: Floats
    """Zones by destinations."""
    costs: Floats
    """The same, with 0 for a trip that nobody makes."""

    @classmethod
    def of(cls, demand: Floats, shares: Floats, costs: Floats) -> "Trips":
        return cls(demand, shares, np.where(shares > 0, costs, 0.0))

    @cached_property
    def people(self) -> Floats:
        """The demand that makes each trip."""
        return self.demand[:, None] * self.shares

    @cached_property
    def zone_means(self) -> Floats:
        return _mean(self.costs, self.shares, axis=1)

    @cached_property
    def destination_means(self) -> Floats:
        return _mean(self.costs, self.people, axis=0)

    @cached_property
    def total(self) -> float:
        return float((self.costs * self.people).sum())

    @property
    def mean(self) -> float | None:
        return self.total / float(made) if (made := self.people.sum()) else None

    def share_within(self, cost: float) -> float:
        """Of all demand, those who make no trip included."""
        return float(self.people.sum(where=self.costs <= cost) / self.demand.sum())

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        """The travel costs within which these shares of all trips lie."""
        if not (made := self.people > 0).any():
            return [math.nan] * len(shares)
        weights = self.people[made]
        return np.quantile(
            self.costs[made], shares, weights=weights, method="inverted_cdf"
        ).tolist()


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, at any power of ten, that is not below this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(each * power for each in (1, 2, 5, 10) if each * power >= least * (1 - 1e-9))


def _mean(values: Floats, weights: Floats, axis: int) -> Floats:
    with np.errstate(invalid="ignore"):
        return (values * weights).sum(axis=axis) / weights.sum(axis=axis)
