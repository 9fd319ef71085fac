"""Weibit's formulas of choice. An alternative pulls as its cost to the power of -α."""

from dataclasses import replace

import numpy as np

from rutloc_core.models.choice.protocol import Flows, Offer, Switched


def flows(opened):
    pulls = opened.costs**-opened.alpha
    sums = pulls.sum(axis=1, keepdims=True) + opened.outside_costs**-opened.alpha
    return Flows(_cost(sums, opened)[:, 0], pulls / np.where(sums > 0, sums, 1))


def switched(opened, closed):
    pulls, outside = opened.costs**-opened.alpha, opened.outside_costs**-opened.alpha
    now = pulls.sum(axis=1, keepdims=True) + outside
    others = pulls @ (1 - np.eye(pulls.shape[1])) + outside
    sums = (now, others, now + closed.costs**-opened.alpha)
    return Switched(*(_cost(each, opened) for each in sums))


def merged(instance, theirs):
    outside = flows(Offer.of(instance, theirs)).expected_costs
    return replace(instance, costs=instance.costs.without(theirs), outside_costs=outside)


def _cost(sums, offer):
    with np.errstate(divide="ignore"):
        return sums ** (-1 / offer.alpha)
