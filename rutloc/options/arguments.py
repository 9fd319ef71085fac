"""The options as keyword arguments, for editors and type checkers. None is an option's default."""

from collections.abc import Callable
from typing import Any, TypedDict

from rutloc.options import CostUnit, Decay, Method, ModelName, ObjectiveName, SiteIds
from rutloc.options.tables import Assignments, TableArguments


class CountArguments(TypedDict, total=False):
    count: int | None
    min_count: int | None
    max_count: int | None
    budget: float | None


class ProblemArguments(TableArguments, CountArguments, total=False):
    objective: ObjectiveName | None
    within: float | None
    target: float | None
    aversion: float | None
    alternatives: int | None
    fixed_cost: float | None
    cost_unit: CostUnit | None
    outside_cost: float | None
    max_cost: float | None
    unreachable_cost: float | None
    least_cost: float | None
    model: ModelName | None
    alpha: float | None
    decay: Decay | None
    dissimilarity: float | None
    sigma: float | None
    correlation: float | None
    draws: int | None
    seed: int | None
    covariance: Any
    sampler: Callable[..., Any] | None
    add: int | None
    close: int | None
    require: SiteIds | None
    forbid: SiteIds | None
    quota: Assignments | None
    quotas: Any
    spacing: float | None
    clearance: float | None
    capacitated: bool | None
    capacity: float | None
    min_load: float | None
    strict: bool | None
    unit: str | None
    group_by: str | None


class CalibrationArguments(ProblemArguments, total=False):
    trips: Any
    trips_column: str | None
    size_column: str | None
    fit_attractiveness: bool
    load_column: str | None
    mean_trip: float | None


class SearchArguments(TypedDict, total=False):
    method: Method | None
    time_limit: float | None
    gap: float | None
    node_limit: int | None


class SolveArguments(SearchArguments, total=False):
    workers: int | None
    cluster: str | None


class MaximizeArguments(CountArguments, SearchArguments, total=False):
    pass
