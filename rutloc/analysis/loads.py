"""A plan's loads against their bounds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.problem.instance import Instance

if TYPE_CHECKING:
    from rutloc_core.models.capacitated.allocation import Shortfall

_AT_BOUND = 1e-7
"""As a share of all demand."""


@dataclass(frozen=True, eq=False)
class Loads:
    """Each array has every site, and counts heads."""

    capacities: Floats
    min_loads: Floats
    full: Mask
    prices: Floats
    """What one more place would save, as a travel cost. Below 0, a least load binds."""
    shortfall: "Shortfall | None"
    """Why the plan cannot keep to the bounds. Its flows then ignore them."""

    @classmethod
    def of(cls, arrays: Instance, opened: Mask, drawn: Floats, weight: float) -> Self:
        """`opened` includes the competitors. `weight` is the arrays' demand for one head."""
        least, most = (
            np.array([float(f"{each:.15g}") for each in bound / weight])
            for bound in arrays.load_bounds
        )
        full = opened & (drawn >= most - _AT_BOUND * arrays.demand.sum() / weight)
        prices = np.zeros(len(opened))
        if not arrays.capacitated:
            return cls(most, least, full, prices, None)
        from rutloc_core.models.capacitated.reports import open_part, shortfall, site_prices

        if not opened.any():
            return cls(most, least, full, prices, shortfall(arrays, opened))
        part, all_open = open_part(arrays, opened), opened[opened]
        prices[opened] = site_prices(part, all_open) + 0.0
        if found := shortfall(part, all_open):
            sites = np.zeros_like(opened)
            sites[opened] = found.sites
            found = found._replace(sites=sites)
        return cls(most, least, full, prices, found)
