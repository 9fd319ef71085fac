"""What a fit to trips or to totals comes to."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask


class Figure(NamedTuple):
    value: float | None = None
    error: float | None = None
    robust_error: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    alpha: Figure
    size_exponent: Figure = field(default_factory=Figure)
    attractiveness: Floats
    """Of every site: fitted, or else as it was given."""
    fitted_sites: Mask
    """Those whose attractiveness is fitted."""
    fitted: Floats
    """The model's trips, of zones by sites."""
    trips: Floats | None = None
    """The observed ones."""
    loads: Floats | None = None
    """Each site's observed users, on the scale of `fitted`. NaN where they are unknown."""
    log_likelihood: float | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str]


def levelled(effects: Floats, groups: Indices, given: Floats) -> Floats:
    """Choice fixes only ratios, so each group keeps the geometric mean that it was given."""
    logs = np.log(given, where=given > 0, out=np.zeros_like(given))
    shifts = np.bincount(groups, logs - effects) / np.maximum(np.bincount(groups), 1)
    return effects + shifts[groups]
