"""Coverage with capacities agrees with enumeration, where a maximum flow prices each plan."""

import numpy as np
import pytest
from hypothesis import settings
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import rutloc
from tests.acceptance.test_alternatives import assert_ranks
from tests.proofs import checked, prove
from tests.wards import IDS, SITES, assert_best, near, ranked, ruled, town

ROUNDS = max(settings().max_examples // 100, 1)


def crowded(seed, **options):
    problem = town(seed, "coverage", **options)
    capacities = np.random.default_rng(seed).choice([0, 3, 5, 8, 50], SITES)
    return problem.replace(sites=problem.sites | {"capacity": capacities}, capacitated=True)


def cost_by_flow(problem, plan):
    ours, theirs = np.isin(IDS, plan), np.array(problem.sites["status"]) == "competitor"
    arcs = np.zeros((26, 26), np.int32)  # the zones, the sites, a source and a sink
    arcs[24, :14], arcs[:14, 14:24] = problem.zones, 99 * (problem.costs <= problem.within)
    arcs[14:24, 25] = ours * problem.sites["capacity"] + 99 * theirs
    return ours @ problem.sites["fixed_cost"] - maximum_flow(csr_array(arcs), 24, 25).flow_value


def test_the_optimum_and_its_figures(tmp_path):
    binding = 0
    for seed in range(12 * ROUNDS):
        problem = ruled(crowded(seed), "all") if seed % 4 == 3 else crowded(seed)
        costs = ranked(problem, cost_by_flow)
        result = assert_best(problem, costs, tmp_path / "proof" if seed % 2 else None)
        report, proof = prove(problem.instance, seeded=False)
        assert checked(proof, problem.instance).valid and report.status == result.status
        if not costs:
            continue
        assert -report.plan.value == near(result.total_cost)
        drawn = sum(result.demand_drawn.values()) + (result.competitor_demand or 0)
        assert (
            drawn == near(result.demand_won) and result.demand_won <= result.demand_winnable + 1e-9
        )
        assert all(result.demand_drawn[k] <= most + 1e-9 for k, most in result.capacities.items())
        given = list(costs)[len(costs) // 2]
        assert rutloc.evaluate(problem, given, workers=0).total_cost == near(costs[given])
        free = rutloc.solve(problem.replace(capacitated=False), workers=0)
        binding += costs[free.open_sites] > result.total_cost + 1e-6
    assert binding >= 4


def test_the_best_plans_in_order(tmp_path):
    problem = crowded(1, alternatives=3)
    assert_ranks(problem, ranked(problem, cost_by_flow), tmp_path / "proof")


def two_zones(**options):
    """The first zone is near both sites, and the second reaches only the first site."""
    given = {"costs": np.array([[1.0, 5], [5, 9]]), "zones": [4, 6], "objective": "coverage"}
    return rutloc.Problem(**given | {"within": 5, "capacity": 4.5, "count": 2} | options)


def test_people_pass_their_nearest_site_to_make_room(tmp_path):
    result = rutloc.solve(problem := two_zones(), workers=0)
    assert (result.demand_won, result.overview.mean_trip) == near((8.5, 5))
    assert list(result.site_prices.values()) == near([1, 0])
    assert rutloc.save(tmp_path, problem, result).exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"min_load": 1}, "no least loads"), ({"count": None, "target": 0.5}, "--target does not")],
)
def test_what_cannot_be_solved_is_refused(options, words):
    with pytest.raises(rutloc.InputError, match=words):
        two_zones(**options)
