"""Each zone's sites as a list, the best first, and the sums that sparse models take over them.

A zone's level under a plan is what its open alternatives give it together. By the model's `form`:

    BEST    the highest utility u
    LOGSUM  log Σ exp(u)
    SHARE   S / (1 + S), with S = Σ exp(u)
"""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Int32s, Mask
from rutloc_core.kernels.compiled import inner, kernel

BEST, LOGSUM, SHARE = range(3)


class Lists(NamedTuple):
    form: int
    starts: Indices
    """Zone i has the pairs from starts[i] up to starts[i + 1]."""
    sites: Int32s
    utility: Floats
    weights: Floats
    outside: Floats
    """The utility of each zone's outside option. Under SHARE it is -inf."""


@kernel
def rank(starts: Indices, sites: Int32s, utility: Floats) -> None:
    """Put each zone's pairs in order, the best first. This is Shell's sort."""
    for i in range(len(starts) - 1):
        first, last, gap = starts[i], starts[i + 1], 1
        while 3 * gap < last - first:
            gap = gap * 9 // 4 + 2
        while gap:
            for k in range(first + gap, last):
                site, u, at = sites[k], utility[k], k
                while at - gap >= first and utility[at - gap] < u:
                    sites[at], utility[at], at = sites[at - gap], utility[at - gap], at - gap
                sites[at], utility[at] = site, u
            gap = 0 if gap == 1 else max((gap - 1) * 4 // 9, 1)


@inner
def joined(lists: Lists, zone: int, plan: Mask, but: int) -> float:
    """The utility of the plan's sites, less one, together with the outside option."""
    top, rest = lists.outside[zone], 0.0
    for k in range(lists.starts[zone], lists.starts[zone + 1]):
        if plan[lists.sites[k]] and lists.sites[k] != but:
            u = lists.utility[k]
            if lists.form == BEST:
                return max(u, top)
            rest = rest + np.exp(u - top) if u <= top else (rest + 1) * np.exp(top - u)
            top = max(top, u)
    return top + np.log1p(rest)


@inner
def level(form: int, utility: float) -> float:
    return 1 / (1 + np.exp(-utility)) if form == SHARE else utility


@kernel
def levels(lists: Lists, plan: Mask) -> Floats:
    found = np.empty(len(lists.weights))
    for i in range(len(found)):
        found[i] = level(lists.form, joined(lists, i, plan, -1))
    return found


@kernel
def gains(lists: Lists, plan: Mask, penalty: float) -> Floats:
    """What each site adds to Σ weight · level. Serving a zone with nothing else gains `penalty`."""
    found, form = np.zeros(len(plan)), lists.form
    for i in range(len(lists.weights)):
        now, weight, first = joined(lists, i, plan, -1), lists.weights[i], True
        for k in range(lists.starts[i], lists.starts[i + 1]):
            j, u = lists.sites[k], lists.utility[k]
            if form == BEST and not first:
                break
            low, high = now, now
            if not plan[j]:
                high = max(u, now) + (0.0 if form == BEST else np.log1p(np.exp(-abs(u - now))))
            elif first:  # taking the best site's term off the sum could cancel
                low, first = joined(lists, i, plan, j), False
            else:
                low = now + np.log1p(-np.exp(u - now))
            served = form == SHARE or low > -np.inf
            found[j] += weight * level(form, high) - (
                weight * level(form, low) if served else -penalty
            )
    return found
