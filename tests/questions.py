"""Small random questions, and every plan of one priced from the definitions."""

import itertools
import math
from functools import cached_property, lru_cache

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
CONSTRAINTS = ("min_count", "max_count", "budget", "require", "forbid", "add", "close")


def question(seed, objective, model="nearest", target=False):
    """Costs are small whole numbers, so that ties abound. The first site is never a competitor.

    Constraints drawn blindly seldom matter. So most seeds pick one, and draw until it decides.
    """
    random = np.random.default_rng(seed)
    problem = _unconstrained(random, objective, model, target)
    if (focus := seed % (len(CONSTRAINTS) + 1)) == len(CONSTRAINTS):
        return problem.replace(**_limits(random, problem))
    name, table = CONSTRAINTS[focus], _PlanTable(problem)
    best, merit = None, -1
    for _ in range(60):
        limits = _limits(random, problem, name)
        feasible = table.optimum(limits)[1] < math.inf
        if (found := 2 * table.decides(limits, name) + feasible) > merit:
            best, merit = limits, found
        if merit == 3:
            break
    return problem.replace(**best)


def _unconstrained(random, objective, model, target):
    zones, sites = random.integers(1, 9, 2).max(), random.integers(1, 8, 3).max()
    costs = random.integers(0, 8, (zones, sites)).astype(float)
    costs[random.random(costs.shape) < random.choice([0, 0.25])] = np.inf
    costs[0, 0] = 3
    status = random.choice(["candidate", "existing", "competitor"], sites, p=[0.55, 0.33, 0.12])
    status[0] = random.choice(["candidate", "existing"])
    demand = random.integers(0, 5, zones) * random.choice([1, 0.37])
    demand[0] += 1
    options = {
        "within": random.integers(0, 5) if objective == "coverage" else None,
        "target": random.choice([0.2, 0.5, 0.8, 1.0]) if target else None,
        "outside_cost": random.integers(1, 8) if random.random() < 0.4 else None,
        "fixed_cost": random.integers(0, 3) if random.random() < 0.4 else None,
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


def _limits(random, problem, surely=None):
    status = problem.sites["status"]
    ours = [f"s{j}" for j, each in enumerate(status) if each != "competitor"]
    drawn = {
        "count": (0 if problem.target else 0.2, random.integers(0, 4)),
        "min_count": (0.15, random.integers(0, 6)),
        "max_count": (0.3, random.integers(1, 5)),
        "budget": (0.3, random.integers(1, 9)),
        "add": (0.2, random.integers(0, 3)),
        "close": (0.2, random.integers(0, 3) * ("existing" in status)),
        "require": (0.15, [ours[random.integers(len(ours))]]),
        "forbid": (0.15, [ours[random.integers(len(ours))]]),
    }
    return {
        name: value
        for name, (chance, value) in drawn.items()
        if random.random() < chance or name == surely
    }


class _PlanTable:
    """Every set of our own sites, a row each."""

    def __init__(self, problem):
        self.problem, self.status = problem, np.array(problem.sites["status"])
        choices = [(False,) if each == "competitor" else (False, True) for each in self.status]
        self.open = np.array(list(itertools.product(*choices)))
        self.plans = [tuple(itertools.compress(problem.site_ids, row)) for row in self.open]

    @cached_property
    def costs(self):
        return np.array([total_cost(self.problem, plan) for plan in self.plans])

    def allowed(self, limits):
        problem, size = self.problem, self.open.sum(axis=1)
        count, add, close = (limits.get(name) for name in ("count", "add", "close"))
        keeps_all = close == 0 and add is None and (count is not None or problem.target)
        if not keeps_all and (add is not None or close is not None):
            add, close = add or 0, close or 0
        added = self.open[:, self.status == "candidate"].sum(axis=1)
        closed = (~self.open[:, self.status == "existing"]).sum(axis=1)
        required, forbidden = (
            [problem.site_ids.index(site) for site in limits.get(name) or ()]
            for name in ("require", "forbid")
        )
        return (
            ((limits.get("min_count") or 0) <= size)
            & (size <= _or_inf(limits.get("max_count")))
            & (self.open @ problem.sites["build_cost"] <= _or_inf(limits.get("budget")))
            & ((size == count) | (count is None))
            & ((added == add) | (add is None))
            & ((closed == close) | (close is None))
            & self.open[:, required].all(axis=1)
            & ~self.open[:, forbidden].any(axis=1)
        )

    def optimum(self, limits):
        """Which plans are optimal, their cost, and under a target their size."""
        among, fewest, size = self.allowed(limits), None, self.open.sum(axis=1)
        if self.problem.target:
            among &= self.reaching
            fewest = size[among].min(initial=len(self.status))
            among &= size == fewest
        best = self.costs[among].min(initial=math.inf)
        return among & (self.costs <= best + 1e-11) & (best < math.inf), best, fewest

    @cached_property
    def reaching(self):
        problem = self.problem
        if problem.target < 1:
            return -self.costs >= problem.target * problem.zones.sum() * (1 - 1e-10)
        return np.array([(_shares_won(problem, plan) == 1).all() for plan in self.plans])

    def decides(self, limits, name):
        """Whether no optimum of the question without this constraint meets the question with it."""
        without = self.optimum({**limits, name: None})[0]
        return bool(without.any() and not (without & self.allowed(limits)).any())


def _limits_of(problem):
    return {name: getattr(problem, name) for name in ("count", *CONSTRAINTS)}


def plans(problem):
    """Every plan that the constraints allow, as a tuple of ids."""
    table = _PlanTable(problem)
    return list(itertools.compress(table.plans, table.allowed(_limits_of(problem))))


def best_plans(problem):
    """The optimal plans and their cost."""
    table = _PlanTable(problem)
    optimal, best, _ = table.optimum(_limits_of(problem))
    return list(itertools.compress(table.plans, optimal)), best


def deciding(problem):
    """The constraints without which the optimum would be another."""
    table, limits = _PlanTable(problem), _limits_of(problem)
    return [name for name in CONSTRAINTS if table.decides(limits, name)]


def total_cost(problem, plan):
    """Infinity if the plan leaves demand unserved."""
    ours, theirs = _sides(problem, plan)
    demand, costs, outside = _zones(problem)
    nearest = costs[:, ours | theirs].min(axis=1, initial=np.inf)
    if problem.objective == "worst":
        return nearest.max()
    charges = problem.sites["fixed_cost"] if problem.fixed_cost is None else problem.fixed_cost
    fixed = 0 if problem.target else (ours * charges).sum()
    if problem.objective == "squares":
        return fixed + demand @ nearest**2
    if problem.objective != "cost":
        return fixed - demand @ _shares_won(problem, plan)
    if problem.alpha is None:
        return fixed + demand @ np.minimum(nearest, outside)
    if problem.model == "weibit":
        sums = costs**-problem.alpha @ (ours | theirs) + outside**-problem.alpha
        with np.errstate(divide="ignore"):
            return fixed + demand @ sums ** (-1 / problem.alpha)
    pull, home = _pulls(problem, costs, outside)
    mu, nests = problem.dissimilarity or 1, np.array(problem.sites["nest"])
    sums = sum((pull ** (1 / mu) @ ((ours | theirs) & (nests == each))) ** mu for each in "ab")
    with np.errstate(divide="ignore"):
        return fixed - demand @ np.log(sums + home) / problem.alpha


def _shares_won(problem, plan):
    ours, theirs = _sides(problem, plan)
    _, costs, outside = _zones(problem)
    own, other = (costs[:, each].min(axis=1, initial=np.inf) for each in (ours, theirs))
    if problem.objective == "coverage":
        return 1.0 * (np.minimum(own, other) <= problem.within)
    if problem.alpha is None:
        other = np.minimum(other, outside)
        return (own < other) + ((own == other) & (own < np.inf)) / 2
    pull, home = _pulls(problem, costs, outside)
    won, lost = pull @ ours, pull @ theirs + home
    return won / np.where(won > 0, won + lost, 1)


def _sides(problem, plan):
    ours = np.array([site in plan for site in problem.site_ids])
    return ours, np.array(problem.sites["status"]) == "competitor"


def _pulls(problem, costs, outside):
    def decayed(cost):
        return cost**-problem.alpha if problem.decay == "power" else np.exp(-problem.alpha * cost)

    return problem.sites["attractiveness"] * decayed(costs), decayed(outside)


@lru_cache(1)
def _zones(problem):
    """The demand, costs and outside cost of each zone with demand, or of each of its draws."""
    if problem.draws:
        draws = problem.context.sample.expand()
        return draws.demand, draws.costs.block(), draws.outside_costs
    busy = problem.zones > 0
    costs = np.maximum(problem.costs[busy], problem.least_cost or 0)
    return problem.zones[busy], costs, np.full(busy.sum(), _or_inf(problem.outside_cost))


def _or_inf(limit):
    return math.inf if limit is None else limit
