"""The pairs of a few sites, copied out of the lists for work that reads them many times."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, UInt32s
from rutloc_core.kernels.compiled import inlined, kernel
from rutloc_core.models.sparse.lists import BEST, LOGSUM, SHARE, Lists

_LOWEST_UTILITY = -600.0
_SPARE_PAIRS, _SPARE_SHARE = 2, 0.25
"""Under `nearest` a zone keeps this many pairs below its cap, and this share of those above."""


@inlined
def strength(form: int, utility: float) -> float:
    """What a cap is held against: u or f. A floor on f can only raise a bound."""
    return utility if form == BEST else np.exp(max(utility, _LOWEST_UTILITY))


@kernel
def bases(lists: Lists, opened: Mask) -> Floats:
    """The strength of each zone's open sites and outside option together."""
    form, found = lists.form, np.empty(len(lists.weights))
    for i in range(len(found)):
        base = 0.0 if form == SHARE else lists.outside[i]
        if form == LOGSUM:
            base = strength(form, base) if base > -np.inf else 0.0
        for k in range(lists.starts[i], lists.starts[i + 1]):
            if opened[lists.sites[k]]:
                if form == BEST:
                    base = max(base, lists.utility[k])
                    break
                base += strength(form, lists.utility[k])
        found[i] = base
    return found


class Shortlists(NamedTuple):
    """The pairs whose sites are in play, and the zones that have any. Both are numbered anew."""

    form: int
    zones: Indices
    starts: Indices
    sites: UInt32s
    strengths: Floats
    weights: Floats
    base: Floats
    """Under `nearest`: the lowest cap for which these pairs are all that matter."""


@kernel
def shortlisted(lists: Lists, numbers: Indices, base: Floats, caps: Floats) -> Shortlists:
    """`numbers` is -1 for a site that is not in play."""
    form, count, used = lists.form, 0, 0
    zones, starts = np.empty(len(base), np.int64), np.zeros(len(base) + 1, np.int64)
    weights, lowest = np.empty(len(base)), np.empty(len(base))
    sites, strengths = np.empty(len(lists.sites), np.uint32), np.empty(len(lists.sites))
    for i in range(len(base)):
        floor, spare = base[i] + (form == SHARE), float(_SPARE_PAIRS)
        for k in range(lists.starts[i], lists.starts[i + 1]):
            u, number = lists.utility[k], numbers[lists.sites[k]]
            if form == BEST and u <= base[i]:
                break
            if number >= 0:
                if form == BEST:
                    spare += _SPARE_SHARE if u >= caps[i] else -1.0
                    if spare < 0 and u < strengths[used - 1]:
                        floor = u
                        break
                sites[used], strengths[used] = number, strength(form, u)
                used += 1
        if used > starts[count]:
            zones[count], weights[count], lowest[count] = i, lists.weights[i], floor
            count += 1
            starts[count] = used
    return Shortlists(
        form,
        zones[:count],
        starts[: count + 1],
        sites[:used],
        strengths[:used],
        weights[:count],
        lowest[:count],
    )
