"""Run a command on one BLAS thread, and measure its time and memory from outside."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_SAMPLE_SECONDS = 1.0
_MB = 1e6
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Metered:
    output: str
    failure: str
    """Empty if the command succeeded."""
    seconds: float
    peak_mb: float
    memory: list[tuple[float, float, float]]


def run_metered(
    command: Sequence[str], patience: float, variables: Mapping[str, str] | None = None
) -> Metered:
    """After `patience` seconds the command is killed, with all that it started."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            env=_environment() | dict(variables or {}),
        )
        watch = _Watch(psutil.Process(child.pid), patience)
        watch.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        finally:
            watch.ended.set()
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        watch.join()
        output.seek(0)
        errors.seek(0)
        failure = ""
        if watch.killed:
            failure = f"killed after {patience:.0f} s"
        elif child.returncode:
            failure = f"exit status {child.returncode}: {errors.read().strip()[-600:]}"
        # The system's figure is exact, but covers only processes that were waited for.
        peak = max([usage.ru_maxrss * _MAXRSS_UNIT / _MB, *(each[1] for each in watch.samples)])
        return Metered(output.read(), failure, seconds, peak, watch.samples)


def _environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name != "RUTLOC_CLUSTER"}
    return inherited | _ONE_THREAD


class _Watch(threading.Thread):
    def __init__(self, root: psutil.Process, patience: float) -> None:
        super().__init__(daemon=True)
        self.root, self.patience = root, patience
        self.ended = threading.Event()
        self.samples: list[tuple[float, float, float]] = []
        self.killed = False

    def run(self) -> None:
        began = time.perf_counter()
        while not self.ended.wait(_SAMPLE_SECONDS):
            now, sizes = time.perf_counter() - began, []
            for process in self._family():
                with suppress(psutil.Error):
                    sizes.append(process.memory_info().rss / _MB)
                    if now > self.patience:
                        self.killed = True
                        process.kill()
            if any(sizes):
                self.samples.append((round(now, 1), round(max(sizes), 1), round(sum(sizes), 1)))

    def _family(self) -> list[psutil.Process]:
        try:
            return [self.root, *self.root.children(recursive=True)]
        except psutil.Error:
            return []
