"""The dual simplex method, on an explicit inverse of the basis."""

import numpy as np

from rutloc_core.arrays import Floats2D, Indices, Mask
from rutloc_core.bounds.simplex.step import ZERO, advance, next_breakpoint
from rutloc_core.bounds.simplex.tableau import Lists, Point, Work
from rutloc_core.kernels.compiled import borrowing, kernel

OPTIMAL, CUT_OFF, PAUSED, INFEASIBLE, FULL = range(5)
"""How a call ends. After INFEASIBLE, t proves it but the basis is spoilt."""
_FEASIBLE = 1e-6
_PAST_CUTOFF = 0.1
"""A step that nothing blocks passes the cutoff by at least this share of it."""


@borrowing
def _most_infeasible(lists: Lists, point: Point) -> tuple[int, int, float]:
    """A line or else a basic site, and by how much its cover or its x must rise."""
    line, site, best, lack = -1, -1, 0.0, 0.0
    for i in range(len(point.t)):
        short, over = point.need[i] - point.outer[i], point.inner[i] - point.need[i]
        if max(short, over) > _FEASIBLE and point.line_slot[i] < 0:
            worse = -over if over > short and point.below[i] > lists.start[i] else max(short, 0.0)
            if worse * worse > best * point.line_norm[i] and abs(worse) > _FEASIBLE:
                line, best, lack = i, worse * worse / point.line_norm[i], worse
    for slot in range(point.used[0]):
        j = point.slot_site[slot]
        if j >= 0:
            short = min(max(point.x[j], point.low[j]), point.high[j]) - point.x[j]
            if short * short > best * point.site_norm[j] and abs(short) > _FEASIBLE:
                line, site, best, lack = -1, j, short * short / point.site_norm[j], short
    return line, site, lack


@borrowing
def _aim(lists: Lists, point: Point, work: Work, line: int, site: int, sign: float) -> int:
    """Fill in `row`, and the lines that move with their speeds. Return how many they are."""
    used, lines, norm = np.uint64(point.used[0]), 0, 1.0
    for slot in range(used):
        work.row[slot] = work.inverse[point.site_slot[site], slot] if site >= 0 else 0.0
    if line >= 0:
        if sign > 0:
            point.below[line], point.inner[line] = point.through[line], point.outer[line]
        else:
            point.through[line], point.outer[line] = point.below[line], point.inner[line]
        for entry in range(lists.start[line], point.below[line]):
            basic, term = point.site_slot[lists.site[entry]], lists.term[entry]
            if basic >= 0:
                for slot in range(used):
                    work.row[slot] += term * work.inverse[np.uint64(basic), slot]
        work.moving[0], work.speed[0], lines = line, sign, 1
    for slot in range(used):
        if abs(work.row[slot]) > ZERO:
            work.moving[lines], work.speed[lines] = point.slot_line[slot], -sign * work.row[slot]
            lines, norm = lines + 1, norm + work.row[slot] ** 2
    if line >= 0:
        point.line_norm[line] = norm
    else:
        point.site_norm[site] = norm
    return lines


@borrowing
def _shift(lists: Lists, point: Point, j: int, change: float) -> None:
    point.x[j] += change
    for place in range(np.uint64(lists.site_start[j]), np.uint64(lists.site_start[j + 1])):
        i, entry = np.uint64(lists.site_line[place]), lists.site_entry[place]
        cover = change * lists.site_term[place]
        point.inner[i] += cover * (entry < point.below[i])
        point.outer[i] += cover * (entry < point.through[i])


@borrowing
def _take_slot(point: Point, owners: Indices, slots: Indices, owner: int) -> int:
    slot = 0
    while owners[slot] >= 0:
        slot += 1
    owners[slot], slots[owner], point.used[0] = owner, slot, max(point.used[0], slot + 1)
    return slot


