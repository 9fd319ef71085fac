"""Real workers. The one that finds DOOM_FILE is killed, after exploring and before it commits."""

import os
import runpy
import signal
from pathlib import Path

from rutloc_worker.task import work


def advance(*arguments, sound=work.advance):
    found = sound(*arguments)
    try:
        Path(os.environ["DOOM_FILE"]).unlink()
    except FileNotFoundError:
        return found
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    work.advance = advance
    runpy.run_module("rutloc_worker", run_name="__main__")
