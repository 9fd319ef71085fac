"""Real workers whose slices never end by themselves, so that a test knows who holds what."""

import runpy

from rutloc_worker.pace import Pace
from rutloc_worker.task import work

if __name__ == "__main__":
    work.pace = lambda load, node_bytes: Pace(seconds=600, parts=1, breadth=64)
    runpy.run_module("rutloc_worker", run_name="__main__")
