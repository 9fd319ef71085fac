"""Which sites are too near each other, in straight lines."""

from collections.abc import Iterator

import numpy as np

from rutloc.errors import InputError
from rutloc.readers import Tables
from rutloc_core.arrays import Indices, Mask
from rutloc_core.problem.distances import Distances

_MOST_SITES = 10_000
_ROUNDING = 1 - 1e-12
"""Sites at x = 0.1 and x = 0.3 are 0.2 apart."""


def distances_of(tables: Tables | None, option: str) -> Distances:
    if tables is None or tables.site_points is None:
        raise InputError(f"{option} needs the sites' coordinates. Add x and y, or lon and lat.")
    return Distances(tables.site_points, tables.site_points, tables.geographic)


def near_any(distances: Distances, others: Mask, least: float) -> Mask:
    return distances.least(others) < least * _ROUNDING


def cliques(distances: Distances, among: Mask, least: float) -> Iterator[Indices]:
    """Sets of sites that are all too near each other. Every such pair is in one of them.

    Large sets make fewer rows than pairs would, and a stronger bound. Each grows by the site that
    brings most new pairs, until no site can join.
    """
    if len(sites := np.flatnonzero(among)) > _MOST_SITES:
        raise InputError(
            f"--spacing takes up to {_MOST_SITES:,} new sites, and there are {len(sites):,}."
            " Leave some out of the table."
        )
    near = np.zeros((len(sites), len(sites)), bool)
    for run, part in distances.part(sites, sites).within(least).chunks():
        pairs = part.pairs()
        near[run][pairs.zones, pairs.sites] = pairs.costs < least * _ROUNDING
    near |= near.T
    np.fill_diagonal(near, False)
    unlisted = near.copy()
    for first in range(len(sites)):
        while unlisted[first].any():
            members, able = [first], np.flatnonzero(near[first])
            gains = unlisted[first, able].astype(np.int64)
            while len(able):
                members.append(site := int(able[gains.argmax()]))
                stays = near[site, able]
                able = able[stays]
                gains = gains[stays] + unlisted[site, able]
            unlisted[np.ix_(members, members)] = False
            yield sites[np.sort(members)]
