"""All of a node's work in one kernel, since a call from Python costs as much as several steps."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Singles, States
from rutloc_core.bounds.subgradient import descent
from rutloc_core.bounds.subgradient.certificate import certify
from rutloc_core.bounds.subgradient.selection import Room
from rutloc_core.bounds.subgradient.tables import Tables
from rutloc_core.bounds.subgradient.tiles import enter, list_tiles
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import WIDTH
from rutloc_core.models.protocol import Utilities
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN

BEGIN, GO_ON, FINISH = range(3)
"""What a call is to do."""
FREE, _REGIONS, _OPENED, _FIXED, _MARGIN, _DENSE, _ENTRIES = range(
    descent.ENTRIES, descent.ENTRIES + 7
)
"""The entries of `progress` after the descent's own."""

_TILES_PER_CALL = 4_000_000
"""Some milliseconds of work, after which `stop` is asked."""
_ROOT_STEPS_PER_LIST = 50
_FIRST_MARGIN, _MARGIN_GROWTH, _NO_FLOOR = 0.25, 1.5, 1e6
_DENSE_SHARE, _DENSE_NODES = 0.55, 30
"""Once a node lists most tiles, this many more list all, and so never need to list them again."""


class Workspace(NamedTuple):
    tables: Tables
    terms: Floats2D
    """The constraints, as terms · plan <= limits."""
    by_row: Floats2D
    """The limits, the same less the open sites' terms, and the multipliers."""
    progress: Floats
    offset: float
    rounding: float
    smooth: bool


LIMITS, _LEFT, MULTIPLIERS = range(3)


def new_workspace(model: Utilities, tables: Tables, constraints: Constraints) -> Workspace:
    terms, limits = constraints.inequalities
    by_row = np.zeros((MULTIPLIERS + 1, len(limits)))
    by_row[LIMITS] = limits
    numbers = (float(model.offset), float(model.scale.rounding), bool(model.smooth))
    return Workspace(tables, terms, by_row, np.zeros(_ENTRIES), *numbers)


@inner
def _begin(space: Workspace, state: States, least: int, most: int, warm: Singles) -> None:
    progress, by_row = space.progress, space.by_row
    free, regions, opened, fixed = enter(space.tables, state, warm, space.smooth)
    progress[FREE], progress[_REGIONS], progress[_OPENED] = free, regions, opened
    progress[_FIXED] = fixed
    progress[_MARGIN] = _NO_FLOOR if progress[_DENSE] and len(warm) else _FIRST_MARGIN
    descent.start(progress)
    by_row[LIMITS, 0], by_row[LIMITS, 1] = most, -least
    for q in range(2, len(space.terms)):
        by_row[_LEFT, q] = by_row[LIMITS, q]
        for j in range(len(state)):
            by_row[_LEFT, q] -= space.terms[q, j] if state[j] == OPEN else 0.0


@inner
def _descend(space: Workspace, room: Room, aim: float, until: float, root: bool) -> bool:
    """Descend, listing the tiles anew whenever a level falls below its floor. Say if it is done."""
    tables, zones = space.tables, space.tables.table.shape[1]
    progress, free, smooth, work = space.progress, room.free, space.smooth, 0.0
    while work < _TILES_PER_CALL and progress[descent.STEPS] < until:
        margin, before = progress[_MARGIN], progress[descent.STEPS]
        listed = list_tiles(tables, free, margin, smooth)
        if before == 0 and not root:
            dense = listed * WIDTH > _DENSE_SHARE * free * zones
            progress[_DENSE] += -1 if progress[_DENSE] else dense * _DENSE_NODES
        # Listing reads every tile, so the steps that follow it are to do more than that.
        read = free * zones // WIDTH
        steps = 1 + max(_TILES_PER_CALL, 8 * read) // (listed + free)
        steps = min(steps, _ROOT_STEPS_PER_LIST) if root else steps
        end = descent.descend(tables, progress, room, aim, steps, root, smooth)
        if end == descent.DONE:
            return True
        if end == descent.BELOW_FLOOR and not root:
            progress[_MARGIN] *= _MARGIN_GROWTH
        work += read + (progress[descent.STEPS] - before) * (listed + free)
    return False


@kernel
def relax(
    space: Workspace,
    order: int,
    state: States,
    least: int,
    most: int,
    warm: Singles,
    target: float,
    until: float,
    reduced: Floats,
    x: Floats,
) -> float:
    """Return the node's bound, and fill `reduced` and `x`; or pause, and return NaN.

    It pauses after some milliseconds, or once it has taken `until` steps in all.
    """
    if order == BEGIN:
        _begin(space, state, least, most, warm)
    progress, by_row = space.progress, space.by_row
    opened, constant = int(progress[_OPENED]), space.offset - progress[_FIXED]
    others = (space.terms[2:], by_row[_LEFT][2:], by_row[MULTIPLIERS][2:])
    free, regions = int(progress[FREE]), int(progress[_REGIONS])
    room = Room(free, regions, least - opened, most - opened, *others)
    if order != FINISH and not _descend(space, room, target - constant, until, len(warm) == 0):
        return np.nan
    given = (space.tables, state, room, space.terms, by_row[LIMITS], by_row[MULTIPLIERS])
    gap = abs(constant + progress[descent.BEST] - target) if len(warm) else 0.0
    return certify(*given, constant, space.rounding, gap, space.smooth, reduced, x)
