"""What a solve found, as a user sees it. Here the core's G becomes a cost to minimise."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from rutloc.analysis.flows import flows_of
from rutloc.problem.feasibility import explain_search
from rutloc.problem.labels import Labels
from rutloc_core.arrays import Mask
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import RULES
from rutloc_core.status import Status
from rutloc_scheduler.report import Report

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Moment:
    seconds: float
    total_cost: float | None
    lower_bound: float | None


@dataclass(frozen=True)
class Sampling:
    """Marks a result that is exact for its sample only, and prices its plan on fresh draws."""

    draws: int
    fresh_cost: float | None = None
    standard_error: float | None = None
    fresh_draws: int | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best plan, and how much is proved of it. A number that does not exist is None."""

    status: Status
    total_cost: float | None
    lower_bound: float | None
    """No feasible plan costs less."""
    gap: float | None
    open_sites: tuple[str, ...]
    fixed_cost: float | None = None
    travel_cost: float | None = None
    """With `fixed_cost`, it adds up to `total_cost`."""
    demand_drawn: Mapping[str, float] = field(default_factory=dict, repr=False)
    """The expected demand at each open site."""
    outside_demand: float | None = field(default=None, repr=False)
    model: str
    cost_unit: str
    sample: Sampling | None
    nodes: int
    pruned_by: Mapping[str, int] = field(repr=False)
    tasks: int
    seconds: float
    history: tuple[Moment, ...] = field(repr=False)
    message: str
    """Why the problem is infeasible, or the solve failed."""

    @classmethod
    def of(cls, report: Report, labels: Labels, instance: Instance | None = None) -> Self:
        """Without the instance this is quick, and leaves out the cost's parts and the demand."""
        plan = report.plan

        def cost(value: float) -> float | None:
            return 0.0 - float(value + report.constant) if math.isfinite(value) else None

        result = cls(
            status=report.status,
            total_cost=cost(plan.value) if plan else None,
            lower_bound=cost(report.bound),
            gap=float(report.gap) if plan and math.isfinite(report.gap) else None,
            open_sites=tuple(labels.site_ids[site] for site in plan.sites) if plan else (),
            model=labels.model,
            cost_unit=labels.cost_unit,
            sample=Sampling(labels.draws) if labels.draws else None,
            nodes=int(report.nodes),
            pruned_by=dict.fromkeys(RULES, 0) | {k: int(n) for k, n in report.pruned_by.items()},
            tasks=report.tasks,
            seconds=report.seconds,
            history=tuple(Moment(at, cost(best), cost(top)) for at, best, top in report.history),
            message=report.message,
        )
        if instance is None:
            return result
        if report.status == Status.INFEASIBLE and not report.message:
            return replace(result, message=explain_search(instance, labels.site_ids))
        if plan is None:
            return result
        mask = plan.mask(len(labels.site_ids))
        fixed = float(instance.fixed_costs[mask].sum())
        result = replace(
            result, fixed_cost=fixed, travel_cost=-plan.value - report.constant - fixed
        )
        return result._with_flows(labels, instance, mask)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        parts = {"version": FORMAT_VERSION, **asdict(self), "status": str(self.status)}
        return parts | {name: list(parts[name]) for name in ("open_sites", "history")}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def _with_flows(self, labels: Labels, instance: Instance, plan: Mask) -> Self:
        sample, sampling = labels.sample, self.sample
        people = (sample.instance if sample else instance).demand / labels.weight
        drawn = people @ flows_of(instance, sample, plan).shares[:, plan]
        outside = max(people.sum() - drawn.sum(), 0.0)
        if sample:
            sampling = Sampling(sample.draws, *sample.estimate(plan))
        return replace(
            self,
            demand_drawn=dict(zip(self.open_sites, drawn.tolist(), strict=True)),
            outside_demand=float(outside) if np.isfinite(instance.outside_costs).any() else None,
            sample=sampling,
        )
