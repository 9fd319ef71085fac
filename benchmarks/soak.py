"""Solve small problems on a real cluster while faults are dealt at random.

    python -m benchmarks.soak [--solves 100] [--minutes 15] [--seed 0] [--server embedded]

Every solve starts from no incumbent, and must end at the optimum of an undisturbed one. Two in
seven prune nothing, so their count of nodes must be exact too. The others use the paper's rules,
districts, capture and capacities. Each phase of districts has its turn to meet a fault.
The seed fixes the problems and the order of the faults, but not the instant at which a fault lands.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import click
import numpy as np

from benchmarks.rig import gates
from benchmarks.rig.faults import FAULTS, see_through
from benchmarks.rig.rig import Rig
from benchmarks.rig.server import KINDS
from benchmarks.rig.trees import UNPRUNED, full_tree, town
from benchmarks.rig.waiting import until
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits, Report
from rutloc_worker.ledger import jobs

_BY_DISTRICTS = Settings(
    without=(*PAPER_RULES, "rounding", "capped_fixing"), district_size=2.0, window_size=2
)
"""Without the aids that would end a small problem before its first round."""


@dataclass(frozen=True)
class Trial:
    job: str
    optimum: float
    nodes: int | None

    def fault_in(self, report: Report) -> str:
        if report.status != "optimal" or report.plan is None:
            return f"ended {report.status}. {report.message}"
        if abs(report.plan.value - self.optimum) > 1e-9 * abs(self.optimum):
            return f"cost {-report.plan.value}, not {-self.optimum}"
        return f"{report.nodes} nodes, not {self.nodes}" * (self.nodes not in (None, report.nodes))


def _optimum(instance: Instance) -> float:
    plan = LocalSolve(Search.prepare(instance, Settings()), Limits()).run().plan
    assert plan
    return plan.value


def _further_kinds(chance: random.Random) -> list[tuple[Instance, Settings, int | None]]:
    """Jobs by districts, of maximum capture and with capacities."""
    plain, rivalled, tight = (town(chance.getrandbits(32), sites) for sites in (24, 22, 12))
    local = replace(plain, alpha=3 * plain.alpha, fixed_costs=plain.fixed_costs / 3)
    local = replace(local, costs=local.costs.pairs())  # its root then goes by windows too
    count = Constraints.of(22, Row.count(22, 6, 6))
    rivalled = replace(
        rivalled,
        model="capture",
        outside_costs=np.full(22, 6.0),
        fixed_costs=np.zeros(22),
        constraints=count,
    )
    tight = replace(tight, capacities=np.full(12, tight.demand.sum() / 4.5))
    return [
        (local, _BY_DISTRICTS, None),
        (rivalled, Settings(), None),
        (tight, Settings(), None),
    ]


def _round(rig: Rig, chance: random.Random, dealt: Counter[str], landed: Counter[str]) -> list[str]:
    """Run jobs side by side under the rarest faults. Return what was wrong with each."""
    full = [town(chance.getrandbits(32), sites) for sites in (12, 11)]
    pruned = [town(chance.getrandbits(32), sites) for sites in (17, 19)]
    problems: list[tuple[Instance, Settings, int | None]]
    problems = [(each, UNPRUNED, full_tree(len(each.fixed_costs))) for each in full]
    problems += [(each, Settings("submodular"), None) for each in pruned]
    problems += _further_kinds(chance)
    optima = [_optimum(instance) for instance, _, _ in problems]
    gates.close(rig, min(gates.KINDS, key=lambda kind: (dealt[kind], chance.random())))
    trials = [
        Trial(rig.submit(instance, settings), optimum, nodes)
        for (instance, settings, nodes), optimum in zip(problems, optima, strict=True)
    ]
    job, nodes = trials[0].job, chance.uniform(0, 0.4) * full_tree(12)
    until(lambda: rig.state(job).nodes > nodes or rig.state(job).ended)

    def deal(job: str) -> None:
        fault = min(FAULTS, key=lambda each: (dealt[each.__name__], chance.random()))
        dealt[fault.__name__] += 1
        landed[fault.__name__] += any(not rig.state(trial.job).ended for trial in trials)
        fault(rig, job)

    by_districts = trials[len(full) + len(pruned)].job
    with gates.held(rig, by_districts, 0.5) as kind:  # some faults show only at a commit
        if kind:
            dealt[kind] += 1
            landed[kind] += bool(rig.state(by_districts).leased)
            deal(by_districts)
    for _ in range(chance.randint(0, 2)):
        deal(job)
    wrong = [trial.fault_in(see_through(rig, trial.job)) for trial in trials]
    for trial in trials:
        jobs.forget(rig.ledger, trial.job)
    return wrong


@click.command(help=__doc__)
@click.option("--solves", default=100)
@click.option("--minutes", default=15.0, help="Begin no solve after this long.")
@click.option("--seed", default=0)
@click.option("--server", type=click.Choice(KINDS), default=KINDS[0])
def main(solves: int, minutes: float, seed: int, server: str) -> None:
    chance, deadline = random.Random(seed), time.monotonic() + 60 * minutes
    dealt: Counter[str] = Counter()
    landed: Counter[str] = Counter()
    outcomes: list[str] = []
    for instance, settings, _ in _further_kinds(random.Random(0)):  # compile before workers start
        LocalSolve(Search.prepare(instance, settings), Limits()).run()
    with tempfile.TemporaryDirectory() as folder, Rig(server, Path(folder)) as rig:
        rig.workers = gates.WORKERS
        rig.add_scheduler()
        rig.add_pool()
        while len(outcomes) < solves and time.monotonic() < deadline:
            try:
                outcomes += _round(rig, chance, dealt, landed)
            except TimeoutError:
                outcomes += ["stalled"]
                print(rig.log.read_text()[-4000:], file=sys.stderr)
                break
    print("| Fault | Dealt | While a job ran |\n| --- | --- | --- |")
    for name, count in sorted(dealt.items()):
        title = (
            f"Any, during {name}" if name in gates.KINDS else name.replace("_", " ").capitalize()
        )
        print(f"| {title} | {count} | {landed[name]} |")
    wrong = [f"Solve {number}: {text}" for number, text in enumerate(outcomes, 1) if text]
    print(f"\n{len(outcomes)} solves on {server}, seed {seed}: {len(wrong)} wrong or stalled.")
    sys.exit("\n".join(wrong) or 0)


if __name__ == "__main__":
    main()
