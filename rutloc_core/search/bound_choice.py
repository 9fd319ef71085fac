"""Which bound a problem gets. Importing one compiles it, so only the one in use is imported."""

import copy
import itertools
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, cast

import numpy as np

from rutloc_core.bounds.mixed_alpha.powers import powers
from rutloc_core.bounds.protocol import Bound
from rutloc_core.capabilities import MODELS
from rutloc_core.kernels.simd import WIDTH
from rutloc_core.models.protocol import SetFunction, is_capacitated
from rutloc_core.paper.heuristics import best_single_site, heuristic_1
from rutloc_core.problem.constraints import Constraints

if TYPE_CHECKING:
    from rutloc_core.models.capacitated.model import Capacitated
    from rutloc_core.models.logit import Logit

_FEW, _WIDEST = 0.6, 1000
"""Subgradient steps do better once more than this share of demand is in zones that are far sharper
than the rest, unless α spans more than this factor."""
_SAMPLED_ZONES = 256
_SAMPLED_WORK = 100_000_000
"""In pairs of a zone and a site: about a fifth of a second, which no time limit cuts short."""
_FAINT, _CERTAIN = 0.01, 0.965
"""Choice is sharp if f nears underflow for this share of demand, or this share takes its best."""


def bound_class(name: str) -> Callable[[SetFunction, Constraints], Bound]:
    """The `Bound` in this folder of `rutloc_core.bounds`. It takes a model and its constraints."""
    return import_module(f"rutloc_core.bounds.{name}.bound").BOUND


def sparse_bound(capacitated: bool) -> str:
    return "capacitated.knapsack" if capacitated else "sparse"


def bound_name(model_name: str, given: SetFunction, constraints: Constraints) -> str:
    """The model's own bound, except that Newton steps fail where choice is all but certain."""
    own = MODELS[model_name]
    if not own.sharp_bound:
        return own.capacity_bound if is_capacitated(given) else own.bound
    model = cast("Logit", cast("Capacitated", given).unbounded if given.iterates else given)
    if given.iterates:
        mixed = (powers(model) < 1).any()
        return (
            "capacitated.knapsack" if mixed or _is_sharp(model, constraints) else own.capacity_bound
        )
    if (tempered := powers(model)[: len(model.order)] < 1).any():
        demand = (model.weights * model.alpha)[model.order]
        few = demand @ tempered < _FEW * demand.sum()
        if few or model.alpha.max() > _WIDEST * model.alpha.min():
            return "mixed_alpha"
        return own.sharp_bound
    return own.sharp_bound if _is_sharp(model, constraints) else own.bound


def _is_sharp(model: "Logit", constraints: Constraints) -> bool:
    """Whether, under a fair plan, nearly everyone takes their best site, or f nears underflow.

    That depends on how far apart the open sites are, so Heuristic 1 runs on a sample of the zones.
    """
    stride = max(1, len(model.weights) // _SAMPLED_ZONES)
    sample = copy.copy(model)
    kept = np.s_[:, : model.p.shape[1] // (stride * WIDTH) * stride * WIDTH : stride]
    sample.f, sample.u, sample.p = (
        model.f[kept].copy(),
        model.u[kept].copy(),
        model.p[kept] * stride,
    )
    work = itertools.count(0, sample.f.size)
    start = best_single_site(sample, constraints)
    plan = heuristic_1(sample, constraints, start, lambda: next(work) > _SAMPLED_WORK)
    f, p = sample.f[np.append(plan, True)], sample.p[0]
    sums = f.sum(axis=0)
    demand = p * np.resize(model.alpha[model.order], model.p.shape)[kept][0]
    if demand @ (sums < 1e-30) > _FAINT * demand.sum():  # p alone makes light of sharp zones
        return True
    return bool(p @ (f.max(axis=0) / np.maximum(sums, 1e-30)) > _CERTAIN * p.sum())
