"""Primal-dual steps on the sites in play: x climbs along r, and each cap answers it."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D
from rutloc_core.bounds.sparse.certificate import LEAST_CAP, credit
from rutloc_core.kernels.compiled import inlined, inner, kernel
from rutloc_core.models.sparse.lists import BEST, LOGSUM
from rutloc_core.models.sparse.shortlists import Shortlists

_MULTIPLIER_STEPS = 30
_SLACK_SHARE, _FLATTEST = 0.25, 0.25
"""The weight of a pair or a site that does not bind. A least slope falls by this at each try."""


@kernel
def step_sizes(
    short: Shortlists, x: Floats, caps: Floats, scales: Floats, paces: Floats, stiffness: Floats
) -> None:
    """Fill in how far each cap moves in a step, and add to how hard each x is to move.

    `scales` says how much of a cap is worth a whole site's x. A zone's pace is split among the
    sites that compete for it, which keeps the steps from overshooting.
    """
    form = short.form
    for i in range(len(caps)):
        rivals, whole = 0.0, short.base[i] + caps[i]
        for k in range(short.starts[i], short.starts[i + 1]):
            f, j = short.strengths[k], short.sites[k]
            if form == BEST:
                share = hold = 1.0 if f >= caps[i] else _SLACK_SHARE
            else:
                share = min(f / caps[i], 1.0)
                hold = 2 * f / (whole + f) * (1.0 if form == LOGSUM else 2 / whole)
            rivals += share * (1.0 if 0 < x[j] < 1 else _SLACK_SHARE)
            stiffness[j] += short.weights[i] * scales[i] * hold
        paces[i] = scales[i] / max(rivals, 1.0)


@inlined
def _answer(short: Shortlists, i: int, x: Floats, cap: float, pace: float) -> float:
    """The cap that has moved by pace · (cover - 1), where the cover is taken at that new cap."""
    first, last, above = short.starts[i], short.starts[i + 1], 0.0
    if short.form == BEST:
        moved = cap - pace
        for k in range(first, last):
            if moved >= short.strengths[k]:
                break
            moved = min(moved + pace * x[short.sites[k]], short.strengths[k])
        return max(moved, short.base[i])
    below, whole = 0.0, short.base[i] + cap
    for k in range(last - 1, first - 1, -1):
        above += x[short.sites[k]]
    pace *= whole
    for k in range(last - 1, first - 1, -1):  # the cover is above + below / cap
        share, f = x[short.sites[k]], short.strengths[k]
        if share > 0:
            if (f - cap + pace * (1 - above)) * f >= pace * below:
                break
            above, below = above - share, below + share * f
    half = (cap - pace * (1 - above)) / 2
    root = np.sqrt(half * half + pace * below)
    moved = half + root if half >= 0 else pace * below / (root - half)
    return max(moved, whole / 4 - short.base[i], LEAST_CAP)


@inlined
def _add_credits(short: Shortlists, i: int, cap: float, r: Floats) -> None:
    for k in range(short.starts[i], short.starts[i + 1]):
        if short.form == BEST and short.strengths[k] <= cap:
            break
        r[short.sites[k]] += short.weights[i] * credit(
            short.form, short.strengths[k], short.base[i], cap
        )


@inner
def _fit(aim: Floats, steps: Floats, table: Floats, limits: Floats, multipliers: Floats) -> None:
    """Move `aim` so that, cut to between 0 and 1, it meets each row in turn.

    It comes with the rows charged at these multipliers, and Newton steps correct them.
    """
    for q in range(len(limits)):
        row, low, high, shift = table[q], -multipliers[q], np.inf, 0.0
        for step in range(_MULTIPLIER_STEPS):
            excess, slope, most = -limits[q], 0.0, 0.0
            for j in range(len(aim)):
                x = aim[j] - shift * steps[j] * row[j]
                excess += row[j] * min(max(x, 0.0), 1.0)
                most += steps[j] * row[j] ** 2
                slope += steps[j] * row[j] ** 2 if 0 < x < 1 else 0.0
            idle = excess <= 0 and shift <= -multipliers[q]
            if idle or abs(excess) < 1e-9 * (1 + abs(limits[q])) or most == 0:
                break
            low, high = (shift, high) if excess > 0 else (low, shift)
            slope = max(slope, most * _FLATTEST ** (step + 2))
            shift = max(shift + excess / slope, -multipliers[q])
            if shift >= high or (shift <= low and low > -multipliers[q]):
                shift = (low + high) / 2
        multipliers[q] += shift
        for j in range(len(aim) if shift else 0):
            aim[j] -= shift * steps[j] * row[j]


@kernel
def iterate(
    short: Shortlists,
    xs: Floats2D,
    caps: Floats2D,
    paces: Floats,
    steps: Floats,
    fixed: Floats,
    table: Floats2D,
    limits: Floats,
    multipliers: Floats,
    count: int,
) -> None:
    """Take that many steps. `xs` and `caps` have the point in row 0, and get the mean in row 1."""
    x, cap = xs[0], caps[0]
    r, before, aim = np.zeros(len(x)), np.zeros(len(x)), np.empty(len(x))
    for step in range(count + 1):
        for i in range(len(cap)):
            if step:
                cap[i] = _answer(short, i, x, cap[i], paces[i])
                caps[1, i] += cap[i] / count
            _add_credits(short, i, cap[i], r)
        if step == count:
            return
        for j in range(len(x)):
            ahead = 2 * r[j] - before[j] if step else r[j]
            aim[j], before[j], r[j] = x[j] + steps[j] * (ahead - fixed[j]), r[j], 0.0
        for q in range(len(limits)):
            for j in range(len(x) if multipliers[q] else 0):
                aim[j] -= multipliers[q] * steps[j] * table[q, j]
        _fit(aim, steps, table, limits, multipliers)
        for j in range(len(x)):
            x[j] = min(max(aim[j], 0.0), 1.0)
            xs[1, j] += x[j] / count
