"""A plan with a fixed number of sites, and what opening or closing each site would change."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, UInt32s
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.problem.costs import SparseCosts


class Cover(NamedTuple):
    starts: Indices
    """Zone i is covered by sites[starts[i] : starts[i + 1]]."""
    sites: UInt32s
    site_starts: Indices
    zones: UInt32s
    weights: Floats
    plan: Mask
    counts: UInt32s
    """How many open sites cover each zone."""
    owners: UInt32s
    """Their numbers, joined by exclusive or: where there is just one, that one."""
    scores: Floats
    """The weight that a closed site would add, or that an open site alone covers."""


def cover_of(reach: SparseCosts, weights: Floats, start: Mask, count: int) -> Cover:
    """From these sites, with greedy steps to the count. It must not pass the number of sites."""
    by_site, (zones, sites) = reach.transposed(), reach.shape
    cover = Cover(
        reach.starts.copy(),
        reach.sites.astype(np.uint32),
        by_site.starts,
        by_site.sites.astype(np.uint32),
        weights.copy(),
        np.zeros(sites, bool),
        np.zeros(zones, np.uint32),
        np.zeros(zones, np.uint32),
        by_site.by_zone(np.add, weights[by_site.sites]),
    )
    move_to(cover, start.copy(), count)
    return cover


@inner
def credit(cover: Cover, zone: int, weight: float) -> None:
    """Add to the score of every site that covers this zone."""
    sites, scores = cover.sites, cover.scores
    for k in range(cover.starts[zone], cover.starts[zone + 1]):
        scores[sites[k]] += weight


@inner
def toggle(cover: Cover, site: int) -> int:
    """Open or close the site. Return the number of pairs read."""
    opens, kept = not cover.plan[site], cover.scores[site]
    zones, counts, owners, weights = cover.zones, cover.counts, cover.owners, cover.weights
    cover.plan[site], work = opens, cover.site_starts[site + 1] - cover.site_starts[site]
    for k in range(cover.site_starts[site], cover.site_starts[site + 1]):
        i = zones[k]
        others, change = (counts[i], -weights[i]) if opens else (counts[i] - 1, weights[i])
        if others == 0:
            credit(cover, i, change)
            work += cover.starts[i + 1] - cover.starts[i]
        elif others == 1:
            cover.scores[owners[i] if opens else owners[i] ^ site] += change
        counts[i], owners[i] = others + opens, owners[i] ^ site
    cover.scores[site] = kept
    return work


@kernel
def move_to(cover: Cover, plan: Mask, count: int) -> None:
    """Take this plan, and then add the best sites, or drop the worst, until it has the count."""
    opened = 0
    for j in range(len(plan)):
        opened += plan[j]
        if plan[j] != cover.plan[j]:
            toggle(cover, j)
    sign = 1.0 if opened < count else -1.0
    for _ in range(abs(count - opened)):
        best, most = 0, -np.inf
        for j in range(len(plan)):
            if cover.plan[j] == (opened > count) and sign * cover.scores[j] > most:
                best, most = j, sign * cover.scores[j]
        toggle(cover, best)
