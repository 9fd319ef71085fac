"""Random mixes of every constraint, stated as a user would, agree with enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

import rutloc
from rutloc.problem.constraints import budget_of
from rutloc_core.models.protocol import never
from rutloc_core.problem.costs import Costs
from rutloc_scheduler.embedded.cluster import Embedded
from tests import enumeration
from tests.instances import awkward, seeds

MODELS = ["logit", "nested", "nearest", "sampled"]


def stated(seed, model):
    """A problem for the API, and the same one as an instance made without its help."""
    random = np.random.default_rng(seed)
    instance = awkward(
        seed, "nearest" if model == "sampled" else model, constrained=True, rows=False
    )
    rules, ids = instance.constraints, np.array(list("ABCDEFGH")[: len(instance.fixed_costs)])
    in_column = random.random(len(ids)) < 0.5
    options = {
        "costs": instance.costs.block(),
        "zones": {"demand": instance.demand, "alpha": instance.alpha},
        "sites": {
            "site": ids,
            "fixed_cost": instance.fixed_costs,
            "build_cost": budget_of(rules).coefficients,
            "attractiveness": instance.attractiveness,
            "nest": instance.nests,
            "required": rules.required & in_column,
            "forbidden": rules.forbidden & in_column,
        },
        "require": ids[rules.required & ~in_column],
        "forbid": ",".join(ids[rules.forbidden & ~in_column]),
        "budget": budget_of(rules).high if rules.row("budget") else None,
        "outside_cost": instance.outside_costs[0] if instance.outside_costs[0] < np.inf else None,
        "dissimilarity": instance.dissimilarity,
    }
    if rules.min_count == rules.max_count:
        options["count"] = rules.min_count
    else:
        options |= {"min_count": rules.min_count, "max_count": rules.max_count}
    if model != "sampled":
        return options | {"model": model}, instance
    noise = random.normal(0, 4, (3, len(ids) + 1))
    thrice = instance.with_zones(np.repeat(np.arange(len(instance.demand)), 3))
    tiled = np.tile(noise, (len(instance.demand), 1))

    def repeated(generator, draws, alternatives):
        return noise[np.arange(draws) % 3, :alternatives]

    options |= {"sampler": repeated, "draws": 3}
    return options, replace(
        thrice,
        demand=thrice.demand / 3,
        costs=Costs.of(thrice.costs.block() - tiled[:, :-1]),
        outside_costs=thrice.outside_costs - tiled[:, -1],
    )


def check(options, instance, **place):
    result = rutloc.solve(rutloc.Problem(**options), **place)
    best = enumeration.optimum(instance)
    if best == -np.inf:
        assert result.status == "infeasible" and result.message
        return result
    plan = np.isin(options["sites"]["site"], result.open_sites)
    slack = enumeration.slack(instance, best)
    assert result.status == "optimal" and enumeration.is_allowed(instance, plan)
    assert enumeration.value(instance, plan) == pytest.approx(best, abs=slack, rel=0)
    assert result.total_cost == pytest.approx(-best, abs=slack, rel=0)
    served = sum(result.demand_drawn.values()) + (result.outside_demand or 0)
    assert served == pytest.approx(instance.demand.sum())
    return result


@pytest.mark.parametrize("model", MODELS)
@given(seeds)
def test_in_process(model, seed):
    """The plan is feasible and optimal, or there is none and the result says why."""
    options, instance = stated(seed, model)
    assume(instance.demand.any())
    check(options, instance, workers=0)


def test_on_workers():
    """One cluster serves every mix, and its tasks do the searching."""
    mixes = [stated(seed, model) for seed in range(12) for model in MODELS]
    tasks = 0
    with Embedded.for_one_solve(2, "logit", "auto") as cluster:
        cluster.wait_for_server(never)
        for options, instance in mixes:
            if instance.demand.any():
                url = cluster.address.with_password()
                tasks += check(options, instance, cluster=url, time_limit=120).tasks
    assert tasks >= len(mixes) / 4


def test_the_budget_falls_back_on_fixed_costs():
    """Without build costs, the better site at 7 does not fit in 6."""
    sites = {"site": ["good", "cheap"], "fixed_cost": [7, 6]}
    problem = rutloc.Problem(costs=[[1, 50]], zones={"demand": [1]}, sites=sites, model="nearest")
    assert rutloc.solve(problem.replace(budget=7), workers=0).open_sites == ("good",)
    assert rutloc.solve(problem.replace(budget=6), workers=0).open_sites == ("cheap",)
