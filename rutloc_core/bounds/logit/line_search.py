"""Whether a Newton ascent accepts its latest point, or retreats from it."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Indices
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.logit import iteration, terms
from rutloc_core.bounds.logit.workspace import Workspace, X
from rutloc_core.kernels.compiled import inner

ACCEPTED, RETREATED, REANCHORED = range(3)
RETREAT, _SHORTEST = 0.35, 0.01
"""A step that loses is cut to this share of its length, but not once it is this short."""
_LEAST_DAMPING, _DAMPING_AFTER_LOSS, _DAMPING_RISE, _DAMPING_FALL = 1e-4, 0.02, 6, 4
_STALE_ANCHOR = 0.05
"""The anchor moves once the proximal term is this share of the gap between bound and value."""
_CLOSE_ENOUGH = 0.1
"""A node that cannot be pruned is left once its bound could shed only this share of its gap."""


class LineSearch(NamedTuple):
    verdict: int = ACCEPTED
    before: float = -np.inf
    """The objective at the last accepted point, if that was feasible."""
    length: float = 1.0
    damping: float = _LEAST_DAMPING
    """For the step from an accepted point."""
    reached: float = -np.inf
    """About what a feasible x is worth once the anchor has caught up, and the rows hold exactly."""


START = LineSearch()


@inner
def judge(
    space: Workspace,
    search: LineSearch,
    rows: int,
    support: Indices,
    values: tuple[float, float, float],
    noise: float,
    last: bool,
) -> LineSearch:
    """Retreat, move the anchor, or accept x. `values` are the bound and those of `evaluate`."""
    (bound, value, proximal), (verdict, before, length, damping, _) = values, search
    if verdict == ACCEPTED:
        damping = max(damping / _DAMPING_FALL, _LEAST_DAMPING)
    if value + proximal < before - noise and length > _SHORTEST and not last:
        damping = max(_DAMPING_RISE * damping, _DAMPING_AFTER_LOSS) if length == 1 else damping
        iteration.move(space, RETREAT * length)
        return LineSearch(RETREATED, before, RETREAT * length, damping, -np.inf)
    if proximal > _STALE_ANCHOR * (bound - value) and not (verdict == REANCHORED or last):
        terms.copy_row(space.zones, terms.Y, terms.ANCHOR)
        return LineSearch(REANCHORED, -np.inf, length, damping, -np.inf)
    if not node_rows.measure(space.node_rows, rows, space.sites[X], support):
        return LineSearch(ACCEPTED, -np.inf, 1.0, damping, -np.inf)
    reached = value - 2 * proximal - node_rows.excess(space.node_rows, rows)
    return LineSearch(ACCEPTED, value + proximal, 1.0, damping, reached)


@inner
def is_hopeless(search: LineSearch, bound: float, target: float) -> bool:
    """Whether the bound is near a value that x has reached, which is above the target."""
    return search.reached > target and bound - search.reached < _CLOSE_ENOUGH * (bound - target)
