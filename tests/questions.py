"""Small random questions, and every plan of one priced from the definitions."""

import itertools
import math

import numpy as np

import rutloc

MODELS = {
    "logit": {"alpha": 0.4},
    "huff": {"alpha": 1.5, "decay": "power", "least_cost": 0.5},
    "nested": {"model": "nested", "alpha": 0.4, "dissimilarity": 0.5},
    "nearest": {"model": "nearest"},
    "probit": {"model": "probit", "sigma": 1.0, "draws": 3},
    "weibit": {"model": "weibit", "alpha": 2.5, "least_cost": 0.5},
}


def question(seed, objective, model="nearest", target=False):
    """Costs are small whole numbers, so that ties abound. The first site is never a competitor."""
    random = np.random.default_rng(seed)
    zones, sites = random.integers(1, 9), random.integers(1, 8)

    def maybe(chance, value):
        return value if random.random() < chance else None

    costs = random.integers(0, 8, (zones, sites)).astype(float)
    costs[random.random(costs.shape) < random.choice([0, 0.25])] = np.inf
    costs[0, 0] = 3
    status = random.choice(["candidate", "existing", "competitor"], sites, p=[0.5, 0.3, 0.2])
    status[0] = random.choice(["candidate", "existing"])
    ours = [f"s{j}" for j in range(sites) if status[j] != "competitor"]
    demand = random.integers(0, 5, zones) * random.choice([1, 0.37])
    demand[0] += 1
    options = {
        "within": random.integers(0, 7) if objective == "coverage" else None,
        "target": random.choice([0.2, 0.5, 0.8, 1.0]) if target else None,
        "outside_cost": maybe(0.4, random.integers(1, 8)),
        "fixed_cost": maybe(0.4, random.integers(0, 3)),
        "count": maybe(0 if target else 0.2, random.integers(0, 4)),
        "min_count": maybe(0.15, random.integers(0, 4)),
        "max_count": maybe(0.3, random.integers(1, 5)),
        "budget": maybe(0.25, random.integers(1, 9)),
        "add": maybe(0.25, random.integers(0, 3)),
        "close": maybe(0.25 * ("existing" in status), random.integers(0, 2)),
        "require": maybe(0.15, [random.choice(ours)]),
        "forbid": maybe(0.15, [random.choice(ours)]),
    }
    columns = {
        "site": [f"s{j}" for j in range(sites)],
        "status": status.tolist(),
        "fixed_cost": random.integers(0, 4, sites) * random.integers(2),
        "build_cost": random.integers(0, 5, sites),
        "attractiveness": random.integers(1, 4, sites),
        "nest": random.choice(["a", "b"], sites).tolist(),
    }
    tables = {"costs": costs, "zones": demand, "sites": columns, "as_is": True}
    return rutloc.Problem(**tables, objective=objective, **MODELS[model], **options)


def plans(problem):
    """Every plan that the constraints allow, as a tuple of ids."""
    status = dict(zip(problem.site_ids, problem.sites["status"], strict=True))
    build = dict(zip(problem.site_ids, problem.sites["build_cost"], strict=True))
    ours = [site for site in status if status[site] != "competitor"]
    add, close = problem.add, problem.close
    keeps_all = close == 0 and add is None and (problem.count is not None or problem.target)
    if not keeps_all and (add is not None or close is not None):
        add, close = add or 0, close or 0
    for size in range(len(ours) + 1):
        for plan in itertools.combinations(ours, size):
            added = sum(status[site] == "candidate" for site in plan)
            closed = sum(status[site] == "existing" for site in ours if site not in plan)
            if (
                problem.count in (None, size)
                and (problem.min_count or 0) <= size <= _or_inf(problem.max_count)
                and sum(build[site] for site in plan) <= _or_inf(problem.budget)
                and add in (None, added)
                and close in (None, closed)
                and set(problem.require) <= set(plan)
                and not set(problem.forbid) & set(plan)
            ):
                yield plan


def total_cost(problem, plan):
    """Infinity if the plan leaves demand unserved."""
    ours = np.isin(problem.site_ids, plan)
    theirs = np.array(problem.sites["status"]) == "competitor"
    demand, costs, outside = _zones(problem)
    own, other = (costs[:, each].min(axis=1, initial=np.inf) for each in (ours, theirs))
    if problem.objective == "worst":
        return np.minimum(own, other).max()
    charges = problem.sites["fixed_cost"] if problem.fixed_cost is None else problem.fixed_cost
    fixed = 0 if problem.target else (ours * charges).sum()
    if problem.objective == "coverage":
        return fixed - demand @ (np.minimum(own, other) <= problem.within)
    if problem.objective == "squares":
        return fixed + demand @ np.minimum(own, other) ** 2
    if problem.alpha is None:
        other = np.minimum(other, outside)
        if problem.objective == "cost":
            return fixed + demand @ np.minimum(own, other)
        return fixed - demand @ ((own < other) + ((own == other) & (own < np.inf)) / 2)

    if problem.model == "weibit":
        sums = costs**-problem.alpha @ (ours | theirs) + outside**-problem.alpha
        with np.errstate(divide="ignore"):
            return fixed + demand @ sums ** (-1 / problem.alpha)

    def decayed(cost):
        return cost**-problem.alpha if problem.decay == "power" else np.exp(-problem.alpha * cost)

    pull, home = problem.sites["attractiveness"] * decayed(costs), decayed(outside)
    if problem.objective == "capture":
        won, everyone = pull @ ours, pull @ (ours | theirs) + home
        return fixed - demand @ (won / np.where(everyone > 0, everyone, 1))
    mu, nests = problem.dissimilarity or 1, np.array(problem.sites["nest"])
    sums = sum((pull ** (1 / mu) @ ((ours | theirs) & (nests == each))) ** mu for each in "ab")
    with np.errstate(divide="ignore"):
        return fixed - demand @ np.log(sums + home) / problem.alpha


def best_plans(problem):
    """The optimal plans and their cost."""
    priced = {plan: total_cost(problem, plan) for plan in plans(problem)}
    if problem.target:
        goal = problem.target * problem.zones.sum() * (1 - 1e-10)
        priced = {plan: cost for plan, cost in priced.items() if -cost >= goal}
        fewest = min(map(len, priced), default=0)
        priced = {plan: cost for plan, cost in priced.items() if len(plan) == fewest}
    best = min(priced.values(), default=math.inf)
    return [plan for plan in priced if priced[plan] <= best + 1e-11 < math.inf], best


def _zones(problem):
    """The demand, costs and outside cost of each zone with demand, or of each of its draws."""
    if problem.draws:
        draws = problem.labels.sample.expand()
        return draws.demand, draws.costs.block(), draws.outside_costs
    busy = problem.zones > 0
    costs = np.maximum(problem.costs[busy], problem.least_cost or 0)
    return problem.zones[busy], costs, np.full(busy.sum(), _or_inf(problem.outside_cost))


def _or_inf(limit):
    return math.inf if limit is None else limit
