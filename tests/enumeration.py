"""The tests' source of truth: every plan of a small instance, priced from the definitions."""

import itertools

import numpy as np


def trip_costs(instance, plan):
    """E_i(plan) for each zone."""
    if instance.model == "nearest":
        return np.minimum(
            instance.costs.block()[:, plan].min(1, initial=np.inf), instance.outside_costs
        )
    with np.errstate(divide="ignore"):
        utility = np.log(instance.attractiveness) - instance.alpha[:, None] * instance.costs.block()
    mu = instance.dissimilarity if instance.model == "nested" else 1.0
    total = -instance.alpha * instance.outside_costs
    for nest in set(instance.nests[plan]):
        members = utility[:, plan & (instance.nests == nest)]
        total = np.logaddexp(total, mu * np.logaddexp.reduce(members / mu, axis=1))
    return -total / instance.alpha


def shares_won(instance, plan):
    """S / (S + U) for each zone, and 0 where S is."""
    with np.errstate(all="ignore"):
        utility = np.log(instance.attractiveness) - instance.alpha[:, None] * instance.costs.block()
        own = np.logaddexp.reduce(utility[:, plan], axis=1, initial=-np.inf)
        shares = 1 / (1 + np.exp(-instance.alpha * instance.outside_costs - own))
    return np.where(own > -np.inf, shares, 0.0)


def value(instance, plan):
    """G(plan), whatever the constraints."""
    if instance.model == "capture":
        return float(
            instance.demand @ shares_won(instance, plan) - instance.fixed_costs[plan].sum()
        )
    busy = instance.demand > 0
    travel = instance.demand[busy] @ trip_costs(instance, plan)[busy]
    return -float(instance.fixed_costs[plan].sum() + travel)


def is_allowed(instance, plan):
    rules = instance.constraints
    return (
        all(_within(row.coefficients[plan].sum(), row.low, row.high) for row in rules.rows)
        and plan[rules.required].all()
        and not plan[rules.forbidden].any()
    )


def _within(total, low, high):
    return low - 1e-12 * abs(low) <= total <= high + 1e-12 * abs(high)


def plans(sites):
    return (np.array(flags) for flags in itertools.product([False, True], repeat=sites))


def optimum(instance):
    """The highest G of a feasible plan, or -inf if there is none."""
    allowed = (plan for plan in plans(len(instance.fixed_costs)) if is_allowed(instance, plan))
    return max((value(instance, plan) for plan in allowed), default=-np.inf)


def slack(instance, best):
    """How far two values may differ and count as equal."""
    nearest = np.minimum(instance.costs.block().min(axis=1), instance.outside_costs)
    size = instance.demand @ (np.abs(np.where(np.isinf(nearest), 0, nearest)) + 1 / instance.alpha)
    if instance.model == "capture":
        won = shares_won(instance, np.ones(len(instance.fixed_costs), bool))
        size = instance.demand @ np.maximum(won, 1e-30)
    return 1e-9 * max(abs(best) if np.isfinite(best) else 0, 1e-3 * size)
