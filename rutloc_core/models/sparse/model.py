"""`nearest`, `logit` and `capture` on lists of pairs, for problems too large for a full table."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.protocol import SetFunction
from rutloc_core.models.sparse import lists as kernels
from rutloc_core.models.sparse.lists import BEST, LOGSUM, SHARE, Lists
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import WHOLE_LIMIT, Scale

_FORMS = {"BEST": BEST, "LOGSUM": LOGSUM, "SHARE": SHARE}
_CERTAIN = 40.0
_FIRST_SHARES, _FIRST_SPARE = 1.6, 8
"""A first list has this many times the sites for each that may open, and this many more."""
_MOST_FIRST = 64


class SparseModel(SetFunction):
    """G = offset + Σ weight · level - Σ fixed costs, in the utilities of the dense model.

    Under `nearest` on coordinates, a zone lists only its near sites, and `lengthen` adds more.
    """

    def __init__(self, instance: Instance, form: int) -> None:
        self._instance, self.fixed_costs = instance, instance.fixed_costs.copy()
        (zones, self.sites), costs = instance.costs.shape, instance.costs
        self.weights = instance.demand / (instance.alpha if form == LOGSUM else 1.0)
        self.edge = np.full(zones, -np.inf)
        """A site that a zone does not list has less than this utility for it."""
        self._counts: Indices | None = None
        if form == BEST:
            least = np.minimum(costs.least(), instance.outside_costs)
            self._top = top = -np.where(np.isfinite(least), least, 0.0)
            outside = -top - instance.outside_costs
            if isinstance(costs, Distances) and not costs.change:
                self._counts = np.full(zones, _first_count(instance))
            pairs = self._near(np.arange(zones))
        elif form == LOGSUM:
            pairs, outside = self._logit(np.zeros(zones)), -instance.alpha * instance.outside_costs
            top = np.maximum(-pairs.least(), outside)
            top = np.where(np.isfinite(top), top, 0.0)
            pairs, outside = pairs.map(lambda cost, zone, _: cost + top[zone]), outside - top
        else:
            pairs = self._logit(instance.outside_costs).map(lambda c, *_: np.maximum(c, -_CERTAIN))
            top, outside = np.zeros(zones), np.full(zones, -np.inf)
        self.offset = float(self.weights @ top)
        self.lists = Lists(form, *_ranked(pairs), self.weights, outside)
        self.scale = self._scale(top, pairs)
        self.penalty = 4 * (self.offset - self.scale.worst + self.scale.magnitude)

    def value(self, plan: Mask) -> float:
        levels = kernels.levels(self.lists, plan)
        if len(beyond := np.flatnonzero(levels < self.edge)):
            least = self._instance.costs.part(beyond).least(plan)
            levels[beyond] = np.maximum(-self._top[beyond] - least, levels[beyond])
        return self.offset + float(self.weights @ levels - self.fixed_costs @ plan)

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        """The lists grow until each holds two open sites, or all of them."""
        if self._counts is not None:
            costs = self._instance.costs
            assert isinstance(costs, Distances)
            second = -self._top - costs.without(~plan).reach(np.full(len(self.edge), 2))
            while (short := np.maximum(second, self.lists.outside) < self.edge).any():
                self.lengthen(short)
        return kernels.gains(self.lists, plan, self.penalty) - self.fixed_costs

    def lengthen(self, short: Mask) -> None:
        """Give these zones half as many sites again."""
        assert self._counts is not None
        old, zones = self.lists, np.flatnonzero(short)
        self._counts[zones] += self._counts[zones] // 2 + 1
        parts = [(old.starts, old.sites, old.utility), _ranked(self._near(zones))]
        places = np.arange(len(short))
        places[zones] = len(short) + np.arange(len(zones))
        new = SparseCosts.stacked([SparseCosts(*each, self.sites) for each in parts]).part(places)
        self.lists = old._replace(
            starts=new.starts, sites=new.sites.copy(), utility=new.costs.copy()
        )

    def _near(self, zones: Indices) -> SparseCosts:
        """Minus the utilities under `nearest`, where they beat the outside option."""
        costs, top = self._instance.costs.part(zones), self._top[zones]
        limits = outside = self._instance.outside_costs[zones]
        if self._counts is not None:
            assert isinstance(costs, Distances)
            limits = np.minimum(costs.reach(self._counts[zones]), outside)
            self.edge[zones] = np.where(limits < outside, -top - limits, -np.inf)
        return costs.pairs(limits).map(
            lambda cost, zone, _: np.where(cost < outside[zone], cost + top[zone], np.inf)
        )

    def _logit(self, origin: Floats) -> SparseCosts:
        """Minus the utilities under logit, with each zone's costs measured from its origin."""
        alpha, pull = self._instance.alpha, self._instance.attractiveness
        bonus = np.log(np.where(pull > 0, pull, 1.0))
        return (
            self._instance.costs.without(pull == 0)
            .pairs()
            .map(lambda cost, zone, site: alpha[zone] * (cost - origin[zone]) - bonus[site])
        )

    def _scale(self, top: Floats, pairs: SparseCosts) -> Scale:
        form, weights, given = self.lists.form, self.weights, self._instance
        spread = float(np.abs(self.fixed_costs).sum())
        if form == SHARE:
            most = float(weights @ kernels.levels(self.lists, np.ones(self.sites, bool)))
            magnitude = max(most, 1e-30 * float(weights.sum()))
        else:
            magnitude = float(weights @ (np.abs(top) + (form == LOGSUM)))
            furthest = pairs.by_zone(np.maximum, pairs.costs)
            if isinstance(given.costs, Distances) and self._counts is not None:
                furthest = np.where(self.edge > -np.inf, given.costs.longest, furthest)
            outside = self.lists.outside
            spread += float(weights @ np.where(np.isfinite(outside), -outside, furthest))
        whole = form == BEST and spread + magnitude < WHOLE_LIMIT
        if whole:
            parts = (self.fixed_costs, weights, given.outside_costs, top, pairs.costs)
            whole = all((part == np.floor(part)).all() for part in parts)
            whole &= self._counts is None or (
                isinstance(given.costs, Distances) and given.costs.floored
            )
        return Scale.of(magnitude, self.offset, spread, whole)


def build(instance: Instance) -> SparseModel:
    return SparseModel(instance, _FORMS[MODELS[instance.model].sparse])


def _first_count(instance: Instance) -> int:
    sites, rules = instance.costs.shape[1], instance.constraints
    shares = sites / max(rules.max_count, 1) if rules.max_count < sites else _MOST_FIRST / 4
    return int(_FIRST_SHARES * shares) + _FIRST_SPARE


def _ranked(pairs: SparseCosts) -> tuple[Indices, np.ndarray, Floats]:
    starts, sites, utility = pairs.starts.copy(), pairs.sites.copy(), -pairs.costs
    kernels.rank(starts, sites, utility)
    return starts, sites, utility
