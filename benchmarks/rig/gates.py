"""Hold a solve by districts in a chosen phase, so that a fault lands there however short it is.

As a program, this module is a pool of real workers that stop at the gates.
"""

import runpy
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benchmarks.rig.waiting import until

if TYPE_CHECKING:
    from benchmarks.rig.rig import Rig

WORKERS = "benchmarks.rig.gates"
KINDS = ("Relaxing", "Measuring", "CostSharing", "PlanWindow", "DistrictTree", "Aggregation")


def close(rig: "Rig", kind: str) -> None:
    """The next worker to do an item of this kind will stop just before it commits."""
    (rig.log.parent / f"{kind}.gate").touch()


@contextmanager
def held(rig: "Rig", job: str, seconds: float = 240) -> Iterator[str]:
    """Wait for a worker at a gate, and hold it for that long at most.

    Give its kind, or nothing if the job ends first.
    """
    folder = rig.log.parent
    until(lambda: list(folder.glob("*.held")) or rig.state(job).ended, 240)
    first = min(folder.glob("*.held"), default=None)

    def release() -> None:
        for each in [first] if first else list(folder.glob("*.gate")):
            each.unlink(missing_ok=True)

    timer = threading.Timer(seconds, release)
    timer.start()
    try:
        yield first.stem if first else ""
    finally:
        timer.cancel()
        release()


def _gated(sound: Any) -> Any:
    def advance(search: Any, item: Any, incumbent: Any, allowance: Any, found: Any) -> Any:
        done = sound(search, item, incumbent, allowance, found)
        gate = Path(tempfile.gettempdir(), f"{type(item).__name__}.gate")
        with suppress(FileNotFoundError):
            holding = gate.rename(gate.with_suffix(".held"))
            while holding.exists() and not allowance.stop():
                time.sleep(0.01)
        return done

    return advance


if __name__ == "__main__":
    from rutloc_worker.task import work

    work.advance = _gated(work.advance)
    runpy.run_module("rutloc_worker", run_name="__main__")
