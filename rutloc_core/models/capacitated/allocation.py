"""Share out the demand among a plan's sites, within the bounds on their loads."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.capacitated.transport import transport
from rutloc_core.problem.instance import Instance

SLACK = 1e-11
"""The share of all demand by which loads may pass their bounds, so that 0.1 + 0.2 fits in 0.3."""
_BALANCED, _TOLERABLE = 1e-13, 1e-7
"""Logit's loads are brought this near their bounds; or this near, where the steps gain no more."""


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
    shut = (
        (most == 0) | (least > most) | (instance.attractiveness == 0) & (instance.model == "logit")
    )
    return replace(instance, costs=instance.costs.without(shut)) if shut.any() else instance


class Allocator:
    def __init__(self, instance: Instance) -> None:
        """The instance is one from `within_reach`."""
        self.soft, self.demand = instance.model == "logit", instance.demand
        zones, sites = instance.costs.shape
        self.total = float(self.demand.sum())
        least, most = instance.load_bounds
        self.least = np.append(least, 0.0)
        self.most = np.maximum(np.minimum(np.append(most, np.inf), 2 * self.total + 1), self.least)
        """Like `least` and `costs`, it ends with the outside option. It is finite."""
        self.costs = aligned(sites + 1, zones)
        """Sites by zones, padded to whole lanes. Logit's attractiveness is folded in."""
        self.costs[:-1, :zones], self.costs[-1, :zones] = (
            instance.costs.block().T,
            instance.outside_costs,
        )
        if self.soft:
            bonus = np.log(np.where(instance.attractiveness > 0, instance.attractiveness, 1))
            self.costs[:-1, :zones] -= bonus[:, None] / instance.alpha
        self.costs[-1, :zones][self.demand == 0] = 0.0  # nobody lives there, so nobody is stranded
        self.zones = aligned(2, zones)
        """A row for the demand, and one for α."""
        self.zones[0, :zones], self.zones[1] = self.demand, np.resize(instance.alpha, self.width)
        self._reaches = np.isfinite(self.costs[:, :zones])
        self._complete = bool(self._reaches[:-1].all())
        self.captive = float(self.demand @ ~self._reaches[-1])
        """The demand with no outside option."""
        sizes = np.abs(self.costs[:, :zones][self._reaches])
        low = np.quantile(sizes[sizes > 0], 0.1, method="lower") if sizes.any() else 0.0
        self._highest_guess = 1e3 * (low + self.soft / instance.alpha.max(initial=1e-300))
        """A start from a price far out of line would round the ordinary costs away."""

    @property
    def width(self) -> int:
        return self.costs.shape[1]

    def misfit(self, plan: Mask) -> float:
        """Roughly, how much load is out of bounds. It is 0 only if the plan is feasible."""
        places, needed = self.most[:-1] @ plan, self.least[:-1] @ plan
        misfit = max(self.captive - places, needed - self.total)
        if misfit > SLACK * self.total or (self.captive and not plan.any()):
            return float(misfit)
        found = None if self._complete else self.shortfall(plan)
        return found.places + found.users if found else 0.0

    def shortfall(self, plan: Mask) -> Shortfall | None:
        rows = np.append(plan, True)
        reaches, least, most = self._reaches[rows], self.least[rows], self.most[rows]
        served, sites = reaches.any(axis=0), np.zeros(len(plan), bool)
        costs = np.ascontiguousarray(np.where(reaches[:, served], 0.0, np.inf).T)
        demand, stranded = self.demand[served], float(self.demand @ ~served)
        left, _, _, full = _transported(costs, demand, 0 * least, most, 0 * least)
        if stranded or left > SLACK * self.total:
            sites[plan] = full[:-2]
            zones = ~reaches[~full[:-1]].any(axis=0)
            return Shortfall(stranded + left, 0.0, zones, sites)
        if least.any():
            roomy = np.full(len(least), 2 * (self.total + least.sum()))
            left, _, _, spare = _transported(costs, demand, least, roomy, 0 * least)
            if left > SLACK * self.total:
                sites[plan] = ~spare[:-2]
                zones = reaches[~spare[:-1]].any(axis=0) & (self.demand > 0)
                return Shortfall(0.0, left, zones, sites)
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
        allocate = self._balanced if self.soft else self._shipped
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
        _, prices, flows, _ = _transported(costs.T.copy(), self.demand, least, most, prices)
        used = flows > 0
        shares = np.divide(flows, self.demand, out=np.zeros_like(flows), where=used)
        return Allocation(float(flows[used] @ costs[used]), prices[:-1], shares)

    def _balanced(
        self, costs: Floats, least: Floats, most: Floats, prices: Floats, cutoff: float
    ) -> Allocation | None:
        """Where Newton steps fail, start from `nearest`'s prices, and sharpen choice by stages."""
        from rutloc_core.models.capacitated.balancing import ALPHA, balance

        shares, tolerance, zones = np.empty_like(costs), _BALANCED * self.total, len(self.demand)
        given = (least, most, prices, shares, tolerance)
        travel, left = balance(costs, self.zones, *given, cutoff, 60)
        if left > SLACK * self.total and travel <= cutoff:
            table = costs[:, :zones].T.copy()
            _, prices[:], flows, _ = _transported(table, self.demand, least, most, 0 * prices)
            alpha, milder = self.zones[ALPHA], self.zones.copy()
            for stage in range(math.ceil(math.log(alpha.max() / alpha.min(), 4))):
                milder[ALPHA] = np.minimum(alpha, alpha.min() * 4.0**stage)
                balance(costs, milder, *given, math.inf, 200)
            travel, left = balance(costs, self.zones, *given, cutoff, 1000)
        if travel > cutoff:
            return None
        # A price has only so many digits. Where too few are left, choice is as good as certain.
        blur = 1e-14 * self.zones[ALPHA].max() * np.abs(prices).max()
        if left > _TOLERABLE * self.total and blur > 1e-3:
            shares[:, :zones] = flows / np.where(self.demand > 0, self.demand, 1)
        elif not left <= max(_TOLERABLE, blur) * self.total:
            raise ArithmeticError(
                "no prices bring the loads within their bounds, as choice is all but certain."
                " Use the nearest model."
            )
        return Allocation(travel, prices[:-1], shares[:, :zones])


def _transported(
    costs: Floats, demand: Floats, least: Floats, most: Floats, guess: Floats
) -> tuple[float, Floats, Floats, Mask]:
    """The load out of bounds, the prices, the flows, and the nodes that hold the excess."""
    prices, flows = np.append(guess, 0.0), np.zeros(costs.shape[::-1])
    reached = np.zeros(len(prices), bool)
    left = transport(costs, demand.copy(), least, most, prices, flows, reached)
    return left, prices[:-1], flows, reached
