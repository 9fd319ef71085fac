"""Logit choice, where a head counts e to the power of its expected cost."""

import numpy as np

from rutloc_core.models.choice import logit
from rutloc_core.models.choice.protocol import Offer, Switched

flows, merged = logit.flows, logit.merged


def switched(opened: Offer, closed: Offer) -> Switched:
    least = logit.least_costs(opened)
    return Switched(*(np.exp(least + each) for each in logit.switched(opened, closed)))
