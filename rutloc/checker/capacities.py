"""G where the open sites' loads have bounds, M <= load <= K.

A feasible allocation pays K π⁺ - M π⁻ >= π · load at each open site. So for any prices π, G is at
most that of the problem without bounds whose costs are c + π and whose fixed costs are less that
sum. From below, G is at least what any one feasible allocation gives.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc.checker.problem import load_bounds
from rutloc.checker.reading import InvalidProofError, require
from rutloc.checker.travel import MARGIN, Travel
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance

OVERLOAD = 1e-9
"""The share of all demand by which an allocation may pass the bounds."""
PRICE_SIZE = 100
"""Of α π. Logit empties a site only at a price of about 35 / α, and G has terms of that size."""


class Capacitated:
    whole = False

    def __init__(self, instance: Instance) -> None:
        self.least, most = load_bounds(instance)
        shut = (most == 0) | (self.least > most)  # these can take nobody
        self.plain = plain = Travel(replace(instance, costs=instance.costs.without(shut)))
        self.soft, self.fixed, self.weights = plain.soft, plain.fixed, plain.weights
        self.magnitude = plain.magnitude + self.soft * PRICE_SIZE * float(plain.weights.sum())
        self.demand = instance.demand[instance.demand > 0]
        self.alpha = instance.alpha[instance.demand > 0] if self.soft else 1.0
        self.most = np.minimum(most, self.demand.sum())

    def worst(self) -> float:
        """A least load can send a zone to a site that is worse than its outside option."""
        lowest = self.plain.u.min(axis=0, where=self.plain.u > -np.inf, initial=0.0)
        value, margin = self.plain.total(lowest, np.maximum(self.fixed, 0))
        return float(np.nextafter(value - margin, -np.inf))

    def capped_y(self, opened: Mask, free: Indices, numbers: Floats) -> tuple[float, Floats]:
        priced, y, paid = self._priced(numbers)
        priced.f = np.exp(np.maximum(priced.u, -600))
        constant, gains = priced.capped_y(opened, free, y)
        return constant + paid[opened].sum(), gains + paid[free]

    def capped_t(self, opened: Mask, free: Indices, numbers: Floats) -> tuple[float, Floats]:
        priced, t, paid = self._priced(numbers)
        constant, gains = priced.capped_t(opened, free, t)
        return constant + paid[opened].sum(), gains + paid[free]

    def allocated_value(self, plan: Mask, allocation: Mapping[str, Any] | None) -> float:
        """G of the plan under this allocation, which must be feasible."""
        u = self.plain.u[np.append(plan, True)]
        try:
            shares = self._shares(u, allocation or {})
        except (KeyError, TypeError, ValueError, IndexError, OverflowError):
            raise InvalidProofError("its plan's allocation is missing or damaged") from None
        require((shares >= 0).all(), "its plan leaves a zone unserved, or has a share below 0")
        loads = shares[:-1] @ self.demand
        beyond = np.maximum(loads - self.most[plan], self.least[plan] - loads).clip(0).sum()
        require(beyond <= OVERLOAD * self.demand.sum(), "its plan breaks a bound on a load")
        u = np.where(shares > 0, u, 0.0)
        terms = shares * (u - np.log(np.where(shares > 0, shares, 1.0)) if self.soft else u)
        return self.plain.total(terms.sum(axis=0), self.fixed[plan])[0]

    def _shares(self, u: Floats, allocation: Mapping[str, Any]) -> Floats:
        """Alternatives by zones. Each zone's add up to 1."""
        if self.soft and "choices" not in allocation:
            prices = np.array([*allocation["prices"], 0.0], float).reshape(len(u), 1)
            priced = u - u.max(axis=0) - prices * self.alpha
            shares: Floats = np.exp(priced - priced.max(axis=0))
            return shares / shares.sum(axis=0)
        shares, zones = np.zeros_like(u), np.arange(u.shape[1])
        for zone, place, share in allocation["splits"]:
            shares[int(place), int(zone)] = share
        choices = np.array(allocation["choices"], np.int64).reshape(len(zones))
        shares[choices, zones] += 1 - shares.sum(axis=0)
        return shares

    def _priced(self, numbers: Floats) -> tuple[Travel, Floats, Floats]:
        """The objective at a step's prices, the zones' multipliers, and K π⁺ - M π⁻."""
        zones = len(self.weights)
        multipliers, prices = np.split(numbers.reshape(3, -1).sum(axis=0), [zones])
        paid = prices * np.where(prices > 0, self.most, self.least)
        priced = copy.copy(self.plain)
        priced.u = (
            self.plain.u - np.append(prices - 1e-15 * np.abs(prices), 0)[:, None] * self.alpha
        )
        return priced, multipliers, paid + MARGIN * np.abs(paid)
