"""Forged proofs of the longest trip and of a target, and plans that the restating misprices."""

import io
import json
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings

import rutloc
from rutloc.api.proof_file import ProofFile
from rutloc.checker.digest import digest
from tests.instances import seeds
from tests.proofs import block, step
from tests.questions import best_plans, plans, question, total_cost

KINDS = [("worst",), ("coverage", "nearest", True), ("capture", "logit", True)]


def apart(problem, path):
    """An honest proof's header, and each part's choices and bytes."""
    parts, write = [], ProofFile._write_part

    def noting(self, part, file):
        write(self, part, copy := io.BytesIO())
        parts.append((json.loads(json.dumps(part.choices)), copy.getvalue()))
        file.write(copy.getvalue())

    with mock.patch.object(ProofFile, "_write_part", noting):
        rutloc.solve(problem, workers=0, proof=path)
    return json.loads(path.read_bytes().split(b"\n")[1]), parts


def verdict(problem, path, header, parts):
    lines = b"".join(json.dumps(choices).encode() + b"\n" + steps for choices, steps in parts)
    header = json.dumps(header | {"parts": len(parts)}).encode()
    path.write_bytes(b"rutloc proof 3\n" + header + b"\n" + lines)
    return rutloc.verify(problem, path)


def claiming(problem, plan, **options):
    """A header that calls this plan optimal, or with None the problem infeasible."""
    header = {"digest": digest(problem.instance, problem.objective, problem.target)}
    if plan is None:
        return header | {"claim": "infeasible"}
    return header | {"claim": "optimal", "open_sites": plan, **options}


@pytest.mark.parametrize("kind", KINDS, ids=str)
@settings(max_examples=settings.default.max_examples // 3)
@given(seed=seeds)
def test_no_parts_prove_a_false_claim(kind, seed, tmp_path_factory):
    """The parts are honest ones, of this question and of a tighter one, with choices altered."""
    problem, random = question(seed, *kind), np.random.default_rng(seed)
    path, optimal = tmp_path_factory.mktemp("proofs") / "proof", best_plans(problem)[0]
    header, parts = apart(problem, path)
    assert verdict(problem, path, header, parts).valid
    if not optimal:
        return
    parts += apart(problem.replace(max_count=max(len(optimal[0]) - 1, 1)), path)[1]
    zones, sites = np.count_nonzero(problem.zones), len(problem.site_ids)
    worse = [p for p in plans(problem) if p not in optimal and total_cost(problem, p) < np.inf]
    for plan in [None, *worse[:: 1 + len(worse) // 5]]:
        cost = None if plan is None else float(total_cost(problem, plan))
        forged = []
        for choices, steps in parts:
            changes = {
                "within": random.integers(9) + 0.5,
                "max_count": int(random.integers(sites + 1)),
                "zones": random.permutation(zones)[: len(choices.get("zones", "z"))].tolist(),
                "rows": random.permutation(3)[: random.integers(3)].tolist(),
                "stand_ins": random.integers(sites, size=(random.integers(3), 2)).tolist(),
            }
            changed = {name: new for name, new in changes.items() if random.random() < 0.2}
            forged.append((choices | changed, steps))
        for tried in (parts, forged, forged[:1], forged[-1:]):
            assert not verdict(problem, path, claiming(problem, plan, total_cost=cost), tried).valid


UNSERVED = block([step("bound_41", closes=True)]) + bytes(12)
TWO_TOWNS = {"costs": np.array([[1.0, 9, 5], [9, 1, 5]]), "zones": np.array([9.0, 1])}


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"rows": [0], "stand_ins": [[0, 2]]}, "stand-in is not as good"),
        ({"rows": [0], "stand_ins": [[0, 0]]}, "damaged"),
        ({"rows": [0]}, "does not rule out a cover"),
        ({"rows": [3]}, "lacks"),
        ({"zones": [0, 0]}, "damaged"),
        ({"zones": [2]}, "damaged"),
        ({"within": float("nan")}, "damaged"),
        ({}, "does not rule out a plan"),
    ],
    ids=str,
)
def test_a_part_that_hides_the_short_trips(choices, words, tmp_path):
    problem = rutloc.Problem(**TWO_TOWNS, objective="worst", max_count=2)
    parts = [({"within": 2, "zones": [0, 1]} | choices, UNSERVED)]
    header = claiming(problem, ["3"], total_cost=5)
    assert words in verdict(problem, tmp_path / "proof", header, parts).message


def test_two_sites_cannot_stand_in_for_each_other(tmp_path):
    problem = rutloc.Problem(costs=np.array([[1.0, 1, 5]]), zones=[1], objective="worst", count=1)
    parts = [({"within": 2, "zones": [0], "rows": [0], "stand_ins": [[0, 1], [1, 0]]}, UNSERVED)]
    header = claiming(problem, ["3"], total_cost=5)
    assert "stand-in" in verdict(problem, tmp_path / "proof", header, parts).message


def test_a_cover_of_a_zone_that_the_target_can_spare(tmp_path):
    everyone = rutloc.Problem(**TWO_TOWNS, objective="coverage", within=1, target=1)
    most, path = everyone.replace(target=0.9), tmp_path / "proof"
    header = claiming(most, ["1", "2"], total_cost=-10)
    assert "can spare" in verdict(most, path, header, apart(everyone, path)[1]).message


def test_a_plan_that_falls_short_of_a_target_of_one_by_a_hair(tmp_path):
    tables = TWO_TOWNS | {"zones": np.array([1, 1e-20])}
    problem = rutloc.Problem(**tables, objective="coverage", within=1, target=1)
    header = claiming(problem, ["1"], total_cost=-1) | {"claim": "bound"}
    assert "falls short" in verdict(problem, tmp_path / "proof", header, []).message


@pytest.mark.parametrize(
    "options",
    [{"alpha": 0.3}, {"objective": "capture", "alpha": 0.3}, {"model": "nearest"}],
    ids=str,
)
def test_a_restating_that_forgets_a_competitor_is_caught(options, tmp_path):
    sites = {"site": list("abc"), "status": ["candidate", "candidate", "competitor"]}
    problem = rutloc.Problem(**TWO_TOWNS, sites=sites, count=1, **options)
    alone = problem.replace(sites={"site": list("abc")}, forbid=["c"])
    rutloc.solve(alone, workers=0, proof=tmp_path / "proof")
    vars(problem)["instance"] = alone.instance
    assert "as the problem is stated" in rutloc.verify(problem, tmp_path / "proof").message
