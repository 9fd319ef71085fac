"""Capacities and least loads without a full table, against the same problem with one."""

from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings

import rutloc
from rutloc_core.heuristics.protocol import Hint
from rutloc_core.heuristics.sparse import windows
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.problem.costs import Costs
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.tree.node import Node
from rutloc_core.tree.subtree import Subtree
from tests.instances import seeds

MODELS = {"logit": {"alpha": 0.4}, "nearest": {"model": "nearest"}}
both_models = pytest.mark.parametrize("model", MODELS)


@contextmanager
def no_table_of(pairs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rutloc_core.problem.costs.MOST_DENSE", pairs - 1)
        patch.setattr("rutloc.readers.data.limits.MOST_DENSE", pairs - 1)
        patch.setattr("rutloc_core.models.capacitated.routes._MOST_CELLS", 0)
        patch.setattr(Costs, "block", block_of_up_to(pairs))
        yield patch


def block_of_up_to(pairs, block=Costs.block):
    """A window of the heuristic may be all of a small problem, so `block` alone may take it."""

    def unlimited(*given):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("rutloc_core.problem.costs.MOST_DENSE", pairs)
            return block(*given)

    return unlimited


def town(seed, model):
    """On a small grid, many costs tie, are 0, or equal the cut-off. Some zones reach nothing."""
    random = np.random.default_rng(seed)
    zones, sites = random.integers(0, 5, (2, 12)), random.integers(0, 5, (2, 6))
    status = ["candidate", *random.choice(["candidate"] * 6 + ["existing", "competitor"], 5)]
    loads = {"capacity": random.integers(4, 16, 6), "min_load": random.choice([0, 0, 4], 6)}
    return rutloc.Problem(
        zones={"x": zones[0], "y": zones[1], "demand": [1, *random.integers(0, 5, 11)]},
        sites={"x": sites[0], "y": sites[1], "status": status, **loads},
        max_cost=random.choice([None, 2, 3]),
        outside_cost=random.choice([None, 3]),
        max_count=random.integers(3, 7),
        fixed_cost=2,
        capacitated=True,
        as_is=True,
        **MODELS[model],
    )


def country(model, zones=600, sites=120, opened=24, **others):
    random = np.random.default_rng(1)
    places, own = random.random((2, zones)) ** 1.3 * 40, random.random((2, sites)) * 40
    return rutloc.Problem(
        zones={"x": places[0], "y": places[1], "demand": np.ones(zones)},
        sites={"x": own[0], "y": own[1]},
        **{"capacity": 1.1 * zones / opened, "fixed_cost": 50, "max_cost": 12} | others,
        **MODELS[model],
        as_is=True,
    )


@both_models
@settings(max_examples=settings().max_examples // 8)
@given(seed=seeds)
def test_solve_verify_and_evaluate(tmp_path_factory, model, seed):
    proof = tmp_path_factory.getbasetemp() / "proof"

    def outcomes(sparse):
        problem = town(seed, model)
        assert problem.arrays.sparse == sparse
        result = rutloc.solve(problem, workers=0, proof=proof)
        found = rutloc.verify(problem, proof)
        assert found.valid and found.claim == result.status, found.message
        given = rutloc.evaluate(problem, problem.site_ids[:1], workers=0)
        return [result.status, result.total_cost, given.feasible, given.total_cost]

    expected = outcomes(False)
    with no_table_of(12 * 6):
        assert outcomes(True) == pytest.approx(expected)


@both_models
def test_a_sweep_and_the_files_of_its_plan(model, tmp_path):
    def totals():
        problem = country(model, 30, 6, 3, max_cost=30, capacity=8)
        points = rutloc.sweep(problem, "capacity", [8, 11], workers=0).points
        rutloc.save(tmp_path, problem, points[0].result)
        assert max(points[0].result.site_prices.values()) > 0
        return [each.result.total_cost for each in points]

    expected = totals()
    with no_table_of(30 * 6):
        assert totals() == pytest.approx(expected)


@both_models
def test_too_many_pairs_are_refused_with_a_cure(model):
    with no_table_of(600 * 120) as patch:
        patch.setattr("rutloc_core.problem.costs.MOST_PAIRS", 50_000)
        with pytest.raises(rutloc.InputError, match="--max-cost"):
            country(model, max_cost=None)


def test_pairs_beyond_the_free_memory_are_refused():
    with no_table_of(600 * 120) as patch:
        patch.setattr("rutloc.problem.travel_costs._LOAD_BYTES", 1e12)
        with pytest.raises(rutloc.InputError, match=r"GB of memory.*--max-cost"):
            country("nearest")


@both_models
def test_a_root_that_pauses_and_then_windows(model):
    """The root goes on from its stored form. Windows beat rounding, within the count."""
    dense = build_model(country(model, count=24).instance)
    with no_table_of(600 * 120) as patch:
        patch.setattr("rutloc_core.bounds.capacitated.knapsack.bound._CALL_WORK", 1)
        patch.setattr(windows, "_WINDOW_SITES", 8)
        search = Search.prepare(country(model, count=24).instance, Settings())
        node, bounds = Node.root(search.constraints), []
        while (found := search.bound.relax(node, search.model.scale.worst, never)).unfinished:
            node.warm, bounds = found.warm, [*bounds, found.bound]
            [node] = Subtree.from_bytes(Subtree((node,)).to_bytes(), 120).nodes
        hint = Hint(node.state, found.x, -np.inf, found.bound)
        first = search.finder.improve(hint, never)
        better = search.finder.improve(hint._replace(floor=first.value, best=first), never)
    assert 1.06 * found.bound < better.value <= found.bound < bounds[0]
    assert len(better.sites) == 24 and better.value > first.value
    assert dense.value(better.mask(120)) == pytest.approx(better.value, rel=1e-10)
