"""The choice of a branch from the relaxed plan."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.tiles import Columns
from rutloc_core.compiled import kernel
from rutloc_core.node import FREE
from rutloc_core.simd import WIDTH, higher, load, lower, repeated, total


@kernel(
    "Tuple((i8, f8))(f4[:, ::1], f4[:, ::1], f8[:, ::1], i8[:, ::1], u4[::1], i8, i2[::1],"
    " f8[::1], f8[::1], b1, i8[::1], f8[::1])"
)
def choose(
    tiles: Singles,
    lanes: Singles,
    sites: Floats,
    index: Indices,
    columns: Columns,
    free: int,
    state: States,
    x: Floats,
    reduced: Floats,
    regions: bool,
    chosen: Indices,
    knobs: Floats,
) -> tuple[int, float]:
    zero = repeated(np.float32(0))
    best, centre, mass, own = -np.inf, 0, 0.0, 0.0
    for j in range(len(x)):
        mass += x[j]
    for place in range(free):
        j = index[rows.SITE, place]
        if state[j] >= FREE:
            gain = zero
            square = zero
            for tile in range(index[rows.START, place], index[rows.START, place + 1]):
                i = columns[tile]
                h = higher(load(tiles, j, i) - load(lanes, rows.BEST, i), 0.0)
                gain += h * load(lanes, rows.WEIGHT, i)
                square += h * h * load(lanes, rows.WEIGHT, i) / load(lanes, rows.PACE, i)
            score = (
                (x[j] + 1e-3)
                * (1 + 1e-3 - x[j]) ** knobs[0]
                * (total(gain) + 1e-30) ** knobs[1]
                * (total(square) + 1e-30) ** knobs[5]
            )
            if score > best or best == -np.inf:
                best, centre, own = score, place, total(gain)
    j = index[rows.SITE, centre]
    chosen[0], size = j, 1
    if not regions or own <= 0:
        return size, mass
    like, near = sites[rows.HEAP], 0
    for place in range(free):
        other = index[rows.SITE, place]
        if state[other] != state[j] or other == j:
            continue
        shared = zero
        gain = zero
        for tile in range(index[rows.START, place], index[rows.START, place + 1]):
            i = columns[tile]
            level = load(lanes, rows.BEST, i)
            h = higher(load(tiles, other, i) - level, 0.0)
            gain += h * load(lanes, rows.WEIGHT, i)
            shared += lower(h, higher(load(tiles, j, i) - level, 0.0)) * load(lanes, rows.WEIGHT, i)
        likeness = total(shared) / max(own, total(gain))
        if likeness > knobs[2]:
            at = near
            while at > 0 and like[at - 1] < likeness:
                like[at], chosen[at + 1] = like[at - 1], chosen[at]
                at -= 1
            like[at], chosen[at + 1] = likeness, other
            near += 1
    held = x[j]
    while size <= near and held + x[chosen[size]] <= max(knobs[3], x[j] + 0.05):
        held += x[chosen[size]]
        size += 1
    members = 0
    for other in range(len(state)):
        members += state[other] == state[j]
    return size - (state[j] > FREE and size == members), mass
