"""Wait for something that another process does."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from rutloc_worker.ledger.errors import UnreachableError

Found = TypeVar("Found")


def until(look: Callable[[], Found | None], seconds: float = 90) -> Found:
    """Return the first true value that `look` gives. An unreachable server is looked at again."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(UnreachableError):
            if found := look():
                return found
        time.sleep(0.02)
    raise TimeoutError(f"still waiting after {seconds} s")
