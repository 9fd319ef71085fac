"""The capped bound's terms at given caps, over every pair."""

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.kernels.compiled import inlined, kernel
from rutloc_core.models.sparse.lists import BEST, LOGSUM, SHARE, Lists
from rutloc_core.models.sparse.shortlists import strength

LEAST_CAP = 1e-200


@inlined
def credit(form: int, f: float, base: float, cap: float) -> float:
    """h, for a site of strength f. Under SHARE, the base counts the outside option's 1."""
    if form == BEST:
        return max(f - cap, 0.0)
    whole = base + cap
    if form == LOGSUM:
        return f / whole if f <= cap else cap / whole + np.log1p((f - cap) / whole)
    return (min(f, cap) / whole + max(f - cap, 0.0) / (base + f)) / whole


@kernel
def terms(lists: Lists, free: Mask, base: Floats, caps: Floats, r: Floats) -> tuple[float, float]:
    """Add Σ P h to each free site's r. Return Σ P k, and the summed size of its terms.

    Under BEST no cap may be below its zone's base, or below an unlisted site.
    """
    form, constant, size = lists.form, 0.0, 0.0
    for i in range(len(caps)):
        weight, b, cap = lists.weights[i], base[i] + (form == SHARE), caps[i]
        k = cap
        if form == LOGSUM:
            k = np.log(b + cap) - cap / (b + cap)
        elif form == SHARE:
            k = ((base[i] + cap) ** 2 + base[i]) / (b + cap) ** 2
        constant += weight * k
        size += weight * (abs(k) + 2 * (form == LOGSUM))
        for at in range(lists.starts[i], lists.starts[i + 1]):
            if form == BEST and lists.utility[at] <= cap:
                break
            if free[lists.sites[at]]:
                r[lists.sites[at]] += weight * credit(
                    form, strength(form, lists.utility[at]), b, cap
                )
    return constant, size


@kernel
def caps_near(lists: Lists, x: Floats) -> Floats:
    """Caps that roughly suit a relaxed plan, as a start."""
    caps = np.zeros(len(lists.weights))
    for i in range(len(caps)):
        cover = 0.0
        for k in range(lists.starts[i], lists.starts[i + 1]):
            share, u = x[lists.sites[k]], lists.utility[k]
            if lists.form == BEST and cover < 1:
                caps[i], cover = u, cover + share
            elif lists.form != BEST and share > 0:
                caps[i] += share * strength(lists.form, u)
    return caps


@kernel
def overlaps(lists: Lists, centre: int, base: Floats, caps: Floats, shared: Floats) -> None:
    """Fill in how much of the centre's Σ P h each site could supply in its place."""
    form = lists.form
    for i in range(len(caps)):
        first, last, b = lists.starts[i], lists.starts[i + 1], base[i] + (form == SHARE)
        own = 0.0
        for k in range(first, last):
            if lists.sites[k] == centre:
                own = credit(form, strength(form, lists.utility[k]), b, caps[i])
        for k in range(first, last if own > 0 else first):
            other = credit(form, strength(form, lists.utility[k]), b, caps[i])
            shared[lists.sites[k]] += lists.weights[i] * min(own, other)
