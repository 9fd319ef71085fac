"""A proximal bundle method for the districts' shares.

A *part* is a district, or a row of the constraints. Each has a share for every site, and over the
parts these add up to the site's fixed cost. A *column* is a plan that a part might choose. The
method lowers Σ over the parts of max over their columns of (value - shares · plan), and pays for a
change of a part's shares by the inverse of its metric, so that like sites move together.
"""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices
from rutloc_core.kernels.compiled import kernel

_MOST_COLUMNS, _COLUMNS_A_PART = 700, 30
_MOST_EXCHANGES, _LEAST_RISE = 3000, 0.3
"""Rounds of moving weight between a part's columns, and the share of the tolerance worth one."""


class Metric:
    """A symmetric matrix that is zero outside some sites' rows and columns."""

    def __init__(self, sites: Indices, block: Floats) -> None:
        self.sites, self.block = sites, block

    @classmethod
    def along(cls, row: Floats) -> "Metric":
        sites = np.flatnonzero(row)
        return cls(sites, np.outer(row[sites], row[sites]))

    def times(self, plans: Floats) -> Floats:
        product = np.zeros_like(plans)
        product[..., self.sites] = plans[..., self.sites] @ self.block
        return product


class Bundle:
    def __init__(self, metrics: list[Metric], sites: int) -> None:
        self.metrics, together = metrics, np.zeros((sites, sites))
        for each in metrics:
            together[np.ix_(each.sites, each.sites)] += each.block
        scale = 1 / np.sqrt(np.where(together.diagonal() > 0, together.diagonal(), 1.0))
        together *= np.outer(scale, scale)
        together[np.diag_indices(sites)] += 1e-9
        self._inverse = np.linalg.inv(together) * np.outer(scale, scale)
        self.owners, self.values = np.zeros(0, np.int64), np.zeros(0)
        self.plans, self._pushes = np.zeros((2, 0, sites))
        self.weights, self._curvature = np.zeros(0), np.zeros((0, 0))
        self._idle = np.zeros(0, np.int64)

    def add(self, owners: Indices, plans: Floats, values: Floats) -> None:
        pushes = np.empty_like(plans)
        for part in np.unique(owners):
            pushes[owners == part] = self.metrics[part].times(plans[owners == part])
        known = len(self.owners)
        self.owners, self.values = np.append(self.owners, owners), np.append(self.values, values)
        self.plans, self._pushes = np.vstack([self.plans, plans]), np.vstack([self._pushes, pushes])
        self.weights = np.pad(self.weights, (0, len(owners)))
        self._idle = np.pad(self._idle, (0, len(owners)))
        rows = (pushes @ self.plans.T) * (owners[:, None] == self.owners)
        rows -= (pushes @ self._inverse) @ self._pushes.T
        self._curvature = np.pad(self._curvature, (0, len(owners)))
        self._curvature[known:], self._curvature[:, known:] = rows, rows.T

    def has(self, owner: int, plan: Floats) -> bool:
        return bool((self.plans[self.owners == owner] == plan).all(axis=1).any())

    def worths(self, shares: Floats) -> Floats:
        return self.values - np.einsum("kj,kj->k", shares[self.owners], self.plans)

    def best(self, shares: Floats) -> Floats:
        """Each part's highest worth among its columns."""
        best = np.full(len(shares), -np.inf)
        np.maximum.at(best, self.owners, self.worths(shares))
        return best

    def step(self, shares: Floats, stride: float, tolerance: float) -> Floats:
        """The shares that the model favours near these. `weights` become each part's mix."""
        worths = self.worths(shares)
        _mix(self._curvature, worths / stride, self.owners, self.weights, tolerance / stride)
        used = self.weights > 0
        consensus = self._inverse @ (self.weights[used] @ self._pushes[used])
        moved = shares.copy()
        for part, metric in enumerate(self.metrics):
            own = used & (self.owners == part)
            moved[part] += stride * metric.times(self.weights[own] @ self.plans[own] - consensus)
        self._idle = np.where(used, 0, self._idle + 1)
        return moved

    def trim(self, kept_parts: int) -> None:
        """Forget the columns that have been idle longest, except those from that part on."""
        most = max(_MOST_COLUMNS, _COLUMNS_A_PART * kept_parts)
        if len(self.owners) > most:
            idle = np.where(self.owners >= kept_parts, -1, self._idle)
            kept = np.zeros(len(idle), bool)
            kept[np.argsort(idle, kind="stable")[: most * 2 // 3]] = True
            kept |= self.weights > 0
            for name in ("owners", "values", "plans", "_pushes", "weights", "_idle"):
                setattr(self, name, getattr(self, name)[kept])
            self._curvature = np.ascontiguousarray(self._curvature[np.ix_(kept, kept)])


@kernel
def _mix(
    curvature: Floats2D, worths: Floats, owners: Indices, weights: Floats, least: float
) -> None:
    """Maximise worths·w - wᵀCw / 2 in place, where each part's weights add up to 1.

    Each turn moves weight between two columns of each part, until none would gain `least` a unit.
    """
    count, parts = len(worths), 0
    for k in range(count):
        parts = max(parts, owners[k] + 1)
    slope, held = worths.copy(), np.zeros(parts)
    up, down = np.empty(parts, np.int64), np.empty(parts, np.int64)
    for k in range(count):
        held[owners[k]] += weights[k]
    for k in range(count):
        if held[owners[k]] == 0:
            weights[k] = held[owners[k]] = 1.0
        for other in range(count if weights[k] > 0 else 0):
            slope[other] -= weights[k] * curvature[k, other]
    for _ in range(_MOST_EXCHANGES):
        for part in range(parts):
            up[part] = down[part] = -1
        for k in range(count):
            part = owners[k]
            if up[part] < 0 or slope[k] > slope[up[part]]:
                up[part] = k
            if weights[k] > 0 and (down[part] < 0 or slope[k] < slope[down[part]]):
                down[part] = k
        widest = 0.0
        for part in range(parts):
            a, b = up[part], down[part]
            rise = slope[a] - slope[b]
            widest = max(widest, rise)
            if rise > _LEAST_RISE * least:
                bend = curvature[a, a] + curvature[b, b] - 2 * curvature[a, b]
                move = weights[b] if rise >= weights[b] * bend else rise / bend
                weights[a], weights[b] = weights[a] + move, weights[b] - move
                for k in range(count):
                    slope[k] -= move * (curvature[a, k] - curvature[b, k])
        if not widest > least:
            break
