"""How the caller follows a solve."""

from collections.abc import Callable
from dataclasses import dataclass

from rutloc_core.models.protocol import Stop, never
from rutloc_core.solve.report import Watcher


@dataclass(frozen=True)
class Hooks:
    watch: Watcher | None = None
    note: Callable[[str], None] = lambda text: None
    """Receives sentences for a person."""
    compiling: Callable[[], None] = lambda: None
    """Is told that kernels are about to be compiled, which nothing can cut short."""
    cancelled: Stop = never
    """Once it is true, the solve ends as "cancelled", with its best plan and a true bound."""
    keep_proof: Callable[[bytes], object] | None = None
    """Receives the proof's segments in order, if the settings ask for a proof."""

    def announce_compiling(self) -> None:
        self.compiling()
        self.note_compiling()

    def note_compiling(self) -> None:
        self.note("Compiling the solver's kernels. This happens once, and takes under a minute.")
