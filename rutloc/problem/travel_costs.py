"""The costs that a problem is solved on: and the refusal of those that will not fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ProblemOptions
from rutloc.problem.objectives import Question
from rutloc.readers import Tables
from rutloc.readers.data.limits import check_pairs, check_table
from rutloc_core.arrays import Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.problem import costs as forms
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

if TYPE_CHECKING:
    from rutloc.roads.routes import Routes

_LOAD_BYTES = 120
"""What a search with bounds on loads holds for each pair."""
_LOST_SHARE = 1e-3
_SAMPLED_PAIRS = 2_000_000
_OPEN_SHARE = 0.1
"""The share of the sites that are taken to open, where no count says."""


def reach_of(options: Mapping[str, Any]) -> float:
    """The longest trip that these options can count."""
    if options.get("max_cost") is not None:
        return options["max_cost"]
    filled = options.get("unreachable_cost") is not None
    return np.inf if filled or options.get("within") is None else options["within"]


def travel_costs(options: ProblemOptions, tables: Tables, question: Question) -> Costs:
    """The tables' costs, after `max_cost`, `unreachable_cost` and `least_cost`."""
    costs = tables.costs
    if isinstance(costs, Distances) and not question.objective.summed:
        costs = replace(costs, floored=False)  # published longest trips are not rounded
    if options.max_cost is not None:
        costs = costs.within(options.max_cost)
    if (filler := options.unreachable_cost) is not None:
        check_table(costs.shape, "--unreachable-cost", "Use --outside-cost, or merge zones.")
        costs = Costs.of(np.where(np.isinf(costs.block()), filler, costs.block()))
    if (least := options.least_cost) is not None:
        costs = costs.map(lambda each, *_: np.maximum(each, least))
    if options.decay == "power" and (nearest := costs.least()).min() <= 0:
        site = costs.block([zone := int(nearest.argmin())]).argmin()
        raise InputError(
            f"the trip from zone {tables.zone_ids[zone]!r} to site {tables.site_ids[site]!r} costs"
            f" {nearest.min():g}, and --decay power needs costs above 0. Give --least-cost C, such"
            " as half the way to a neighbouring zone."
        )
    return costs


def completion(options: ProblemOptions, tables: Tables) -> Callable[[Costs, Mask], Costs] | None:
    """Where the search on roads stopped at `within`, a plan's figures still count longer trips."""
    if tables.routes is None or tables.reach == np.inf or options.max_cost is not None:
        return None
    least = max(np.nextafter(tables.reach, np.inf), options.least_cost or 0)
    return partial(_completed, tables.routes, float(options.cost_factor or 1), least)


def _completed(routes: "Routes", factor: float, least: float, costs: Costs, sites: Mask) -> Costs:
    near, far = costs.without(~sites).pairs(), routes.nearest(sites)
    far = far.where(near.counts[far.zones] == 0)
    return near.joined(far.zones, far.sites, np.maximum(far.costs * factor, least))


def check_solvable(instance: Instance, model: str, question: Question) -> None:
    """Refuse what needs a full table that does not fit, or more pairs than can be listed."""
    costs = instance.costs
    if not instance.sparse:
        return
    if not MODELS[model].sparse:
        check_table(costs.shape, f"the {model} model", "Use logit or nearest, or merge zones.")
    lists_grow = isinstance(costs, Distances) and not (costs.change or instance.capacitated)
    if lists_grow and MODELS[model].all_or_nothing:
        return
    cure = "Give a lower --max-cost, or merge zones."
    if costs.size > forms.MOST_PAIRS and MODELS[model].exponential and not question.power_decay:
        enough = _enough(instance)
        cure = (
            f"With --max-cost {enough:g}, under {_LOST_SHARE:.1%} of trips would be lost if the"
            f" open sites are evenly spread. It leaves about {costs.within(enough).size:,} pairs."
        )
    bytes_each = _LOAD_BYTES if instance.capacitated else 0
    check_pairs(costs.size, bytes_each, f"No pair is dropped unasked. {cure}")


def _enough(instance: Instance) -> float:
    """A cost that nearly all logit trips keep within, for a sample of zones and of open sites."""
    rules, (zones, sites) = instance.constraints, instance.costs.shape
    free = np.flatnonzero(~rules.required & ~rules.forbidden)
    wanted = np.clip(int(_OPEN_SHARE * sites), rules.min_count, rules.max_count)
    plan = rules.required.copy()
    plan[np.random.default_rng(0).permutation(free)[: max(wanted - plan.sum(), 1)]] = True
    sample = np.s_[:: 1 + zones * int(plan.sum()) // _SAMPLED_PAIRS]
    costs, alpha = instance.costs.block(sample, plan), instance.alpha[sample, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        utility = np.log(instance.attractiveness[plan]) - alpha * costs
        outside = -alpha * instance.outside_costs[sample, None]
        logsums = np.logaddexp(np.logaddexp.reduce(utility, axis=1, keepdims=True), outside)
        trips = np.nan_to_num(instance.demand[sample, None] * np.exp(utility - logsums))
    if not trips.any():
        return 0.0
    longest = np.quantile(costs, 1 - _LOST_SHARE, weights=trips, method="inverted_cdf")
    step = 10 ** np.floor(np.log10(longest or 1.0) - 1)
    return float(np.ceil(longest / step) * step)
