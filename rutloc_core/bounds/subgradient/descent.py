"""Deflected subgradient steps of Polyak's length on the zones' levels, in float32."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.passes import evaluate, steer
from rutloc_core.bounds.subgradient.selection import Room, select
from rutloc_core.bounds.subgradient.tables import Tables
from rutloc_core.kernels.compiled import borrowing, inner
from rutloc_core.kernels.simd import WIDTH, bits_above, higher, load, store

DONE, PAUSED, BELOW_FLOOR = range(3)
"""How a call ends."""
STEPS, _FIRST, BEST, _CHECKED, _STRIDE, _STALLED, ENTRIES = range(7)
"""The entries of `progress`, which carries a descent from one call to the next."""

_NOISE = 1e-6
"""The share of a bound's terms that float32 may get wrong."""
_CHANCES = 12
"""Windows allowed to a descent that is stuck. They pay on maps, where a branch changes few zones,
and not where every site matters to most zones."""
_LOCAL = 0.4
"""A problem counts as a map if the listed tiles are under this share of all."""
_LEAST_WEIGHT, _SHRINK, _SHRINK_STUCK, _WIDEST_GAP = 0.025, 0.7, 0.75, 0.3
"""The newest x's weight in the mean; two factors on the stride; the furthest aim, as a share."""


class _Schedule(NamedTuple):
    stride: float
    """The first step, as a multiple of Polyak's."""
    growth: float
    """The stride grows by this after a step that lowers the bound."""
    patience: int
    """It shrinks after this many steps that do not."""
    overshoot: float
    """Steps aim below the target by this share of the first gap, or they would never reach it."""
    window: int
    horizon: float
    """Give up unless this many windows of steps, all as good as the last, would close the gap."""
    most_steps: int


_AT_ROOT = _Schedule(1.0, 1.03, 20, 0.0, 100, 6.0, 3000)
_IN_TREE = _Schedule(1.5, 1.0, 8, 0.1, 15, 3.0, 200)


@inner
def start(progress: Floats) -> None:
    progress[STEPS] = progress[_FIRST] = progress[_STALLED] = 0.0
    progress[BEST] = progress[_CHECKED] = np.inf
    progress[_STRIDE] = 1.0


@borrowing
def descend(
    tables: Tables,
    progress: Floats,
    room: Room,
    target: float,
    steps: int,
    root: bool,
    smooth: bool,
) -> int:
    """Take up to that many steps towards a bound of `target`, without its constant terms."""
    singles, sites, indices = tables.singles, tables.sites, tables.indices
    zones, free = singles.shape[1], room.free
    schedule = _AT_ROOT if root else _IN_TREE
    local = WIDTH * indices[rows.START, free] < _LOCAL * free * zones
    chances = _CHANCES if root or smooth or local else 0
    for _ in range(steps):
        by_zones = evaluate(tables, free, smooth)
        by_sites = select(sites, indices, room)[0]
        value, size = by_zones + by_sites, abs(by_zones) + abs(by_sites)
        slopes, norm = steer(tables, free, smooth)
        progress[STEPS] += 1
        step = int(progress[STEPS])
        if step == 1:
            progress[_FIRST] = value
        optimal = slopes == 0
        weight = 1.0 if optimal else max(_LEAST_WEIGHT, 2 / (step + 1))
        for place in range(free):
            mean = sites[rows.MEAN, place]
            sites[rows.MEAN, place] = mean + weight * (sites[rows.CHOSEN, place] - mean)

        progress[_STALLED] += 1
        if value < progress[BEST] or optimal:
            progress[BEST], progress[_STALLED] = value, 0
            progress[_STRIDE] = min(progress[_STRIDE] * schedule.growth, 2.0)
            for i in range(0, zones, WIDTH):
                store(singles, rows.BEST, i, load(singles, rows.LEVEL, i))
        elif progress[_STALLED] >= schedule.patience:
            progress[_STRIDE], progress[_STALLED] = progress[_STRIDE] * _SHRINK, 0
        best = progress[BEST]
        gap = max(best - target, 0.0)
        if not (slopes > 0 and best > target - _NOISE * size) or step >= schedule.most_steps:
            return DONE
        if step % schedule.window == 0:
            if (progress[_CHECKED] - best) * schedule.horizon <= gap:
                # A descent that has hardly left its start may only be striding too far.
                if progress[_FIRST] - best >= gap / 2 or step >= chances * schedule.window:
                    return DONE
                progress[_STRIDE] *= _SHRINK_STUCK
            progress[_CHECKED] = best

        gap += schedule.overshoot * max(progress[_FIRST] - target, 0.0) + _NOISE * size
        if size > 0:  # without an incumbent the target is too far off to aim at
            gap = min(gap, _WIDEST_GAP * size)
        stride = schedule.stride * progress[_STRIDE]
        length, below = stride * (value - best + gap) / max(norm, slopes), 0
        for i in range(0, zones, WIDTH):
            move = load(singles, rows.DIRECTION, i) * load(singles, rows.PACE, i) * length
            level = higher(load(singles, rows.LEVEL, i) - move, load(singles, rows.BASE, i))
            store(singles, rows.LEVEL, i, level)
            below |= bits_above(load(singles, rows.FLOOR, i), level)
        if below:
            return BELOW_FLOOR
    return PAUSED
