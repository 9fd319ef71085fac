"""First cost shares: each district's part of what the capped bound credits to each site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.districts.district import instance_of, is_smooth, model_of, reached
from rutloc_core.districts.records import Record, by_site
from rutloc_core.districts.terms import Terms
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE

_LEAST_FRACTION = 1e-6
"""A district pays nothing for a site of which it would pay less than this fraction."""
_LISTED_DEPTH = 2.0
"""Under `nearest`, a zone looks this many times its own and the mean way beyond its best site."""


class Measures(NamedTuple):
    sites: Indices
    credits: Floats
    """Σ P h over the district's zones."""
    interest: Floats
    """The same spread a little further, so that it is not 0 for any site that could matter."""
    factor: Floats
    """Sites by zones. The district's Hessian is about this times its transpose."""


def measured(search: Search, state: States, plan: Mask, record: Record, kind: str) -> Measures:
    rows, limits = instance_of(search).costs.part(record.zones), np.full(len(record.zones), np.inf)
    if not is_smooth(search):
        least = np.nan_to_num(rows.least(), posinf=0.0)
        depth = np.nan_to_num(rows.least(plan) - least, posinf=0.0)
        depth = np.maximum(depth, np.where(record.caps > -1e30, -record.caps, 0.0))
        limits = least + _LISTED_DEPTH * (depth + depth.mean())
    near = reached(rows, limits)
    near[np.argmax(state != CLOSED)] |= not near[state != CLOSED].any()
    sites = np.flatnonzero(near)  # with the closed ones, as caps are measured from the best of all
    model = model_of(search, record.zones, rows, sites, np.zeros(len(sites)))
    h, wide, curvature = Terms(model, state[sites], plan[sites]).capped(kind, record.caps)
    interest = wide @ model.weights
    kept = interest > 0
    factor = wide[kept] * np.sqrt(model.weights * curvature)
    return Measures(
        sites[state[sites] >= FREE][kept], h[kept] @ model.weights, interest[kept], factor
    )


def first_shares(
    records: Sequence[Record], state: States, totals: Floats, whole: bool
) -> tuple[Record, ...]:
    """From records that hold credits as `shares` and interest as `fractions`.

    Each site's shares add up to its total. In a round of one window, the first district takes the
    sites that nobody cares for: a constraint may still open them.
    """
    count, kept = len(state), list[Record]()
    interest = by_site(records, [each.fractions for each in records], count)
    for each in records:
        fractions, credits = each.fractions / interest[each.sites], each.shares
        own = fractions >= _LEAST_FRACTION
        sites, fractions, credits = each.sites[own], fractions[own], credits[own]
        if whole and not kept:
            more = np.flatnonzero((state >= FREE) & (interest == 0))
            places = sites.searchsorted(more)
            sites = np.insert(sites, places, more)
            fractions, credits = np.insert(fractions, places, 1.0), np.insert(credits, places, 0.0)
        kept.append(each._replace(sites=sites, fractions=fractions, shares=credits))
    short = np.maximum(totals - by_site(kept, [each.shares for each in kept], count), 0.0)
    raised = [
        each._replace(shares=each.shares + short[each.sites] * each.fractions) for each in kept
    ]
    return rescaled(raised, totals)


def rescaled(records: Sequence[Record], totals: Floats) -> tuple[Record, ...]:
    """With each site's shares in the same proportions, but adding up to this total."""
    parts = [np.abs(each.shares) + 1e-200 * each.fractions for each in records]
    sums = by_site(records, parts, len(totals))
    return tuple(
        each._replace(shares=part / sums[each.sites] * totals[each.sites])
        for each, part in zip(records, parts, strict=True)
    )
