"""The best x for given site values under a node's regions, counts and budget, with its prices."""

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.subgradient import rows
from rutloc_core.kernels.compiled import inner

Room = tuple[int, int, int, int, float]
"""A node's free sites and regions, the least and most sites to add, and the budget left."""


@inner
def _largest(sites: Floats, size: int, rank: int) -> float:
    """The value with `rank` others before it among the first `size` of the scratch row."""
    here, other = rows.HEAP, rows.HEAP + 1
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
def _by_count(sites: Floats, roster: Indices, row: np.int64, room: Room) -> tuple[float, float]:
    """Choose by the values in `row`, whatever the budget. Return their sum and the price λ."""
    free, regions, least, most, _ = room
    values, x = sites[row], sites[rows.CHOSEN]
    count, value = 0.0, 0.0
    for place in range(free):
        x[place] = values[place] > 0
        count += values[place] > 0
        value += max(values[place], 0.0)
    if regions:
        for label in range(regions + 1):
            roster[rows.LEADER, label] = -1
        for place in range(free):
            label = roster[rows.REGION, place]
            if label > 0:
                leader = roster[rows.LEADER, label]
                if leader < 0 or values[place] > values[leader]:
                    roster[rows.LEADER, label] = place
        for label in range(1, regions + 1):
            leader = roster[rows.LEADER, label]
            count += 1 - x[leader]
            value += min(values[leader], 0.0)
    price = 0.0
    if not least <= count <= most:
        wanted = (most if count > most else least) - regions
        for place in range(free):
            sites[rows.HEAP, place] = values[place]
        for label in range(1, regions + 1):
            sites[rows.HEAP, roster[rows.LEADER, label]] = -np.inf
        price = _largest(sites, free, max(wanted - 1, 0))
        price = max(price, 0.0) if count > most else min(price, 0.0)
        value, tied = price * (wanted + regions), wanted
        for place in range(free):
            x[place] = values[place] > price
            tied -= values[place] > price
            value += max(values[place] - price, 0.0)
        for label in range(1, regions + 1):
            leader = roster[rows.LEADER, label]
            tied += x[leader] > 0
            value += min(values[leader] - price, 0.0)
            x[leader] = 1.0
        for place in range(free):
            if values[place] == price and x[place] == 0 and tied > 0:
                x[place] = 1.0
                tied -= 1
    for label in range(1, regions + 1):
        x[roster[rows.LEADER, label]] = 1.0
    return value, price


@inner
def select(sites: Floats, roster: Indices, room: Room) -> tuple[float, float, float]:
    """Fill the row CHOSEN from the row WORTH. Return the x's value and the prices λ and ν.

    As a function of ν, the value is the upper envelope of one line for each whole choice. The
    search keeps a choice that is over the budget and one that is under, and tries the ν at which
    their lines cross. It ends with the mix of the two that spends the budget exactly.
    """
    free, left = room[0], room[4]
    value, count_price = _by_count(sites, roster, np.int64(rows.WORTH), room)
    if left == np.inf:
        return value, count_price, 0.0
    price, over_worth, over_excess, under_worth, under_excess = 0.0, 0.0, 0.0, 0.0, 0.0
    for turn in range(40):
        worth, excess = 0.0, -left
        for place in range(free):
            worth += sites[rows.CHOSEN, place] * sites[rows.WORTH, place]
            excess += sites[rows.CHOSEN, place] * sites[rows.BUILD, roster[rows.SITE, place]]
        if turn == 0 and excess <= 0:
            return value, count_price, 0.0
        if turn == 1 and excess > 0:  # even the cheapest choice is too dear
            price = -rows.LOWEST / excess
            return rows.LOWEST, count_price * price, price
        gain = worth - over_worth - price * (excess - over_excess)
        if turn == 39 or (turn > 1 and gain <= 1e-12 * (abs(worth) + abs(over_worth))):
            break
        for place in range(free):
            sites[rows.OVER if excess > 0 else rows.UNDER, place] = sites[rows.CHOSEN, place]
        if excess > 0:
            over_worth, over_excess = worth, excess
        else:
            under_worth, under_excess = worth, excess
        price = max((over_worth - under_worth) / (over_excess - under_excess), 0.0) if turn else 1.0
        for place in range(free):  # the first turn looks for the cheapest choice
            spend = price * sites[rows.BUILD, roster[rows.SITE, place]]
            sites[rows.PRICED, place] = (sites[rows.WORTH, place] if turn else 0.0) - spend
        value, count_price = _by_count(sites, roster, np.int64(rows.PRICED), room)
    mix = under_excess / (under_excess - over_excess)
    for place in range(free):
        under = sites[rows.UNDER, place]
        sites[rows.CHOSEN, place] = under + mix * (sites[rows.OVER, place] - under)
    return value + price * left, count_price, price
