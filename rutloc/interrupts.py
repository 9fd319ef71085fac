"""Let Ctrl-C end a solve with what it has, rather than with nothing."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rutloc_core.models.protocol import Stop, never


@contextmanager
def gentle_interrupts() -> Iterator[Stop]:
    """Yield a test for whether Ctrl-C was pressed in the block. A second one raises as usual.

    A program that handles or ignores the signal itself is left to do so.
    """
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield never
        return
    pressed = False

    def on_interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        if pressed:
            raise KeyboardInterrupt
        pressed = True

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield lambda: pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
