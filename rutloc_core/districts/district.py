"""Some zones as a small problem of their own, with a full table of the sites that they reach."""

from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.capabilities import MODELS
from rutloc_core.models import module_of
from rutloc_core.models.protocol import Utilities
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import PROOF_ROUNDING, ROUNDING
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE, OPEN


def instance_of(search: Search) -> Instance:
    assert search.instance is not None
    return search.instance


def is_smooth(search: Search) -> bool:
    """Whether a zone gains from more sites than its best one."""
    return not MODELS[instance_of(search).model].all_or_nothing


def reached(rows: Costs, limits: Floats | float = np.inf) -> Mask:
    """The sites that some zone reaches within its limit."""
    found = np.zeros(rows.shape[1], bool)
    found[rows.pairs(limits).sites] = True
    return found


def part_of(
    search: Search, zones: Indices, costs: Costs | Floats, sites: Indices, fixed: Floats
) -> Instance:
    """These zones and sites, with these costs between them, and no constraint."""
    whole = instance_of(search)
    return Instance.of(
        whole.model,
        whole.demand[zones],
        costs,
        fixed,
        alpha=whole.alpha[zones],
        outside_costs=whole.outside_costs[zones],
        attractiveness=whole.attractiveness[sites],
    )


def model_of(
    search: Search, zones: Indices, rows: Costs, sites: Indices, fixed: Floats
) -> Utilities:
    """`rows` are the zones' costs to every site."""
    order = sites.argsort()  # a list of pairs is cut much faster in its own order
    table = rows.block(sites=sites[order])[:, order.argsort()]
    instance = part_of(search, zones, table, sites, fixed)
    model: Utilities = module_of(instance.model).build(instance)
    rounding = PROOF_ROUNDING if search.settings.proof else ROUNDING
    model.scale = replace(model.scale, whole=False, rounding=rounding)
    return model


class District:
    """Its sites are the charged ones, in the problem's order, and then the given ones.

    A site is given, and always open, if it is neither closed nor charged: opening a site that
    costs nothing never lowers a district's value.
    """

    def __init__(
        self, search: Search, state: States, zones: Indices, charged: Indices, shares: Floats
    ) -> None:
        rows, others = instance_of(search).costs.part(zones), state != CLOSED
        others[charged] = False
        # Under `nearest`, only a zone's nearest can matter.
        wanted = reached(rows, np.inf if is_smooth(search) else rows.least(others))
        wanted[others.argmax()] |= not len(charged)  # a model needs a site
        given = np.flatnonzero(others & wanted)
        self.charged, self.sites = charged, np.append(charged, given)
        self.given = np.arange(len(self.sites)) >= len(charged)
        self.state = np.where(self.given, OPEN, FREE).astype(np.int16)
        self.constraints = Constraints.of(len(self.sites), required=self.given)
        self.model = model_of(search, zones, rows, self.sites, np.pad(shares, (0, len(given))))
