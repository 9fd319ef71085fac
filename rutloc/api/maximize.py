"""Maximise any submodular function by the paper's heuristics and search, in this process."""

import itertools
import math
import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from rutloc.api.interrupts import gentle_interrupts
from rutloc.errors import InputError
from rutloc.options import ConstraintOptions, SearchOptions, among
from rutloc.options.arguments import MaximizeArguments
from rutloc.options.validation import validated
from rutloc.problem.constraints import Sites, constraints_of
from rutloc_core.arrays import Floats, Mask
from rutloc_core.models.custom import Custom, FunctionError
from rutloc_core.problem.constraints import Constraints
from rutloc_core.search.settings import Settings
from rutloc_core.solve.report import Limits, Report
from rutloc_core.status import Status

_MOST_ITEMS = 10_000


@dataclass(frozen=True, kw_only=True)
class Maximum:
    """The best set found, and how much is proved of it. A number that does not exist is None."""

    status: Status
    chosen: tuple[Any, ...]
    """In the order of the items."""
    value: float | None
    upper_bound: float | None
    """No allowed set has a higher value, provided that the function is submodular."""
    gap: float | None
    nodes: int
    pruned_by: Mapping[str, int]
    seconds: float


def maximize(
    function: Callable[[frozenset[Any]], float],
    items: Iterable[Hashable],
    *,
    require: Iterable[Hashable] = (),
    forbid: Iterable[Hashable] = (),
    build_costs: Mapping[Any, float] | None = None,
    seed: int = 0,
    **options: Unpack[MaximizeArguments],
) -> Maximum:
    """Find the set of items on which a submodular function is highest, and prove it so.

    `function` is given a frozenset. It may return -inf for the empty set, or for any set that is
    too small, so long as adding items never leads to -inf. The options are `count`, `min_count`,
    `max_count`, `budget` (on the sum of `build_costs`), `method`, `time_limit`, `gap` and
    `node_limit`. A function that fails a seeded spot check of submodularity raises `InputError`.
    """
    if not callable(function):
        raise InputError("the first argument must be a function from a set of items to a number.")
    known = _listed(items)
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"seed is {seed!r}. It must be a whole number, 0 or more.")
    values = validated(options, ConstraintOptions, SearchOptions, spell=str)
    asked = ConstraintOptions(**among(values, ConstraintOptions))
    search_options = SearchOptions(**among(values, SearchOptions))
    for name in values:
        if values[name] is not None and name not in MaximizeArguments.__annotations__:
            raise InputError(f"{name} is for a problem's sites. Use count, budget and require.")
    if search_options.method == "intloc":
        raise InputError("method intloc is for the logit model. Leave the method out.")
    none = np.zeros(len(known), bool)
    masks = _mask(known, require, "require"), _mask(known, forbid, "forbid")
    sites = Sites(known, _build_costs(known, build_costs, asked.budget), *masks, none, ~none)
    constraints = constraints_of(asked, sites)
    try:
        model = Custom(function, known)
        model.check(seed)
        report = _search(model, constraints, search_options, seed)
    except FunctionError as error:
        raise InputError(str(error)) from None
    return Maximum(
        status=report.status,
        chosen=tuple(known[j] for j in report.plan.sites) if report.plan else (),
        value=report.plan.value if report.plan else None,
        upper_bound=float(report.bound) if math.isfinite(report.bound) else None,
        gap=float(report.gap) if math.isfinite(report.gap) else None,
        nodes=report.nodes,
        pruned_by=dict(report.pruned_by),
        seconds=report.seconds,
    )


def _search(
    model: Custom, constraints: Constraints, search_options: SearchOptions, seed: int
) -> Report:
    from rutloc_core.search.search import Search
    from rutloc_core.solve.in_process import LocalSolve

    limits = Limits.of(search_options.time_limit, search_options.node_limit)
    search = Search(model, constraints, Settings(search_options.method, search_options.gap, seed))
    with gentle_interrupts() as pressed:
        return LocalSolve(search, limits, cancelled=pressed).run()


def _listed(items: Iterable[Hashable]) -> list[Hashable]:
    if not isinstance(items, Iterable):
        raise InputError(f"items is {items!r}. Give the items themselves, as in range(5).")
    known = list(itertools.islice(items, _MOST_ITEMS + 1))
    if not known:
        raise InputError("there are 0 items. Give at least one.")
    if len(known) > _MOST_ITEMS:
        raise InputError(f"there are more than {_MOST_ITEMS:,} items, which is the limit.")
    try:
        item, times = Counter(known).most_common(1)[0]
    except TypeError as error:
        raise InputError(f"items must be hashable, such as names or tuples: {error}") from None
    if times > 1:
        raise InputError(f"the item {item!r} is listed twice. List each once.")
    return known


def _mask(items: list[Hashable], names: Iterable[Hashable], option: str) -> Mask:
    wanted = set(names) if isinstance(names, Iterable) and not isinstance(names, str) else {names}
    if unknown := wanted - set(items):
        raise InputError(f"{option} names {min(map(repr, unknown))}, which is not an item.")
    return np.array([item in wanted for item in items])


def _build_costs(
    items: list[Hashable], costs: Mapping[Any, float] | None, budget: float | None
) -> Floats:
    if (costs is None) != (budget is None):
        raise InputError("budget limits the sum of build_costs. Give both, or neither.")
    if costs is None:
        return np.zeros(len(items))
    if not hasattr(costs, "get"):
        raise InputError("build_costs must be a mapping from each item to its cost.")
    for item in items:
        cost = costs.get(item)
        if not (isinstance(cost, numbers.Real) and 0 <= float(cost) < math.inf):
            raise InputError(f"build_costs has {cost!r} for {item!r}. Give a number, 0 or more.")
    return np.array([costs[item] for item in items], np.float64)
