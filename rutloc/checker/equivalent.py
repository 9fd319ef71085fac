"""Between the equivalent trip that a fair plan claims, and the sum that its search minimised."""

import math
from typing import NamedTuple

from rutloc.checker.reading import Header


class Equivalent(NamedTuple):
    """The sum is Σ P e^(K E) under logit, and Σ P (e^(K E) - 1) / K under `nearest`."""

    aversion: float
    demand: float
    logit: bool

    def as_sums(self, header: Header) -> Header:
        ranked = [
            {**each, "total_cost": self._sum(each["total_cost"])} for each in header.alternatives
        ]
        total, bound = map(self._sum, (header.total_cost, header.lower_bound))
        return header._replace(total_cost=total, lower_bound=bound, alternatives=ranked)

    def trip(self, total: float | None) -> float | None:
        """None where a bound on the sum says nothing."""
        if total is None:
            return None
        if self.logit:
            return math.log(total / self.demand) / self.aversion if total > 0 else None
        rise = self.aversion * total / self.demand
        return math.log1p(rise) / self.aversion if rise > -1 else None

    def _sum(self, trip: float | None) -> float | None:
        if trip is None:
            return None
        if self.logit:
            return self.demand * math.exp(self.aversion * trip)
        return self.demand * math.expm1(self.aversion * trip) / self.aversion
