"""Price a given plan, such as today's network, beside the optimum."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Unpack

from rutloc.analysis.figures import PlanFigures
from rutloc.api.result import Result
from rutloc.api.solve import SolveRequest, solve_options
from rutloc.options.arguments import SolveArguments
from rutloc.problem.constraints import violation_of
from rutloc.problem.problem import Problem
from rutloc.problem.site_lists import named, site_mask
from rutloc_scheduler.dispatch import Hooks

FORMAT_VERSION = 1
_log = logging.getLogger("rutloc")


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A given plan's figures. A plan that leaves demand unserved has no total or travel cost."""

    open_sites: tuple[str, ...]
    feasible: bool
    violations: tuple[str, ...]
    """A sentence for each constraint that the plan breaks, and one for any unserved zones."""
    total_cost: float | None
    fixed_cost: float
    travel_cost: float | None
    excess: float | None
    """`total_cost` less that of `optimum`."""
    mean_trip: float | None
    demand_drawn: Mapping[str, float] = field(repr=False)
    outside_demand: float | None = field(repr=False)
    unserved_zones: tuple[str, ...] = field(repr=False)
    optimum: Result
    """The solve beside it, whose status says whether its plan is proved."""

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        parts = {
            k: list(part) if isinstance(part, tuple) else part for k, part in vars(self).items()
        }
        return {"version": FORMAT_VERSION, **parts, "optimum": self.optimum.to_dict()}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


def evaluate(
    problem: Problem, open_sites: Iterable[str | int], **options: Unpack[SolveArguments]
) -> Evaluation:
    """Price the plan that opens these sites, and solve the problem with `solve`'s options."""
    request = SolveRequest.of(problem, solve_options(options))
    for warning in problem.warnings:
        _log.warning(warning)
    return evaluation_of(request, open_sites, Hooks(note=_log.warning))


def evaluation_of(
    request: SolveRequest, open_sites: Iterable[str | int], hooks: Hooks
) -> Evaluation:
    problem = request.problem
    opened = tuple(compress(problem.site_ids, site_mask(problem.site_ids, open_sites, "--open")))
    optimum = request.run(hooks, [opened])
    given = PlanFigures.of(problem.arrays, problem.labels, opened)
    violations = tuple(_violations(given))
    total, best = given.total_cost, optimum.total_cost
    excess = None if total is None or best is None else total - best
    return Evaluation(
        open_sites=opened,
        feasible=not violations,
        violations=violations,
        total_cost=total,
        fixed_cost=given.fixed_cost,
        travel_cost=given.travel_cost,
        excess=0.0 if excess and opened == optimum.open_sites else excess,
        mean_trip=given.mean_trip,
        demand_drawn=dict(zip(opened, given.drawn.tolist(), strict=True)),
        outside_demand=given.outside_demand,
        unserved_zones=tuple(compress(problem.zone_ids, given.unserved)),
        optimum=optimum,
    )


def _violations(given: PlanFigures) -> Iterator[str]:
    constraints, plan, ids = given.instance.constraints, given.plan, given.labels.site_ids
    if (lacking := constraints.required & ~plan).any():
        yield f"It lacks the required {named('site', ids, lacking)}."
    if (blocked := constraints.forbidden & plan).any():
        yield f"It opens the forbidden {named('site', ids, blocked)}."
    yield from filter(None, (violation_of(row, plan) for row in constraints.rows))
    if given.unserved.any():
        lost = given.demand[given.unserved].sum()
        zones = named("zone", given.places.zone_ids, given.unserved)
        yield (
            f"It has no site within reach of {zones}: a demand of {lost:,.12g},"
            f" or {lost / given.demand.sum():.1%} of all."
        )
