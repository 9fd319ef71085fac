"""The line that follows a running solve or check, on standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from rutloc.api.result import Result, watcher
from rutloc.cli.summary import progress
from rutloc.cli.terminal import say
from rutloc.problem.context import Context
from rutloc.progress import watched
from rutloc_core.solve.hooks import Hooks

if TYPE_CHECKING:
    from rich.live import Live

_TERMINAL_PAUSE, _LOG_PAUSE = 0.1, 5.0


class LiveLine:
    """On a terminal one line is redrawn, and wiped at the end. A log gets a line now and then."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")
        self._pause = _TERMINAL_PAUSE if self._terminal else _LOG_PAUSE
        self._due = self._pause
        self._live: Live | None = None
        self._title = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._draw("")

    def hooks(self, context: Context) -> Hooks:
        return Hooks(watch=watcher(self.show, context), note=self.note)

    def show(self, result: Result) -> None:
        self.update(result.seconds, lambda: progress(result))

    def update(self, seconds: float, text: Callable[[], str]) -> None:
        if seconds >= self._due:
            self._due = seconds + self._pause
            (self._draw if self._terminal else say)(self._title + text())

    def restart(self, title: str) -> None:
        """Follow another solve, under this title."""
        self._title, self._due = title, self._pause
        if self._terminal:
            self._draw(title)

    def note(self, text: str) -> None:
        self._draw("")
        say(text)

    def _draw(self, text: str) -> None:
        if not text:
            if self._live:
                self._live.stop()
            self._live = None
            return
        # Most solves end before the first line is due, and need not wait for these imports.
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
            self._live.console.show_cursor()  # A process that is killed could not bring it back.
        self._live.update(Text(text, no_wrap=True, overflow="ellipsis"), refresh=True)


@contextmanager
def reading_shown() -> Iterator[None]:
    """Follow the long steps of reading a problem, such as the search on its roads."""
    began = time.monotonic()
    with (
        LiveLine() as line,
        watched(lambda text: line.update(time.monotonic() - began, lambda: text)),
    ):
        yield
