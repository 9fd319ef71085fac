"""A problem as the peers take it: from its tables and options, with none of the solver's forms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

import rutloc
from rutloc.options import PROBLEM_GROUPS, TableOptions, declared
from rutloc.solving.shrinking import folded, shrunk
from rutloc_core.arrays import Floats

_OPTIONS = {
    *declared(TableOptions),
    *("model", "alpha", "fixed_cost", "cost_unit", "unreachable_cost"),
    *("count", "min_count", "max_count"),
    *("objective", "within", "capacitated", "capacity"),
}
_UNSTATED_MARKS = ("required", "forbidden", "competitor")
_UNSTATED_COLUMNS = ("alpha", "attractiveness", "min_loads")


@dataclass(frozen=True, kw_only=True)
class Plain:
    """Only zones with demand are kept."""

    model: str
    demand: Floats
    costs: Floats
    fixed_costs: Floats
    alpha: float
    min_count: int
    max_count: int
    objective: str
    within: float | None
    outside_costs: Floats | None
    capacities: Floats | None
    heads: Floats
    """What each zone adds to a load."""
    constant: float = 0.0
    """What every plan costs beside."""
    rows: Sequence[tuple[Floats, float, float]] = ()
    """Further constraints on the sites: terms, and the least and the most of their sum."""
    alternatives: int = 1

    @classmethod
    def of(cls, problem: rutloc.Problem) -> Self | None:
        """None if the problem has anything that these fields cannot say."""
        if problem.arrays.sparse or problem.add is not None:
            return cls._shrunk(problem) if problem.objective == "coverage" else None
        tables, sites = problem.tables, len(problem.site_ids)
        kept = tables.demand > 0
        costs = tables.costs.block(kept)
        costs = np.where(np.isinf(costs), _first(problem.unreachable_cost, np.inf), costs)
        if _has_more(problem) or np.isinf(costs).any():
            return None
        alpha, count = problem.alpha or 1.0, _first(problem.count, tables.count)
        capacities = _first(problem.capacity, tables.capacities if problem.capacitated else None)
        return cls(
            model=problem.model or tables.model or "logit",
            demand=tables.demand[kept] * (alpha if problem.cost_unit == "utility" else 1.0),
            costs=costs,
            fixed_costs=np.full(sites, _first(problem.fixed_cost, tables.fixed_costs, 0.0)),
            alpha=alpha,
            min_count=_first(problem.min_count, count, 0),
            max_count=_first(problem.max_count, count, sites),
            objective=problem.objective,
            within=problem.within,
            outside_costs=None if tables.outside_costs is None else tables.outside_costs[kept],
            capacities=None if capacities is None else np.full(sites, capacities),
            heads=_first(tables.heads, tables.demand)[kept],
        )

    @classmethod
    def _shrunk(cls, problem: rutloc.Problem) -> Self | None:
        """No peer could hold a country's zones, so it gets the rows that rutloc shrinks them to."""
        if problem.target or problem.arrays.capacitated:
            return None
        instance = problem.instance
        small = shrunk(instance, table=False) if instance.sparse else folded(instance)
        rules = small.constraints
        rows = [
            (row.coefficients, *np.subtract(row.limits, row.coefficients @ rules.required))
            for row in rules.rows[1:]
        ]
        free, fixed = ~rules.required & ~rules.forbidden, int(rules.required.sum())
        return cls(
            model="nearest",
            demand=small.demand[:-1],
            costs=small.costs.block(np.s_[:-1], free),
            fixed_costs=small.fixed_costs[free],
            alpha=1.0,
            min_count=max(rules.min_count - fixed, 0),
            max_count=rules.max_count - fixed,
            objective="coverage",
            within=0.0,
            outside_costs=None,
            capacities=None,
            heads=small.demand[:-1],
            constant=float(small.fixed_costs @ rules.required - small.demand[-1]),
            rows=[(terms[free], float(low), float(high)) for terms, low, high in rows],
            alternatives=problem.alternatives or 1,
        )


def _has_more(problem: rutloc.Problem) -> bool:
    others = (each for name, each in declared(*PROBLEM_GROUPS).items() if name not in _OPTIONS)
    return (
        any(getattr(problem, each.name) not in (None, each.default) for each in others)
        or any(np.any(getattr(problem.tables, name)) for name in _UNSTATED_MARKS)
        or any(getattr(problem.tables, name) is not None for name in _UNSTATED_COLUMNS)
    )


def _first(*choices: Any) -> Any:
    return next((each for each in choices if each is not None), None)
