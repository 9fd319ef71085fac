"""Run trials, each in a process of its own."""

import json
import os
import platform
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import cache
from pathlib import Path

from benchmarks.metering import run_metered
from benchmarks.records import Outcome, Record, Trial

_GRACE_SECONDS = 180
"""For reading, compiling, building a model, and a solver that is slow to notice its limit."""


def run_trials(trials: Sequence[Trial], jobs: int) -> Iterator[Record]:
    """Yield the records as they come."""
    pool = ThreadPoolExecutor(jobs)
    try:
        for finished in as_completed([pool.submit(run_trial, trial) for trial in trials]):
            yield finished.result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_trial(trial: Trial) -> Record:
    command = [sys.executable, "-m", "benchmarks.solvers", trial.to_json()]
    run = run_metered(command, 1.5 * trial.limit + _GRACE_SECONDS)
    if run.failure:
        outcome = Outcome("failed", message=run.failure)
    else:
        outcome = Outcome(**json.loads(run.output.splitlines()[-1]))
    return Record(
        case=trial.case.name,
        solver=trial.solver,
        limit=trial.limit,
        outcome=outcome,
        workers=trial.workers,
        known_cost=trial.case.known_cost,
        known_optimal=trial.case.known_optimal,
        peak_mb=round(run.peak_mb, 1),
        memory=run.memory,
        machine=machine(),
    )


@cache
def fill_kernel_cache() -> None:
    """Compile ahead, so that no trial's memory is the compiler's. A failure shows in the trials."""
    run_metered([sys.executable, "-m", "benchmarks.solvers.own"], 2 * _GRACE_SECONDS)


@cache
def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.machine())
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
