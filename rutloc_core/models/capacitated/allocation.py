"""Share out the demand among a plan's sites, within the bounds on their loads."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.capacitated import BALANCED, ITERATIONS
from rutloc_core.models.capacitated.routes import Routes
from rutloc_core.models.capacitated.stages import balance_in_stages
from rutloc_core.problem.constraints import SLACK
from rutloc_core.problem.instance import Instance

_WIDENING = 1.25
"""In units of the slack. The part above 1 covers the rounding of a price times a load."""
_LOW, _OUT_OF_LINE = 0.1, 1e3
"""A guess at a price may be up to this many times the cost at this quantile."""


class Allocation(NamedTuple):
    travel: float
    """The cost of all trips, prices left out."""
    prices: Floats
    """One for each of the plan's sites."""
    routes: Routes
    """Those of the plan, with costs that are measured from each zone's best."""
    shares: Floats
    """One for each of those routes."""


class Shortfall(NamedTuple):
    """Why a plan is infeasible."""

    places: float
    """The demand that finds no place."""
    users: float
    """Otherwise, the demand that the sites lack for their least loads."""
    zones: Mask
    sites: Mask
    """These zones reach only these sites; or, if users lack, these sites only these zones."""


def within_reach(instance: Instance) -> Instance:
    """The same problem, with the sites that can take nobody put out of everyone's reach."""
    least, most = instance.load_bounds
    shunned = (instance.attractiveness == 0) & MODELS[instance.model].exponential
    shut = (most == 0) | (least > most) | shunned
    costs = instance.costs.pairs() if instance.sparse else instance.costs
    return replace(instance, costs=costs.without(shut) if shut.any() else costs)


