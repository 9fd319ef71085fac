"""Share out the demand among a plan's sites, within the bounds on their loads."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.capacitated.transport import transported
from rutloc_core.problem.constraints import SLACK
from rutloc_core.problem.instance import Instance

_WIDENING = 1.25
"""In units of the slack. The part above 1 covers the rounding of a price times a load."""


class Allocation(NamedTuple):
    travel: float
    """The cost of all trips, prices left out."""
    prices: Floats
    """One for each of the plan's sites."""
    shares: Floats
    """The plan's sites and then the outside option, by zones."""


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
    return replace(instance, costs=instance.costs.without(shut)) if shut.any() else instance


class Allocator:
    def __init__(self, instance: Instance) -> None:
        """The instance is one from `within_reach`."""
        self.is_logit, self.demand = MODELS[instance.model].exponential, instance.demand
        zones, sites = instance.costs.shape
        self.total = float(self.demand.sum())
        least, most = instance.load_bounds
        self.least = np.append(least, 0.0)
        self.most = np.maximum(np.minimum(np.append(most, np.inf), 2 * self.total + 1), self.least)
        """Like `least` and `costs`, it ends with the outside option. It is finite."""
        self.slack = SLACK * self.total
        """How far a feasible plan's loads may pass their bounds, in all."""
        wider = _WIDENING * self.slack
        self.widened = np.maximum(self.least - wider, 0.0), self.most + wider
        """`least` and `most` for a dual bound, which must hold for every feasible plan."""
        self.costs = aligned(sites + 1, zones)
        """Sites by zones, padded to whole lanes. Logit's attractiveness is folded in."""
        self.costs[:-1, :zones] = instance.costs.block().T
        self.costs[-1, :zones] = instance.outside_costs
        if self.is_logit:
            bonus = np.log(np.where(instance.attractiveness > 0, instance.attractiveness, 1))
            self.costs[:-1, :zones] -= bonus[:, None] / instance.alpha
        self.costs[-1, :zones][self.demand == 0] = 0.0  # nobody lives there, so nobody is stranded
        self.zones = aligned(2, zones)
        """A row for the demand, and one for α."""
        self.zones[0, :zones] = self.demand
        self.zones[1] = np.resize(instance.alpha, self.costs.shape[1])
        self._reaches = np.isfinite(self.costs[:, :zones])
        self._complete = bool(self._reaches[:-1].all())
        self.captive = float(self.demand[~self._reaches[-1]].sum())
        """The demand with no outside option."""
        sizes = np.abs(self.costs[:, :zones][self._reaches])
        low = np.quantile(sizes[sizes > 0], 0.1, method="lower") if sizes.any() else 0.0
        self._highest_guess = 1e3 * (low + self.is_logit / instance.alpha.max(initial=1e-300))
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
        rows = np.append(plan, True)
        reaches, least, most = self._reaches[rows], self.least[rows], self.most[rows]
        served, sites = reaches.any(axis=0), np.zeros(len(plan), bool)
        costs = np.ascontiguousarray(np.where(reaches[:, served], 0.0, np.inf).T)
        demand = self.demand[served]
        full = transported(costs, demand, 0 * least, most, 0 * least)[2][:-1]
        zones = ~reaches[~full].any(axis=0)
        lack = float(self.demand[zones].sum() - most[full].sum())
        if lack > self.slack or not served.all():
            sites[plan] = full[:-1]
            return Shortfall(max(lack, self.demand[~served].sum()), 0.0, zones, sites)
        if least.any():
            roomy = np.full(len(least), 2 * (self.total + least.sum()))
            short = ~transported(costs, demand, least, roomy, 0 * least)[2][:-1]
            zones = reaches[short].any(axis=0) & (self.demand > 0)
            if (lack := float(least[short].sum() - self.demand[zones].sum())) > self.slack:
                sites[plan] = short[:-1]
                return Shortfall(0.0, lack, zones, sites)
        return None

    def allocate(self, plan: Mask, guess: Floats, cutoff: float = math.inf) -> Allocation | None:
        """Allocate a feasible plan, from a guess at each site's price.

        The answer may be None if the travel costs more than the cutoff.
        """
        rows = np.append(plan, True)
        costs, least, most = self.costs[rows], self.least[rows], self.most[rows]
        prices = np.append(guess[plan], 0.0)
        prices[np.where(prices > 0, most >= self.total, least == 0)] = 0.0
        prices[~(np.abs(prices) <= self._highest_guess)] = 0.0
        best = costs.min(axis=0)  # prices would be lost in rounding beside a huge cost
        costs -= best
        base = float(self.zones[0] @ best)
        allocate = self._balanced if self.is_logit else self._shipped
        found = allocate(costs, least, most, prices, cutoff - base)
        return found and found._replace(travel=found.travel + base)

    def _shipped(
        self, costs: Floats, least: Floats, most: Floats, prices: Floats, cutoff: float
    ) -> Allocation | None:
        if cutoff < math.inf:
            paid = prices @ np.where(prices > 0, most, least)
            if self.zones[0] @ (costs + prices[:, None]).min(axis=0) - paid > cutoff:
                return None
        costs = costs[:, : len(self.demand)]
        prices, flows, _ = transported(costs.T.copy(), self.demand, least, most, prices)
        used = flows > 0
        shares = np.divide(flows, self.demand, out=np.zeros_like(flows), where=used)
        return Allocation(float(flows[used] @ costs[used]), prices[:-1], shares)

    def _balanced(
        self, costs: Floats, least: Floats, most: Floats, prices: Floats, cutoff: float
    ) -> Allocation | None:
        from rutloc_core.models.capacitated import balancing, stages

        shares, zones = np.empty_like(costs), len(self.demand)
        tolerance = balancing.BALANCED * self.total
        given = (least, most, prices, shares, tolerance, cutoff, balancing.ITERATIONS)
        travel, left = balancing.balance(costs, self.zones, *given)
        if travel <= cutoff and (left > tolerance or np.abs(prices).max() > self._highest_guess):
            travel, prices = stages.balance_in_stages(costs, self.zones, zones, least, most, shares)
        return None if travel > cutoff else Allocation(travel, prices[:-1], shares[:, :zones])
