"""Evaluate a given plan, such as today's network, beside the optimum."""

import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Unpack

import numpy as np

from rutloc.analysis import effects, remarks
from rutloc.analysis.build_order import BuildOrder, Ordered
from rutloc.analysis.effects import Group, Overview
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import Line, all_lines
from rutloc.api.display import cells, html_table
from rutloc.api.result import Result, as_json, load_figures
from rutloc.api.solve import SolveRequest, solve_options
from rutloc.errors import InputError
from rutloc.options.arguments import SolveArguments
from rutloc.problem.objectives import OBJECTIVES
from rutloc.problem.problem import Problem
from rutloc.problem.site_lists import refuse_competitors, site_mask
from rutloc.solving.shrinking import refusing_too_large
from rutloc_core.solve.certify import BeatenBoundError, checked_bound
from rutloc_core.solve.hooks import Hooks
from rutloc_core.status import Status

FORMAT_VERSION = 1
_log = logging.getLogger("rutloc")


@dataclass(frozen=True, kw_only=True)
class Evaluation(Ordered):
    """A given plan's figures. One that cannot serve or hold the demand has no total cost."""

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
    objective: str = field(default="cost", repr=False)
    demand_won: float | None = None
    competitor_demand: float | None = field(default=None, repr=False)
    added_sites: tuple[str, ...] = field(default=(), repr=False)
    closed_sites: tuple[str, ...] = field(default=(), repr=False)
    overview: Overview | None = field(default=None, repr=False)
    groups: tuple[Group, ...] = field(default=(), repr=False)
    site_prices: Mapping[str, float] = field(default_factory=dict, repr=False)
    capacities: Mapping[str, float] = field(default_factory=dict, repr=False)
    full_sites: tuple[str, ...] = field(default=(), repr=False)

    @property
    def is_today(self) -> bool:
        """Whether the plan is today's network, which is a baseline and no proposal."""
        return bool(self.open_sites) and not self.added_sites and not self.closed_sites

    @property
    def side_by_side(self) -> tuple[list[str], list[Line]]:
        """The titles of the plan and of any optimum, and their figures."""
        best = self.optimum
        plans = {
            "Today" if self.is_today else "Given": self.overview,
            "Optimum" if best.status == Status.OPTIMAL else "Best found": best.overview,
        }
        known = {title: each for title, each in plans.items() if each}
        objective = OBJECTIVES[self.objective]
        return [*known], all_lines(objective, [*known.values()], best.cost_unit, best.unit)

    def _repr_html_(self) -> str:
        titles, lines = self.side_by_side
        caption = "" if self.is_today else " ".join(self.violations)
        return html_table(caption, ["", *titles], map(cells, lines))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"version": FORMAT_VERSION, **as_json(self), "optimum": self.optimum.to_dict()}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


def evaluate(
    problem: Problem,
    open_sites: Iterable[str | int] | None = None,
    **options: Unpack[SolveArguments],
) -> Evaluation:
    """Evaluate the plan that opens these sites, or else the existing ones, beside the optimum."""
    request = SolveRequest.of(problem, solve_options(options))
    for warning in problem.warnings:
        _log.warning(warning)
    return evaluation_of(request, open_sites, Hooks(note=_log.warning))


@refusing_too_large()
def evaluation_of(
    request: SolveRequest, open_sites: Iterable[str | int] | None, hooks: Hooks
) -> Evaluation:
    problem = request.problem
    ids, existing = problem.site_ids, problem.context.question.existing
    if open_sites is None and not existing:
        raise InputError(
            "there is no plan to evaluate. Name its sites with --open A,B, or mark today's in an"
            " existing column."
        )
    names = [ids[site] for site in existing] if open_sites is None else open_sites
    given = PlanFigures.of_mask(problem.arrays, problem.context, site_mask(ids, names, "--open"))
    refuse_competitors(ids, given.plan & given.competitors, "--open")
    opened = given.open_sites
    optimum = request.run(hooks, [opened])
    violations = tuple(remarks.violations(given))
    if not violations:
        _hold_against(optimum, given)
    total, best = given.total_cost, optimum.total_cost
    excess = None if total is None or best is None else total - best
    limits = (
        [e.cost for e in optimum.overview.within] if optimum.overview else effects.thresholds(given)
    )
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
        unserved_zones=tuple(compress(problem.zone_ids, given.unserved))
        if given.unserved.any()
        else (),
        optimum=optimum,
        overview=effects.overview(given, limits),
        groups=effects.groups(given, given.today),
        objective=optimum.objective,
        demand_won=given.demand_won,
        competitor_demand=given.competitor_demand,
        added_sites=tuple(compress(ids, given.plan & ~given.existing)),
        closed_sites=tuple(compress(ids, ~given.plan & given.existing)),
        **load_figures(given),
        _order=BuildOrder.of(given),
    )


def _hold_against(optimum: Result, given: PlanFigures) -> None:
    """A feasible plan, evaluated apart from the search, must not beat what the search proved."""
    if optimum.status == Status.INFEASIBLE:
        raise BeatenBoundError("the given plan is feasible, and the search found that none is")
    more = len(given.open_sites) - len(optimum.open_sites) if optimum.target else 0
    if more < 0 and optimum.status == Status.OPTIMAL:
        raise BeatenBoundError("the given plan reaches the target with fewer sites than the proof")
    if more <= 0 and given.total_cost is not None and optimum.lower_bound is not None:
        # The two are summed in different ways, from terms that may cancel.
        terms = given.instance.demand @ (1 + abs(np.nan_to_num(given.expected_costs, posinf=0)))
        size = terms + abs(given.instance.fixed_costs[given.plan]).sum() + abs(given.total_cost)
        checked_bound(-given.total_cost, -optimum.lower_bound, size)
