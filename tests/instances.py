"""Seeded random instances, awkward on purpose, and generated cities."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies

from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.instance import Instance

seeds = strategies.integers(0, 2**32 - 1)


def awkward(seed, model="logit", constrained=False, most_sites=8, rows=True):
    """Twins, whole-number ties, idle zones, gaps in the matrix, and α from 0.001 to 100.

    With `rows`, constraints may go beyond the count and the budget.
    """
    random = np.random.default_rng(seed)

    def chance(probability):
        return random.random() < probability

    zones = random.integers(1, 13)
    sites = random.integers(1, most_sites + 1) if chance(0.3) else most_sites
    if chance(0.6):
        homes, places = random.random((zones, 1, 2)), random.random((1, sites, 2))
        costs = 30 * np.linalg.norm(homes - places, axis=2)
    else:
        costs = random.uniform(0, 30, (zones, sites))
    demand = random.uniform(1, 100, zones) * (random.random(zones) > 0.15)
    alpha = 10 ** (random.uniform(-3, 2) if chance(0.6) else random.uniform(-1.3, 0))
    worth = demand.sum() * (3 + (model != "nearest") * 0.3 / alpha) * 10 ** random.uniform(-1.5, 0)
    fixed = worth * (random.uniform(0.5, 1.5, sites) if chance(0.6) else np.ones(sites))
    attractiveness = random.uniform(0.3, 3, sites) if chance(0.3) else np.ones(sites)
    nests = random.integers(0, min(sites, 3), sites)
    if chance(0.4):
        costs, demand, fixed = np.round(costs / 4) * 4, np.round(demand), np.round(fixed)
    if chance(0.25):
        fixed[random.random(sites) < 0.4] = 0
    if chance(0.15):
        fixed[random.random(sites) < 0.4] = 10.0 ** random.integers(9, 16)
    if chance(0.25):
        costs[random.random(costs.shape) < random.uniform(0.1, 0.6)] = np.inf
    if chance(0.4):
        for twin, original in random.integers(sites, size=(random.integers(1, 4), 2)):
            for each in (costs.T, fixed, attractiveness, nests):
                each[twin] = each[original]
    return Instance.of(
        model,
        demand,
        costs,
        fixed,
        alpha=alpha * (random.uniform(0.5, 2, zones) if chance(0.2) else 1),
        outside_costs=np.round(random.uniform(5, 40)) if chance(0.25) else np.inf,
        attractiveness=attractiveness,
        nests=nests,
        dissimilarity=random.choice([0.05, 0.3, 0.5, 0.8, 1.0]),
        constraints=_constraints(random, sites, rows) if constrained else None,
    )


def market(seed, constrained=False, most_sites=8):
    """An awkward instance of capture. Some zones have no rival, and some an unbeatable one."""
    instance, random = (
        awkward(seed, "capture", constrained, most_sites),
        np.random.default_rng(seed),
    )
    zones, fixed = len(instance.demand), instance.fixed_costs
    outside = np.round(random.uniform(0, 30, zones) / 4) * 4 - random.choice([0, 0, 0, 20])
    outside[random.random(zones) < random.choice([0, 0, 0.3, 1])] = np.inf
    worth = instance.demand.sum() * random.choice([0, 0.01, 0.05, 0.2])
    fixed = np.where(fixed < 1e9, worth * fixed / (1 + fixed[fixed < 1e9].max(initial=0)), fixed)
    return replace(instance, outside_costs=outside, fixed_costs=fixed)


def _constraints(random, sites, rows):
    use = random.random(5) < [0.3, 0.3, 0.4, 0.5, 0.5]
    least, most = sorted(random.integers(0, sites + 1, 2).tolist())
    if random.random() < 0.3:
        least = most = max(1, most // 2)
        use[2:4] = True
    build = random.integers(0, 10, sites) / 10
    required = use[0] & (random.random(sites) < 0.2)
    constraints = limited(
        sites,
        required=required,
        forbidden=use[1] & (random.random(sites) < 0.2) & ~required,
        min_count=least if use[2] else 0,
        max_count=most if use[3] else int(sites),
        build_costs=build,
        budget=round(build.sum() * random.uniform(0.1, 0.8), 1) if use[4] else np.inf,
    )
    more = []
    if rows and random.random() < 0.3:  # so many from each of two groups
        group = random.random(sites) < 0.5
        for members in (group, ~group):
            wanted = random.integers(0, 1 + min(members.sum(), 3))
            more.append(Row("group", 1.0 * members, wanted, wanted))
    if rows and random.random() < 0.2:
        terms = random.integers(-3, 6, sites) / 2
        more.append(Row("mixed", terms, *sorted(random.integers(-2, 9, 2) / 2 + [-1, 1])))
    return replace(constraints, rows=(*constraints.rows, *more))


def limited(sites, min_count=0, max_count=None, build_costs=None, budget=np.inf, **masks):
    budgets = [Row("budget", build_costs, high=budget)] if budget < np.inf else []
    return Constraints.of(sites, Row.count(sites, min_count, max_count), *budgets, **masks)


def city(seed, size, fixed_cost, model="logit", alpha=0.194, **others):
    """Uniform points in a 40 by 40 square, each both a zone and a site."""
    random = np.random.default_rng(seed)
    points = 40 * random.random((size, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    demand = random.integers(500, 2501, size)
    return Instance.of(model, demand, costs, fixed_cost, alpha=alpha, **others)
