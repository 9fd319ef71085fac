"""Run trials in processes of their own: one trial to a process, or a batch of small ones."""

import json
import os
import platform
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import cache
from pathlib import Path

from benchmarks.baseline import Checkout
from benchmarks.metering import Metered, run_metered
from benchmarks.records import OUTCOME_MARK, Outcome, Record, Trial

_GRACE_SECONDS = 180
"""For reading, compiling, building a model, and a solver that is slow to notice its limit."""
_COMPILING_SECONDS = 900
_REHEARSAL_SECONDS = 3.0


def run_batches(
    batches: Sequence[Sequence[Trial]], checkouts: Mapping[str, Checkout], jobs: int
) -> Iterator[Record]:
    """Yield the records as they come. A batch is of one solver, which has its checkout."""
    pool = ThreadPoolExecutor(jobs)
    try:
        running = [pool.submit(_run_batch, each, checkouts[each[0].solver]) for each in batches]
        for finished in as_completed(running):
            yield from finished.result()
    finally:
        pool.shutdown(cancel_futures=True)


def warm_up(trial: Trial, checkout: Checkout) -> None:
    """Compile ahead, so that no trial's time or memory is the compiler's.

    Every model is solved once, and then the start of this trial for whatever else it needs. A
    failure shows in the trials.
    """
    _compile_models(checkout)
    rehearsal = replace(trial, limit=min(trial.limit, _REHEARSAL_SECONDS), workers=0)
    _process([rehearsal], checkout, _COMPILING_SECONDS)


@cache
def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.machine())
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def _run_batch(trials: Sequence[Trial], checkout: Checkout) -> list[Record]:
    """If the process dies, the trial under way has failed, and the rest get a new process."""
    run = _process(trials, checkout, sum(1.5 * each.limit for each in trials) + _GRACE_SECONDS)
    marked = (line.partition(OUTCOME_MARK)[2] for line in run.output.splitlines())
    outcomes = [Outcome(**json.loads(text)) for text in marked if text]
    if len(outcomes) < len(trials):
        outcomes.append(Outcome("failed", message=run.failure or "it gave no outcome"))
    alone = len(trials) == 1
    records = [
        Record(
            case=trial.case.name,
            solver=trial.solver,
            commit=checkout.commit,
            limit=trial.limit,
            outcome=outcome,
            workers=trial.workers,
            known_cost=trial.case.known_cost,
            known_optimal=trial.case.known_optimal,
            published_seconds=trial.case.published_seconds,
            peak_mb=round(run.peak_mb, 1) if alone else None,
            memory=run.memory if alone else (),
            machine=machine(),
        )
        for trial, outcome in zip(trials, outcomes, strict=False)
    ]
    rest = trials[len(records) :]
    return records + (_run_batch(rest, checkout) if rest else [])


def _process(trials: Sequence[Trial], checkout: Checkout, patience: float) -> Metered:
    command = [sys.executable, "-m", "benchmarks.solvers", *(each.to_json() for each in trials)]
    return run_metered(command, patience, checkout.variables)


@cache
def _compile_models(checkout: Checkout) -> None:
    command = [sys.executable, "-m", "benchmarks.solvers.own"]
    run_metered(command, _COMPILING_SECONDS, checkout.variables)
