"""A checksum of each part of a problem.

A hash would differ between machines that round a computed distance differently, so these are
weighted sums, compared with a tolerance. Nothing rests on them: every step is recomputed from the
data in any case.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rutloc.checker.problem import is_capacitated, is_measured, load_bounds
from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance

_LARGEST = 1e290
"""Numbers are cut to this size, so that their sum cannot overflow."""
POINTS = "travel_costs.points"
"""The key that stands for costs which are computed from coordinates."""
Checksum = tuple[str, float, float]
"""A key, the weighted sum, and the summed size of its terms. A key's part ends at any dot."""


def digest(
    instance: Instance, objective: str = "cost", target: float | None = None
) -> dict[str, float]:
    sums = [*_of_sites(instance, objective, target), *_of_zones(instance, False)]
    return {key: checksum for key, checksum, _ in sums}


def site_differences(
    instance: Instance, given: Mapping[str, float], objective: str, target: float | None
) -> list[str]:
    """The parts that are not those of this digest, among those that no zone bears on."""
    return _differences(_of_sites(instance, objective, target), given)


def zone_differences(instance: Instance, given: Mapping[str, float]) -> list[str]:
    """The same among the other parts. Older digests have a term for each cell of the table."""
    return _differences(_of_zones(instance, "travel_costs" in given and not instance.sparse), given)


def _differences(sums: Iterator[Checksum], given: Mapping[str, float]) -> list[str]:
    keys = [
        key
        for key, checksum, size in sums
        if not abs(given.get(key, np.nan if size else 0.0) - checksum) <= 1e-12 * size
    ]
    return list(dict.fromkeys(key.partition(".")[0] for key in keys))


def _of_zones(instance: Instance, by_cell: bool) -> Iterator[Checksum]:
    costs = instance.costs
    yield _checksum("size", costs.shape)
    yield _checksum("demand", instance.demand)
    if by_cell:
        yield _checksum("travel_costs", costs.block())
    elif is_measured(costs):
        yield _checksum(POINTS, np.vstack([costs.zone_points, costs.site_points]))
        yield _checksum("travel_costs.measure", [costs.geographic, costs.factor, costs.floored])
        yield _checksum("travel_costs.limit", costs.limit)
        yield _checksum("travel_costs.shut", [] if costs.shut is None else costs.shut)
    else:
        yield from _of_pairs(costs)
    yield _checksum("alpha", instance.alpha)
    yield _checksum("outside_cost", instance.outside_costs)


def _of_pairs(costs: Costs) -> Iterator[Checksum]:
    """The same for a table as for a list of its finite cells."""
    total = size = reach = 0.0
    for run, chunk in costs.chunks():
        pairs = chunk.pairs()
        weights = _weights((pairs.zones.astype(float) + run.start) * pairs.width + pairs.sites)
        terms = weights * pairs.costs.clip(-_LARGEST, _LARGEST)
        total, size, reach = total + terms.sum(), size + np.abs(terms).sum(), reach + weights.sum()
    yield "travel_costs.pairs", float(total), float(size)
    yield "travel_costs.reach", float(reach), float(reach)


def _of_sites(instance: Instance, objective: str, target: float | None) -> Iterator[Checksum]:
    rules = instance.constraints
    none = Row("", np.zeros(len(rules.required)))
    budget = next((row for row in rules.rows if row.name == "budget"), none)
    others = [row for row in rules.rows[1:] if row is not budget]
    parts: dict[str, Any] = {
        "model": list(instance.model.encode()),
        "objective": objective == "worst",  # the others show in the model and the costs
        "target": target or 0.0,
        "fixed_costs": instance.fixed_costs,
        "attractiveness": instance.attractiveness,
        "required_sites": rules.required,
        "forbidden_sites": rules.forbidden,
        "count": [rules.rows[0].low, rules.rows[0].high],
        "build_costs": budget.coefficients,
        "budget": budget.high,
        "constraints": [[row.low, row.high, *row.coefficients] for row in others],
        "capacities": load_bounds(instance)[1] if is_capacitated(instance) else [],
        "least_loads": load_bounds(instance)[0] if is_capacitated(instance) else [],
    }
    if instance.model == "nested":
        parts |= {"nests": instance.nests, "dissimilarity": instance.dissimilarity}
    return (_checksum(part, values) for part, values in parts.items())


def _checksum(key: str, values: Any) -> Checksum:
    numbers = np.where(np.isinf(values), -1.0, np.asarray(values)).ravel()
    terms = _weights(np.arange(len(numbers))) * numbers.clip(-_LARGEST, _LARGEST)
    return key, float(terms.sum()), float(np.abs(terms).sum())


def _weights(places: Floats | Indices) -> Floats:
    multiples = (places + 1) * 0.6180339887498949
    return multiples - np.floor(multiples) + 1
