"""Logit choice, where a head counts as minus the share of it that the sites win."""

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.models.choice import logit
from rutloc_core.models.choice.protocol import Offer, Switched
from rutloc_core.problem.instance import Instance

flows = logit.flows


def switched(opened: Offer, closed: Offer) -> Switched:
    """The outside option keeps exp(α (E - its cost)) of a zone."""
    outside = opened.outside_costs - logit.least_costs(opened)
    with np.errstate(invalid="ignore"):
        leads = [opened.alpha * (each - outside) for each in logit.switched(opened, closed)]
    return Switched(*(np.expm1(np.fmin(lead, 0.0)) for lead in leads))


def merged(instance: Instance, theirs: Mask) -> Instance:
    """Only differences between a zone's costs count here."""
    return logit.merged(logit.nearer(instance, theirs), theirs)
