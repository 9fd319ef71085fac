"""The benchmark's peers solve the same problem as rutloc, and its checks can fail."""

import json
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import rutloc
from benchmarks.agreement import faults
from benchmarks.cases import Case
from benchmarks.records import Outcome, Record, Trial
from benchmarks.suites import SUITES
from benchmarks.tables import section
from tests.enumeration import optimum


def tiny(**options):
    generator = np.random.default_rng(3)
    costs, demand = generator.uniform(0, 20, (6, 7)), generator.uniform(5, 25, 6)
    return rutloc.Problem(costs=costs, zones=demand, fixed_cost=90, **options)


def record(solver, *outcome, case="a", **others):
    return Record(case=case, solver=solver, limit=100, outcome=Outcome(*outcome), **others)


@pytest.mark.parametrize("count", [None, 5])
@pytest.mark.parametrize(
    ("peer", "package", "model"),
    [("scip", "pyscipopt", {"alpha": 0.3}), ("highs", "highspy", {"model": "nearest"})],
)
def test_peers_agree_with_enumeration(peer, package, model, count):
    """Both the plan's cost and the peer's own bound are the true optimum."""
    pytest.importorskip(package)
    problem = tiny(count=count, **model)
    solve = import_module(f"benchmarks.solvers.{peer}").solve
    outcome = solve(problem, Trial(Case("tiny", []), peer, 120))
    assert outcome.proved
    assert outcome.total_cost == pytest.approx(-optimum(problem.instance), rel=1e-9)
    assert outcome.lower_bound == pytest.approx(outcome.total_cost, rel=1e-5)


@pytest.mark.parametrize(
    ("other", "wrong"),
    [
        (record("scip", "optimal", 1, 100.0), False),
        (record("scip", "optimal", 1, 100.1), True),
        (record("scip", "time_limit", 1, 101.0, 99.0), False),
        (record("scip", "time_limit", 1, 99.9, 99.0), True),
        (record("scip", "time_limit", 1, 101.0, 100.1), True),
        (record("scip", "failed"), True),
        (record("scip", "unsupported", known_cost=99.9), True),
        (record("scip", "unsupported", known_cost=100.1), False),
        (record("scip", "unsupported", known_cost=100.1, known_optimal=True), True),
    ],
)
def test_no_bound_may_pass_any_cost(other, wrong):
    """Beside a proof of 100, anything cheaper or any higher bound is a fault."""
    assert bool(list(faults([record("rutloc", "optimal", 1, 100.0, 100.0), other]))) == wrong


def test_means_keep_short_and_unproved_cases_apart():
    """Ratios of 10 and 1,000 average 100. A peer's time past its limit earns nothing."""
    times = {"a": (2, 20), "b": (0.02, 20), "short": (1, 9), "stopped": (0.001, 130)}
    records = []
    for case, (own, peer) in times.items():
        records.append(record("rutloc", "optimal", own, case=case))
        records.append(record("scip", "optimal" if peer < 100 else "time_limit", peer, case=case))
    text = section(SUITES["scip"], records)
    assert "**100 times as fast** (geometric mean of 2; least 10.0)" in text
    assert "over **1,000 times as fast** (geometric mean of 3" in text


@pytest.mark.parametrize(("error", "status"), [(0, 0), (-1, 1)])
def test_a_disagreement_fails_the_run(tmp_path, error, status):
    """A real run on a folder of cases, with a baseline that is right and one that is wrong."""
    pytest.importorskip("matplotlib")
    zones = tmp_path / "town.csv"
    zones.write_text("zone,x,y,demand\na,0,0,10\nb,9,0,20\nc,0,7,30\n")
    cost = -optimum(rutloc.Problem(zones=zones, alpha=0.3, fixed_cost=90).instance)
    (tmp_path / "expected.csv").write_text(
        "name,arguments,total_cost\n"
        f"metro-3,--zones town.csv --alpha 0.3 --fixed-cost 90,{cost:.4f}\n"
    )
    line = f"total_cost={cost + error} proved=True nodes=1 seconds=2"
    baseline = shlex.join([sys.executable, "-c", f"print({line!r})"])
    arguments = ["baseline", "--only", "metro-3", "--cases", tmp_path, "--out", tmp_path]
    run = subprocess.run(
        [sys.executable, "-m", "benchmarks", *arguments, "--baseline", baseline],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert run.returncode == status, run.stderr
    assert ("by baseline one costs" in run.stderr) == bool(error)
    (saved,) = tmp_path.glob("baseline.*.jsonl")
    solvers = [json.loads(line)["solver"] for line in saved.read_text().splitlines()]
    assert solvers == ["rutloc", "baseline"]
    assert "times as fast" in (tmp_path / "report.md").read_text()
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
