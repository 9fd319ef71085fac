"""Where people go under a given plan, and at what cost, in any model."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.models import build_model
from rutloc_core.models.sampled import Sample
from rutloc_core.problem.instance import Instance


class Flows(NamedTuple):
    expected_costs: Floats
    """E_i for each zone, in the unit of travel costs; inf where the plan leaves it unserved."""
    shares: Floats
    """Zones by sites. What a served zone's row lacks of 1 takes the outside option."""


def flows_of(instance: Instance, sample: Sample | None, plan: Mask) -> Flows:
    """The rows are the zones of the sample's own instance, if there is a sample."""
    if sample is not None:
        return Flows(sample.expected_costs(plan), sample.shares(plan))
    # A model of the open sites alone is far smaller. It needs one site even if none is open.
    kept = plan if plan.any() else np.arange(len(plan)) == 0
    model = build_model(
        Instance.of(
            instance.model,
            1.0,
            instance.costs[:, kept],
            0.0,
            alpha=instance.alpha,
            outside_costs=instance.outside_costs,
            attractiveness=instance.attractiveness[kept],
            nests=np.unique(instance.nests[kept], return_inverse=True)[1],
            dissimilarity=instance.dissimilarity,
        )
    )
    shares = np.zeros(instance.costs.shape)
    shares[:, kept] = model.shares(plan[kept])
    return Flows(model.expected_costs(plan[kept]), shares)
