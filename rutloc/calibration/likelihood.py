"""Maximise logit's likelihood by Newton's method.

A person of zone i picks site j in proportion to exp(offset_ij + θ·x_ij + b_j). The log likelihood
is concave in the weights θ and the site effects b, and it depends on the trips only through the
sum of each feature x over them and through each site's load. At its maximum the model reproduces
both, so the same steps also find the effects that give known loads.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rutloc_core.arrays import Floats

_STEPS = 100
_RIDGE = 1e-11
"""Adding one number to all effects changes nothing, so their Hessian alone is singular."""
_LOAD_TOLERANCE, _WEIGHT_TOLERANCE = 1e-9, 1e-8
_NO_INFORMATION, _CONFOUNDED = 1e-12, 1e-8
_LONGEST_STEP = 8.0
_NEGLIGIBLE = -300.0
"""Shares below its exponential are dropped: their products would be subnormal, which is slow."""


@dataclass(frozen=True, eq=False)
class Choices:
    """Every zone has people, and a site or an outside option that they can reach."""

    people: Floats
    offsets: Floats
    """Zones by sites. An unreachable pair is −∞."""
    features: Floats
    """Features by zones by sites, scaled so that a weight is of the order of 1."""
    outside: Floats
    """The utility of each zone's outside option, or −∞."""

    def utilities(self, weights: Floats, effects: Floats) -> Floats:
        return self.offsets + np.tensordot(weights, self.features, 1) + effects


class Fit(NamedTuple):
    weights: Floats
    effects: Floats
    shares: Floats
    converged: bool
    """False if the likelihood has no single maximum."""


def shares_of(utilities: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """Each zone's shares of the sites, and the logarithm of its sum of pulls."""
    best = np.maximum(utilities.max(axis=1, initial=-np.inf), outside)
    below = utilities - best[:, None]
    pulls = np.exp(below, where=below > _NEGLIGIBLE, out=np.zeros_like(below))
    total = pulls.sum(axis=1) + np.exp(outside - best)
    pulls /= total[:, None]
    return pulls, best + np.log(total)


def maximise(
    choices: Choices, sums: Floats, loads: Floats | None, weights: Floats, effects: Floats
) -> Fit:
    """Start from these weights and effects. Without `loads`, the effects stay as they are."""

    def at(weights: Floats, effects: Floats) -> tuple[Floats, float]:
        shares, logsums = shares_of(choices.utilities(weights, effects), choices.outside)
        observed = weights @ sums + (0.0 if loads is None else effects @ loads)
        return shares, float(observed - choices.people @ logsums)

    shares, value = at(weights, effects)
    for _ in range(_STEPS):
        if loads is not None:  # proportional fitting is sure-footed where Newton's step is not
            effects = effects + np.log(loads / _drawn(choices, shares))
            shares, value = at(weights, effects)
        curvature = Curvature(choices, shares, with_effects=loads is not None)
        if not curvature.informative:
            break
        missing = np.zeros_like(effects) if loads is None else loads - curvature.drawn
        change, shift = curvature.step(sums - choices.people @ curvature.means, missing)
        if (abs(change) <= _WEIGHT_TOLERANCE * (1 + abs(weights))).all() and (
            loads is None or (abs(missing) <= _LOAD_TOLERANCE * loads).all()
        ):
            return Fit(weights, effects, shares, True)
        reach = max((abs(change) / (1 + abs(weights))).max(initial=0), abs(shift).max(initial=0))
        length = 1 / max(1.0, reach / _LONGEST_STEP)
        floor = value - 1e-12 * (abs(value) + choices.people.sum())
        for _ in range(40):
            shares, value = at(weights + length * change, effects + length * shift)
            if value >= floor:
                break
            length /= 2
        weights, effects = weights + length * change, effects + length * shift
    return Fit(weights, effects, shares, False)


class Curvature:
    """The Hessian at these shares, with the site effects eliminated from that of the weights."""

    def __init__(self, choices: Choices, shares: Floats, *, with_effects: bool) -> None:
        self._choices, self._shares = choices, shares
        self.drawn = _drawn(choices, shares)
        self.means = np.einsum("kij,ij->ik", choices.features, shares)
        self._spread = choices.features - self.means.T[:, :, None]
        weighted = self._spread * (choices.people[:, None] * shares)
        self._alone = np.tensordot(weighted, self._spread, ((1, 2), (1, 2)))
        self._cross = weighted.sum(axis=1).T
        self._solver = _EffectsSolver(choices.people, shares, self.drawn) if with_effects else None
        self._follow = self._solve(self._cross)
        self.information = self._alone - self._cross.T @ self._follow

    @property
    def informative(self) -> bool:
        """Whether each feature varies among the likely choices, and unlike all the rest."""
        own = np.diag(self._alone)
        if (own <= _NO_INFORMATION * self._choices.people.sum()).any():
            return False
        return bool(
            (np.linalg.eigvalsh(self.information / np.sqrt(np.outer(own, own))) > _CONFOUNDED).all()
        )

    def step(self, sums: Floats, loads: Floats) -> tuple[Floats, Floats]:
        """Newton's step in the weights and the effects, given what the sums and loads lack."""
        change = np.linalg.solve(self.information, sums - self._follow.T @ loads)
        return change, self._solve(loads[:, None])[:, 0] - self._follow @ change

    def errors(self, trips: Floats) -> tuple[Floats, Floats]:
        """The weights' standard errors if trips are independent, and if only zones are."""
        covariance = np.linalg.inv(self.information)
        residuals = trips - self._choices.people[:, None] * self._shares
        scores = np.einsum("kij,ij->ik", self._spread, residuals) - residuals @ self._follow
        zones = len(trips)
        robust = ((scores @ covariance) ** 2).sum(axis=0) * zones / max(zones - 1, 1)
        return np.sqrt(np.diag(covariance)), np.sqrt(robust)

    def _solve(self, columns: Floats) -> Floats:
        return np.zeros_like(columns) if self._solver is None else self._solver.solve(columns)


class _EffectsSolver:
    """The effects' Hessian is D − AᵀA, with D the loads. It is factored on its shorter side."""

    def __init__(self, people: Floats, shares: Floats, drawn: Floats) -> None:
        self._scale = 1 / np.sqrt(drawn * (1 + _RIDGE))[:, None]
        self._rows = rows = np.sqrt(people)[:, None] * shares * self._scale.T
        self._wide = rows.shape[0] < rows.shape[1]
        gram = rows @ rows.T if self._wide else rows.T @ rows
        self._factor = linalg.cho_factor(np.eye(len(gram)) - gram, check_finite=False)

    def solve(self, columns: Floats) -> Floats:
        scaled = self._scale * columns
        if self._wide:  # Woodbury's identity
            inner = linalg.cho_solve(self._factor, self._rows @ scaled)
            return self._scale * (scaled + self._rows.T @ inner)
        return self._scale * linalg.cho_solve(self._factor, scaled)


def _drawn(choices: Choices, shares: Floats) -> Floats:
    return np.maximum(choices.people @ shares, np.exp(_NEGLIGIBLE))
