"""The multinomial logit model (59). Costs are measured from each zone's least, to keep digits."""

from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.models.choice.offers import offers
from rutloc_core.models.choice.protocol import Flows, Offer, Switched
from rutloc_core.problem.instance import Instance

_FAR = 1e3
"""α times a cost at which rounding it moves a share by 1e-13."""


def flows(opened: Offer) -> Flows:
    least = least_costs(opened)
    level, shares = log_sum(*utilities(opened, least))
    return Flows((least - level / opened.alpha)[:, 0], shares)


def switched(opened: Offer, closed: Offer) -> Switched:
    least = least_costs(opened)
    utility, outside = utilities(opened, least)
    now, shares = log_sum(utility, outside)
    closing = np.broadcast_to(outside, utility.shape)
    if utility.shape[1] > 1:
        with np.errstate(divide="ignore"):
            closing = now + np.log1p(-shares)
        best = np.arange(len(now)), utility.argmax(axis=1)  # taking its share off could cancel
        utility[best] = -np.inf
        closing[best] = log_sum(utility, outside)[0][:, 0]
    adding = np.logaddexp(now, utilities(closed, least)[0])
    return Switched(*(-level / opened.alpha for level in (now, closing, adding)))


def merged(instance: Instance, theirs: Mask) -> Instance:
    """The competitors become part of each zone's outside option."""
    outside = np.empty(len(instance.demand))
    for [offer] in offers(instance, theirs):
        outside[offer.zones] = flows(offer).expected_costs
    return replace(instance, costs=instance.costs.without(theirs), outside_costs=outside)


def nearer(instance: Instance, theirs: Mask) -> Instance:
    """The same choices, in costs that are small enough to merge without a loss of digits.

    A zone that is far from all competitors has its costs measured from the nearest of them.
    """
    rivals = instance.costs.least(theirs & (instance.attractiveness > 0))
    least = np.nan_to_num(np.minimum(rivals, instance.outside_costs), posinf=0.0)
    shift = np.where(instance.alpha * np.abs(least) > _FAR, least, 0.0)
    if not shift.any():
        return instance
    costs = instance.costs.map(lambda costs, zone, _: costs - shift[zone])
    return replace(instance, costs=costs, outside_costs=instance.outside_costs - shift)


def least_costs(offer: Offer) -> Floats:
    """A column: the cost of each zone's cheapest alternative, or 0 if it has none."""
    least = offer.costs.min(axis=1, keepdims=True, where=offer.attractiveness > 0, initial=np.inf)
    return np.nan_to_num(np.minimum(least, offer.outside_costs), posinf=0.0)


def utilities(offer: Offer, least: Floats) -> tuple[Floats, Floats]:
    """log f of the sites, and of the outside option."""
    with np.errstate(divide="ignore"):
        utility = np.log(offer.attractiveness) - offer.alpha * (offer.costs - least)
    return utility, offer.alpha * (least - offer.outside_costs)


def log_sum(utility: Floats, other: Floats) -> tuple[Floats, Floats]:
    """log Σ exp over each row and another column, and each of the row's terms as a share of it."""
    top = np.maximum(utility.max(axis=1, keepdims=True, initial=-np.inf), other)
    level = np.nan_to_num(top, neginf=0.0)
    f = np.exp(utility - level)
    sums = np.maximum(f.sum(axis=1, keepdims=True) + np.exp(other - level), 1.0)
    return top + np.log(sums), f / sums
