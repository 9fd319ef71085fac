"""Let Ctrl-C end a solve with what it has, rather than with nothing."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rutloc_core.models.protocol import Stop, never


@contextmanager
def gentle_interrupts(nothing_to_keep: Stop = never) -> Iterator[Stop]:
    """Yield a test for whether Ctrl-C was pressed in the block.

    A second Ctrl-C raises as usual, and so does the first while there is nothing to keep.
    A program that handles or ignores the signal itself is left to do so.
    """
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield never
        return
    pressed = False

    def on_interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        urgent, pressed = pressed or nothing_to_keep(), True
        if urgent:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield lambda: pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
