"""Choose the capped bound's branch, from the step that its ascent left solved."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.logit import curvature, terms
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.workspace import Workspace
from rutloc_core.bounds.newton import children, quota_choice, step
from rutloc_core.kernels.compiled import kernel
from rutloc_core.tree.node import FREE, OPEN

_MOST_ANCHORS = 2048
"""Handing the anchor down saves an iteration in each child. With more zones it is too large."""
_CROWDED = 8
"""With more sites than this for each that opens, a closed site's neighbour takes its place,
which the estimate for a single site does not see. Any set is then preferred."""


@kernel
def choose(
    space: Workspace, state: States, rows: int, gap: float, sets: bool
) -> tuple[Indices, int, Singles, Singles]:
    """Return some free sites, the most of them that the first child opens, and both warm starts.

    Unless `sets` allows more, there is one site.
    """
    sites, zones, unit = space.sites, space.zones, space.unit
    x = sites[row.X, : len(state)]
    free = step.free_sites(state, space.lists[row.FREE_SITES])
    support = step.support_of(x, free, space.lists[row.SUPPORT])
    # While x breaks a quota, the choice could be that same quota again, and again.
    sets &= node_rows.measure(space.node_rows, rows, x, support)
    leaks = quota_choice.leaks_of(space.step, state)
    curvature.opening_gains(space.f, x, support, zones, space.capture, sites[row.SCRATCH])
    site, worth = quota_choice.best_site(
        space.step, leaks, gap / unit, free, x, sites[row.REDUCED], sites[row.SCRATCH], unit
    )
    members, opens = np.full(1, site), 0.0
    for j in range(len(state)):
        opens += x[j] if state[j] >= FREE else state[j] == OPEN
    if len(state) > _CROWDED * opens:
        worth = quota_choice.NO_PROGRESS
    chosen = quota_choice.best_set(space.step, leaks, gap / unit, worth if sets else np.inf)
    if len(chosen):
        beta: Floats = np.zeros(len(state))
        weights = children.substitutes(space.step, space.node_rows, chosen, beta)
        curvature.add_hessian_product(space.f, free, zones, space.factor, weights, beta)
        members = children.members_of(space.step, chosen, beta, free, x, site)
    anchor = zones[terms.Y, : zones.shape[1] if zones.shape[1] <= _MOST_ANCHORS else 0]
    most, fewer, more = children.starts(space.step, rows, members, unit, x, free, anchor)
    return members, most, fewer, more
