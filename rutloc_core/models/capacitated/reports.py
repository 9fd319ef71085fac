"""What the outputs and a proof say of a plan under bounds on its loads."""

from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.capacitated import LARGE_PRICE
from rutloc_core.models.capacitated.allocation import Allocator, Shortfall, within_reach
from rutloc_core.models.capacitated.model import Capacitated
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
    terms = np.append(found.prices, model.allocator.costs[np.append(plan, True)].min(axis=0))
    blurred = np.abs(terms).max(initial=0) * instance.alpha.max(initial=0) > LARGE_PRICE
    # Prices alone leave nearest's ties open. For logit, a large price or cost has too few digits.
    few = np.count_nonzero(found.shares) <= _MOST_SHARES
    if MODELS[instance.model].all_or_nothing or (blurred and few):
        shares = found.shares.T
        whole = shares.argmax(axis=1)
        zones, others = np.nonzero((shares > 0) & (np.arange(shares.shape[1]) != whole[:, None]))
        parts = zip(zones.tolist(), others.tolist(), shares[zones, others].tolist(), strict=True)
        record |= {"choices": whole.tolist(), "splits": [list(part) for part in parts]}
    return record
