"""A full table, a list of pairs and coordinates give the same figures and tables."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import rutloc
from rutloc.analysis import effects, margins
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.trips import Trips
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.tables import flows_table, plan_tables
from rutloc.problem.context import Context
from rutloc.problem.feasibility import explain_search, find_conflict
from rutloc.problem.restating import restated
from rutloc_core.models.choice import offers, tiles
from rutloc_core.problem import costs as forms
from rutloc_core.problem import distances
from rutloc_core.problem.distances import Distances
from tests.instances import seeds

KINDS = {
    "logit": {"alpha": 0.4},
    "nearest": {"model": "nearest"},
    "capture": {"objective": "capture", "alpha": 0.4},
    "huff": {"objective": "capture", "alpha": 1.5, "decay": "power", "least_cost": 0.5},
    "halves": {"objective": "capture", "model": "nearest"},
    "coverage": {"objective": "coverage", "within": 3},
    "worst": {"objective": "worst"},
    "capacities": {"alpha": 0.4, "capacity": 12},
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def town(seed, kind, **changes):
    """On a small grid, many costs tie, are 0, or equal the cut-off. Some zones reach nothing."""
    random = np.random.default_rng(seed)
    zones, sites = random.integers(0, 7, (2, 14)), random.integers(0, 7, (2, 7))
    status = ["candidate", *random.choice(["candidate", "existing", "competitor"], 6)]
    options = {
        "zones": {"x": zones[0], "y": zones[1], "demand": [1, *random.integers(0, 5, 13)]},
        "sites": {"x": sites[0], "y": sites[1], "status": status},
        "max_cost": random.choice([None, 1, 2, 5]),
        "outside_cost": random.choice([None, 3]),
        "max_count": random.integers(1, 5),
        "fixed_cost": 1,
    }
    return rutloc.Problem(**options | KINDS[kind] | changes, as_is=True)


def without_a_table(make):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forms, "MOST_DENSE", 97)
        patch.setattr("rutloc.readers.data.limits.MOST_DENSE", 97)
        return make()


def figures(arrays, context, plan):
    found = PlanFigures.of_mask(arrays, context, plan)
    tables = plan_tables(found, None) | {"flows": flows_table(found)}
    columns = {(name, key): list(each) for name in tables for key, each in tables[name].items()}
    whole = vars(effects.overview(found, [1, 2])).copy()
    whole["within"] = [each.share for each in whole["within"]]
    sources = {site: [*vars(each).values()] for site, each in effects.demand_sources(found).items()}
    return columns | whole | sources


@every_kind
@settings(max_examples=settings().max_examples // 5)
@given(seed=seeds)
def test_any_plan_has_the_same_figures(kind, seed):
    dense, lazy = town(seed, kind), without_a_table(lambda: town(seed, kind))
    assert isinstance(lazy.arrays.costs, Distances) and not dense.arrays.sparse
    context, ids = dense.context, (dense.zone_ids, dense.site_ids)
    plan = np.random.default_rng(seed).random(7) < seed % 4 / 3
    plan &= ~dense.arrays.constraints.forbidden
    expected, core = figures(dense.arrays, context, plan), dense.instance
    for arrays in (lazy.arrays, replace(dense.arrays, costs=dense.arrays.costs.pairs())):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(forms, "_CHUNK_PAIRS", 30)
            patch.setattr(offers, "_RUN_ZONES", 5)
            patch.setattr(offers, "suits_tiles", lambda _: seed % 2)
            patch.setattr(tiles, "_TILE_ZONES", 3)
            patch.setattr(tiles, "_RUN_PAIRS", 12)
            found = figures(arrays, context, plan)
        assert found.keys() == expected.keys()
        for key in expected:
            assert found[key] == pytest.approx(expected[key], abs=1e-9, nan_ok=True), key
        for explain in (
            lambda each: find_conflict(each, *ids, context.question),
            lambda each: explain_search(each, ids[1], context.question),
        ):
            assert explain(arrays) == explain(dense.arrays)
        own = restated(arrays, context.question)
        assert own.costs.block() == pytest.approx(core.costs.block())
        assert own.outside_costs == pytest.approx(core.outside_costs)
        stored = Context.from_bytes(replace(context, arrays=arrays).to_bytes(own), own)
        assert (stored.stated(own).costs.block() == dense.arrays.costs.block()).all()


@pytest.mark.parametrize("kind", ["logit", "coverage"])
def test_solve_evaluate_sweep_and_their_files(kind, tmp_path):
    def outcomes():
        problem = town(3, kind, max_cost=5, outside_cost=6)
        found = rutloc.evaluate(problem, problem.site_ids[:1], workers=0)
        assert "<svg" in rutloc.save(tmp_path, problem, found).read_text()
        points = rutloc.sweep(problem, "fixed_cost", [0, 9], workers=0).points
        totals = [found.total_cost, found.excess, *(each.result.total_cost for each in points)]
        zones = json.loads((tmp_path / "zones.geojson").read_text())["features"]
        return [*totals, *(each["properties"]["mean_trip"] for each in zones)]

    assert without_a_table(outcomes) == pytest.approx(outcomes())


@pytest.mark.parametrize("geographic", [False, True])
@pytest.mark.parametrize("floored", [False, True])
def test_the_nearest_pairs_by_the_kernel_and_by_the_tree(geographic, floored, monkeypatch):
    random = np.random.default_rng(0)
    points = (random.integers(0, 40, (count, 2)) / 4 for count in (1500, 30))
    costs = Distances(*points, geographic, 1.0, floored, 200 if geographic else 2)
    table = (costs := costs.without(np.arange(30) % 7 == 0)).block()
    expected = np.where(table == table.min(axis=1, keepdims=True), table, np.inf)
    for many in (0, 10**9):
        monkeypatch.setattr(distances, "_MANY_ZONES", many)
        assert (costs.nearest().block() == expected).all()


@pytest.mark.parametrize("geographic", [False, True])
@pytest.mark.parametrize("floored", [False, True])
def test_tiles_list_every_pair_once(geographic, floored, monkeypatch):
    """On a sphere, some tiles span the date line and a pole. Many costs equal the limit."""
    monkeypatch.setattr(tiles, "_TILE_ZONES", 40)
    random = np.random.default_rng(0)
    points = (random.integers(-18, 19, (count, 2)) * [10.0, 5.0] for count in (1500, 60))
    costs = Distances(*points, geographic, 0.5, floored, 1500 if geographic else 25)
    table = (costs := costs.without(np.arange(60) % 7 == 0)).block()
    zones, parts = zip(*tiles.tiled_pairs(costs), strict=True)
    assert sorted(zones := np.concatenate(zones)) == [*range(1500)]
    assert (forms.SparseCosts.stacked(parts).block() == table[zones]).all()


@given(seed=seeds)
def test_quantiles_are_those_of_a_full_sort(seed):
    random = np.random.default_rng(seed)
    costs = random.integers(-3, 9, 30) * random.choice([1, 1e-7, 1e3], 30)
    shares, zones = np.append(random.integers(0, 3, 29) / 2, 1), np.arange(30, dtype=np.int32)
    wanted = [0.005, 0.25, 0.5, 0.995]
    expected = np.quantile(costs, wanted, weights=shares, method="inverted_cdf").tolist()
    assert Trips(np.ones(30), 1, zones, 0 * zones, costs, shares).quantiles(wanted) == expected


def test_past_a_limit_only_the_likeliest_sites_are_tried(monkeypatch):
    """Their margins are exact, and the best addition is among them."""
    points = np.random.default_rng(0).random((600, 2))
    zones = {"x": points[:, 0], "y": points[:, 1], "demand": np.ones(600)}
    dense = rutloc.Problem(zones=zones, model="nearest", count=5, as_is=True)
    exact = ProblemData.of(dense).figures(dense.site_ids[:5])
    expected = exact.margins.cost
    monkeypatch.setattr(margins, "_MOST_COMPUTED", 80_000)
    monkeypatch.setattr(margins, "_SAMPLED", 26_000)
    lazy = replace(dense.arrays, costs=Distances(points, points))
    found = margins.margins_of(lazy, exact.plan).cost
    tried = ~np.isnan(found)
    assert tried[:5].all() and tried[expected.argmin()] and tried.sum() < 150
    assert found[tried] == pytest.approx(expected[tried])
