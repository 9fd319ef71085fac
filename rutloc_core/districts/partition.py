"""Split the zones into districts, by the demand that a plan's sites share. No map is needed."""

import numpy as np

from rutloc_core.arrays import Floats, Indices

_DIRECTIONS = 6
_CHANCE = 0.35
"""How far chance may scale the cut of a split, so that each partition has other borders."""


def partition(pull: Floats, weights: Floats, count: int, random: np.random.Generator) -> Indices:
    """Each zone's district, from 0 up with none empty. `pull` is the plan's sites by zones."""
    shares = pull / np.maximum(pull.sum(axis=0), 1e-300)
    shared = (shares * weights) @ shares.T
    np.fill_diagonal(shared, 0)
    groups = _groups(shared, np.arange(len(shared)), min(count, len(shared)), random)
    home = np.array([shares[group].sum(axis=0) for group in groups]).argmax(axis=0)
    return np.unique(home, return_inverse=True)[1]


def crossing(pull: Floats, weights: Floats, count: int) -> float:
    """The share of demand that would be drawn out of its own district."""
    homes = partition(pull, weights, count, np.random.default_rng(0))
    trips = pull / np.maximum(pull.sum(axis=0), 1e-300) * weights
    drawn = np.array([trips[:, homes == home].sum(axis=1) for home in range(homes.max() + 1)])
    return float(1 - drawn.max(axis=0).sum() / drawn.sum()) if len(drawn) > 1 else 1.0


def _groups(
    shared: Floats, sites: Indices, count: int, random: np.random.Generator
) -> list[Indices]:
    """Cut the sites in two across one of their smoothest directions, and each part again."""
    if count <= 1:
        return [sites]
    links = shared[np.ix_(sites, sites)]
    degree = np.sqrt(links.sum(axis=1) + 1e-9 * links.max() + 1e-300)
    smooth = np.linalg.eigh(links / np.outer(degree, degree))[1][:, -3:] / degree[:, None]
    size = round(len(sites) * (count // 2) / count)
    orders = (smooth @ random.standard_normal((smooth.shape[1], _DIRECTIONS))).argsort(axis=0).T
    cuts = [links[np.ix_(order[:size], order[size:])].sum() for order in orders]
    order = orders[np.argmin(cuts * (1 + _CHANCE * random.random(_DIRECTIONS)))]
    return [
        *_groups(shared, sites[order[:size]], count // 2, random),
        *_groups(shared, sites[order[size:]], count - count // 2, random),
    ]
