"""Quotas, spacing and clearance agree with enumeration, and say who is at fault."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings

import rutloc
from rutloc.problem.spacing import cliques
from rutloc.solving.shrinking import shrunk
from rutloc_core.models import build_model
from rutloc_core.problem.distances import Distances
from tests.proofs import checked, prove
from tests.wards import RULES, assert_best, near, ranked, ruled, town

ROUNDS = max(settings().max_examples // 100, 1)
KINDS = [
    *(("cost", model, {}) for model in ("logit", "nested", "nearest", "probit")),
    ("cost", "logit", {"alpha": 8}),
    *(("capture", model, {}) for model in ("logit", "nearest")),
    ("coverage", "nearest", {}),
    ("coverage", "nearest", {"target": 0.7}),
    ("worst", "nearest", {}),
]


@pytest.mark.parametrize(("objective", "model", "more"), KINDS, ids=str)
def test_the_optimum_under_each_rule(objective, model, more, tmp_path):
    binding = 0
    for seed, rule in enumerate(RULES * 2 * ROUNDS):
        free = town(seed, objective, model, **more)
        costs = ranked(problem := ruled(free, rule))
        assert_best(problem, costs, tmp_path / "proof" if seed % 12 < 6 else None)
        binding += bool(costs) and rutloc.solve(free, workers=0).open_sites not in costs
    assert binding >= 3


@pytest.mark.parametrize(
    ("model", "how"),
    [
        *((model, {}) for model in ("logit", "nested", "nearest")),
        *((model, {"district_size": 1.5}) for model in ("logit", "nearest")),
        ("logit", {"sharp": True}),
        ("logit", {"method": "submodular"}),
    ],
    ids=str,
)
def test_many_rows_from_no_incumbent(model, how):
    for seed in range(4 * ROUNDS):
        problem = ruled(town(seed, "cost", model), "all")
        assert problem.instance.constraints.has_many_rows
        report, proof = prove(problem.instance, seeded=False, **how)
        best = min(ranked(problem).values(), default=math.inf)
        assert (-report.plan.value if report.plan else math.inf) == near(best)
        assert checked(proof, problem.instance).valid


SLOW_OBJECTIVES = [
    {"objective": "coverage", "within": 5},
    {"objective": "worst"},
    {"objective": "fair", "model": "nearest", "aversion": 0.2},
]
"""With thousands of rows these take half a minute, so only the thorough profile has them."""


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0.3},
        {"alpha": 20},
        {"model": "nearest"},
        {"objective": "capture", "alpha": 0.3, "outside_cost": 6},
        *(SLOW_OBJECTIVES if settings().max_examples > 100 else []),
    ],
    ids=str,
)
def test_thousands_of_rows(options, tmp_path):
    """Each row bars a pair of sites. Three sites open, so the triples can be listed."""
    random = np.random.default_rng(1)
    pairs = [each for each in itertools.combinations(range(70), 2) if random.random() < 0.87]
    ids, costs = [f"s{j}" for j in range(70)], random.uniform(1, 20, (30, 70))
    columns = {
        f"c{k}": ["x" if j in each else "" for j in range(70)] for k, each in enumerate(pairs)
    }
    given = {"costs": costs, "zones": np.ones(30), "count": 3, "as_is": True, **options}
    problem = rutloc.Problem(
        **given, sites={"site": ids} | columns, quota=dict.fromkeys(columns, ":1")
    )
    assert len(problem.instance.constraints.rows) > 2000
    barred, model = set(pairs), build_model(problem.instance)
    triples = itertools.combinations(range(70), 3)
    allowed = [each for each in triples if barred.isdisjoint(itertools.combinations(each, 2))]
    total = {
        "coverage": lambda k: -float((costs[:, k].min(axis=1) <= 5).sum()),
        "worst": lambda k: costs[:, k].min(axis=1).max(),
        "fair": lambda k: np.log(np.exp(0.2 * costs[:, k].min(axis=1)).mean()) / 0.2,
    }.get(options.get("objective"), lambda k: -model.value(np.isin(range(70), k)))
    totals = {tuple(ids[j] for j in k): total(k) for k in allowed}
    assert_best(problem, totals, tmp_path / "proof")


def test_cliques_hold_exactly_the_pairs_that_are_too_near():
    points = np.random.default_rng(0).integers(0, 30, (150, 2)).astype(float)
    found = list(cliques(Distances(points, points), np.ones(150, bool), 5.0))
    held = {pair for each in found for pair in itertools.combinations(each.tolist(), 2)}
    pairs = itertools.combinations(range(150), 2)
    assert held == {(a, b) for a, b in pairs if math.dist(points[a], points[b]) < 5}
    assert len(found) < len(held) / 3


def line(**options):
    sites = {"site": [*"abcde"], "x": [1000, 1001, 1002, 1010, 1020], "y": [1000] * 5}
    sites |= {"ward": ["N", "N", "N", "S", "E"], "existing": [0, 0, 0, 0, 1]}
    return rutloc.Problem(
        costs=np.eye(5), zones=np.ones(5), sites=sites, model="nearest", **options
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quota": "ward=2:", "add": 4}, "at least 2 for ward = S: only 1 site there"),
        ({"quota": "ward=1:", "count": 2}, "need 3 sites, for N, S, E. But at most 2"),
        ({"quota": "ward=:1", "add": 3}, "for N, leave room for 2 of the 3"),
        ({"spacing": 2, "require": "a,b"}, "sites a, b must open, which breaks a spacing of 2"),
        ({"clearance": 11, "require": "d"}, "site d must open, which breaks a clearance of 11"),
        ({"spacing": 3, "add": 3}, "a spacing of 3 (sites a, b, c)"),
        (
            {"spacing": 3, "quotas": {"column": ["ward"] * 2, "value": [*"NS"], "min": [2, 1]}},
            "under a quota of at least 2 for ward = N and a spacing of 3 (sites a, b, c).",
        ),
    ],
)
def test_an_infeasible_rule_names_who_is_at_fault(options, words):
    result = rutloc.solve(line(**options), workers=0)
    assert result.status == "infeasible" and words in result.message


def test_a_given_plan_is_told_what_it_breaks():
    problem = line(quota="ward=:1", spacing=2, clearance=11)
    assert rutloc.evaluate(problem, "a,b,d", workers=0).violations == (
        "It opens 2 sites with ward = N, and the quota is at most 1.",
        "It opens the new sites a, b, which are less than 2 apart.",
        "It opens the new site d, less than 11 from an existing site.",
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quota": "ward=2"}, "COLUMN=LOW:HIGH"),
        ({"quota": "ward=3:1"}, "at least 3 and at most 1"),
        ({"quota": "ward=:1.5"}, "no whole number"),
        ({"quota": "wart=:1"}, 'no column "wart"'),
        ({"quotas": {"column": ["ward"], "value": ["n"], "min": [1]}}, "Did you mean 'N'"),
        ({"quotas": {"column": ["ward"], "value": ["N"], "min": [1], "most": [2]}}, "min and max"),
    ],
)
def test_a_mistyped_quota_is_refused(options, words):
    with pytest.raises(rutloc.InputError, match=words):
        line(**options)


@pytest.mark.parametrize("model", ["logit", "nearest"])
def test_many_rows_on_lists_of_pairs(model):
    """However small, the problem gets no full table."""
    for seed in range(4 * ROUNDS):
        problem = ruled(town(seed, "cost", model), "all")
        instance = replace(problem.instance, costs=problem.instance.costs.pairs())
        report, proof = prove(shrunk(instance, table=False), seeded=False)
        best = min(ranked(problem).values(), default=math.inf)
        assert (-report.plan.value if report.plan else math.inf) == near(best)
        assert checked(proof, instance).valid


def test_a_column_of_groups_is_not_called_ignored(tmp_path):
    (file := tmp_path / "a.csv").write_text(
        "id,x,y,demand,ward,side,note\na,0,0,1,N,W,\nb,1,0,2,S,E,\n"
    )
    problem = rutloc.Problem(zones=file, model="nearest", quota="ward=1:", group_by="side")
    assert 'groups from "ward", groups from "side"; 1 column ignored: "note"' in problem.notes[0]


def test_a_problem_file_a_sweep_and_a_worker(tmp_path):
    (tmp_path / "zones.csv").write_text(
        "zone,x,y,demand,ward\na,500,0,5,N\nb,503,0,4,N\nc,509,0,1,S\n"
    )
    (tmp_path / "limits.csv").write_text("Column;Value;Min;Max\nward;N;;1\n")
    keys = "version = 1\nzones = 'zones.csv'\nmodel = 'nearest'\ncount = 2\nquotas = 'limits.csv'\n"
    (tmp_path / "problem.toml").write_text(keys)
    problem = rutloc.Problem.read(tmp_path / "problem.toml")
    assert rutloc.solve(problem, workers=1).open_sites == ("a", "c")
    points = rutloc.sweep(problem.replace(quotas=None), "spacing", [3, 4, 10], workers=0).points
    assert [each.result.total_cost for each in points] == [6, 12, None]
