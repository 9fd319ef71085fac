"""Everyone takes the cheapest open site, or the outside option."""

from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.models.choice.protocol import Flows, Offer, Switched, without_each
from rutloc_core.problem.instance import Instance


def flows(opened: Offer) -> Flows:
    """Equally cheap sites share a zone equally. A site wins a tie with the outside option."""
    least = np.minimum(opened.costs.min(1, keepdims=True, initial=np.inf), opened.outside_costs)
    chosen = (opened.costs == least) & np.isfinite(least)
    return Flows(least[:, 0], chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1))


def switched(opened: Offer, closed: Offer) -> Switched:
    now = flows(opened).expected_costs[:, None]
    closing = -without_each(np.maximum, -opened.costs, -opened.outside_costs)
    return Switched(now, closing, np.minimum(now, closed.costs))


def merged(instance: Instance, theirs: Mask) -> Instance:
    outside = np.minimum(instance.costs.least(theirs), instance.outside_costs)
    return replace(instance, costs=instance.costs.without(theirs), outside_costs=outside)