@borrowing
def _exchange(
    lists: Lists,
    point: Point,
    work: Work,
    lines: int,
    mended: tuple[int, int],
    freed: tuple[int, int],
    pivot: float,
    lack: float,
) -> None:
    """Move x until the infeasibility is mended, and update the basis. Pairs are (line, site)."""
    inverse, used = work.inverse, point.used[0]
    for slot in range(used + 1):
        work.column[slot] = inverse[slot, point.line_slot[freed[0]]] if freed[0] >= 0 else 0.0
    if freed[1] >= 0:
        for place in range(lists.site_start[freed[1]], lists.site_start[freed[1] + 1]):
            i = lists.site_line[place]
            if point.line_slot[i] >= 0 and lists.site_entry[place] < point.below[i]:
                tight, term = np.uint64(point.line_slot[i]), lists.site_term[place]
                for slot in range(np.uint64(used)):
                    work.column[slot] -= term * inverse[slot, tight]
        work.column[_take_slot(point, point.slot_site, point.site_slot, freed[1])] = 1.0
    work.row[used] = 0.0
    if mended[0] >= 0:
        work.row[_take_slot(point, point.slot_line, point.line_slot, mended[0])] = -1.0
    gone, used = point.line_slot[freed[0]] if freed[0] >= 0 else -1, point.used[0]
    for slot in range(used):
        factor = work.column[slot] / pivot
        if abs(work.column[slot]) > ZERO:
            _shift(lists, point, point.slot_site[slot], factor * lack)
            if 8 * lines > used:
                for other in range(np.uint64(used)):
                    inverse[slot, other] -= factor * work.row[other]
            else:
                for place in range(lines):
                    moved = np.uint64(point.line_slot[work.moving[place]])
                    inverse[slot, moved] -= factor * work.row[moved]
            work.changed[slot] = True
        if gone >= 0 and work.column[slot] != 0:
            inverse[slot, gone], work.changed[slot] = 0.0, True
    if gone >= 0:
        point.slot_line[gone] = point.line_slot[freed[0]] = -1
    if mended[1] >= 0:
        j, slot = mended[1], point.site_slot[mended[1]]
        for other in range(np.uint64(used)):
            inverse[slot, other] = 0.0
        point.slot_site[slot] = point.site_slot[j] = -1
        point.x[j] = point.low[j] if lack > 0 else point.high[j]


@borrowing
def _rest(lists: Lists, point: Point, i: int, rising: bool) -> None:
    """Put a line on the breakpoint that it has met."""
    here = point.below[i]
    there = next_breakpoint(lists, here, lists.start[i], lists.start[i + 1], rising)
    point.below[i], point.through[i], cover = min(here, there), max(here, there), 0.0
    point.t[i] = lists.cost[point.below[i]]
    for entry in range(point.below[i], point.through[i]):
        cover += lists.term[entry] * point.x[lists.site[entry]]
    if rising:
        point.outer[i] += cover
    else:
        point.inner[i] -= cover


@kernel
def pivot(
    lists: Lists, point: Point, work: Work, bound: float, cutoff: float, noise: float, most: int
) -> tuple[int, float, int]:
    """Raise the bound by up to `most` pivots. Return how that ends, the bound and their number."""
    for iteration in range(most):
        if bound > cutoff:
            return CUT_OFF, bound, iteration
        line, site, lack = _most_infeasible(lists, point)
        if lack == 0:
            return OPTIMAL, bound, iteration
        if point.used[0] + 2 > len(work.row):
            return FULL, bound, iteration
        sign = 1.0 if lack > 0 else -1.0
        lines = _aim(lists, point, work, line, site, sign)
        longest = (2 * (cutoff - bound) + _PAST_CUTOFF * abs(cutoff) + 1e6 * noise) / abs(lack)
        length, met_line, met_site, rate = advance(lists, point, work, lines, noise, longest)
        bound += length * abs(lack)
        if met_line < 0 and met_site < 0:
            return INFEASIBLE, bound, iteration
        if met_line < 0 or met_line != line:
            freed = (met_line, met_site)
            _exchange(lists, point, work, lines, (line, site), freed, -sign * rate, lack)
        if met_line >= 0:
            _rest(lists, point, met_line, rate > 0)
    return PAUSED, bound, most


@kernel
def copy_changed(source: Floats2D, copy: Floats2D, changed: Mask, used: int) -> None:
    for slot in range(used):
        for other in range(np.uint64(used if changed[slot] else 0)):
            copy[slot, other] = source[slot, other]
        changed[slot] = False
