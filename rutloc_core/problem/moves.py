"""Whether adding one site and dropping another keeps to the rows. A site past the last is none."""

from rutloc_core.arrays import Floats
from rutloc_core.kernels.compiled import inlined


@inlined
def _change(table: Floats, q: int, added: int, dropped: int) -> float:
    change = table[q, added] if added < table.shape[1] else 0.0
    return float(change - (table[q, dropped] if dropped < table.shape[1] else 0.0))


@inlined
def fits(table: Floats, slack: Floats, added: int, dropped: int) -> bool:
    """Whether the move breaks no row, and no broken row further."""
    holds = True
    for q in range(len(slack)):
        holds &= _change(table, q, added, dropped) <= max(slack[q], 0.0)
    return holds


@inlined
def make(table: Floats, slack: Floats, added: int, dropped: int) -> None:
    """Update each row's slack for the move."""
    for q in range(len(slack)):
        slack[q] -= _change(table, q, added, dropped)
