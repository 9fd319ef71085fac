"""The paper's experiment: its Table 1, and its remark that Heuristic 2 never fails."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rutloc.problem.problem import Problem
from rutloc_core.paper.heuristics import best_single_site, heuristic_1, heuristic_2, multi_start
from rutloc_core.problem.instance import Instance
from rutloc_core.search.loading import load_kernels
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits, Report

METHODS = ("auto", "submodular", "intloc", "first_stage", "heuristic1", "heuristic2")


class Printed(NamedTuple):
    """A row of Table 1 in Leonardi (1981). Seconds are a VAX's; None is a search given up."""

    exact: int
    first_stage: int
    heuristic1: int
    heuristic2: int
    submodular_seconds: float | None
    heuristic1_seconds: float
    heuristic2_seconds: float


PRINTED = {
    500: Printed(25899, 25899, 25899, 25899, 1.2, 4.1, 15.7),
    1000: Printed(37399, 39692, 37399, 37399, 1.3, 4.2, 15.7),
    1500: Printed(48685, 48783, 48685, 48685, 1.2, 4.0, 11.5),
    2000: Printed(59000, 60663, 59000, 59000, 1.9, 3.9, 13.3),
    2500: Printed(68097, 69817, 68324, 68097, 10.0, 3.4, 16.6),
    3000: Printed(76430, 78214, 76430, 76430, 50.3, 3.1, 11.5),
    3500: Printed(82725, 84644, 82725, 82725, None, 2.4, 15.3),
    4000: Printed(87921, 95237, 87921, 87921, None, 2.4, 9.9),
    4500: Printed(92730, 99201, 92730, 92730, None, 1.9, 18.8),
    5000: Printed(96730, 104167, 96730, 96730, None, 2.2, 19.8),
}
CITIES = ((50, 40_000), (100, 80_000), (100, 30_000), (200, 160_000))
"""Each kind's number of sites, and its fixed cost in units of travel."""
CITIES_OF_A_KIND = 5


@dataclass(frozen=True)
class Run:
    total_cost: float
    seconds: float
    nodes: int | None = None


@dataclass(frozen=True)
class Trial:
    """How Heuristic 2 fared from random starts on one problem whose optimum is proved."""

    starts: int
    hits: int
    worst_excess: float
    """The most that a result cost above the optimum, as a share of it."""
    open_sites: int


def warm_up() -> None:
    """Load every kernel, so that no time below includes compiling."""
    load_kernels("logit", "intloc")
    compare(turin(min(PRINTED)))


def turin(charge: float) -> Instance:
    return Problem.example("turin", fixed_cost=charge).instance


def city(seed: int, sites: int, fixed_cost: float) -> Instance:
    """Uniform points in a square of side 40, each a zone and a site, with Turin's α and demand."""
    random = np.random.default_rng(seed)
    points = 40 * random.random((sites, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    return Instance.of("logit", random.integers(500, 2501, sites), costs, fixed_cost, alpha=0.194)


def compare(instance: Instance) -> dict[str, Run]:
    """Run each of `METHODS`. The heuristics run once, from start (50), as in the paper."""
    reports = {method: _solve(instance, method) for method in ("auto", "submodular", "intloc")}
    reports["first_stage"] = _solve(instance, "intloc", nodes=1)
    runs = {name: Run(_cost(each), each.seconds, each.nodes) for name, each in reports.items()}
    model = Search.prepare(instance, Settings("heuristic1")).model
    constraints = instance.constraints
    for name, heuristic in (("heuristic1", heuristic_1), ("heuristic2", heuristic_2)):
        began = time.perf_counter()
        plan = heuristic(model, constraints, best_single_site(model, constraints))
        runs[name] = Run(-model.value(plan), time.perf_counter() - began)
    return runs


def try_starts(instance: Instance, starts: int) -> Trial:
    """Prove the optimum, and count the random starts from which Heuristic 2 reaches it."""
    best = _solve(instance, "auto")
    model = Search.prepare(instance, Settings("heuristic2")).model
    plans = multi_start(model, instance.constraints, range(1, starts + 1))
    excess = np.array([-plan.value / _cost(best) - 1 for plan in plans])
    excess[excess <= 1e-9] = 0
    opened = len(best.plan.sites) if best.plan else 0
    return Trial(starts, int((excess == 0).sum()), float(excess.max()), opened)


def _solve(instance: Instance, method: str, nodes: float = math.inf) -> Report:
    began = time.perf_counter()
    return LocalSolve(Search.prepare(instance, Settings(method)), Limits(nodes=nodes), began).run()


def _cost(report: Report) -> float:
    return -report.plan.value if report.plan else math.inf
