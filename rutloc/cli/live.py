"""The line that follows a running solve, on standard error."""

import shutil
import sys
from typing import Self

from rutloc.cli.summary import progress
from rutloc.cli.terminal import say
from rutloc.legend import Legend
from rutloc.result import Result
from rutloc_scheduler.dispatch import Hooks
from rutloc_scheduler.report import Report

_TERMINAL_PAUSE, _LOG_PAUSE = 0.1, 5.0


class LiveLine:
    """On a terminal one line is redrawn, and wiped at the end. A log gets a line now and then."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._pause = _TERMINAL_PAUSE if self._terminal else _LOG_PAUSE
        self._due = self._pause
        self._width = 0
        self._title = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._draw("")

    def hooks(self, legend: Legend) -> Hooks:
        def watch(report: Report) -> None:
            self.show(Result.of(report, legend))

        return Hooks(watch=watch, note=self.note)

    def show(self, result: Result) -> None:
        if result.seconds >= self._due:
            self._due = result.seconds + self._pause
            (self._draw if self._terminal else say)(self._title + progress(result))

    def restart(self, title: str) -> None:
        """Follow another solve, under this title."""
        self._title, self._due = title, self._pause
        if self._terminal:
            self._draw(title)

    def note(self, text: str) -> None:
        self._draw("")
        say(text)

    def _draw(self, text: str) -> None:
        if not text and not self._width:
            return
        text = text[: shutil.get_terminal_size().columns - 1]
        # The spaces also cover the ^C that the terminal echoes.
        sys.stderr.write(f"\r{' ' * self._width}  \r" if not text else f"\r{text:{self._width}}")
        sys.stderr.flush()
        self._width = len(text)
