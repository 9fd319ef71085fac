"""What each site means to each zone: the matter of partitions, similarity and first shares."""

from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.districts.partition import partition
from rutloc_core.models.protocol import Utilities
from rutloc_core.tree.node import CLOSED, OPEN

_NEIGHBOURS = 14
_SAMPLED_ZONES = 3000
_FADE = 3.0
"""Where choice is sharp, a zone's second open site is taken to pull exp(-this) as hard."""
_NO_PULL = 6.0


class Terms:
    """Tables are the node's sites that are not closed, by the zones asked for."""

    def __init__(self, model: Utilities, state: States, plan: Mask) -> None:
        self.model, self.live = model, np.flatnonzero(state != CLOSED)
        self._opened = state[self.live] == OPEN
        self.plan, self._soft = plan[self.live], model.soft
        self.utility = model.utility[self.live]
        self._best = np.nan_to_num(self.utility.max(axis=0), neginf=0.0)
        depths = self._best - self.utility[self.plan]
        second = np.partition(depths, min(1, len(depths) - 1), axis=0)[:2]
        second = np.where(np.isfinite(second), second, 0.0).max(axis=0)
        least = 1.0 if self._soft else 0.1 * float(second.mean()) or 1.0
        self._reach = np.maximum(second / _FADE, least)

    def pull(self, sites: Any, zones: Any) -> Floats:
        """f, but softened where choice is sharp, so that neighbours still share some demand."""
        depth = (self._best[zones] - self.utility[:, zones][sites]) / self._reach[zones]
        return np.where(depth < (60 if self._soft else _NO_PULL), np.exp(-depth), 0.0)

    def partition(self, count: int, random: np.random.Generator) -> Indices:
        return partition(self.pull(self.plan, np.s_[:]), self.model.weights, count, random)

    def neighbours(self) -> Indices:
        """For each site of the problem, those that draw the same people, the most similar first."""
        zones = np.s_[:: 1 + len(self._best) // _SAMPLED_ZONES]
        draw = self.pull(np.s_[:], zones) * self.model.weights[zones]
        profile = np.sqrt(draw / np.maximum(draw.sum(axis=1, keepdims=True), 1e-300))
        profile = np.where(profile > 1e-12, profile, 0).astype(np.float32)
        similarity = profile @ profile.T
        np.fill_diagonal(similarity, -1)
        similarity[:, self._opened] = -1
        count = min(_NEIGHBOURS, len(similarity))
        nearest = np.argpartition(-similarity, count - 1, axis=1)[:, :count]
        order = np.argsort(-np.take_along_axis(similarity, nearest, axis=1), axis=1)
        neighbours = np.zeros((self.model.sites, count), np.int64)
        neighbours[self.live] = self.live[np.take_along_axis(nearest, order, axis=1)]
        return neighbours

    def capped(
        self, kind: str, multipliers: Floats, zones: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """The capped bound's h for the free sites, and the same spread a little further.

        Third comes each zone's curvature: its Hessian is about that times h hᵀ.
        """
        u, given, pull = self.utility[:, zones], multipliers[zones], self.pull(~self._opened, zones)
        if self.model.capture:
            base, f = 1 + np.exp(u[self._opened]).sum(axis=0), np.exp(u[~self._opened])
            cap = base + given
            h = (np.minimum(f, given) / cap + np.maximum(f - given, 0) / (base + f)) / cap
            return h, h, 2 * cap
        join = np.logaddexp if self._soft else np.maximum
        base, u = (
            join.reduce(np.vstack([self.model.outside[zones], u[self._opened]])),
            u[~self._opened],
        )
        if not self._soft:
            h = np.maximum(u - np.maximum(base, given), 0.0)
            return h, h + self._reach[zones] * pull, 1 / self._reach[zones]
        cap = np.logaddexp(base, np.log(given)) if kind == "y" else np.maximum(base, given)
        joint = np.logaddexp(base, u) - cap
        h = np.where(joint > 0, joint + 1 - np.exp(base - cap), np.exp(np.minimum(u - cap, 0)))
        return h, h + 0.01 * self._reach[zones] * pull, np.ones(len(zones))
