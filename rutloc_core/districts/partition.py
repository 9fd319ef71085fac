"""Split the zones into districts, by the demand that a plan's sites share. No map is needed."""

import numpy as np

from rutloc_core.arrays import Floats, Indices

_DIRECTIONS, _TRIES = 4, 12
_CHANCE = 0.3
"""How far chance may scale each link between sites, so that each partition has other borders."""


def partition(pull: Floats, weights: Floats, count: int, random: np.random.Generator) -> Indices:
    """Each zone's district, from 0 up with none empty. `pull` is the plan's sites by zones."""
    shares = pull / np.maximum(pull.sum(axis=0), 1e-300)
    shared = (shares * weights) @ shares.T
    np.fill_diagonal(shared, 0)
    chance = 1 + _CHANCE * random.random(shared.shape)
    shared *= chance * chance.T
    count, tries = min(count, len(shared)), []
    for _ in range(_TRIES if len(shared) < 200 else 1):
        groups = np.zeros(len(shared), np.int64)
        for number, sites in enumerate(_groups(shared, np.arange(len(shared)), count, random)):
            groups[sites] = number
        tries.append(_swapped(shared, groups, count))
    groups = min(tries, key=lambda each: shared[each[:, None] != each].sum())
    owner = ((groups == np.arange(count)[:, None]) @ shares).argmax(axis=0)
    return np.unique(owner, return_inverse=True)[1]


def _swapped(shared: Floats, groups: Indices, count: int) -> Indices:
    """Exchange pairs of sites between groups, for as long as that cuts fewer links."""
    for _ in groups:
        links = (shared @ (groups[:, None] == np.arange(count)))[:, groups]
        moving = links - links.diagonal()[:, None]
        gains = moving + moving.T - 2 * shared
        first, second = divmod(int(gains.argmax()), len(groups))
        if not gains[first, second] > 0:
            break
        groups[[first, second]] = groups[[second, first]]
    return groups


def crossing(pull: Floats, weights: Floats, count: int) -> float:
    """The share of demand that would be drawn out of its own district."""
    assignment = partition(pull, weights, count, np.random.default_rng(0))
    trips = pull / np.maximum(pull.sum(axis=0), 1e-300) * weights
    drawn = np.array(
        [trips[:, assignment == owner].sum(axis=1) for owner in range(assignment.max() + 1)]
    )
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
    some = int(random.integers(max(count // 3, 1), count // 2 + 1))
    size = round(len(sites) * some / count)
    orders = (smooth @ random.standard_normal((smooth.shape[1], _DIRECTIONS))).argsort(axis=0).T
    cuts = [links[np.ix_(order[:size], order[size:])].sum() for order in orders]
    order = orders[np.argmin(cuts)]
    return [
        *_groups(shared, sites[order[:size]], some, random),
        *_groups(shared, sites[order[size:]], count - some, random),
    ]
