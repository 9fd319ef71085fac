"""Instances with bounds on loads, and their plans priced by independent methods."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.special import logsumexp

from tests import enumeration
from tests.instances import awkward


def crowded(seed, model, constrained=False, most_sites=5):
    """An awkward instance with capacities: some of 0, some none, some that just hold the demand."""
    instance, random = (
        awkward(seed, model, constrained, most_sites),
        np.random.default_rng([seed, 1]),
    )
    sites, total = len(instance.fixed_costs), instance.demand.sum()
    capacities = total * random.uniform(0.15, 0.7, sites)
    if random.random() < 0.3:
        capacities[:] = total / random.integers(1, sites + 1)
    elif random.random() < 0.3:
        capacities *= total / (capacities[: 1 + sites // 2].sum() or 1)
    capacities[random.random(sites) < 0.1] = 0
    least = capacities * random.choice([0, 0.5, 0.9, 1, 1.2], sites, p=[0.3, 0.3, 0.25, 0.1, 0.05])
    capacities[random.random(sites) < 0.1] = np.inf
    return replace(instance, capacities=capacities, min_loads=least if seed % 3 == 0 else None)


def value(instance, plan):
    """G(plan) by a linear program, and for logit then by a quasi-Newton method on the prices."""
    instance = instance.without_idle_zones()
    least, most = (each[plan] for each in instance.load_bounds)
    demand, fixed = instance.demand, instance.fixed_costs[plan].sum()
    costs = np.column_stack(
        [np.where(most > 0, instance.costs.block()[:, plan], np.inf), instance.outside_costs]
    )
    most = np.minimum(most, 2 * demand.sum() + 1)
    zones, places = np.nonzero(np.isfinite(costs))
    if (least > most).any() or len(set(zones)) < len(demand):
        return -np.inf
    if len(demand) == 0:
        return -np.inf if least.any() else -fixed
    loads = 1.0 * (places == np.arange(plan.sum())[:, None])
    given = {"A_eq": 1.0 * (zones == np.arange(len(demand))[:, None]), "b_eq": demand}
    found = linprog(
        costs[zones, places], np.vstack([loads, -loads]), np.append(most, -least), **given
    )
    if found.status != 0 or instance.model == "nearest":
        return -found.fun - fixed if found.status == 0 else -np.inf
    alpha = instance.alpha[:, None]
    utility = np.log(np.append(instance.attractiveness[plan], 1)) - alpha * costs

    def dual(parts):
        up, down = parts.reshape(2, -1)
        priced = utility - alpha * np.append(up - down, 0)
        levels = logsumexp(priced, axis=1, keepdims=True)
        drawn = (demand @ np.exp(priced - levels))[:-1]
        return demand @ (levels / alpha)[:, 0] + most @ up - least @ down, np.append(
            most - drawn, drawn - least
        )

    start, options = -found.ineqlin.marginals, {"ftol": 0, "gtol": 1e-10, "maxiter": 500}
    if len(start) == 0:
        return dual(start)[0] - fixed
    return (
        minimize(dual, start, jac=True, bounds=[(0, None)] * len(start), options=options).fun
        - fixed
    )


def feasible_plans(instance):
    """Every feasible plan, a row each, and their values."""
    plans = np.array(list(enumeration.plans(len(instance.fixed_costs))))
    plans = plans[[enumeration.is_allowed(instance, plan) for plan in plans]]
    values = np.array([value(instance, plan) for plan in plans])
    return plans[values > -np.inf], values[values > -np.inf]
