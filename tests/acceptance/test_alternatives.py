"""The best few plans are those of enumeration, in order, and their proof holds only for them."""

import json

import numpy as np
import pytest
from hypothesis import settings

import rutloc
from rutloc.analysis.alternatives import Alternative, stand_ins
from tests.wards import near, ranked, ruled, town
from tests.written import rows

ROUNDS = max(settings().max_examples // 100, 1)
KINDS = [
    *(("cost", model) for model in ("logit", "nested", "nearest", "probit")),
    *(("capture", model) for model in ("logit", "nearest")),
    ("coverage", "nearest"),
]


def assert_ranks(problem, costs, proof=None, **options):
    result = rutloc.solve(problem, proof=proof, **{"workers": 0} | options)
    assert result.status == ("optimal" if costs else "infeasible")
    plans = [each.open_sites for each in result.alternatives]
    best = near(list(costs.values())[: problem.alternatives])
    assert [each.total_cost for each in result.alternatives] == best
    assert [costs[plan] for plan in plans] == best and len(set(plans)) == len(plans)
    assert plans[:1] == [result.open_sites][: len(costs)]
    if proof:
        found = rutloc.verify(problem, proof)
        assert found.valid and found.ranked == len(plans), found.message


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_best_plans_in_order(kind, tmp_path):
    for seed in range(4 * ROUNDS):
        problem = town(seed, *kind, alternatives=[4, 11][seed % 4 == 3])
        problem = ruled(problem, "all") if seed % 4 == 1 else problem
        assert_ranks(problem, ranked(problem), tmp_path / "proof" if seed % 4 else None)


def three(**options):
    """Each zone has a site of its own, and the sites save 30, 20 and 10."""
    given = {"costs": 10 - 10 * np.eye(3), "zones": [3, 2, 1], "sites": {"site": [*"abc"]}}
    return rutloc.Problem(**given, model="nearest", count=1, as_is=True, **options)


@pytest.mark.parametrize("more", [{}, {"capacity": 5, "outside_cost": 10}], ids=str)
def test_fewer_plans_than_were_asked_for(more, tmp_path):
    costs = {("a",): 30, ("b",): 40, ("c",): 50}
    assert_ranks(three(alternatives=5, **more), costs, tmp_path / "proof")


def test_on_workers(tmp_path):
    assert_ranks(three(alternatives=2), {("a",): 30, ("b",): 40}, tmp_path / "proof", workers=1)


A, B, C = ({"open_sites": [k], "total_cost": n} for k, n in zip("abc", (30, 40, 50), strict=True))


@pytest.mark.parametrize(
    ("forged", "words"),
    [
        ({"alternatives": [A, C]}, "step"),
        ({"alternatives": [A, A]}, "twice"),
        ({"alternatives": [B, A], **B}, "out of order"),
        ({"alternatives": [B, A]}, "not ranked first"),
        ({"alternatives": [A, C | {"total_cost": 40}]}, "costs 50"),
        ({"alternatives": [A]}, "ranks 1 plan"),
        ({"alternatives": []}, "ranks 0 plans"),
        ({"ranks_all": True}, "step"),
        ({"alternatives": [A, {"open_sites": "b"}]}, "damaged"),
    ],
)
def test_a_false_ranking_is_refused(forged, words, tmp_path):
    rutloc.solve(problem := three(alternatives=2), workers=0, proof=(path := tmp_path / "proof"))
    first, header, rest = path.read_bytes().split(b"\n", 2)
    path.write_bytes(b"\n".join([first, json.dumps(json.loads(header) | forged).encode(), rest]))
    found = rutloc.verify(problem, path)
    assert not found.valid and words in found.message


def test_a_solve_that_stops_ranks_only_what_it_proved(tmp_path):
    problem, lengths = town(3, alternatives=6), set()
    costs = list(ranked(problem).values())
    for nodes in range(0, 12, 2):
        result = rutloc.solve(problem, workers=0, node_limit=nodes, proof=tmp_path / "proof")
        lengths.add(count := len(result.alternatives))
        assert (result.status == "optimal") == (count == 6)
        assert [each.total_cost for each in result.alternatives] == near(costs[:count])
        assert rutloc.verify(problem, tmp_path / "proof").valid
    assert len(lengths) > 2


def test_the_table_and_the_picture(tmp_path):
    problem = three(alternatives=3)
    page = rutloc.save(tmp_path, problem, rutloc.solve(problem, workers=0)).read_text("utf-8")
    assert "The best 3 plans" in page and "stand in for each other" in page
    table = [(k["opens"], float(k["worse_by"])) for k in rows(tmp_path / "alternatives.csv")]
    assert table == [("", 0), ("b", 10), ("c", 20)]


def test_sites_stand_in_only_beside_the_same_others():
    plans = [Alternative(tuple(each), 0) for each in ("ax", "bx", "cx", "cy", "de")]
    assert stand_ins(plans) == [["a", "b", "c"], ["x", "y"]]


@pytest.mark.parametrize("options", [{"gap": 0.1}, {"method": "heuristic2"}], ids=str)
def test_a_search_that_cannot_rank_is_refused(options):
    with pytest.raises(rutloc.InputError, match="--alternatives"):
        rutloc.solve(three(alternatives=2), **options)
    with pytest.raises(rutloc.InputError, match=r"--alternatives.*--objective worst"):
        three(alternatives=2, objective="worst")
