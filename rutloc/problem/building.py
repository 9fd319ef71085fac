"""Turn a problem's tables and options into the core's arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import DEFAULT_DRAWS, ConstraintOptions, ProblemOptions, among
from rutloc.problem.constraints import Sites, constraints_of
from rutloc.problem.labels import Labels, Places, Probit
from rutloc.problem.site_lists import site_mask
from rutloc.readers import Tables
from rutloc_core.arrays import Floats, Indices
from rutloc_core.capabilities import MODELS, Capabilities
from rutloc_core.models import sampled
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance

_LARGEST_TOTAL = 1e100


def model_of(options: ProblemOptions, tables: Tables) -> str:
    """The model's name as results give it: one of the options, or "sampled"."""
    if options.sampler is not None:
        if options.model is not None:
            raise InputError(f"a sampler is a model of its own. Drop model={options.model!r}.")
        return "sampled"
    return options.model or tables.model or "logit"


def instance_of(options: ProblemOptions, tables: Tables) -> Instance:
    model = MODELS[model_of(options, tables)]
    if not tables.demand.any():
        raise InputError("no zone has any demand. Check the column, or name it: --demand-column.")
    costs = tables.costs
    if options.unreachable_cost is not None:
        costs = np.where(np.isinf(costs), options.unreachable_cost, costs)
    fixed_costs = np.full(len(tables.site_ids), _first(options.fixed_cost, tables.fixed_costs, 0.0))
    instance = Instance.of(
        model.solved_as,
        tables.demand * _weight(options, tables),
        costs,
        fixed_costs,
        alpha=_alpha(options, tables) if "alpha" in model.options else 1.0,
        outside_costs=_first(options.outside_cost, np.inf),
        attractiveness=_first(tables.attractiveness, 1.0)
        if "attractiveness" in model.options
        else 1.0,
        nests=_nests(options, tables, model),
        dissimilarity=_dissimilarity(options) if "dissimilarity" in model.options else 1.0,
        constraints=_constraints(options, tables, fixed_costs),
    )
    _check_size(instance, options.sigma or 0.0)
    return instance


def labels_of(options: ProblemOptions, tables: Tables, arrays: Instance) -> Labels:
    model = model_of(options, tables)
    sample = probit = draws = None
    if MODELS[model].sampled:
        draws = options.draws or DEFAULT_DRAWS
        try:
            sampler, probit = _noise(options, arrays.nests)
            sample = sampled.Sample(arrays, sampler, draws, options.seed)
        except sampled.SamplingError as error:
            raise InputError(str(error)) from error
    weight = _weight(options, tables)
    zones, sites = (
        p if p is None else p.tolist() for p in (tables.zone_points, tables.site_points)
    )
    places = Places(tables.zone_ids, zones, sites, tables.geographic, tables.crs)
    return Labels(tables.site_ids, model, options.cost_unit, weight, draws, sample, probit, places)


def _first(*choices: Any) -> Any:
    return next(each for each in choices if each is not None)


def _alpha(options: ProblemOptions, tables: Tables) -> Any:
    if options.alpha is not None or tables.alpha is not None:
        return _first(options.alpha, tables.alpha)
    need = (
        "needs α, people's sensitivity to travel cost. Give --alpha, or an alpha column in the"
        " zones table."
    )
    if "alpha" not in MODELS[model := model_of(options, tables)].options:
        raise InputError(f"the utility unit {need}")
    raise InputError(
        f"the {model} model {need} The paper has 0.194 for minutes. If all go to the nearest site:"
        " --model nearest."
    )


def _weight(options: ProblemOptions, tables: Tables) -> float:
    """What one person's unit of travel counts in the total."""
    if options.cost_unit == "travel":
        return 1.0
    low, high = np.min(_alpha(options, tables)), np.max(_alpha(options, tables))
    if low != high:
        raise InputError(
            f"the utility unit needs a single α, but the zones' run from {low:g} to {high:g}."
            " Use --cost-unit travel, or set one with --alpha."
        )
    return float(low)


def _nests(options: ProblemOptions, tables: Tables, model: Capabilities) -> Indices | int:
    correlated = "correlation" in model.options and options.correlation
    if "dissimilarity" not in model.options and not correlated:
        return 0
    if tables.nests is None:
        user = "--correlation" if correlated else "the nested model"
        raise InputError(f"{user} needs the sites' nests. Give --sites with a nest column.")
    return np.unique(tables.nests, return_inverse=True)[1]


def _dissimilarity(options: ProblemOptions) -> float:
    if options.dissimilarity is None:
        raise InputError("the nested model needs --dissimilarity: above 0, and at most 1 (logit).")
    return options.dissimilarity


def _noise(options: ProblemOptions, nests: Indices) -> tuple[sampled.Sampler, Probit | None]:
    if options.sampler is not None:
        return options.sampler, None
    if options.covariance is not None:
        if options.sigma is not None or options.correlation is not None:
            raise InputError("a covariance takes the place of sigma and correlation. Drop them.")
        try:
            return sampled.probit_from_covariance(options.covariance), None
        except (TypeError, ValueError) as error:
            raise InputError(f"the covariance cannot be used: {error}") from error
    if options.sigma is None:
        raise InputError(
            "the probit model needs --sigma: the standard deviation of the noise, in the unit of"
            " travel costs."
        )
    probit = Probit(options.sigma, options.correlation or 0.0)
    return sampled.probit(*probit, nests), probit


def _constraints(options: ProblemOptions, tables: Tables, fixed_costs: Floats) -> Constraints:
    asked = ConstraintOptions(**among(vars(options), ConstraintOptions))
    if asked.count is asked.min_count is asked.max_count is None:
        asked = replace(asked, count=tables.count)
    ids = tables.site_ids
    required = site_mask(ids, options.require, "--require") | _first(tables.required, False)
    forbidden = site_mask(ids, options.forbid, "--forbid") | _first(tables.forbidden, False)
    build_costs = _first(tables.build_costs, fixed_costs).copy()
    return constraints_of(asked, Sites(ids, build_costs, required, forbidden))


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
