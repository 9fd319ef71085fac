"""Districts under bounds on loads. At any site prices, a problem without bounds lies above it.

A round keeps the prices of its root. Only its plans are judged within the bounds themselves.
"""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.protocol import Multipliers
from rutloc_core.districts.district import part_of
from rutloc_core.models import build_model
from rutloc_core.models.protocol import SetFunction
from rutloc_core.search.search import Search

if TYPE_CHECKING:
    from rutloc_core.models.capacitated.model import Capacitated


def at_prices(search: Search, prices: Floats) -> Search:
    """The same search, with the instance that districts are cut from at these prices, if any."""
    if not len(prices):
        return search
    if (name := prices.tobytes()) not in search.memo:
        search.memo = {name: (priced := copy.copy(search))}
        priced.instance = _model(search).without_bounds(prices, _model(search).allocator.widened)
        priced.make_bound, priced.memo = None, {}
    return cast(Search, search.memo[name])


def caps_and_prices(search: Search, found: Multipliers) -> tuple[Floats, Floats]:
    """From the knapsack bound's multipliers. A cap is then measured from the best priced cost."""
    if not search.model.iterates:
        return found.zones, np.zeros(0)
    model, routes = _model(search), _model(search).allocator.routes
    caps, prices = np.split(found.zones.reshape(3, -1).sum(axis=0), [len(model.alpha)])
    best = routes.least(routes.costs + routes.of_sites(np.append(prices, 0.0)))
    rise = (np.nan_to_num(best, posinf=0.0) - model.best_costs)[: len(caps)]
    return caps + model.alpha * rise, prices


def bounded(search: Search, zones: Indices, sites: Indices, own: int) -> SetFunction:
    """A window's model within the bounds. Only its first sites, its own, keep their least loads."""
    whole = _model(search).instance
    costs, (least, most) = whole.costs.part(zones, sites), whole.load_bounds
    part = part_of(search, zones, costs, sites, whole.fixed_costs[sites])
    least = least[sites] * (np.arange(len(sites)) < own)
    return build_model(replace(part, min_loads=least, capacities=most[sites]))


def _model(search: Search) -> "Capacitated":
    return cast("Capacitated", search.model)
