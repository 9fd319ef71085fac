"""Real workers that crash, or raise, on any subtree of a job with one of two seeds."""

import os
import resource
import runpy
import signal

from rutloc_worker.task import work

CRASHES, RAISES = 13, 14


def advance(search, *others, sound=work.advance):
    if search.settings.seed == CRASHES:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.kill(os.getpid(), signal.SIGSEGV)
    if search.settings.seed == RAISES:
        raise ZeroDivisionError("in a kernel")
    return sound(search, *others)


if __name__ == "__main__":
    work.advance = advance
    runpy.run_module("rutloc_worker", run_name="__main__")
