"""Run suites under one set of options, and save each result as it comes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

import click

from benchmarks.baseline import Checkout
from benchmarks.catalogue import Catalogue
from benchmarks.records import BASELINE, OWN, PEER_NAMES, Record, Trial
from benchmarks.startup import time_startups
from benchmarks.suites import Suite
from benchmarks.tables import figure
from benchmarks.trials import run_batches, warm_up

_PACKAGES = {"scip": "pyscipopt", "highs": "highspy"}


@dataclass(frozen=True, kw_only=True)
class Runner:
    catalogue: Catalogue
    out: Path
    only: Sequence[str]
    limit: float | None
    draws: int | None
    repeats: int
    jobs: int
    workers: int | None
    baseline: Checkout | None
    alone: bool

    def run(self, suite: Suite) -> list[Record]:
        suite = replace(suite, limit=self.limit or suite.limit)
        if suite.draws and self.draws:
            suite = replace(suite, draws=self.draws)
        path = self.out / f"{suite.name}.{datetime.now(UTC):%Y%m%dT%H%M%S%f}.jsonl"
        records = []
        for record in self._records(suite):
            records.append(record)
            with path.open("a", encoding="utf-8") as file:
                print(record.to_json(), file=file)
            seconds = record.outcome.seconds
            took = "" if seconds is None else f", {figure(seconds)} s"
            _say(suite, f"{record.case}, {record.solver}: {record.outcome.status}{took}")
        if not records:
            _say(suite, "no case matches")
        return records

    def _records(self, suite: Suite) -> Iterator[Record]:
        if "process" in suite.solvers:
            yield from time_startups(suite.limit, self.only)
            return
        checkouts = {solver: Checkout() for solver in suite.solvers if self._has(suite, solver)}
        if self.baseline and OWN in checkouts:
            checkouts[BASELINE] = self.baseline
        batches = list(self._batches(suite, list(checkouts)))
        for first, *_ in batches[: len(checkouts)]:
            if first.solver not in PEER_NAMES:
                _say(suite, f"warming up {first.solver}")
                warm_up(first, checkouts[first.solver])
        alone = suite.all_cores and self.workers != 0
        yield from run_batches(batches, checkouts, 1 if alone else self.jobs)

    def _batches(self, suite: Suite, solvers: Sequence[str]) -> Iterator[list[Trial]]:
        """The solvers take turns, so that a machine's drift falls on all alike. Peers run once."""
        cases = list(suite.cases_in(self.catalogue, self.only))
        workers = self.workers if suite.all_cores else 0
        ours = [solver for solver in solvers if solver not in PEER_NAMES]
        for start in range(0, len(cases), suite.batch):
            batch = cases[start : start + suite.batch]
            for limit in suite.limits:
                for solver in [*solvers, *ours * (self.repeats - 1)]:
                    yield [Trial(case, solver, limit, workers) for case in batch]

    def _has(self, suite: Suite, solver: str) -> bool:
        if solver not in PEER_NAMES:
            return True
        if not self.alone and not find_spec(_PACKAGES[solver]):
            _say(suite, f"rutloc runs alone: {_PACKAGES[solver]} is not installed.")
            return False
        return not self.alone


def _say(suite: Suite, text: str) -> None:
    click.echo(f"[{suite.name}] {text}", err=True)
