"""The bound at given multipliers, worked out afresh from the model and not from the basis."""

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, States
from rutloc_core.bounds.charging import best_plan_bound, charge
from rutloc_core.kernels.compiled import kernel
from rutloc_core.tree.node import OPEN


@kernel(
    "Tuple((f8, f8[::1]))(i4[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1], i2[::1],"
    " f8[:, ::1], f8[::1], f8[::1], f8, f8)"
)
def certify(
    order: NDArray[np.int32],
    ranked: Floats,
    outside: Floats,
    weights: Floats,
    fixed: Floats,
    t: Floats,
    state: States,
    table: Floats,
    limits: Floats,
    multipliers: Floats,
    offset: float,
    rounding: float,
) -> tuple[float, Floats]:
    """Return the bound on G and the reduced values. Here t is a utility, as in a proof."""
    sites = len(state)
    r, reduced, scratch = np.zeros(sites), np.empty(sites), np.empty(sites + 1)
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
    charged, more = charge(table, limits, multipliers, state, r)
    constant += offset + charged
    bound = best_plan_bound(constant, size + more, rounding, r, state, reduced, scratch)
    return bound if bound < np.inf else np.inf, reduced
