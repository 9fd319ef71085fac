"""`--out`, for every command that takes it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rutloc.cli.request import Request
from rutloc.cli.terminal import say
from rutloc.outputs.folder import REPORT, check_folder
from rutloc.outputs.saving import Outcome, Study, write_outputs

if TYPE_CHECKING:
    from rutloc.api.cluster import Job


class Out:
    """Made before a solve, so that a folder that will not do is refused before time is spent."""

    def __init__(self, folder: str | Path | None, study: Callable[[], Study]) -> None:
        self._target = None if folder is None else (Path(folder).expanduser(), study())
        if self._target:
            check_folder(self._target[0], self._target[1].inputs)

    @classmethod
    def of(cls, request: Request) -> Self:
        return cls(request.output.out, lambda: Study.of(request.problem))

    @classmethod
    def of_job(cls, folder: str | None, job: "Job") -> Self:
        return cls(folder, lambda: Study.of_job(job._problem()[0], job._labels()))

    def deliver(self, outcome: Outcome, print_outcome: Callable[[], None]) -> None:
        """A closed pipe does not cost the files, nor a full disk the printed answer."""
        try:
            print_outcome()
        finally:
            if self._target:
                folder, study = self._target
                names = [name for name in write_outputs(folder, study, outcome) if name != REPORT]
                say(f"Wrote {folder / REPORT}, and beside it {', '.join(names)}.")
