"""The benchmark's peers solve the same problem as rutloc, and its checks can fail."""

from importlib import import_module

import numpy as np
import pytest

import rutloc
from benchmarks.agreement import faults
from benchmarks.cases import Case
from benchmarks.catalogue import Catalogue
from benchmarks.records import Outcome, Record, Trial
from benchmarks.report import write_report
from benchmarks.sections import section
from benchmarks.solvers.plain import Plain
from benchmarks.solvers.problems import options_of, problem_of
from benchmarks.suites import DEFINITIONS, SUITES
from rutloc.options import GROUPS, declared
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


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize(
    ("peer", "package", "question"),
    [
        ("scip", "pyscipopt", {"objective": "capture", "alpha": 0.3}),
        ("scip", "pyscipopt", {"objective": "capture", "alpha": 9}),
        ("highs", "highspy", {"objective": "coverage", "within": 5}),
    ],
)
def test_peers_win_as_much_as_enumeration(peer, package, question, count):
    pytest.importorskip(package)
    problem = tiny(count=count, **question).replace(fixed_cost=4)
    if peer == "scip":
        zones = {"demand": problem.tables.demand, "outside_cost": [2, 3, 4, 5, 6, 30]}
        problem = problem.replace(zones=zones)
    solve = import_module(f"benchmarks.solvers.{peer}").solve
    outcome = solve(problem, Trial(Case("tiny", []), peer, 120))
    assert outcome.proved
    assert outcome.total_cost == pytest.approx(-optimum(problem.instance), rel=1e-9)
    assert outcome.lower_bound == pytest.approx(outcome.total_cost, rel=1e-4)


def test_a_peer_declines_what_it_cannot_state():
    assert Plain.of(tiny(alpha=0.3)) is not None
    assert Plain.of(tiny(alpha=0.3, budget=200)) is None
    assert Plain.of(tiny(alpha=0.3, sites={"site": range(7), "competitor": [1] + 6 * [0]})) is None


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


def test_the_baseline_is_compared_on_the_best_of_its_repeats():
    """Shares of 1/2 and 2 average 1, and a proof that is lost is named."""
    times = {"a": ([3, 1], [2, 5]), "b": ([4, 4], [9, 2])}
    records = [
        record(solver, "optimal", seconds, case=case)
        for case, pair in times.items()
        for solver, repeats in zip(("rutloc", "baseline"), pair, strict=True)
        for seconds in repeats
    ]
    records += [record("rutloc", "time_limit", 100, case="c")]
    records += [record("baseline", "optimal", 50, case="c")]
    text = section(SUITES["logit"], records)
    assert "**1.00 times the baseline's time** (geometric mean of 2; most 2.00, on b)" in text
    assert "Proved by the baseline alone: c" in text
    assert [line.split()[-2] for line in text.splitlines() if "| rutloc |" in line] == [
        "0.500",
        "2.00",
        "2.00",
    ]


def test_the_plot_is_drawn(tmp_path):
    pytest.importorskip("matplotlib")
    lines = [record(solver, "optimal", 2, 100.0).to_json() for solver in ("rutloc", "scip")]
    (tmp_path / "scip.1.jsonl").write_text("\n".join(lines))
    write_report(tmp_path)
    assert "times as fast" in (tmp_path / "report.md").read_text().lower()
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_tsplib_costs_are_floored(tmp_path):
    """The sides of this triangle are 1.9, 2.9 and 3.47."""
    (tmp_path / "t.tsp").write_text(
        "NAME : t\nNODE_COORD_SECTION\n1 0 0\n2 1.9 0\n3 0 2.9e0\nEOF\n"
    )
    case = Case("t", ["--model", "nearest"], str(tmp_path), tables=["tsplib", "t.tsp"])
    assert problem_of(case).tables.costs.block().tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_tsplib_takes_the_cases_that_were_quick_for_their_publishers(tmp_path):
    """The rule is the one that docs/performance.md states. A case asked for by name passes it."""
    listed = tmp_path / "public" / "tsplib" / "values.csv"
    listed.parent.mkdir(parents=True)
    listed.write_text(
        "file,count,value,status,benders_seconds\n"
        "d2103.tsp,5,1,optimal,100\nd2103.tsp,10,1,optimal,100.1\n"
        "d2103.tsp,20,1,best known,>36000\nu1432.tsp,5,1,optimal,2\n"
        "fl3795.tsp,5,1,optimal,2\nrl5934.tsp,5,1,optimal,2\n"
    )
    catalogue, suite = Catalogue(DEFINITIONS, tmp_path, tmp_path), SUITES["tsplib"]
    assert [case.name for case in suite.cases_in(catalogue)] == ["d2103-5", "u1432-5"]
    asked = ["d2103-20", "rl5934-5"]
    assert [case.name for case in suite.cases_in(catalogue, asked)] == asked


def test_every_suite_has_cases_whose_options_exist(cases, tmp_path):
    catalogue, known = (
        Catalogue(DEFINITIONS, cases, tmp_path),
        {*declared(*GROUPS), "file", "example"},
    )
    for suite in (each for each in SUITES.values() if each.cases):
        options = [set(options_of(case.arguments)) for case in suite.cases_in(catalogue)]
        assert options, suite.name
        assert set().union(*options) <= known, suite.name
