"""The bound that the search calls: it relaxes a node, looks for plans and branches."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from rutloc_core.arrays import Floats, Singles, States
from rutloc_core.bounds.node_rows import rows_at
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.bounds.sparse import certificate
from rutloc_core.bounds.sparse.ascent import Ascent
from rutloc_core.bounds.sparse.plans import Rounder
from rutloc_core.models.protocol import Stop
from rutloc_core.models.sparse.lists import BEST, SHARE
from rutloc_core.models.sparse.model import SparseModel
from rutloc_core.models.sparse.shortlists import bases
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import CLOSED, FREE, MOST_QUOTAS, OPEN, Branch, Node, Quota, child_key

_FIRST_STEPS, _MOST_STEPS = 30, 100
_ROOT_PATIENCE, _PATIENCE = (5, 30.0), (2, 2.0)
"""Rounds end when the last so many, repeated so often, would not close the gap."""
_CALL_WORK = 9e8
"""In pairs read: a few seconds, after which the node is handed back unfinished."""
_ROUGH_STEPS, _MANY = 15, 12
"""Under logit and capture the root pauses after so few if many open, as districts may take over."""
_KEPT_BYTES = 256 << 20
_LEAST_X = 0.01
"""A site with less is branched on alone."""
_LEAST_LIKENESS, _MOST_MASS = 0.4, 0.7
"""A branch takes in sites that could supply this share of its centre's worth, up to this Σ x."""
_ROUNDS_BEFORE_CUTS, _MOST_FOR_EACH = 7, 40
"""Cuts take over under `nearest`, with at most so many zones and sites for each that opens."""


def with_caps(x: Floats, caps: Floats) -> Singles:
    """The `warm` of a node whose caps were found elsewhere. They are certified, and no more."""
    return np.append(x, np.log(caps)).astype(np.float32)


