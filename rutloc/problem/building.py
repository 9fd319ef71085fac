"""Turn a problem's tables and options into the core's arrays."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import DEFAULT_DRAWS, ConstraintOptions, among
from rutloc.problem.constraints import Sites, constraints_of
from rutloc.problem.labels import Labels, Places, Probit
from rutloc.problem.site_lists import site_mask
from rutloc_core.arrays import Floats, Indices
from rutloc_core.models import sampled
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance

if TYPE_CHECKING:
    from rutloc.problem.problem import Problem

LOGIT_LIKE = ("logit", "nested")
SAMPLED = ("probit", "sampled")
_LARGEST_TOTAL = 1e100


def model_of(problem: "Problem") -> str:
    """The model's name as results give it: one of the options, or "sampled"."""
    if problem.sampler is not None:
        if problem.model is not None:
            raise InputError(f"a sampler is a model of its own. Drop model={problem.model!r}.")
        return "sampled"
    return problem.model or problem.tables.model or "logit"


def instance_of(problem: "Problem") -> Instance:
    tables, model = problem.tables, model_of(problem)
    if not tables.demand.any():
        raise InputError("no zone has any demand. Check the column, or name it: --demand-column.")
    costs = tables.costs
    if problem.unreachable_cost is not None:
        costs = np.where(np.isinf(costs), problem.unreachable_cost, costs)
    fixed_costs = np.full(len(tables.site_ids), _first(problem.fixed_cost, tables.fixed_costs, 0.0))
    logit_like = model in LOGIT_LIKE
    instance = Instance.of(
        model if logit_like else "nearest",
        tables.demand * _weight(problem),
        costs,
        fixed_costs,
        alpha=_alpha(problem) if logit_like else 1.0,
        outside_costs=_first(problem.outside_cost, np.inf),
        attractiveness=_first(tables.attractiveness, 1.0) if logit_like else 1.0,
        nests=_nests(problem, model),
        dissimilarity=_dissimilarity(problem) if model == "nested" else 1.0,
        constraints=_constraints(problem, fixed_costs),
    )
    _check_size(instance, problem.sigma or 0.0)
    return instance


def labels_of(problem: "Problem") -> Labels:
    model = model_of(problem)
    sample = probit = draws = None
    if model in SAMPLED:
        draws = problem.draws or DEFAULT_DRAWS
        try:
            sampler, probit = _noise(problem)
            sample = sampled.Sample(problem.arrays, sampler, draws, problem.seed)
        except sampled.SamplingError as error:
            raise InputError(str(error)) from error
    weight, tables = _weight(problem), problem.tables
    zones, sites = (
        p if p is None else p.tolist() for p in (tables.zone_points, tables.site_points)
    )
    places = Places(tables.zone_ids, zones, sites, tables.geographic)
    return Labels(problem.site_ids, model, problem.cost_unit, weight, draws, sample, probit, places)


def _first(*choices: Any) -> Any:
    return next(each for each in choices if each is not None)


def _alpha(problem: "Problem") -> Any:
    if problem.alpha is None and problem.tables.alpha is None:
        needy = model_of(problem) if model_of(problem) in LOGIT_LIKE else None
        raise InputError(
            f"{f'the {needy} model' if needy else 'the utility unit'} needs α, people's"
            " sensitivity to travel cost. Give --alpha, or an alpha column in the zones table."
            + " The paper has 0.194 for minutes. If all go to the nearest site: --model nearest."
            * bool(needy)
        )
    return _first(problem.alpha, problem.tables.alpha)


def _weight(problem: "Problem") -> float:
    """What one person's unit of travel counts in the total."""
    if problem.cost_unit == "travel":
        return 1.0
    low, high = np.min(_alpha(problem)), np.max(_alpha(problem))
    if low != high:
        raise InputError(
            f"the utility unit needs a single α, but the zones' run from {low:g} to {high:g}."
            " Use --cost-unit travel, or set one with --alpha."
        )
    return float(low)


def _nests(problem: "Problem", model: str) -> Indices | int:
    if model != "nested" and not (model == "probit" and problem.correlation):
        return 0
    if problem.tables.nests is None:
        needy = "the nested model" if model == "nested" else "--correlation"
        raise InputError(f"{needy} needs the sites' nests. Give --sites with a nest column.")
    return np.unique(problem.tables.nests, return_inverse=True)[1]


def _dissimilarity(problem: "Problem") -> float:
    if problem.dissimilarity is None:
        raise InputError("the nested model needs --dissimilarity: above 0, and at most 1 (logit).")
    return problem.dissimilarity


def _noise(problem: "Problem") -> tuple[sampled.Sampler, Probit | None]:
    if problem.sampler is not None:
        return problem.sampler, None
    if problem.covariance is not None:
        if problem.sigma is not None or problem.correlation is not None:
            raise InputError("a covariance takes the place of sigma and correlation. Drop them.")
        try:
            return sampled.probit_from_covariance(problem.covariance), None
        except (TypeError, ValueError) as error:
            raise InputError(f"the covariance cannot be used: {error}") from error
    if problem.sigma is None:
        raise InputError(
            "the probit model needs --sigma: the standard deviation of the noise, in the unit of"
            " travel costs."
        )
    probit = Probit(problem.sigma, problem.correlation or 0.0)
    return sampled.probit(*probit, problem.arrays.nests), probit


def _constraints(problem: "Problem", fixed_costs: Floats) -> Constraints:
    tables, options = problem.tables, ConstraintOptions(**among(vars(problem), ConstraintOptions))
    if options.count is options.min_count is options.max_count is None:
        options = replace(options, count=tables.count)
    ids = tables.site_ids
    required = site_mask(ids, problem.require, "--require") | _first(tables.required, False)
    forbidden = site_mask(ids, problem.forbid, "--forbid") | _first(tables.forbidden, False)
    build_costs = _first(tables.build_costs, fixed_costs).copy()
    return constraints_of(options, Sites(ids, build_costs, required, forbidden))


def _check_size(instance: Instance, sigma: float) -> None:
    """Refuse numbers whose products would overflow, for nothing can be proved with them."""
    trip = max(
        float(max(each.max(where=np.isfinite(each), initial=sigma), -each.min(initial=0)))
        for each in (instance.costs, instance.outside_costs)
    )
    low, high = float(instance.alpha.min()), float(instance.alpha.max())
    demand, fixed = float(instance.demand.max()), float(np.abs(instance.fixed_costs).max())
    sharpness = trip * high / instance.dissimilarity
    if max(demand * (trip + 1 / low), sharpness, fixed) > _LARGEST_TOTAL:
        raise InputError(
            f"the numbers are too large to compute with: travel costs reach {trip:g}, demand"
            f" {demand:g} and fixed costs {fixed:g}, with α at {low:g}. Leave an unreachable pair"
            " blank, use --forbid for a site that must not open, and check the units."
        )
