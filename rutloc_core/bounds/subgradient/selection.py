"""The best x for given site values under a node's regions and constraints, with its multipliers."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.subgradient import rows
from rutloc_core.kernels.compiled import inner

_ROUNDS = 3


class Room(NamedTuple):
    """What a node leaves to choose."""

    free: int
    regions: int
    least: int
    most: int
    """With `least`: how many sites may be added."""
    table: Floats
    """The rows beside the count."""
    left: Floats
    """Their limits, less the open sites' terms."""
    multipliers: Floats
    """Their multipliers, which `select` fills in."""


@inner
def _largest(sites: Floats, size: int, rank: int) -> float:
    """The value with `rank` others before it among the first `size` of the scratch row."""
    here, other = rows.SCRATCH, rows.OTHER_SCRATCH
    while True:
        pivot, above, below = sites[here, size // 2], 0, 0
        for place in range(size):  # no branch: these comparisons cannot be predicted
            value = sites[here, place]
            sites[here, above] = sites[other, below] = value
            above += value > pivot
            below += value < pivot
        if rank < above:
            size = above
        elif rank < size - below or below == 0:
            return float(pivot)
        else:
            here, other, rank, size = other, here, rank - size + below, below


@inner
def _by_count(sites: Floats, indices: Indices, row: np.int64, room: Room) -> tuple[float, float]:
    """Choose by the values in `row`, whatever the other rows. Return their sum and multiplier."""
    free, regions, least, most = room.free, room.regions, room.least, room.most
    values, x = sites[row], sites[rows.CHOSEN]
    count, value = 0.0, 0.0
    for place in range(free):
        x[place] = values[place] > 0
        count += values[place] > 0
        value += max(values[place], 0.0)
    if regions:
        for label in range(regions + 1):
            indices[rows.LEADER, label] = -1
        for place in range(free):
            label = indices[rows.REGION, place]
            if label > 0:
                leader = indices[rows.LEADER, label]
                if leader < 0 or values[place] > values[leader]:
                    indices[rows.LEADER, label] = place
        for label in range(1, regions + 1):
            leader = indices[rows.LEADER, label]
            count += 1 - x[leader]
            value += min(values[leader], 0.0)
    multiplier = 0.0
    if not least <= count <= most:
        wanted = (most if count > most else least) - regions
        for place in range(free):
            sites[rows.SCRATCH, place] = values[place]
        for label in range(1, regions + 1):
            sites[rows.SCRATCH, indices[rows.LEADER, label]] = -np.inf
        multiplier = _largest(sites, free, max(wanted - 1, 0))
        multiplier = max(multiplier, 0.0) if count > most else min(multiplier, 0.0)
        value, tied = multiplier * (wanted + regions), wanted
        for place in range(free):
            x[place] = values[place] > multiplier
            tied -= values[place] > multiplier
            value += max(values[place] - multiplier, 0.0)
        for label in range(1, regions + 1):
            leader = indices[rows.LEADER, label]
            tied += x[leader] > 0
            value += min(values[leader] - multiplier, 0.0)
            x[leader] = 1.0
        for place in range(free):
            if values[place] == multiplier and x[place] == 0 and tied > 0:
                x[place] = 1.0
                tied -= 1
    for label in range(1, regions + 1):
        x[indices[rows.LEADER, label]] = 1.0
    return value, multiplier


@inner
def _excess(sites: Floats, indices: Indices, room: Room, q: int) -> float:
    """By how much the chosen x passes a row's limit."""
    excess = -room.left[q]
    for place in range(room.free):
        excess += sites[rows.CHOSEN, place] * room.table[q, indices[rows.SITE, place]]
    return excess


@inner
def _charge_row(sites: Floats, indices: Indices, room: Room, q: int) -> tuple[float, float]:
    """Find one row's best multiplier, given the others'. Return what `select` does.

    In the multiplier, the value is the upper envelope of one line for each whole choice. The search
    keeps a choice that is over the limit and one that is under, and tries the multiplier at which
    their lines cross. It ends with the mix of the two that meets the limit exactly.
    """
    free, multipliers, paid = room.free, room.multipliers, 0.0
    multipliers[q] = 0.0
    for place in range(free):
        sites[rows.CHARGED, place] = sites[rows.WORTH, place]
    for other in range(len(multipliers)):
        paid += multipliers[other] * room.left[other]
        for place in range(free if multipliers[other] > 0 else 0):
            term = room.table[other, indices[rows.SITE, place]]
            sites[rows.CHARGED, place] -= multipliers[other] * term
    value, count_multiplier = _by_count(sites, indices, np.int64(rows.CHARGED), room)
    multiplier, over_worth, over_excess, under_worth, under_excess = 0.0, 0.0, 0.0, 0.0, 0.0
    for iteration in range(40):
        worth, excess = 0.0, _excess(sites, indices, room, q)
        for place in range(free):
            worth += sites[rows.CHOSEN, place] * sites[rows.CHARGED, place]
        if (iteration == 0 and excess <= 0) or (iteration > 1 and excess == 0):
            multipliers[q] = multiplier
            return value + paid + multiplier * room.left[q], count_multiplier
        if iteration == 1 and excess > 0:  # even the lightest choice breaks the row
            for other in range(len(multipliers)):
                multipliers[other] = -rows.LOWEST / excess if other == q else 0.0
            return rows.LOWEST, count_multiplier * multipliers[q]
        gain = worth - over_worth - multiplier * (excess - over_excess)
        if iteration == 39 or (iteration > 1 and gain <= 1e-12 * (abs(worth) + abs(over_worth))):
            break
        for place in range(free):
            sites[rows.OVER if excess > 0 else rows.UNDER, place] = sites[rows.CHOSEN, place]
        if excess > 0:
            over_worth, over_excess = worth, excess
        else:
            under_worth, under_excess = worth, excess
        multiplier = (
            max((over_worth - under_worth) / (over_excess - under_excess), 0.0)
            if iteration
            else 1.0
        )
        for place in range(free):  # the first iteration looks for the lightest choice
            charge = multiplier * room.table[q, indices[rows.SITE, place]]
            sites[rows.NET, place] = (sites[rows.CHARGED, place] if iteration else 0.0) - charge
        value, count_multiplier = _by_count(sites, indices, np.int64(rows.NET), room)
    mix = under_excess / (under_excess - over_excess)
    for place in range(free):
        under = sites[rows.UNDER, place]
        sites[rows.CHOSEN, place] = under + mix * (sites[rows.OVER, place] - under)
    multipliers[q] = multiplier
    return value + paid + multiplier * room.left[q], count_multiplier


@inner
def select(sites: Floats, indices: Indices, room: Room) -> tuple[float, float]:
    """Fill the row CHOSEN from the row WORTH. Return the x's value and the count's multiplier.

    Rows are charged one by one, which is exact for a single row, and for rows that share no site.
    """
    value, count_multiplier = _by_count(sites, indices, np.int64(rows.WORTH), room)
    for q in range(len(room.multipliers)):
        room.multipliers[q] = 0.0
    for iteration in range(min(len(room.multipliers), _ROUNDS) * len(room.multipliers)):
        q = iteration % len(room.multipliers)
        excess = _excess(sites, indices, room, q)
        if excess > 0 or (excess < 0 and room.multipliers[q] > 0):
            value, count_multiplier = _charge_row(sites, indices, room, q)
            if value == rows.LOWEST:
                break
    return value, count_multiplier
