"""Time whole `rutloc` processes: first with nothing compiled, and then from the cache."""

import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence

from benchmarks.baseline import Checkout
from benchmarks.metering import run_metered
from benchmarks.records import Outcome, Record
from benchmarks.suites import matches
from benchmarks.trials import machine

_TURIN = ["solve", "--example", "turin"]
_SOLVES = {"turin": _TURIN, "turin, nearest": [*_TURIN, "--model", "nearest"]}
_REPEATS = 5


def time_startups(limit: float, only: Sequence[str]) -> Iterator[Record]:
    only = only or ["*"]
    if matches("help", only):
        yield _timed(f"help, median of {_REPEATS}", ["--help"], _REPEATS, limit, {})
    for name, arguments in _SOLVES.items():
        if matches(name, only):
            with tempfile.TemporaryDirectory() as empty:
                cache = {"NUMBA_CACHE_DIR": empty}
                yield _timed(f"{name}, first run", arguments, 1, limit, cache)
                yield _timed(f"{name}, median of {_REPEATS}", arguments, _REPEATS, limit, cache)


def _timed(
    name: str, arguments: Sequence[str], repeats: int, limit: float, variables: dict[str, str]
) -> Record:
    command = [sys.executable, "-m", "rutloc", *arguments]
    runs = [run_metered(command, limit, Checkout().variables | variables) for _ in range(repeats)]
    failure = next((run.failure for run in runs if run.failure), "")
    seconds = statistics.median(run.seconds for run in runs)
    return Record(
        case=name,
        solver="process",
        limit=limit,
        outcome=Outcome("failed" if failure else "done", seconds, message=failure),
        peak_mb=round(max(run.peak_mb for run in runs), 1),
        machine=machine(),
    )
