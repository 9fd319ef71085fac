"""Whitaker's fast interchange, on short lists of each zone's nearest sites."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Int32s2D, Mask, UInt32s
from rutloc_core.kernels.compiled import borrowing, kernel
from rutloc_core.problem import moves

_REACH = 4
"""A zone lists the sites that are nearer than this many open ones, or than so many would be if
they were spread evenly: a rounded plan may crowd its sites, which a descent then moves apart."""
_MOST_ENTRIES = 8_000_000


class Lists(NamedTuple):
    """The start of each zone's ranking, and the same pairs by site, with weighted utilities."""

    zone_start: Indices
    site: UInt32s
    ranked: Floats
    site_start: Indices
    zone: UInt32s
    utility: Floats
    fallback: Floats
    """What a zone is taken to get if no listed site is open."""


@kernel
def list_pairs(
    order: Int32s2D,
    ranked: Floats2D,
    weights: Floats,
    outside: Floats,
    penalty: float,
    plan: Mask,
    listed: Mask,
) -> Lists:
    """A walk can open or close only the `listed` sites, which include the plan's."""
    zones, sites = order.shape
    shortest = _REACH * sites // max(plan.sum(), 1)
    longest = min(sites, _MOST_ENTRIES // max(zones, 1) + 1)
    site, by_zone = np.empty(zones * longest, np.uint32), np.empty(zones * longest)
    zone_start, fallback, end = np.zeros(zones + 1, np.int64), np.zeros(zones), 0
    for i in range(zones):
        met, least = 0, max(outside[i], ranked[i, sites - 1])
        last = beyond = ranked[i, 0]
        for rank in range(min(longest + 1, sites)):
            j, beyond = np.uint32(order[i, rank]), ranked[i, rank]
            enough = met >= _REACH and rank >= shortest and beyond < last  # never among equals
            if enough or beyond <= least or rank == longest:
                break
            site[end], by_zone[end] = j, weights[i] * beyond
            end, met, last = end + listed[j], met + plan[j], beyond
        beyond = max(beyond, least)
        zone_start[i + 1], fallback[i] = end, weights[i] * beyond if beyond > -np.inf else -penalty
    start = np.zeros(sites + 2, np.int64)
    for entry in range(end):
        start[site[entry] + 2] += 1
    for each in range(sites):
        start[each + 2] += start[each + 1]
    zone, by_site = np.empty(end, np.uint32), np.empty(end)
    for i in range(zones):
        for entry in range(zone_start[i], zone_start[i + 1]):
            place = start[site[entry] + 1]
            zone[place], by_site[place], start[site[entry] + 1] = i, by_zone[entry], place + 1
    return Lists(zone_start, site, by_zone, start, zone, by_site, fallback)


@borrowing
def _rerank(lists: Lists, plan: Mask, i: int, best: Floats, owner: Indices, loss: Floats) -> int:
    """Find the zone's two best alternatives anew, and update `loss`. Return the work."""
    loss[owner[i]] -= best[i, 0] - best[i, 1]
    first = second = lists.fallback[i]
    site, work = len(plan), 0
    for entry in range(np.uint64(lists.zone_start[i]), np.uint64(lists.zone_start[i + 1])):
        work += 1
        if plan[lists.site[entry]]:
            if site < len(plan):
                second = lists.ranked[entry]
                break
            first, site = lists.ranked[entry], lists.site[entry]
    best[i, 0], best[i, 1], owner[i] = first, second, site
    loss[site] += first - second
    return work


@kernel
def walk(
    lists: Lists,
    fixed: Floats,
    penalty: float,
    table: Floats2D,
    slack: Floats,
    required: Mask,
    tried: Indices,
    allowed: Floats,
    plan: Mask,
    sweeps: int,
    most_work: int,
) -> None:
    """Make the best move that changes each tried site, if it loses no more than is allowed.

    A site may take the place of one that shares a zone with it, or of the least missed of all.
    After a sweep with no move, each unserved zone costs one `penalty` more. If none is, it ends.
    """
    none, zones = len(plan), len(lists.fallback)
    best, owner = np.zeros((zones, 2)), np.zeros(zones, np.int64)
    loss, saved, rivals = np.zeros(none + 1), np.zeros(none + 1), np.zeros(zones + 3, np.int64)
    for j in range(none):
        loss[j] = -fixed[j]
    for i in range(zones):
        _rerank(lists, plan, i, best, owner, loss)
    weakest, work, idle = none, 0, 0
    for step in range(sweeps * len(tried)):
        if idle == len(tried):
            for i in range(zones):
                reaches = lists.zone_start[i] < lists.zone_start[i + 1]
                if owner[i] == none and reaches and lists.fallback[i] <= -penalty:
                    lists.fallback[i] -= penalty
                    work, idle = work + _rerank(lists, plan, i, best, owner, loss), 0
        if work > most_work or idle == len(tried):
            break
        j, idle = tried[step % len(tried)], idle + 1
        added, dropped, most = none, none, -allowed[step % len(tried)]
        if plan[j]:
            weakest = j if weakest == none or loss[j] < loss[weakest] else weakest
            dropped = j if -loss[j] >= most and moves.fits(table, slack, none, j) else none
        else:
            gain, count = -fixed[j], 2
            work += lists.site_start[j + 1] - lists.site_start[j] + 20
            rivals[0], rivals[1] = none, weakest
            for entry in range(lists.site_start[j], lists.site_start[j + 1]):
                i, utility = lists.zone[entry], lists.utility[entry]
                if utility > best[i, 1]:
                    kept = min(utility, best[i, 0])
                    gain += utility - kept
                    rivals[count] = owner[i]
                    count += saved[owner[i]] == 0
                    saved[owner[i]] += kept - best[i, 1]
            for place in range(count):
                out = rivals[place]
                change = gain - loss[out] + saved[out] if out < none else gain
                movable = out == none or not required[out]
                if change >= most and movable and moves.fits(table, slack, j, out):
                    added, dropped, most = j, out, change
            for place in range(count):
                saved[rivals[place]] = 0.0
        weakest = none if dropped == weakest else weakest
        moves.make(table, slack, added, dropped)
        for moved in (added, dropped):
            if moved < none:
                plan[moved], idle = not plan[moved], 0
                for entry in range(lists.site_start[moved], lists.site_start[moved + 1]):
                    if lists.utility[entry] >= best[lists.zone[entry], 1]:
                        work += _rerank(lists, plan, int(lists.zone[entry]), best, owner, loss)