class Allocator:
    def __init__(self, instance: Instance) -> None:
        """The instance is one from `within_reach`."""
        self.is_logit, self.demand = MODELS[instance.model].exponential, instance.demand
        zones = len(self.demand)
        self.total = float(self.demand.sum())
        least, most = instance.load_bounds
        self.least = np.append(least, 0.0)
        self.most = np.maximum(np.minimum(np.append(most, np.inf), 2 * self.total + 1), self.least)
        """Like `least`, it ends with the outside option. It is finite."""
        self.slack = SLACK * self.total
        """How far a feasible plan's loads may pass their bounds, in all."""
        wider = _WIDENING * self.slack
        self.widened = np.maximum(self.least - wider, 0.0), self.most + wider
        """`least` and `most` for a dual bound, which must hold for every feasible plan."""
        costs = instance.costs
        if self.is_logit and (instance.attractiveness != 1).any():
            bonus = np.log(np.where(instance.attractiveness > 0, instance.attractiveness, 1))
            costs = costs.map(lambda cost, zone, site: cost - bonus[site] / instance.alpha[zone])
        # Where nobody lives, nobody is stranded.
        self.routes = Routes.of(costs, np.where(self.demand > 0, instance.outside_costs, 0.0))
        """Logit's attractiveness is folded into their costs."""
        self.zones = aligned(2, zones)
        """A row for the demand, and one for α."""
        self.zones[0, :zones] = self.demand
        self.zones[1] = np.resize(instance.alpha, self.routes.width)
        finite = np.isfinite(costs.values())
        self._complete = np.count_nonzero(finite) == math.prod(costs.shape)
        self.captive = float(self.demand[np.isinf(instance.outside_costs)].sum())
        """The demand with no outside option."""
        sizes = np.abs(np.append(costs.values()[finite], instance.outside_costs))
        sizes = sizes[sizes < np.inf]
        low = np.quantile(sizes[sizes > 0], _LOW, method="lower") if sizes.any() else 0.0
        low += self.is_logit / instance.alpha.max(initial=1e-300)
        self._highest_guess = _OUT_OF_LINE * low
        """A start from a price far out of line would round the ordinary costs away."""

    def violation(self, plan: Mask) -> float:
        """Roughly, how much load is out of bounds. It is 0 only if the plan is feasible."""
        places, needed = self.most[:-1] @ plan, self.least[:-1] @ plan
        violation = max(self.captive - places, needed - self.total)
        if violation > self.slack or (self.captive and not plan.any()):
            return float(violation)
        found = None if self._complete else self.shortfall(plan)
        return found.places + found.users if found else 0.0

    def shortfall(self, plan: Mask) -> Shortfall | None:
        """The paths find the sites at fault. Fresh sums judge them, as paths gather rounding."""
        rows, routes, count = np.append(plan, True), self.routes.among(plan), len(self.demand)
        reaches, least, most = routes.costs < np.inf, self.least[rows], self.most[rows]
        served, sites = routes.any(reaches), np.zeros(len(plan), bool)
        costs, demand = np.where(reaches, 0.0, np.inf), self.zones[0] * served
        full = routes.transported(costs, demand, 0 * least, most, 0 * least)[2]
        zones = ~routes.any(reaches & routes.of_sites(~full))[:count]
        lack = float(self.demand[zones].sum() - most[full].sum())
        if lack > self.slack or not served.all():
            sites[plan] = full[:-1]
            return Shortfall(max(lack, self.zones[0][~served].sum()), 0.0, zones, sites)
        if least.any():
            roomy = np.full(len(least), 2 * (self.total + least.sum()))
            short = ~routes.transported(costs, demand, least, roomy, 0 * least)[2]
            zones = routes.any(reaches & routes.of_sites(short))[:count] & (self.demand > 0)
            if (lack := float(least[short].sum() - self.demand[zones].sum())) > self.slack:
                sites[plan] = short[:-1]
                return Shortfall(0.0, lack, zones, sites)
        return None

    def allocate(self, plan: Mask, guess: Floats, cutoff: float = math.inf) -> Allocation | None:
        """Allocate a feasible plan, from a guess at each site's price.

        The answer may be None if the travel costs more than the cutoff.
        """
        rows, routes = np.append(plan, True), self.routes.among(plan)
        costs, least, most = routes.costs, self.least[rows], self.most[rows]
        prices = np.append(guess[plan], 0.0)
        prices[np.where(prices > 0, most >= self.total, least == 0)] = 0.0
        prices[~(np.abs(prices) <= self._highest_guess)] = 0.0
        best = routes.least(costs)  # prices would be lost in rounding beside a huge cost
        costs -= routes.of_zones(best)
        base = float(self.zones[0] @ best)
        allocate = self._balanced if self.is_logit else self._shipped
        found = allocate(routes, least, most, prices, cutoff - base)
        return found and found._replace(travel=found.travel + base)

    def _shipped(
        self, routes: Routes, least: Floats, most: Floats, prices: Floats, cutoff: float
    ) -> Allocation | None:
        costs, demand = routes.costs, self.zones[0]
        if cutoff < math.inf:
            paid = prices @ np.where(prices > 0, most, least)
            if demand @ routes.least(costs + routes.of_sites(prices)) - paid > cutoff:
                return None
        prices, flows, _ = routes.transported(costs, demand, least, most, prices)
        used = flows > 0
        shares = np.divide(flows, routes.of_zones(demand), out=np.zeros_like(flows), where=used)
        return Allocation(float(flows[used] @ costs[used]), prices[:-1], routes, shares)

    def _balanced(
        self, routes: Routes, least: Floats, most: Floats, prices: Floats, cutoff: float
    ) -> Allocation | None:
        shares, tolerance = np.empty_like(routes.costs), BALANCED * self.total
        given = (least, most, prices, shares, tolerance, cutoff, ITERATIONS)
        travel, left = routes.balance(routes.costs, self.zones, *given)
        if travel <= cutoff and (left > tolerance or np.abs(prices).max() > self._highest_guess):
            travel, prices = balance_in_stages(routes, self.zones, least, most, shares)
        return None if travel > cutoff else Allocation(travel, prices[:-1], routes, shares)
