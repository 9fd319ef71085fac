"""`--out`, for every command that takes it."""

from collections.abc import Callable
from pathlib import Path

from rutloc.cli.terminal import say
from rutloc.outputs.folder import REPORT, check_folder
from rutloc.outputs.saving import Outcome, Study, write_outputs


class Out:
    """Made before a solve, so that a folder that will not do is refused before time is spent."""

    def __init__(self, folder: Path | None, study: Study) -> None:
        self._folder, self._study = folder, study
        if folder is not None:
            check_folder(folder, study.inputs)

    def deliver(self, outcome: Outcome, print_outcome: Callable[[], None]) -> None:
        """A closed pipe does not cost the files, nor a full disk the printed answer."""
        try:
            print_outcome()
        finally:
            if self._folder is not None:
                names = write_outputs(self._folder, self._study, outcome)
                beside = ", ".join(name for name in names if name != REPORT)
                say(f"Wrote {self._folder / REPORT}, and beside it {beside}.")