class SparseBound(Bound):
    """A node's `warm` is its relaxed plan. Caps, one for each zone, stay in this process."""

    finds_plans = True
    climbs = False

    def __init__(self, model: SparseModel, constraints: Constraints) -> None:
        self._model, self._constraints = model, constraints
        self._rounder = Rounder(model, constraints)
        self._kept: dict[int, tuple[Floats, list[float]]] = {}
        """For some nodes that are still to come: their caps, and the bounds of their rounds."""
        self._cutting: Callable[..., Ascent] | None = None

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        model, rounder, rows = self._model, self._rounder, rows_at(node, self._constraints)
        if (stranded := self._stranded(node)).any():
            lowest = np.where(stranded, -(2.0**600), 0.0)
            self._multipliers = self._stated(lowest, np.zeros(len(rows.limits)))
            return Relaxation(-np.inf, np.zeros(model.sites), np.zeros(model.sites), node.warm)
        caps, bounds = self._kept.pop(node.key, (None, []))
        if brought := len(node.warm) == model.sites + len(model.weights):
            caps, bounds = np.exp(node.warm[model.sites :].astype(float)), []
        given = (model, node.state, rows, self._start(node), caps)
        self._ascent = ascent = self._cutting(*given) if self._cutting else Ascent(*given)
        done = not brought and self._improve(ascent, bounds, target, node, stop)
        best, x = ascent.best, ascent.x + (node.state == OPEN)
        if (
            done
            and best.bound > rounder.raised(target)
            and self._suits_cuts(ascent.state, ascent.x)
        ):
            cutting = import_module("rutloc_core.bounds.sparse.cuts.cutting")
            self._cutting, done, bounds = cutting.maker(ascent, self._constraints), False, []
        self._multipliers = self._stated(best.caps, best.multipliers)._replace(cuts=best.cuts)
        for key in [child_key(node.key, 0), child_key(node.key, 1)] if done else [node.key]:
            self._kept[key] = ascent.caps, [] if done else bounds
        while len(self._kept) > max(2, _KEPT_BYTES // (ascent.caps.nbytes + 1000)):
            del self._kept[next(iter(self._kept))]
        return Relaxation(best.bound, best.reduced, x, x.astype(np.float32), rounder.plan, not done)

    def leaves_small_gaps(self, node: Node) -> bool:
        return self._cutting is not None or self._suits_cuts(node.state, node.warm)

    def _improve(
        self, ascent: Ascent, bounds: list[float], target: float, node: Node, stop: Stop
    ) -> bool:
        """Add rounds, and their bounds to the list. Say whether no more are wanted."""
        root = node.key == 0
        rounder, (span, horizon) = self._rounder, _ROOT_PATIENCE if root else _PATIENCE
        rough = root and len(node.warm) == 0 and self._model.lists.form != BEST
        while ascent.best.bound > target:
            many = rough and ascent.work > 0 and ascent.x.sum() > _MANY
            if many or stop() or ascent.work > _CALL_WORK:
                rounder.consider(ascent, root and target <= self._model.scale.worst, stop)
                return False
            steps = min(_FIRST_STEPS + 10 * len(bounds), _MOST_STEPS)
            ascent.advance(_ROUGH_STEPS if rough and not ascent.work else steps, stop)
            if ascent.partial:
                continue
            bounds.append(ascent.best.bound)
            if len(bounds) > _ROUNDS_BEFORE_CUTS and self._suits_cuts(ascent.state, ascent.x):
                rounder.consider(ascent, False, stop)
                break
            ripe = len(bounds) > span and not self._suits_cuts(ascent.state, ascent.x)
            if bounds[-1] > target and (ripe or ascent.settled):
                rounder.consider(ascent, ascent.settled and root, stop)
            target = rounder.raised(target)
            fall = bounds[-1 - span] - bounds[-1] if len(bounds) > 2 * span else np.inf
            if ascent.settled or fall * horizon <= bounds[-1] - target:
                break
        return True

    def _suits_cuts(self, state: States, x: Floats | Singles) -> bool:
        """The program has a few rows for each zone, and each holds the sites within a cap."""
        free = state >= FREE
        opened = x[free].sum() if len(x) == len(free) else 0
        many = _MOST_FOR_EACH * opened >= max(len(self._model.weights), int(free.sum()))
        return bool(many and self._model.lists.form == BEST and self._cutting is None)

    def multipliers(self) -> Multipliers:
        return self._multipliers

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        """On a fractional site that matters to many, together with its likeliest substitutes."""
        ascent, x, free = self._ascent, relaxation.x, np.flatnonzero(node.state >= FREE)
        gains = ascent.latest.gains
        doubt = (np.minimum(x, 1 - x) + 1e-6) * np.sqrt(gains + 1e-300)
        centre = free[doubt[free].argmax()]
        faint = x[centre] < _LEAST_X
        if not regions or len(node.quotas) >= MOST_QUOTAS or faint or node.state[centre]:
            return np.array([centre])
        shared = np.zeros(len(x))
        certificate.overlaps(self._model.lists, centre, ascent.base, ascent.caps, shared)
        likeness = shared / np.maximum(gains, gains[centre] + 1e-300)
        likeness[centre] = 2.0
        alike = np.flatnonzero((likeness > _LEAST_LIKENESS) & (node.state == FREE))
        alike = alike[np.argsort(-likeness[alike], kind="stable")]
        group = alike[: max(int(x[alike].cumsum().searchsorted(_MOST_MASS)), 1)]
        return group if len(group) == 1 else Quota(np.sort(group), 0)

    def _stated(self, caps: Floats, multipliers: Floats) -> Multipliers:
        return Multipliers.of(
            "nearest" if self._model.lists.form == BEST else "y", caps, multipliers
        )

    def _stranded(self, node: Node) -> np.ndarray:
        """The zones that have no alternative left. A cap far below 0 proves that to a checker."""
        lists = self._model.lists
        if lists.form == SHARE or np.isfinite(lists.outside).all():
            return np.zeros(len(lists.weights), bool)
        best = bases(lists._replace(form=BEST), node.state != CLOSED)
        return np.isinf(best) & np.isinf(self._model.edge)

    def _start(self, node: Node) -> Floats:
        """The parent's relaxed plan, or at the root an even one on a sample of the sites."""
        if len(node.warm) >= len(node.state):
            return np.nan_to_num(node.warm[: len(node.state)].astype(float)).clip(0, 1)
        free, opened = np.flatnonzero(node.state >= FREE), np.count_nonzero(node.state == OPEN)
        wanted = np.clip(len(free) / 10, node.min_count - opened, node.max_count - opened)
        sample = np.random.default_rng(0).permutation(free)[: int(3 * wanted) + 100]
        x = np.zeros(len(node.state))
        x[sample] = wanted / len(sample)
        return x


BOUND = SparseBound
