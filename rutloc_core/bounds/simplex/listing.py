"""Set a node up for the pivots: list the entries that matter, and make x and d agree with t."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Int32s2D
from rutloc_core.bounds.simplex.tableau import PLENTY, Lists, Point, Work
from rutloc_core.kernels.compiled import borrowing, kernel


@kernel
def list_entries(
    lists: Lists,
    point: Point,
    order: Int32s2D,
    ranked: Floats2D,
    outside: Floats,
    weights: Floats,
    spare: Indices,
    table: Floats2D,
    edge: Floats,
) -> bool:
    """List the sites that are basic or not closed. Return False if there is no room for them.

    A zone lists `spare` sites beyond its t. The lines after the zones are the rows of
    `table`. A tight line keeps covered the entries that cost up to its `edge`.
    """
    zones, sites = order.shape
    size = 0
    for i in range(len(point.t)):
        if size + sites >= len(lists.site):
            return False
        lists.start[i], last = size, np.inf
        if i < zones:
            last, left, cost = -weights[i] * outside[i], spare[i], 0.0
            for rank in range(sites):
                j = order[i, rank]
                if point.high[j] > 0 or point.site_slot[j] >= 0:
                    before, cost = cost, -weights[i] * ranked[i, rank]
                    if not cost < last or (left <= 0 and cost > before):
                        last = min(last, cost)
                        break
                    lists.site[size], lists.cost[size], lists.term[size] = j, cost, 1.0
                    size += 1
                    if cost > point.t[i]:
                        left = 0 if point.low[j] > 0 else left - 1
        elif i - zones < len(table):
            for j in range(sites):
                if table[i - zones, j] != 0 and (point.high[j] > 0 or point.site_slot[j] >= 0):
                    lists.site[size], lists.cost[size] = j, 0.0
                    lists.term[size] = table[i - zones, j]
                    size += 1
        lists.site[size], lists.cost[size], lists.term[size] = sites, last, 1.0
        size += 1
        t = point.t[i] = min(point.t[i], last) if i < zones or size > lists.start[i] + 1 else 0.0
        tight, entry = point.line_slot[i] >= 0, lists.start[i]
        while entry < size - 1 and (
            lists.cost[entry] < t or (tight and lists.cost[entry] <= edge[i])
        ):
            entry += 1
        point.below[i] = entry
        while entry < size and not tight and lists.cost[entry] <= t:
            entry += 1
        point.through[i] = entry
    lists.start[len(point.t)] = size
    for j in range(sites + 3):
        lists.site_start[j] = 0
    for entry in range(size):
        lists.site_start[lists.site[entry] + 2] += 1
    for j in range(sites + 2):
        lists.site_start[j + 1] += lists.site_start[j]
    for i in range(len(point.t)):
        for entry in range(lists.start[i], lists.start[i + 1]):
            place = lists.site_start[lists.site[entry] + 1]
            lists.site_start[lists.site[entry] + 1] += 1
            lists.site_entry[place], lists.site_line[place] = entry, i
            lists.site_term[place] = lists.term[entry]
    return True


@borrowing
def _cover(lists: Lists, point: Point) -> float:
    """Sum each line's cover afresh. Return the most by which a tight line misses its need."""
    error = 0.0
    for i in range(len(point.t)):
        cover = 0.0
        for entry in range(lists.start[i], point.below[i]):
            cover += lists.term[entry] * point.x[lists.site[entry]]
        point.inner[i] = cover
        for entry in range(point.below[i], point.through[i]):
            cover += lists.term[entry] * point.x[lists.site[entry]]
        point.outer[i] = cover
        if point.line_slot[i] >= 0:
            error = max(error, abs(cover - point.need[i]))
    return error


@kernel
def refresh(lists: Lists, point: Point, work: Work, fixed: Floats, noise: float) -> float:
    """Work out d and x. Return the bound, or NaN if rounding has spoilt the inverse."""
    bound, sites = 0.0, len(fixed)
    for j in range(sites):
        point.d[j] = fixed[j]
    for i in range(len(point.t)):
        bound += point.need[i] * point.t[i]
        for entry in range(lists.start[i], point.below[i]):
            point.d[lists.site[entry]] -= lists.term[entry] * (point.t[i] - lists.cost[entry])
    point.x[sites] = PLENTY
    for j in range(sites):
        best = point.high[j] if point.d[j] < 0 else point.low[j]
        bound += best * point.d[j]
        if point.site_slot[j] < 0:
            stays = abs(point.d[j]) <= noise and point.low[j] <= point.x[j] <= point.high[j]
            point.x[j] = point.x[j] if stays else best
    _cover(lists, point)
    for slot in range(point.used[0]):
        i = point.slot_line[slot]
        work.row[slot] = point.need[i] - point.inner[i] if i >= 0 else 0.0
    for slot in range(point.used[0]):
        if point.slot_site[slot] >= 0:
            change = 0.0
            for other in range(np.uint64(point.used[0])):
                change += work.inverse[slot, other] * work.row[other]
            point.x[point.slot_site[slot]] += change
    return bound if _cover(lists, point) < 1e-7 else np.nan
