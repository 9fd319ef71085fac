"""Run suites under one set of options, and save each result as it comes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

import click

from benchmarks.catalogue import Catalogue
from benchmarks.records import Record, Trial
from benchmarks.startup import time_startups
from benchmarks.suites import Suite, matches
from benchmarks.tables import figure
from benchmarks.trials import fill_kernel_cache, run_trials

_PACKAGES = {"scip": "pyscipopt", "highs": "highspy"}


@dataclass(frozen=True, kw_only=True)
class Runner:
    catalogue: Catalogue
    out: Path
    only: Sequence[str]
    limit: float | None
    jobs: int
    workers: int | None
    baseline: str | None
    alone: bool

    def run(self, suite: Suite) -> list[Record]:
        suite = replace(suite, limit=self.limit or suite.limit)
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
        solvers = [solver for solver in suite.solvers if self._has(suite, solver)]
        workers = self.workers if suite.all_cores else 0
        trials = [
            Trial(case, solver, limit, workers, self.baseline)
            for case in suite.cases_in(self.catalogue)
            if matches(case.name, self.only)
            for limit in suite.limits
            for solver in solvers
        ]
        if trials:
            fill_kernel_cache()
            yield from run_trials(trials, self.jobs if workers == 0 else 1)

    def _has(self, suite: Suite, solver: str) -> bool:
        if self.alone:
            return suite.counts_from is None or solver == suite.solvers[0]
        if solver == "baseline" and not self.baseline:
            _say(suite, "rutloc runs alone. Name the other solver with --baseline.")
            return False
        if solver in _PACKAGES and not find_spec(_PACKAGES[solver]):
            _say(suite, f"rutloc runs alone: {_PACKAGES[solver]} is not installed.")
            return False
        return True


def _say(suite: Suite, text: str) -> None:
    click.echo(f"[{suite.name}] {text}", err=True)
