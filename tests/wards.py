"""Random towns of ten sites in wards, and their plans ranked by the definitions."""

import itertools
import math

import numpy as np
import pytest

import rutloc
from tests.questions import MODELS, total_cost

SITES = 10
IDS = [f"s{j}" for j in range(SITES)]
RULES = ("most", "least", "listed", "spacing", "clearance", "all")


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-8)


def town(seed, objective="cost", model="nearest", **options):
    """Costs and coordinates are whole, so plans tie, and sites lie exactly at a least distance."""
    random = np.random.default_rng(seed)
    costs = random.integers(1, 12, (14, SITES)).astype(float)
    costs[random.random(costs.shape) < random.choice([0, 0.15])] = np.inf
    status = ["existing", *random.choice(["candidate", "existing", "competitor"], 2)]
    sites = {
        "site": IDS,
        "status": status + ["candidate"] * (SITES - 3),
        "x": random.integers(0, 9, SITES) + 1000,
        "y": random.integers(0, 6, SITES) + 1000,
        "fixed_cost": random.integers(0, 6, SITES) * random.integers(2),
        "attractiveness": random.integers(1, 4, SITES),
        "nest": random.choice(["a", "b"], SITES).tolist(),
        "ward": [*random.choice(["A", "B", "C", ""], SITES - 3).tolist(), "A", "B", "C"],
        "plot": [f"p{k}" for k in random.permutation(SITES) // 2],
    }
    size = [{"add": 3}, {"count": 4}, {"max_count": 5}, {"add": 2, "close": 1}][random.integers(4)]
    tables = {"costs": costs, "zones": random.integers(1, 5, 14), "sites": sites, "as_is": True}
    options = MODELS[model] | ({} if "target" in options else size) | options
    within = 3 if objective == "coverage" else None
    return rutloc.Problem(**tables, objective=objective, within=within, **options)


def ruled(problem, rule):
    listed = {"column": ["ward"] * 2, "value": ["A", "B"], "min": [2, None], "max": [None, 0]}
    options = {
        "most": {"quota": ["ward=:1", "plot=:1"]},
        "least": {"quota": {"ward": "1:2"}},
        "listed": {"quotas": listed},
        "spacing": {"spacing": 4},
        "clearance": {"clearance": 3},
        "all": {"quota": ["ward=1:2", "plot=:1"], "spacing": 3, "clearance": 1},
    }
    return problem.replace(**options[rule])


def allows(problem, plan):
    sites = problem.sites
    status = dict(zip(IDS, sites["status"], strict=True))
    points = dict(zip(IDS, zip(sites["x"], sites["y"], strict=True), strict=True))
    new, old = (
        [s for s in plan if status[s] == "candidate"],
        [s for s in IDS if status[s] == "existing"],
    )
    if problem.count not in (None, len(plan)) or len(plan) > (problem.max_count or SITES):
        return False
    closed = len(set(old) - set(plan))
    if problem.add is not None and (len(new), closed) != (problem.add, problem.close or 0):
        return False
    pairs = [(problem.spacing, each) for each in itertools.combinations(new, 2)]
    pairs += [(problem.clearance, each) for each in itertools.product(new, old)]
    if any(math.dist(points[a], points[b]) < (least or 0) for least, (a, b) in pairs):
        return False
    counted = {"candidate"} if problem.add is not None else {"candidate", "existing"}
    for column, value, low, high in _quotas(problem):
        group = {
            s
            for s, v in zip(IDS, sites[column], strict=True)
            if v == value and status[s] in counted
        }
        if group and not (low or 0) <= len(group & set(plan)) <= (SITES if high is None else high):
            return False
    return True


def _quotas(problem):
    for text in problem.quota:
        column, ends = text.split("=")
        low, high = (int(each) if each else None for each in ends.split(":"))
        yield from ((column, value, low, high) for value in set(problem.sites[column]) - {""})
    yield from zip(*(problem.quotas or {}).values(), strict=True)


def ranked(problem, cost=total_cost):
    """Each feasible plan's cost, the least first. Under a target, those of the fewest sites."""
    ours = [s for s, each in zip(IDS, problem.sites["status"], strict=True) if each != "competitor"]
    sizes = range(SITES + 1 if problem.target else 7)
    plans = (plan for size in sizes for plan in itertools.combinations(ours, size))
    costs = {plan: cost(problem, plan) for plan in plans if allows(problem, plan)}
    if problem.target:
        goal = problem.target * problem.zones.sum() * (1 - 1e-10)
        costs = {plan: each for plan, each in costs.items() if -each >= goal}
        fewest = min(map(len, costs), default=0)
        costs = {plan: each for plan, each in costs.items() if len(plan) == fewest}
    return {plan: costs[plan] for plan in sorted(costs, key=costs.get) if costs[plan] < math.inf}


def assert_best(problem, costs, proof=None, **options):
    result = rutloc.solve(problem, **{"workers": 0, "proof": proof} | options)
    assert result.status == ("optimal" if costs else "infeasible")
    if costs:
        assert result.total_cost == near(min(costs.values()))
        assert result.total_cost == near(costs[result.open_sites])
    if proof:
        found = rutloc.verify(problem, proof)
        assert found.valid and found.claim == result.status, found.message
    return result
