"""Turn a problem's tables and options into the core's arrays."""

from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import DEFAULT_DRAWS, ProblemOptions
from rutloc.problem.constraints import Sites, constraints_of
from rutloc.problem.context import Context, Places, Probit
from rutloc.problem.holding import held
from rutloc.problem.loads import bounds_loads, in_heads, load_bounds
from rutloc.problem.objectives import Question
from rutloc.problem.question import constraints_asked, model_of, unit_of
from rutloc.problem.site_lists import refuse_competitors, site_mask
from rutloc.problem.travel_costs import check_solvable, completion, travel_costs
from rutloc.readers import Tables
from rutloc_core.arrays import Floats, Indices
from rutloc_core.capabilities import MODELS, Capabilities
from rutloc_core.models import sampled
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance

_LARGEST_TOTAL = 1e100


def instance_of(options: ProblemOptions, tables: Tables, question: Question) -> Instance:
    """The user's arrays. A competitor is a site that costs nothing, and that no plan may open."""
    name, weight = model_of(options, tables), _weight(options, tables)
    model, tables = MODELS[name], in_heads(options, tables)
    if not tables.demand.any():
        raise InputError("no zone has any demand. Check the column, or name it: --demand-column.")
    fixed_costs = np.full(len(tables.site_ids), _first(options.fixed_cost, tables.fixed_costs, 0.0))
    fixed_costs[list(question.competitors)] = 0.0
    pull = tables.attractiveness if "attractiveness" in model.options else None
    instance = Instance.of(
        model.solved_as,
        tables.demand * weight,
        travel_costs(options, tables, question),
        fixed_costs if question.charges_sites else 0.0,
        alpha=_alpha(options, tables) if "alpha" in model.options else 1.0,
        outside_costs=outside_costs_of(options, tables) if question.objective.choice else np.inf,
        attractiveness=_first(pull, 1.0),
        nests=_nests(options, tables, model),
        dissimilarity=_dissimilarity(options) if "dissimilarity" in model.options else 1.0,
        constraints=_constraints(options, tables, fixed_costs),
        **load_bounds(options, tables, question, name, weight),
    )
    cut_off = options.max_cost is not None and options.unreachable_cost is None
    instance = held(instance, name, question, cut_off)
    check_solvable(instance, name, question)
    _check_size(instance, options.sigma or 0.0)
    return instance


def context_of(
    options: ProblemOptions, tables: Tables, question: Question, arrays: Instance
) -> Context:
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
    zones, sites = tables.zone_points, tables.site_points
    places = Places(tables.zone_ids, zones, sites, tables.geographic, tables.crs)
    ignored = None if bounds_loads(options) or tables.heads is not None else tables.capacities
    return Context(
        tables.site_ids,
        model,
        unit_of(options),
        weight,
        draws,
        sample,
        probit,
        places,
        question=question,
        site_names=tables.site_names,
        unit=options.unit
        or (tables.unit if options.costs is None and options.cost_factor is None else None),
        group_by=options.group_by,
        zone_groups=_zone_groups(options, tables),
        ignored_capacities=None if ignored is None else ignored.tolist(),
        arrays=arrays,
        completed=completion(options, tables),
    )


def _zone_groups(options: ProblemOptions, tables: Tables) -> tuple[str, ...] | None:
    if options.group_by is None:
        return None
    if tables.zone_column is None:
        raise InputError("--group-by names a column of the zones table. Give one with --zones.")
    return tables.zone_column(options.group_by)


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
    if unit_of(options) == "travel":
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


def outside_costs_of(options: ProblemOptions, tables: Tables) -> Any:
    costs = _first(options.outside_cost, tables.outside_costs, np.inf)
    if options.decay == "power" and np.min(costs) <= 0:
        raise InputError(f"an outside cost is {np.min(costs):g}. --decay power needs it above 0.")
    return costs


def _constraints(options: ProblemOptions, tables: Tables, fixed_costs: Floats) -> Constraints:
    ids = tables.site_ids
    existing, theirs = (
        np.full(len(ids), _first(each, False)) for each in (tables.existing, tables.competitor)
    )
    if theirs.all():
        raise InputError("every site is a competitor's. Add your own candidates to the table.")
    required = site_mask(ids, options.require, "--require") | _first(tables.required, False)
    forbidden = site_mask(ids, options.forbid, "--forbid") | _first(tables.forbidden, False)
    refuse_competitors(ids, required & theirs, "--require")
    build_costs = np.where(theirs, 0.0, _first(tables.build_costs, fixed_costs))
    new, adding = ~existing & ~theirs, options.add is not None
    sites = Sites(ids, build_costs, required, forbidden | theirs, existing, new, tables, adding)
    return constraints_of(constraints_asked(options, tables), sites)


def _check_size(instance: Instance, sigma: float) -> None:
    """Refuse numbers whose products would overflow, for nothing can be proved with them."""
    trip = max(
        float(max(each.max(where=np.isfinite(each), initial=sigma), -each.min(initial=0)))
        for each in (instance.costs.values(), instance.outside_costs)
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
