"""Any distribution of the noise in (5), by seeded draws: `nearest` with a zone for each draw.

Nothing here is compiled. A problem is expanded where it is posed, so workers never see a sampler.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.models.choice.protocol import Flows, Offer
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance

Sampler = Callable[[np.random.Generator, int, int], Any]
"""(generator, draws, alternatives) -> noise of that shape, in the unit of travel costs.

The alternatives are the sites in order, then the outside option if there is one. Noise is utility:
it is subtracted from the cost. Each row is an independent draw, made with the generator alone.
"""

MOST_ENTRIES = 50_000_000
"""The largest expanded cost table: zones with demand, times draws, times sites."""

_SAMPLE, _FRESH = 0, 1
_FRESH_DRAWS, _FRESH_ENTRIES = 10_000, 20_000_000


class SamplingError(ValueError):
    """The noise cannot be drawn as asked. The message is meant for the user."""


class Estimate(NamedTuple):
    """What a plan costs on draws that played no part in choosing it."""

    total_cost: float
    standard_error: float
    draws: int


def probit(sigma: float, correlation: float = 0.0, nests: Indices | None = None) -> Sampler:
    """Normal noise of deviation `sigma`, with that correlation between the sites of one nest."""
    if not 0 <= sigma < math.inf:
        raise SamplingError(f"sigma is {sigma}. Give a standard deviation of 0 or more.")
    if not 0 <= correlation <= 1:
        raise SamplingError(f"the correlation is {correlation}. Give one from 0 to 1.")
    if correlation and nests is None:
        raise SamplingError("a correlation holds within nests. Give the sites a nest column.")

    def sampler(random: np.random.Generator, draws: int, alternatives: int) -> Floats:
        noise = random.standard_normal((draws, alternatives))
        if correlation and nests is not None:
            shared = random.standard_normal((draws, nests.max() + 1))[:, nests]
            noise[:, : len(nests)] *= math.sqrt(1 - correlation)
            noise[:, : len(nests)] += math.sqrt(correlation) * shared
        return sigma * noise

    return sampler


def probit_from_covariance(covariance: Any) -> Sampler:
    """Normal noise with this covariance, which has a row and a column for each alternative."""
    try:
        matrix = np.asarray(covariance, np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1] or not np.isfinite(matrix).all():
        raise SamplingError("the covariance must be a square matrix of finite numbers.")
    rounding = 1e-8 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > rounding:
        raise SamplingError("the covariance must be symmetric.")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -rounding:
        raise SamplingError(
            f"the covariance has the eigenvalue {values[0]:.6g}. It must be positive semidefinite."
        )
    # The symmetric root is unique, so the draws do not hang on how LAPACK signs its vectors.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    def sampler(random: np.random.Generator, draws: int, alternatives: int) -> Floats:
        if alternatives != len(root):
            raise SamplingError(
                f"the covariance has {len(root)} rows for {alternatives} alternatives. Give one"
                " for each site, and a last one for the outside option if there is one."
            )
        return random.standard_normal((draws, alternatives)) @ root

    return sampler


@dataclass(frozen=True, eq=False)
class Sample:
    """An instance's zones, each with draws of its own that depend on the seed and its index.

    Draws are made again whenever they are needed, so a sample holds no large array.
    """

    instance: Instance
    """The problem without noise. Its model, α and attractiveness are not read."""
    sampler: Sampler
    draws: int
    seed: int = 0

    def __post_init__(self) -> None:
        if self.draws < 1 or self.seed < 0:
            raise SamplingError("draws must be 1 or more, and the seed 0 or more.")
        pairs = max(len(self._busy), 1) * self.instance.costs.shape[1]
        if pairs * self.draws > MOST_ENTRIES:
            raise SamplingError(
                f"{self.draws:,} draws of {pairs:,} zone-site pairs make {pairs * self.draws:,}"
                f" costs, and the limit is {MOST_ENTRIES:,}. Use at most"
                f" {MOST_ENTRIES // pairs:,} draws, or fewer zones or sites."
            )
        if not np.array_equal(self._noise(0, self.draws), self._noise(0, self.draws)):
            raise SamplingError(
                "the sampler gave different noise for one seed. Draw from the generator that it"
                " is passed, and from nothing else."
            )

    def expand(self) -> Instance:
        """The `nearest` problem whose optimum is this sample's. Zones without demand are left."""
        busy, sites = self._busy, self.instance.costs.shape[1]
        costs = np.empty((len(busy), self.draws, sites))
        outside = np.empty((len(busy), self.draws))
        for row, zone in enumerate(busy):
            felt = self._felt_costs(zone, self.draws)
            costs[row], outside[row] = felt[:, :sites], felt[:, sites]
        return replace(
            self.instance,
            model="nearest",
            demand=np.repeat(self.instance.demand[busy] / self.draws, self.draws),
            costs=Costs.of(costs.reshape(-1, sites)),
            alpha=np.repeat(self.instance.alpha[busy], self.draws),
            outside_costs=outside.ravel(),
        )

    def flows(self, plan: Mask, choose: Callable[[Offer], Flows]) -> Flows:
        """For each of the instance's own zones, the mean over its draws of what they choose."""
        means, offer = [], Offer.of(self.instance, plan, np.s_[:1])
        for zone in range(len(self.instance.demand)):
            felt = self._felt_costs(zone, self.draws)
            drawn = replace(offer, costs=felt[:, :-1][:, plan], outside_costs=felt[:, -1:])
            means.append([each.mean(axis=0) for each in choose(drawn)])
        return Flows(*map(np.array, zip(*means, strict=True)))

    def estimate(self, plan: Mask) -> Estimate:
        """Evaluate a plan that serves every zone on fresh draws, no fewer than the sample's."""
        pairs = max(len(self._busy), 1) * len(plan)
        draws = max(self.draws, min(_FRESH_DRAWS, _FRESH_ENTRIES // pairs), 2)
        total, variance = float(self.instance.fixed_costs[plan].sum()), 0.0
        for zone in self._busy:
            felt = self._felt_costs(zone, draws, _FRESH)[:, np.append(plan, True)]
            costs = self.instance.demand[zone] * felt.min(axis=1)
            total += float(costs.mean())
            variance += float(costs.var(ddof=1)) / draws
        return Estimate(total, math.sqrt(variance), draws)

    @property
    def _busy(self) -> Indices:
        return np.flatnonzero(self.instance.demand)

    def _felt_costs(self, zone: int, draws: int, stream: int = _SAMPLE) -> Floats:
        """Draws by alternatives. The last is the outside option: inf where there is none."""
        costs = np.append(self.instance.costs.block()[zone], self.instance.outside_costs[zone])
        felt, noise = np.tile(costs, (draws, 1)), self._noise(zone, draws, stream)
        felt[:, : noise.shape[1]] -= noise
        return felt

    def _noise(self, zone: int, draws: int, stream: int = _SAMPLE) -> Floats:
        outside = bool(np.isfinite(self.instance.outside_costs).any())
        shape = (draws, self.instance.costs.shape[1] + outside)
        try:
            given = self.sampler(np.random.default_rng([self.seed, stream, zone]), *shape)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # raised inside the sampler
                raise
            raise SamplingError(
                "a sampler takes three arguments: a NumPy generator, and the numbers of draws and"
                f" of alternatives. Calling this one failed: {error}"
            ) from error
        try:
            noise = np.asarray(given, np.float64)
        except (TypeError, ValueError) as error:
            raise SamplingError(f"the sampler must return an array of numbers: {error}") from error
        if noise.shape != shape:
            raise SamplingError(
                f"the sampler returned the shape {noise.shape}, not {shape}. Give a row for each"
                " draw, a column for each site, and a last one for any outside option."
            )
        if not np.isfinite(noise).all():
            raise SamplingError("the sampler returned NaN or an infinity. Noise must be finite.")
        return noise
