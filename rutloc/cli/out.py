"""`--out`, for every command that takes it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rutloc.cli.command_line import CommandLine
from rutloc.cli.terminal import say
from rutloc.outputs.folder import REPORT, check_folder
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.saving import Outcome, write_outputs

if TYPE_CHECKING:
    from rutloc.api.cluster import Job


class OutFolder:
    """Made before a solve, so that a folder that will not do is refused before time is spent."""

    def __init__(self, folder: str | Path | None, data: Callable[[], ProblemData]) -> None:
        self._target = None if folder is None else (Path(folder).expanduser(), data())
        if self._target:
            check_folder(self._target[0], self._target[1].inputs)

    @classmethod
    def of(cls, given: CommandLine) -> Self:
        return cls(given.output.out, lambda: ProblemData.of(given.problem))

    @classmethod
    def of_job(cls, folder: str | None, job: "Job") -> Self:
        return cls(folder, lambda: ProblemData.of_job(*job._stored()))

    def deliver(self, outcome: Outcome, print_outcome: Callable[[], None]) -> None:
        """A closed pipe does not cost the files, nor a full disk the printed answer."""
        try:
            print_outcome()
        finally:
            if self._target:
                folder, data = self._target
                names = [name for name in write_outputs(folder, data, outcome) if name != REPORT]
                say(f"Wrote {folder / REPORT}, and beside it {', '.join(names)}.")
