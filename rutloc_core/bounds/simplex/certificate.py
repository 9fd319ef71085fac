"""The bound at given multipliers, worked out afresh from the model and not from the basis."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Int32s2D, States
from rutloc_core.bounds.charging import charged_bound
from rutloc_core.kernels.compiled import kernel
from rutloc_core.tree.node import OPEN


@kernel
def certify(
    order: Int32s2D,
    ranked: Floats2D,
    outside: Floats,
    weights: Floats,
    fixed: Floats,
    t: Floats,
    state: States,
    table: Floats2D,
    limits: Floats,
    multipliers: Floats,
    offset: float,
    rounding: float,
) -> tuple[float, Floats]:
    """Return the bound on G and the reduced values. Here t is a utility, as in a proof."""
    sites = len(state)
    r, reduced = np.zeros(sites), np.empty(sites)
    constant, size = 0.0, abs(offset)
    for i in range(len(weights)):
        cap, rank = max(t[i], outside[i]), 0
        while rank < sites and ranked[i, rank] > cap:
            cap = ranked[i, rank] if state[order[i, rank]] == OPEN else cap
            rank += 1
        for nearer in range(rank):
            r[order[i, nearer]] += weights[i] * (ranked[i, nearer] - cap)
        constant += weights[i] * cap
        size += weights[i] * abs(cap)
    for j in range(sites):
        size += r[j] if state[j] >= OPEN else 0.0
        r[j] -= fixed[j]
        if state[j] == OPEN:
            constant, size = constant - fixed[j], size + abs(fixed[j])
    rows = (table, limits, multipliers)
    return charged_bound(constant + offset, size, rounding, r, state, *rows, reduced), reduced
