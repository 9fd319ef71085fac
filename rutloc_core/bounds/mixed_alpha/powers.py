"""Which zones are too sharp for Newton steps, and by how much."""

from typing import TYPE_CHECKING

import numpy as np

from rutloc_core.arrays import Floats

if TYPE_CHECKING:  # importing it would load its kernels
    from rutloc_core.models.logit import Logit

_DEEPEST = 80.0
"""The utility by which a middling site may lie below a zone's best."""
_SHARPER = 4.0
"""Zones within this factor of the least α are left as they are."""


def powers(model: "Logit") -> Floats:
    """For each column of a `Logit`'s tables: the factor, at most 1, that its α should have."""
    alpha, factors = model.alpha[model.order], np.ones(model.p.shape[1])
    if len(alpha) and alpha.max() > _SHARPER * alpha.min():
        extra = (
            -model.u[:-1, : len(alpha) : 1 + len(alpha) // 256] / alpha[:: 1 + len(alpha) // 256]
        )
        if len(extra := extra[(extra > 0) & (extra < np.inf)]):
            highest = max(_DEEPEST / np.median(extra), _SHARPER * alpha.min())
            factors[: len(alpha)] = np.minimum(highest / alpha, 1.0)
    return factors
