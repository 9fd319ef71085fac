"""Every option, declared once for Python, the command line and the problem file.

A field `fixed_cost` is the argument `fixed_cost`, the flag `--fixed-cost` and the key `fixed_cost`.
`arguments` repeats the types for editors.
`--help` reads this module, so it imports neither NumPy nor pydantic.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, dataclass, fields
from pathlib import Path
from typing import Any, Literal

from rutloc.options.declaration import option
from rutloc.options.tables import Assignments, TableOptions

Method = Literal["auto", "submodular", "intloc", "heuristic1", "heuristic2"]
ModelName = Literal["logit", "nested", "nearest", "probit"]
ObjectiveName = Literal["cost", "capture", "coverage", "worst", "fair"]
Decay = Literal["exponential", "power"]
CostUnit = Literal["travel", "utility"]
SiteIds = Collection[str | int]
"""Validation makes a tuple of text of them."""
DEFAULT_DRAWS = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class ObjectiveOptions:
    """What makes a plan best"""

    objective: ObjectiveName = option(
        "NAME", "cost (default), capture, coverage, worst or fair.", "cost"
    )
    within: float | None = option(
        "T", "coverage: the longest trip that counts as covered.", ge=0, sweep="Within"
    )
    target: float | None = option(
        "SHARE",
        "Find the fewest sites that win or cover this share: 0.9 is 90%.",
        gt=0,
        le=1,
        sweep="Target",
        sets_count=True,
    )
    aversion: float | None = option(
        "K", "fair: how much more long trips weigh.", gt=0, sweep="Aversion"
    )
    alternatives: int | None = option("N", "Find the N best plans, in order.", ge=1, le=100)


@dataclass(frozen=True, kw_only=True, eq=False)
class CostOptions:
    """Costs"""

    fixed_cost: float | None = option(
        "A",
        "The cost of each open site; overrides a column.",
        ge=0,
        sweep="Fixed cost",
        sets_count=True,
        column_of="sites",
    )
    cost_unit: CostUnit = option(
        "UNIT", "The unit of fixed costs and totals: travel (default) or utility.", "travel"
    )
    outside_cost: float | None = option(
        "C", "The cost of going to no site at all.", column_of="zones"
    )
    max_cost: float | None = option(
        "C", "A pair that costs more is unreachable.", sweep="Highest cost", ge=0
    )
    unreachable_cost: float | None = option("C", "The cost of a pair that has none.", ge=0)
    least_cost: float | None = option("C", "Raise every travel cost to at least this.", ge=0)


@dataclass(frozen=True, kw_only=True, eq=False)
class ChoiceOptions:
    """How people choose"""

    model: ModelName | None = option("NAME", "logit (default), nested, nearest or probit.")
    alpha: float | None = option(
        "A", "Sensitivity per unit of cost; overrides a column.", gt=0, sweep="α", column_of="zones"
    )
    decay: Decay = option(
        "FORM", "capture: exponential (default), or power for Huff's model.", "exponential"
    )
    dissimilarity: float | None = option("MU", "nested: above 0, and at most 1.", gt=0, le=1)
    sigma: float | None = option("S", "probit: the noise's deviation, as a travel cost.", ge=0)
    correlation: float | None = option("R", "probit: of the noise within a nest.", ge=0, le=1)
    draws: int | None = option("N", f"probit: draws for each zone ({DEFAULT_DRAWS}).", ge=1)
    seed: int = option("N", "Seeds the draws and the heuristics (0).", 0, ge=0, lt=2**63)
    covariance: Any = option(None, "probit: the covariance of the alternatives' noise.")
    sampler: Callable[..., Any] | None = option(None, "Draws noise of any distribution.")


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstraintOptions:
    """Constraints"""

    count: int | None = option(
        "N", "Open exactly this many sites.", ge=0, sweep="Count", sets_count=True
    )
    min_count: int | None = option("N", "Open at least this many.", ge=0)
    max_count: int | None = option("N", "Open at most this many.", ge=0)
    budget: float | None = option(
        "B", "A cap on the sum of build_cost, or else fixed_cost.", ge=0, sweep="Budget"
    )
    add: int | None = option(
        "N",
        "Open exactly this many sites that do not exist yet.",
        ge=0,
        sweep="Sites added",
        sets_count=True,
    )
    close: int | None = option(
        "N", "Close exactly this many existing sites.", ge=0, sweep="Sites closed", sets_count=True
    )
    require: SiteIds = option("A,B", "Sites that must open.", ())
    forbid: SiteIds = option("A,B", "Sites that must stay closed.", ())
    quota: Assignments = option(
        "COLUMN=LOW:HIGH", "How many open among sites that share a value: ward=1:3.", ()
    )
    quotas: Any = option("FILE", "The same, from rows of column,value,min,max.")
    spacing: float | None = option(
        "D", "The least distance between new sites.", ge=0, sweep="Spacing"
    )
    clearance: float | None = option(
        "D", "The least distance from a new site to an existing one.", ge=0, sweep="Clearance"
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadOptions:
    """Capacities"""

    capacitated: bool = option("", "Keep loads within the sites' capacity and min_load.", False)
    capacity: float | None = option(
        "K", "The most demand that any site may take.", ge=0, sweep="Capacity", column_of="sites"
    )
    min_load: float | None = option(
        "M",
        "The least demand that an open site must take.",
        ge=0,
        sweep="Least load",
        column_of="sites",
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportOptions:
    """How results are shown"""

    strict: bool = option("", "Take any warning as an error.", False)
    unit: str | None = option("TEXT", "What travel costs are in, such as minutes.", max_length=30)
    group_by: str | None = option("COLUMN", "Compare groups of zones, by a column of their table.")


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchOptions:
    """Search"""

    method: Method = option(
        "NAME", "auto (default), submodular, intloc, heuristic1 or heuristic2.", "auto"
    )
    time_limit: float | None = option("S", "Stop after this many seconds.", ge=0)
    gap: float = option("G", "Stop within this share of the optimum: 0.01 is 1%.", 0.0, ge=0, lt=1)
    node_limit: int | None = option("N", "Stop after this many nodes.", ge=0, lt=2**53)


@dataclass(frozen=True, kw_only=True, eq=False)
class WorkerOptions:
    """Where to solve (by default in-process, and on all cores once it proves long)"""

    workers: int | None = option("N", "Start this many workers; 0 stays in-process.", ge=0, le=1024)
    cluster: str | None = option("URL", "Use a running cluster. Also read from RUTLOC_CLUSTER.")


@dataclass(frozen=True, kw_only=True, eq=False)
class OutputOptions:
    """Output"""

    json: bool = option("", "Print one JSON object, and nothing else, on standard output.", False)
    out: Path | None = option("DIR", "Write the result, tables and a report to this folder.")
    proof: Path | None = option("FILE", "Write a proof that `rutloc verify` checks.")


@dataclass(frozen=True, kw_only=True, eq=False)
class CalibrationOptions:
    """What `calibrate` fits to. They are no part of a problem or its file."""

    trips: Any = option("FILE", "Observed trips: a row for each pair, or each zone.")
    trips_column: str | None = option("NAME", "The column of trips; alone, one of --costs.")
    size_column: str | None = option("NAME", "With trips: also fit attractiveness = size^γ.")
    fit_attractiveness: bool = option("", "With trips: also fit each site's own.", False)
    load_column: str | None = option("NAME", "Each site's users; with --alpha or --mean-trip.")
    mean_trip: float | None = option("C", "The mean travel cost of a trip.", gt=0)

    @property
    def has_trips(self) -> bool:
        return self.trips is not None or self.trips_column is not None


@dataclass(frozen=True, kw_only=True, eq=False)
class ProblemOptions(
    ReportOptions,
    LoadOptions,
    ConstraintOptions,
    ChoiceOptions,
    CostOptions,
    ObjectiveOptions,
    TableOptions,
):
    """All that states a problem."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SolveOptions(SearchOptions, WorkerOptions):
    """What a solve takes besides its problem."""


PROBLEM_GROUPS: tuple[type, ...] = (
    TableOptions,
    ObjectiveOptions,
    CostOptions,
    ChoiceOptions,
    ConstraintOptions,
    LoadOptions,
    ReportOptions,
)
SOLVE_GROUPS: tuple[type, ...] = (SearchOptions, WorkerOptions)
GROUPS: tuple[type, ...] = (*PROBLEM_GROUPS, *SOLVE_GROUPS, OutputOptions)


def declared(*groups: type) -> dict[str, Field[Any]]:
    """The options of these groups, by name."""
    return {each.name: each for group in groups for each in fields(group)}


def sweepable() -> dict[str, str]:
    """The options that a sweep can vary, and their titles."""
    titles = {name: each.metadata["sweep"] for name, each in declared(*PROBLEM_GROUPS).items()}
    return {name: title for name, title in titles.items() if title}


def among(values: Mapping[str, Any], *groups: type) -> dict[str, Any]:
    """Those of the values that belong to these groups."""
    return {name: values[name] for name in declared(*groups) if name in values}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
