"""Better plans for `nearest`, by simulated annealing on short lists of each zone's nearest sites.

Each zone keeps its two best open sites, and each open site what closing it would lose. So one pass
over a site's zones prices swapping it for any open site (Whitaker's fast interchange).
"""

from typing import NamedTuple, Self

import numba
import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.bounds.subgradient.recombination import recombined
from rutloc_core.kernels.borrowing import borrowing
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.problem.constraints import Constraints

_REACH = 4
"""A zone lists the sites that are nearer than this many open ones."""
_MOST_ENTRIES = 8_000_000
_RUNS, _STAGES = 3, 24
_SWEEPS = 25
"""How often each site is tried at one temperature, unless that would pass `_STAGE_WORK`."""
_STAGE_WORK = 2_000_000
"""In entries read: about a hundredth of a second."""


class _Lists(NamedTuple):
    """Pairs of a zone and a site, with the zone's weighted utility, in both orders."""

    zone_start: Indices
    site: Indices
    zone_utility: Floats
    site_start: Indices
    zone: Indices
    site_utility: Floats
    fallback: Floats
    """What a zone is taken to get if no listed site is open."""

    @classmethod
    def around(cls, model: Nearest, plan: Mask) -> Self:
        lengths = _lengths(model.order, model.ranked, model.outside, plan)
        zones = np.arange(len(lengths))
        lengths = np.minimum(lengths, max(_MOST_ENTRIES // max(len(zones), 1), 1))
        start, zone = np.append(0, lengths.cumsum()), zones.repeat(lengths)
        rank = np.arange(len(zone)) - start[zone]
        site = model.order[zone, rank].astype(np.int64)
        utility = model.ranked[zone, rank] * model.weights[zone]
        beyond = model.ranked[zones, np.minimum(lengths, model.sites - 1)]
        beyond = np.maximum(np.where(lengths < model.sites, beyond, -np.inf), model.outside)
        fallback = np.full(len(zones), -model.penalty)
        np.multiply(beyond, model.weights, out=fallback, where=beyond > -np.inf)
        by_site = site.argsort(kind="stable")
        site_start = np.append(0, np.bincount(site, minlength=model.sites).cumsum())
        return cls(start, site, utility, site_start, zone[by_site], utility[by_site], fallback)


_LISTS_TYPE = numba.typeof(_Lists(*(np.zeros(1, kind) for kind in "qqdqqdd")))


def improved(model: Nearest, constraints: Constraints, plan: Mask, seed: int, stop: Stop) -> Mask:
    """Search for up to about a second from a feasible plan. Return one that is no worse.

    On a large map a run of annealing ends better in some places and worse in others, so only the
    better parts are kept.
    """
    random, value = np.random.default_rng(seed), feasible_value(model, constraints, plan)
    movable = np.flatnonzero(~(constraints.required | constraints.forbidden))
    if value == -np.inf or not len(movable):
        return plan
    lists, (table, limits) = _Lists.around(model, plan), constraints.inequalities
    moves = min(_SWEEPS * len(movable), _STAGE_WORK // 20)
    # What a typical open site saves in travel sets the temperature.
    savings = (model.increments(plan) + model.fixed_costs)[plan]
    savings = savings[(savings > 0) & (savings < model.penalty / 2)]
    usual = float(np.median(savings)) if len(savings) else 0.0
    for _ in range(_RUNS):
        trial, hottest = plan.copy(), usual * 0.03 * 6 ** random.random()
        for temperature in hottest * np.append(np.geomspace(1, 0.05, _STAGES - 1), 0):
            if stop():
                return plan
            tried = random.choice(movable, moves)
            allowed = temperature * random.standard_exponential(moves)
            slack, required = limits - table @ trial, constraints.required.copy()
            _walk(lists, model.fixed_costs, table, slack, required, tried, allowed, trial)
        for each in (recombined(model, constraints, plan, trial), trial):
            if (found := feasible_value(model, constraints, each)) >= value:
                plan, value = each, found
    return plan


@kernel("i8[::1](i4[:, ::1], f8[:, ::1], f8[::1], b1[::1])")
def _lengths(order: NDArray[np.int32], ranked: Floats, outside: Floats, plan: Mask) -> Indices:
    lengths = np.zeros(len(order), np.int64)
    for i in range(len(order)):
        rank, met, last = 0, 0, np.inf
        while rank < len(plan) and ranked[i, rank] > outside[i]:
            if met >= _REACH and ranked[i, rank] < last:  # a list never ends among equals
                break
            last = ranked[i, rank]
            met += plan[order[i, rank]]
            rank += 1
        lengths[i] = rank
    return lengths


@borrowing
def _rerank(lists: _Lists, plan: Mask, i: int, best: Floats, owner: Indices, loss: Floats) -> int:
    """Find the zone's two best alternatives anew, and update `loss`. Return the work."""
    loss[owner[i]] -= best[i, 0] - best[i, 1]
    first = second = lists.fallback[i]
    site, work = len(plan), 0
    for entry in range(np.uint64(lists.zone_start[i]), np.uint64(lists.zone_start[i + 1])):
        work += 1
        if plan[lists.site[entry]]:
            if site < len(plan):
                second = lists.zone_utility[entry]
                break
            first, site = lists.zone_utility[entry], lists.site[entry]
    best[i, 0], best[i, 1], owner[i] = first, second, site
    loss[site] += first - second
    return work


@borrowing
def _fits(table: Floats, slack: Floats, added: int, dropped: int) -> bool:
    """Whether the move keeps every row. A site past the last is none."""
    fits, sites = True, table.shape[1]
    for q in range(len(slack)):
        change = table[q, added] if added < sites else 0.0
        fits &= change - (table[q, dropped] if dropped < sites else 0.0) <= slack[q]
    return fits


@kernel(
    "void(Lists, f8[::1], f8[:, ::1], f8[::1], b1[::1], i8[::1], f8[::1], b1[::1])",
    Lists=_LISTS_TYPE,
)
def _walk(
    lists: _Lists,
    fixed: Floats,
    table: Floats,
    slack: Floats,
    required: Mask,
    tried: Indices,
    allowed: Floats,
    plan: Mask,
) -> None:
    """Make the best move that changes each tried site, if it loses no more than is allowed.

    A site may take the place of one that shares a zone with it, or of the least missed of all.
    """
    none, zones = len(plan), len(lists.fallback)
    best, owner = np.zeros((zones, 2)), np.zeros(zones, np.int64)
    loss, saved, rivals = np.zeros(none + 1), np.zeros(none + 1), np.zeros(zones + 2, np.int64)
    for j in range(none):
        loss[j] = -fixed[j]
    for i in range(zones):
        _rerank(lists, plan, i, best, owner, loss)
    weakest, work = none, 0
    for turn in range(len(tried)):
        if work > _STAGE_WORK:
            break
        j = tried[turn]
        added, dropped, most = none, none, -allowed[turn]
        if plan[j]:
            weakest = j if weakest == none or loss[j] < loss[weakest] else weakest
            dropped = j if -loss[j] >= most and _fits(table, slack, none, j) else none
        else:
            gain, count = -fixed[j], 2
            work += lists.site_start[j + 1] - lists.site_start[j] + 20
            rivals[0], rivals[1] = none, weakest
            for entry in range(lists.site_start[j], lists.site_start[j + 1]):
                i, utility = lists.zone[entry], lists.site_utility[entry]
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
                if change >= most and movable and _fits(table, slack, j, out):
                    added, dropped, most = j, out, change
            for place in range(count):
                saved[rivals[place]] = 0.0
        weakest = none if dropped == weakest else weakest
        for moved in (added, dropped):
            if moved < none:
                plan[moved] = not plan[moved]
                for q in range(len(slack)):
                    slack[q] -= table[q, moved] if plan[moved] else -table[q, moved]
                for entry in range(lists.site_start[moved], lists.site_start[moved + 1]):
                    if lists.site_utility[entry] >= best[lists.zone[entry], 1]:
                        work += _rerank(lists, plan, lists.zone[entry], best, owner, loss)
