"""What each site means to each zone of a small model: its neighbours, and its first cost share."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.models.protocol import Utilities
from rutloc_core.tree.node import CLOSED, OPEN

FADE = 3.0
"""Where choice is sharp, a zone's second open site is taken to pull exp(-this) as hard."""
_NEIGHBOURS, _SAMPLED_ZONES = 14, 1500
_NO_PULL, _NO_SOFT_PULL = 6.0, 60.0
LEAST_REACH, _SPREAD = 0.1, 0.01
"""The first is a share of the mean way to a second site. The second is added to h, in pull."""


class Terms:
    """Tables are the sites that are not closed, by the model's zones."""

    def __init__(self, model: Utilities, state: States, plan: Mask) -> None:
        self.model, self.live = model, np.flatnonzero(state != CLOSED)
        self._opened, self.utility = state[self.live] == OPEN, model.utility[self.live]
        best = np.nan_to_num(self.utility.max(axis=0, initial=-np.inf), neginf=0.0)
        second = np.sort(best - self.utility[plan[self.live]], axis=0)[:2]
        second = second.max(axis=0, where=np.isfinite(second), initial=0.0)
        least = 1.0 if model.smooth else LEAST_REACH * float(second.mean()) or 1.0
        self._reach = np.maximum(second / FADE, least)
        depth = (best - self.utility) / self._reach
        near = depth < (_NO_SOFT_PULL if model.smooth else _NO_PULL)
        self.pull = np.exp(-depth, out=np.zeros(depth.shape), where=near)
        """f, but softened where choice is sharp, so that neighbours still share some demand."""

    def neighbours(self) -> Indices:
        """For each site, those that draw the same people, the most similar first."""
        zones = np.s_[:: 1 + self.pull.shape[1] // _SAMPLED_ZONES]
        draw = self.pull[:, zones] * self.model.weights[zones]
        profile = np.sqrt(draw / np.maximum(draw.sum(axis=1, keepdims=True), 1e-300))
        profile = np.where(profile > 1e-12, profile, 0).astype(np.float32)
        similarity = profile @ profile.T
        np.fill_diagonal(similarity, -1)
        similarity[:, self._opened] = -1
        count = min(_NEIGHBOURS, len(similarity))
        nearest = np.argpartition(-similarity, count - 1, axis=1)[:, :count]
        order = np.argsort(-np.take_along_axis(similarity, nearest, axis=1), axis=1)
        found = np.take_along_axis(nearest, order, axis=1)
        return np.where(self._opened[found], self.live[:, None], found)

    def capped(self, kind: str, caps: Floats) -> tuple[Floats, Floats, Floats]:
        """The capped bound's h for the free sites, and the same spread a little further.

        Third comes each zone's curvature: its Hessian is about that times h hᵀ.
        """
        opened = self.utility[self._opened]
        u = self.utility[~self._opened]
        pull = self.pull[~self._opened]
        if self.model.capture:
            base, f = 1 + np.exp(opened).sum(axis=0), np.exp(u)
            cap = base + caps
            h = (np.minimum(f, caps) / cap + np.maximum(f - caps, 0) / (base + f)) / cap
            return h, h, 2 * cap
        join = np.logaddexp if self.model.smooth else np.maximum
        base = join.reduce(np.vstack([self.model.outside, opened]))
        if not self.model.smooth:
            h = np.maximum(u - np.maximum(base, caps), 0.0)
            return h, h + self._reach * pull, 1 / self._reach
        cap = np.logaddexp(base, np.log(caps)) if kind == "y" else np.maximum(base, caps)
        h = np.exp(np.minimum(u - cap, 0))
        sites, zones = np.nonzero(h + np.exp(base - cap) >= 1)
        below = base[zones] - cap[zones]
        h[sites, zones] = np.logaddexp(below, u[sites, zones] - cap[zones]) + 1 - np.exp(below)
        return h, h + _SPREAD * self._reach * pull, np.ones(len(caps))
