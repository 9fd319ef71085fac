"""Annealing on lists of pairs. A move reads only the zones that its two sites reach."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask, UInt32s
from rutloc_core.kernels.compiled import inlined, inner, kernel
from rutloc_core.models.sparse.lists import BEST, LOGSUM

UNSERVED = 1e30
"""What a zone loses, for each unit of its weight, if it has no alternative at all."""
_SINGLE, _FAR = 0.2, 0.05
"""The share of moves that only add or drop a site, and of swaps that go to any site at all."""
_SERIES_LIMIT, _CANCELLING = 0.01, 0.99
"""Up to the first, a series stands for log(1 + x). A term past the second is not subtracted."""


class Network(NamedTuple):
    """Some candidate sites and the zones that reach them, listed both ways."""

    form: int
    starts: Indices
    sites: UInt32s
    strengths: Floats
    site_starts: Indices
    zones: UInt32s
    site_strengths: Floats
    weights: Floats
    base: Floats
    """The strength of what a zone has without these sites. It is finite."""
    fixed: Floats


class Walk(NamedTuple):
    plan: Mask
    first: Floats
    """Each zone's highest strength under the plan, or the sum of them."""
    second: Floats
    """Its next highest. For a sum, scratch space that is kept at 0."""
    owner: Indices
    """The site with the highest."""
    excess: Floats
    """By how much the plan passes each row's limit."""


@inner
def _look(net: Network, walk: Walk, i: int) -> None:
    """Work out a zone afresh."""
    first, second, owner = net.base[i], net.base[i] if net.form == BEST else 0.0, -1
    for k in range(net.starts[i], net.starts[i + 1]):
        if walk.plan[net.sites[k]]:
            if net.form != BEST:
                first += net.strengths[k]
            elif owner < 0:
                first, owner = net.strengths[k], net.sites[k]
            else:
                second = net.strengths[k]
                break
    walk.first[i], walk.second[i], walk.owner[i] = first, second, owner


@inlined
def _rise(form: int, total: float, change: float, base: float) -> float:
    after = max(total + change, base) if total + change > 1e-9 * total else base
    if form != LOGSUM:
        return 1 / total - 1 / after
    if min(total, after) == 0:
        return UNSERVED * (np.sign(after) - np.sign(total))
    ratio = change / total
    if abs(ratio) < _SERIES_LIMIT:
        return ratio * (1 - ratio * (0.5 - ratio / 3))
    return np.log(after / total)


@inner
def _gain(net: Network, walk: Walk, added: int, dropped: int) -> float:
    """What travel gains if one site opens and another closes. Either may be -1."""
    gain, first, second = 0.0, walk.first, walk.second
    new = range(net.site_starts[max(added, 0)], net.site_starts[added + 1])
    old = range(net.site_starts[max(dropped, 0)], net.site_starts[dropped + 1])
    if net.form == BEST:
        for k in new:
            i = net.zones[k]
            now = second[i] if walk.owner[i] == dropped else first[i]
            gain += net.weights[i] * max(net.site_strengths[k] - now, 0.0)
        for k in old:
            i = net.zones[k]
            gain += net.weights[i] * (second[i] - first[i]) if walk.owner[i] == dropped else 0.0
        return gain
    for k in new:
        second[net.zones[k]] = net.site_strengths[k]
    for k in old:
        i = net.zones[k]
        change, second[i] = second[i] - net.site_strengths[k], 0.0
        gain += net.weights[i] * _rise(net.form, first[i], change, net.base[i])
    for k in new:
        i = net.zones[k]
        gain += net.weights[i] * _rise(net.form, first[i], second[i], net.base[i])
        second[i] = 0.0
    return gain


@inner
def _toggle(net: Network, walk: Walk, j: int) -> None:
    opens = walk.plan[j] = not walk.plan[j]
    for k in range(net.site_starts[j], net.site_starts[j + 1]):
        i, f = net.zones[k], net.site_strengths[k]
        if net.form != BEST and (opens or f < _CANCELLING * walk.first[i]):
            walk.first[i] += f if opens else -f
        elif net.form != BEST or f >= walk.second[i]:
            _look(net, walk, i)


@inlined
def _fine(excess: float, multiplier: float, strictness: float) -> float:
    """What a row costs. While it is lenient, the plan may pass it at its multiplier or so."""
    if excess > 0:
        return (multiplier + strictness) * excess
    return max(multiplier - strictness, 0.0) * excess


@kernel
def begin(net: Network, walk: Walk) -> None:
    for i in range(len(walk.first)):
        _look(net, walk, i)


@inner
def _neighbour(net: Network, j: int, random: np.random.Generator) -> int:
    """A site that some zone near this one likes too."""
    first, count = net.site_starts[j], net.site_starts[j + 1] - net.site_starts[j]
    if count == 0:
        return j
    k = first + int(random.random() * count)
    for _ in range(3):
        other = first + int(random.random() * count)
        k = other if net.site_strengths[other] > net.site_strengths[k] else k
    i = net.zones[k]
    length = min(net.starts[i + 1] - net.starts[i], 24)
    return int(net.sites[net.starts[i] + int(random.random() ** 2 * length)])


@kernel
def sweep(
    net: Network,
    walk: Walk,
    terms: Floats2D,
    multipliers: Floats,
    temperature: float,
    strictness: float,
    random: np.random.Generator,
) -> None:
    """Try two moves for each candidate. `terms` is sites by rows, and ends with zeros."""
    sites = len(walk.plan)
    opened = np.flatnonzero(walk.plan)
    for _ in range(2 * sites):
        added, dropped, place = int(random.random() * sites), -1, int(random.random() * len(opened))
        if len(opened) and random.random() > _SINGLE:
            dropped = opened[place]
            added = _neighbour(net, dropped, random) if random.random() > _FAR else added
            if walk.plan[added] or not walk.plan[dropped]:
                continue
        elif walk.plan[added]:
            added, dropped = -1, added
        gain = _gain(net, walk, added, dropped) - net.fixed[added] + net.fixed[dropped]
        for q in range(len(multipliers)):
            after = walk.excess[q] + terms[added, q] - terms[dropped, q]
            gain += _fine(walk.excess[q], multipliers[q], strictness)
            gain -= _fine(after, multipliers[q], strictness)
        if gain >= 0 or gain > temperature * np.log(random.random()):
            for q in range(len(multipliers)):
                walk.excess[q] += terms[added, q] - terms[dropped, q]
            if added >= 0:
                _toggle(net, walk, added)
            if dropped >= 0:
                _toggle(net, walk, dropped)
            if min(added, dropped) >= 0:
                opened[place] = added
