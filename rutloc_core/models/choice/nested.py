"""Nested logit: a logit choice of a nest, and then a sharper one among its sites."""

from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.models.choice.logit import least_costs, log_sum, utilities
from rutloc_core.models.choice.protocol import Flows, Offer, Switched, without_each
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.instance import Instance


def flows(opened: Offer) -> Flows:
    least, nests = least_costs(opened), np.unique(opened.nests)
    utility, outside = utilities(opened, least)
    levels, within = _within_nests(opened, utility, nests)
    level, across = log_sum(levels, outside)
    shares = within * across[:, nests.searchsorted(opened.nests)]
    return Flows((least - level / opened.alpha)[:, 0], shares)


def switched(opened: Offer, closed: Offer) -> Switched:
    least, mu = least_costs(opened), opened.dissimilarity
    utility, outside = utilities(opened, least)
    nests = np.union1d(opened.nests, closed.nests)
    levels = _within_nests(opened, utility, nests)[0]
    others, closing = without_each(np.logaddexp, levels, outside), np.empty_like(utility)
    for k, nest in enumerate(nests):
        members = opened.nests == nest
        rest = without_each(np.logaddexp, utility[:, members] / mu, np.full_like(least, -np.inf))
        closing[:, members] = np.logaddexp(mu * rest, others[:, [k]])
    own = nests.searchsorted(closed.nests)
    joined = mu * np.logaddexp(levels[:, own] / mu, utilities(closed, least)[0] / mu)
    found = log_sum(levels, outside)[0], closing, np.logaddexp(joined, others[:, own])
    return Switched(*(-level / opened.alpha for level in found))


def merged(instance: Instance, theirs: Mask) -> Instance:
    """A competitor shares a nest with other sites, so it stays a site, outside the count."""
    was, extra, sites = instance.constraints, int(theirs.sum()), len(theirs)
    count = Row.count(sites, was.min_count + extra, min(was.max_count + extra, sites))
    rules = Constraints(was.required | theirs, was.forbidden & ~theirs, (count, *was.rows[1:]))
    return replace(instance, constraints=rules)


def _within_nests(offer: Offer, utility: Floats, nests: Indices) -> tuple[Floats, Floats]:
    """Zones by these nests: μ log Σ f^(1/μ). And each site's share of its nest."""
    levels, shares = np.empty((len(utility), len(nests))), np.empty_like(utility)
    mu, nothing = offer.dissimilarity, np.full((len(utility), 1), -np.inf)
    for k, nest in enumerate(nests):
        members = offer.nests == nest
        # Measured from the nest's best site: a tiny μ would magnify the rounding of any other.
        best = np.nan_to_num(utility[:, members].max(1, keepdims=True, initial=-np.inf), neginf=0.0)
        with np.errstate(over="ignore"):
            level, shares[:, members] = log_sum((utility[:, members] - best) / mu, nothing)
        levels[:, [k]] = best + mu * level
    return levels, shares
