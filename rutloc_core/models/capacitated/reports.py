"""What the outputs and a proof say of a plan under bounds on its loads."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.capacitated import LARGE_PRICE
from rutloc_core.models.capacitated.allocation import Allocation, Allocator, Shortfall, within_reach
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.offers import offers
from rutloc_core.models.choice.protocol import Flows, Offer
from rutloc_core.problem.instance import Instance

_MOST_SHARES = 100_000
"""So many fit in a proof's header."""


def site_prices(instance: Instance, plan: Mask) -> Floats:
    """What one more place at each site would save; negative where a least load binds.

    It is 0 for a site that is closed or within its bounds, and for all of an infeasible plan.
    """
    prices = np.zeros(len(plan))
    if instance.capacitated and (found := Capacitated(instance).allocation(plan)):
        prices[plan] = found.prices
    return prices


def shortfall(instance: Instance, plan: Mask | None = None) -> Shortfall | None:
    """Why the plan is infeasible, if it is.

    With no plan: what is amiss even if every site that may open does, and only the required ones
    keep their least loads. Counts and budgets are not considered.
    """
    allocator, rules = Allocator(within_reach(instance)), instance.constraints
    if plan is None:
        allocator.least[:-1] *= rules.required
    return allocator.shortfall(~rules.forbidden if plan is None else plan)


def allocation_record(instance: Instance, plan: Mask) -> dict[str, Any]:
    """A feasible plan's allocation, for the header of a proof. See docs/proofs.md."""
    model = Capacitated(instance.without_idle_zones())
    found = model.allocation(plan)
    if found is None:
        raise ValueError("the plan is infeasible")
    record = {"prices": found.prices.tolist()}
    routes = model.allocator.routes.among(plan)
    terms = np.append(found.prices, routes.least(routes.costs))
    blurred = np.abs(terms).max(initial=0) * instance.alpha.max(initial=0) > LARGE_PRICE
    # Prices alone leave nearest's ties open. For logit, a large price or cost has too few digits.
    places, zones, shares = _trips(model, found)
    if MODELS[instance.model].all_or_nothing or (blurred and len(shares) <= _MOST_SHARES):
        order = np.lexsort([-shares, zones])
        largest = np.diff(zones[order], prepend=-1) > 0
        parts = zip(
            *(each[order[~largest]].tolist() for each in (zones, places, shares)), strict=True
        )
        record |= {"choices": places[order[largest]].tolist(), "splits": [*map(list, parts)]}
    return record


def flows(instance: Instance, plan: Mask) -> Iterator[tuple[Offer, Flows]]:
    """For blocks of zones. Prices are left out of the costs. An infeasible plan ignores bounds."""
    model, choice = Capacitated(open_part(instance, plan)), choice_of(instance.model)
    if found := model.allocation(plan[plan]):
        routes, used = model.allocator.routes.among(plan[plan]), found.shares > 0
        costs = np.where(used, routes.costs, 0.0)
        if model.allocator.is_logit:
            costs += np.log(np.where(used, found.shares, 1)) / routes.of_zones(
                model.allocator.zones[1]
            )
        paid = routes.by_zone(np.add, found.shares * costs, 0.0)
        places, zones, shares = _trips(model, found)
        keys = np.append(np.flatnonzero(plan), len(plan))[places] * routes.width + zones
        keys, shares = np.append(keys, np.iinfo(np.int64).max), np.append(shares, 0.0)
    if instance.sparse:  # a zone may have to pass its nearest sites
        instance = replace(instance, costs=instance.costs.without(~plan).pairs())
    numbers = np.arange(len(instance.demand))
    for [offer] in offers(instance, plan):
        expected, chosen = choice.flows(offer)
        if found:
            own = numbers[offer.zones]
            busy, wanted = instance.demand[own] > 0, offer.sites * routes.width + own[:, None]
            at = keys.searchsorted(wanted)
            drawn = np.where((keys[at] == wanted) & (offer.costs < np.inf), shares[at], 0.0)
            expected[busy], chosen[busy] = paid[own[busy]], drawn[busy]
        yield offer, Flows(expected, chosen)


def open_part(instance: Instance, plan: Mask) -> Instance:
    """The plan's sites alone, with their bounds on loads. A model of them is far smaller."""
    return replace(instance.with_sites(plan), fixed_costs=np.zeros(np.count_nonzero(plan)))


def _trips(model: Capacitated, found: Allocation) -> tuple[Indices, Indices, Floats]:
    """The place in the plan, the zone and the share of each trip that somebody makes."""
    return found.routes.listed(found.shares * found.routes.of_zones(model.allocator.zones[0] > 0))
