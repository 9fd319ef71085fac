"""G where the open sites' loads have bounds, M <= load <= K.

A feasible allocation pays K π⁺ - M π⁻ >= π · load at each open site. So for any prices π, G is at
most that of the problem without bounds whose costs are c + π and whose fixed costs are less that
sum. From below, G is at least what any one feasible allocation gives.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc.checker.lists import ListedTravel
from rutloc.checker.problem import load_bounds
from rutloc.checker.reading import InvalidProofError, require
from rutloc.checker.travel import MARGIN, Travel
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance

OVERLOAD, EARLY_OVERLOAD = 1.5e-12, 1e-9
"""The share of all demand by which an allocation may pass the bounds: the solver's slack, and half
as much for the digits of prices and shares. Proofs before version 3 were written to the second."""
_UNSERVED = "its plan leaves a zone unserved, or has a share below 0"
PRICE_SIZE = 100
"""Of α π. Logit empties a site only at a price of about 35 / α, and G has terms of that size."""


def _within_reach(instance: Instance) -> Instance:
    least, most = load_bounds(instance)
    shut = (most == 0) | (least > most)  # these can take nobody
    costs = instance.costs.pairs() if instance.sparse else instance.costs
    return replace(instance, costs=costs.without(shut))


def _charges(prices: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """What a trip to each site costs more, rounded down, and K π⁺ - M π⁻."""
    return prices - 1e-15 * np.abs(prices), prices * np.where(prices > 0, most, least)


def at_prices(instance: Instance, prices: Floats) -> Instance:
    """The problem without bounds that lies above this one."""
    least, most = load_bounds(instance)
    lower, paid = _charges(prices, least, np.minimum(most, instance.demand.sum()))
    fixed = instance.fixed_costs - paid - MARGIN * (np.abs(paid) + np.abs(instance.fixed_costs))
    costs = _within_reach(instance).costs.map(lambda cost, _, site: cost + lower[site])
    return replace(instance, costs=costs, fixed_costs=fixed, capacities=None, min_loads=None)


class Capacitated:
    whole = False

    def __init__(self, instance: Instance) -> None:
        (self.least, most), instance = load_bounds(instance), _within_reach(instance)
        self.plain = plain = (ListedTravel if instance.sparse else Travel)(instance)
        self.smooth, self.fixed, self.weights = plain.smooth, plain.fixed, plain.weights
        self.magnitude = plain.magnitude + self.smooth * PRICE_SIZE * float(plain.weights.sum())
        self.demand = instance.demand[instance.demand > 0]
        self.alpha = (
            instance.alpha[instance.demand > 0] if self.smooth else np.ones(len(self.demand))
        )
        self.most = np.minimum(most, self.demand.sum())

    def worst(self) -> float:
        """A least load can send a zone to a site that is worse than its outside option."""
        zones, _, u = self._routes(np.ones(len(self.fixed), bool))
        np.minimum.at(lowest := np.zeros(len(self.demand)), zones, u)
        value, margin = self.plain.total(lowest, np.maximum(self.fixed, 0))
        return float(np.nextafter(value - margin, -np.inf))

    def capped_y(self, opened: Mask, free: Indices, numbers: Floats) -> tuple[float, Floats]:
        priced, y, paid = self._priced(numbers)
        if not isinstance(priced, ListedTravel):
            priced.f = np.exp(np.maximum(priced.u, -600))
        constant, gains = priced.capped_y(opened, free, y)
        return constant + paid[opened].sum(), gains + paid[free]

    def capped_t(self, opened: Mask, free: Indices, numbers: Floats) -> tuple[float, Floats]:
        priced, t, paid = self._priced(numbers)
        constant, gains = priced.capped_t(opened, free, t)
        return constant + paid[opened].sum(), gains + paid[free]

    def allocated_value(
        self, plan: Mask, allocation: Mapping[str, Any] | None, version: int
    ) -> float:
        """G of the plan under this allocation, which must be feasible."""
        zones, places, u = routes = self._routes(plan)
        count = int(plan.sum())
        try:
            shares = self._shares(*routes, count + 1, allocation or {})
        except (KeyError, TypeError, ValueError, IndexError, OverflowError):
            raise InvalidProofError("its plan's allocation is missing or damaged") from None
        served = len(np.unique(zones)) == len(self.demand)
        require(served and (shares >= 0).all(), _UNSERVED)
        flows = (shares * self.demand[zones])[order := places.argsort(kind="stable")]
        ends = places[order].searchsorted(np.arange(1, count + 1))
        loads = np.array([math.fsum(each) for each in np.split(flows, ends)[:-1]])
        beyond = np.maximum(loads - self.most[plan], self.least[plan] - loads).clip(0).sum()
        overload = OVERLOAD if version >= 3 else EARLY_OVERLOAD
        require(beyond <= overload * self.demand.sum(), "its plan breaks a bound on a load")
        terms = shares * (u - np.log(np.where(shares > 0, shares, 1.0)) if self.smooth else u)
        levels = np.bincount(zones, terms, len(self.demand)).astype(float)
        return self.plain.total(levels, self.fixed[plan])[0]

    def _routes(self, plan: Mask) -> tuple[Indices, Indices, Floats]:
        """Each possible trip's zone, place in the plan and u. The outside option comes last."""
        plain = self.plain
        pairs = plain.above(np.full(len(self.demand), -np.inf)).part(sites=plan).pairs()
        outside = plain.outside if isinstance(plain, ListedTravel) else plain.u[-1]
        home = np.flatnonzero(outside > -np.inf)
        places = np.append(pairs.sites, np.full(len(home), pairs.width))
        return np.append(pairs.zones, home), places, np.append(pairs.costs, outside[home])

    def _shares(
        self, zones: Indices, places: Indices, u: Floats, width: int, allocation: Mapping[str, Any]
    ) -> Floats:
        """One for each of those trips. Each zone's add up to 1."""
        count = len(self.demand)

        def from_best(u: Floats) -> Floats:
            np.maximum.at(best := np.full(count, -np.inf), zones, u)
            return u - best[zones]

        if self.smooth and "choices" not in allocation:
            prices = np.array([*allocation["prices"], 0.0], float).reshape(width)
            f = np.exp(from_best(from_best(u) - prices[places] * self.alpha[zones]))
            return f / np.bincount(zones, f)[zones]
        keys = np.append(zones * width + places, count * width)
        order = keys.argsort()

        def trips(zones: Any, places: Any) -> Indices:
            wanted = np.ravel_multi_index((np.int64(zones), np.int64(places)), (count, width))
            found = order[keys[order].searchsorted(wanted)]
            require((keys[found] == wanted).all(), _UNSERVED)
            return found

        shares, splits = np.zeros(len(u)), np.array(allocation["splits"], float).reshape(-1, 3)
        shares[trips(splits[:, 0], splits[:, 1])] = splits[:, 2]
        choices = np.array(allocation["choices"], np.int64).reshape(count)
        shares[trips(np.arange(count), choices)] += 1 - np.bincount(zones, shares, count)
        return shares

    def _priced(self, numbers: Floats) -> tuple[Travel, Floats, Floats]:
        """The objective at a step's prices, the zones' multipliers, and K π⁺ - M π⁻."""
        zones = len(self.weights)
        multipliers, prices = np.split(numbers.reshape(3, -1).sum(axis=0), [zones])
        prices, paid = _charges(prices, self.least, self.most)
        priced = copy.copy(self.plain)
        if isinstance(priced, ListedTravel):
            pairs = priced.pairs
            u = pairs.costs - prices[pairs.sites] * self.alpha.repeat(pairs.counts)
            priced.pairs = replace(pairs, costs=u)
        else:
            priced.u = priced.u - np.append(prices, 0)[:, None] * self.alpha
        return priced, multipliers, paid + MARGIN * np.abs(paid)
