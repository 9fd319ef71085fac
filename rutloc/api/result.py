"""What a solve found, as a user sees it. Here the core's G becomes a cost to minimise."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any, Self

from rutloc.analysis import effects
from rutloc.analysis.alternatives import Alternative
from rutloc.analysis.build_order import BuildOrder, Ordered
from rutloc.analysis.effects import Group, Overview, Sources
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.flows import demand_won, fresh_estimate
from rutloc.analysis.remarks import plan_warnings
from rutloc.analysis.totals import all_lines, titled
from rutloc.api.display import cells, html_table
from rutloc.api.fairness import refuse_inexact, stated_report
from rutloc.problem.constraints import simplified
from rutloc.problem.context import Context
from rutloc.problem.feasibility import explain_search
from rutloc.problem.objectives import OBJECTIVES, mask_of
from rutloc.wording import listed_ids
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import RULES
from rutloc_core.solve.report import Report, Watcher
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Moment:
    seconds: float
    total_cost: float | None
    lower_bound: float | None


@dataclass(frozen=True)
class Sampling:
    """Marks a result that is exact for its sample only, and evaluates it on fresh draws."""

    draws: int
    fresh_cost: float | None = None
    standard_error: float | None = None
    fresh_draws: int | None = None


@dataclass(frozen=True, kw_only=True)
class Result(Ordered):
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
    phase: str = field(default="", repr=False)
    """What a running solve is doing, if that is not the ordinary search."""
    objective: str = field(default="cost", repr=False)
    target: float | None = field(default=None, repr=False)
    aversion: float | None = field(default=None, repr=False)
    demand_won: float | None = None
    """Under `capture` and `coverage`, where `total_cost` is `fixed_cost` less this."""
    share_won: float | None = field(default=None, repr=False)
    demand_winnable: float | None = field(default=None, repr=False)
    """What all the sites that may open would win together."""
    competitor_demand: float | None = field(default=None, repr=False)
    added_sites: tuple[str, ...] = field(default=(), repr=False)
    closed_sites: tuple[str, ...] = field(default=(), repr=False)
    alternatives: tuple[Alternative, ...] = field(default=(), repr=False)
    """Where asked for: the best plans whose rank is proved, the optimum first."""
    overview: Overview | None = field(default=None, repr=False)
    today: Overview | None = field(default=None, repr=False)
    """The same figures for the sites that exist, if any do."""
    least_cost: Overview | None = field(default=None, repr=False)
    """Under `fair`: the same for the plan of least cost, if that was proved in the time left."""
    least_cost_sites: tuple[str, ...] = field(default=(), repr=False)
    demand_sources: Mapping[str, Sources] = field(default_factory=dict, repr=False)
    site_prices: Mapping[str, float] = field(default_factory=dict, repr=False)
    """Under bounds on loads: what one more place at each open site would save."""
    capacities: Mapping[str, float] = field(default_factory=dict, repr=False)
    """Those of the open sites that have one."""
    full_sites: tuple[str, ...] = field(default=(), repr=False)
    unit: str | None = field(default=None, repr=False)
    group_by: str | None = field(default=None, repr=False)
    groups: tuple[Group, ...] = field(default=(), repr=False)
    site_names: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Those of the open and the closed sites that have one."""
    warnings: tuple[str, ...] = field(default=(), repr=False)
    """What the plan does that its planner may not expect."""

    @classmethod
    def of(
        cls,
        report: Report,
        context: Context,
        instance: Instance | None = None,
        ranked: Sequence[Plan] = (),
    ) -> Self:
        """Without the instance this is quick, and leaves out the cost's parts and the demand."""
        question, ids = context.question, context.site_ids
        report = stated_report(report, question)
        plan = report.plan
        opened = sorted(set(plan.sites) - set(question.competitors)) if plan else []
        closed = sorted(set(question.existing) - set(opened)) if plan else []
        names, theirs = context.site_names, set(question.competitors)
        named = [*opened, *closed, *(j for each in ranked for j in each.sites if j not in theirs)]

        result = cls(
            status=report.status,
            total_cost=_cost(plan.value) if plan else None,
            lower_bound=_cost(report.bound),
            gap=float(report.gap) if plan and math.isfinite(report.gap) else None,
            open_sites=tuple(ids[site] for site in opened),
            model=context.model,
            cost_unit=context.cost_unit,
            sample=Sampling(context.draws) if context.draws else None,
            nodes=int(report.nodes),
            pruned_by=dict.fromkeys(RULES, 0) | {k: int(n) for k, n in report.pruned_by.items()},
            tasks=report.tasks,
            seconds=report.seconds,
            history=tuple(Moment(at, _cost(best), _cost(top)) for at, best, top in report.history),
            message=report.message,
            phase=report.phase,
            objective=question.name,
            target=question.target,
            aversion=question.aversion,
            unit=context.unit,
            group_by=context.group_by,
            added_sites=tuple(ids[site] for site in sorted(set(opened) - set(question.existing))),
            closed_sites=tuple(ids[site] for site in closed),
            alternatives=tuple(
                Alternative(
                    tuple(ids[j] for j in each.sites if j not in theirs),
                    question.objective.stated(0.0 - each.value),
                )
                for each in ranked
            ),
            site_names={ids[j]: names[j] for j in named if names and names[j]},
        )
        if instance is None:
            return result
        arrays = context.stated(instance)
        if report.status == Status.INFEASIBLE and not report.message:
            return replace(result, message=explain_search(arrays, ids, question))
        if plan is None:
            return result
        return result._with_figures(PlanFigures.of_mask(arrays, context, mask_of(opened, arrays)))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"version": FORMAT_VERSION, **as_json(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def _repr_html_(self) -> str:
        plans = {"Today": self.today, "Plan": self.overview}
        known = {title: each for title, each in plans.items() if each}
        caption = f"{self.status}: {self.message}" if self.message else f"{self.status}"
        if not known:
            return html_table(caption, [], [])
        lines = all_lines(OBJECTIVES[self.objective], [*known.values()], self.cost_unit, self.unit)
        return html_table(f"{caption}. {' '.join(self.decision)}", ["", *known], map(cells, lines))

    @property
    def decision(self) -> list[str]:
        """The sites to open, and with a network of today those to close, in a line each."""
        moves = {"Open": self.added_sites} | ({"Close": self.closed_sites} if self.today else {})
        return [
            f"{verb}: {listed_ids([titled(site, self.site_names) for site in sites])}."
            for verb, sites in moves.items()
        ]

    def _with_figures(self, plan: PlanFigures) -> Self:
        assert self.total_cost is not None
        refuse_inexact(plan, self.total_cost)
        # A job that is one step of a longer solve has no places, and no objective of its own.
        if (
            plan.context.places
            and plan.total_cost is not None
            and not plan.has_total(self.total_cost)
        ):
            raise AssertionError(
                f"the search gives its plan a total of {self.total_cost!r}, and the objective"
                f" {plan.total_cost!r}. This is a fault in rutloc: please report it."
            )
        context, today, rest = plan.context, plan.today, self.total_cost - plan.fixed_cost
        result = replace(
            self,
            fixed_cost=plan.fixed_cost,
            demand_drawn=dict(zip(self.open_sites, plan.drawn.tolist(), strict=True)),
            outside_demand=plan.outside_demand,
            competitor_demand=plan.competitor_demand,
            overview=effects.overview(plan, limits := effects.thresholds(plan)),
            today=effects.overview(today, limits) if today else None,
            demand_sources=effects.demand_sources(plan),
            groups=effects.groups(plan, today),
            **load_figures(plan),
            _order=BuildOrder.of(plan),
            warnings=tuple(plan_warnings(plan)),
        )
        if sample := context.sample:
            fresh = fresh_estimate(sample, context.question, plan.plan)
            result = replace(result, sample=Sampling(sample.draws, *fresh))
        if plan.shares_won is None:
            return replace(result, travel_cost=rest)
        allowed = ~simplified(plan.instance.constraints).forbidden
        return replace(
            result,
            demand_won=0.0 - rest,
            share_won=0.0 - rest / float(plan.demand.sum()),
            demand_winnable=demand_won(plan.instance, context, allowed),
        )


def watcher(watch: Callable[[Result], object], context: Context) -> Watcher:
    return lambda report: watch(Result.of(report, context))


def beside_least_cost(result: Result, found: Report | None, context: Context) -> Result:
    """With the figures of the plan of least cost, if that was proved."""
    if found is None:
        return result
    result = replace(result, seconds=result.seconds + found.seconds)
    proved = found.status in (Status.OPTIMAL, Status.WITHIN_GAP)
    if not (proved and found.plan and result.overview and context.arrays):
        return result
    plan = PlanFigures.of_mask(context.arrays, context, mask_of(found.plan.sites, context.arrays))
    figures = effects.overview(plan, [each.cost for each in result.overview.within])
    return replace(result, least_cost=figures, least_cost_sites=plan.open_sites)


def load_figures(plan: PlanFigures) -> dict[str, Any]:
    """The fields on bounded loads that a result and an evaluation share."""
    if (loads := plan.loads) is None:
        return {}
    sites = dict(zip(plan.open_sites, plan.opened, strict=True))
    capacities = {site: float(loads.capacities[at]) for site, at in sites.items()}
    return {
        "site_prices": {}
        if loads.shortfall
        else {k: float(loads.prices[at]) for k, at in sites.items()},
        "capacities": {site: each for site, each in capacities.items() if each < math.inf},
        "full_sites": tuple(site for site, at in sites.items() if loads.full[at]),
    }


def as_json(value: Any) -> Any:
    """Lists for tuples, dictionaries for values with fields, and plain text for a status."""
    if is_dataclass(value) or isinstance(value, Mapping):
        parts = value if isinstance(value, Mapping) else vars(value)
        if isinstance(value, Ordered):
            parts = {name: each for name, each in parts.items() if name != "_order"}
            parts |= {"build_order": value.build_order, "build_gains": value.build_gains}
        return {name: as_json(each) for name, each in parts.items()}
    if isinstance(value, tuple):
        return [as_json(each) for each in value]
    return str(value) if isinstance(value, Status) else value


def _cost(value: float) -> float | None:
    return 0.0 - float(value) if math.isfinite(value) else None
