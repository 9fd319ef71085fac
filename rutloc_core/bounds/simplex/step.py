"""The dual half of a pivot: move t so as to mend one infeasibility, until something blocks."""

import numpy as np

from rutloc_core.bounds.simplex.tableau import Lists, Point, Work
from rutloc_core.kernels.compiled import borrowing

ZERO = 1e-10
"""An entry of the inverse below this is rounding."""
_LEAST_PIVOT = 1e-6


@borrowing
def next_breakpoint(lists: Lists, entry: int, first: int, end: int, rising: bool) -> int:
    """The other side of the run of equal costs that begins at `entry`, or that ends there."""
    cost = lists.cost[entry if rising else entry - 1]
    while rising and entry < end and lists.cost[entry] == cost:
        entry += 1
    while not rising and entry > first and lists.cost[entry - 1] == cost:
        entry -= 1
    return entry


@borrowing
def _line_reach(lists: Lists, point: Point, i: int, speed: float, noise: float) -> float:
    """The noise settles a tie for the larger pivot, here and for a site."""
    if abs(speed) < _LEAST_PIVOT:
        return np.inf
    cost = lists.cost[point.below[i] if speed > 0 else point.below[i] - 1]
    return float((cost - point.t[i]) / speed + noise / abs(speed))


@borrowing
def _site_reach(point: Point, j: int, slope: float, noise: float) -> float:
    towards = slope if point.x[j] > 0.5 else -slope
    if towards < _LEAST_PIVOT or point.site_slot[j] >= 0 or point.low[j] == point.high[j]:
        return np.inf
    return float(noise / towards - point.d[j] / slope)


@borrowing
def _tilt(
    lists: Lists,
    point: Point,
    work: Work,
    first: int,
    end: int,
    speed: float,
    done: float,
    size: int,
) -> int:
    """From the length `done` on, a line of that speed covers these entries too."""
    for entry in range(np.uint64(first), np.uint64(end)):
        j, change = np.uint64(lists.site[entry]), speed * lists.term[entry]
        work.touched[size] = j
        size += not work.is_touched[j]
        work.is_touched[j] = True
        work.slope[j] -= change
        point.d[j] += change * done
    return size


@borrowing
def advance(
    lists: Lists, point: Point, work: Work, lines: int, noise: float, longest: float
) -> tuple[float, int, int, float]:
    """Move the first `lines` of `work.moving`, past any breakpoints of sites that are shut.

    Return the step's length, the line or else the site that blocks it, and that one's speed or
    slope. If neither does, both are -1 and the length is `longest`.
    """
    size, done = int(np.int64(0)), 0.0  # for a plain 0, Numba would compile `_tilt` twice
    for place in range(lines):
        i, speed = work.moving[place], work.speed[place]
        work.reach[place] = _line_reach(lists, point, i, speed, noise)
        size = _tilt(lists, point, work, lists.start[i], point.below[i], speed, done, size)
    site, site_reach, stale = -1, np.inf, True
    while True:
        if stale:
            site, site_reach, stale = -1, np.inf, False
            for place in range(np.uint64(size)):
                j = work.touched[place]
                reach = _site_reach(point, j, work.slope[j], noise)
                if reach < site_reach:
                    site, site_reach = j, reach
        nearest, reach = -1, site_reach
        for place in range(lines):
            if work.reach[place] < reach:
                nearest, reach = place, work.reach[place]
        if nearest < 0:
            line, rate = -1, work.slope[site]
            done = max(done, -point.d[site] / rate) if site >= 0 else max(done, longest)
            break
        line, rate = work.moving[nearest], work.speed[nearest]
        done, here, start = max(done, reach - noise / abs(rate)), point.below[line], lists.start
        there = next_breakpoint(lists, here, start[line], start[line + 1], rate > 0)
        first, end = min(here, there), max(here, there)
        blocked = there == start[line]
        for entry in range(first, end):
            blocked |= point.x[lists.site[entry]] != 0 or point.site_slot[lists.site[entry]] >= 0
        if blocked:
            site = -1
            break
        size = _tilt(lists, point, work, first, end, abs(rate), done, size)
        point.below[line] = point.through[line] = there
        work.reach[nearest] = _line_reach(lists, point, line, rate, noise)
        for entry in range(first, end):
            j = lists.site[entry]
            reach, stale = _site_reach(point, j, work.slope[j], noise), stale or j == site
            if reach < site_reach:
                site, site_reach = j, reach
    for place in range(lines):
        i = work.moving[place]
        t = min(point.t[i] + done * work.speed[place], lists.cost[point.below[i]])
        least = lists.cost[point.below[i] - 1] if point.below[i] > lists.start[i] else t
        point.t[i] = max(t, least)
    for place in range(np.uint64(size)):
        j = work.touched[place]
        point.d[j] += done * work.slope[j]
        work.slope[j], work.is_touched[j] = 0.0, False
    return done, line, site, rate
