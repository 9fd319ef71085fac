"""A checksum of each part of a problem.

A hash would differ between machines that round a computed distance differently, so these are
weighted sums, compared with a tolerance. Nothing rests on them: every step is recomputed from the
data in any case.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rutloc.checker.problem import is_capacitated, load_bounds
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.instance import Instance

_LARGEST = 1e290
"""Numbers are cut to this size, so that their sum cannot overflow."""


def digest(
    instance: Instance, objective: str = "cost", target: float | None = None
) -> dict[str, float]:
    return {part: checksum for part, checksum, _ in _checksums(instance, objective, target)}


def differences(
    instance: Instance, given: Mapping[str, float], objective: str, target: float | None
) -> list[str]:
    """The parts in which the instance is not the one with this digest."""
    return [
        part
        for part, checksum, size in _checksums(instance, objective, target)
        if not abs(given.get(part, np.nan if size else 0.0) - checksum) <= 1e-12 * size
    ]


def _checksums(
    instance: Instance, objective: str, target: float | None
) -> Iterator[tuple[str, float, float]]:
    rules = instance.constraints
    none = Row("", np.zeros(len(rules.required)))
    budget = next((row for row in rules.rows if row.name == "budget"), none)
    others = [row for row in rules.rows[1:] if row is not budget]
    parts: dict[str, Any] = {
        "model": list(instance.model.encode()),
        "objective": objective == "worst",  # the others show in the model and the costs
        "target": target or 0.0,
        "size": instance.costs.shape,
        "demand": instance.demand,
        "travel_costs": instance.costs.block(),
        "fixed_costs": instance.fixed_costs,
        "alpha": instance.alpha,
        "attractiveness": instance.attractiveness,
        "outside_cost": instance.outside_costs,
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
    for part, values in parts.items():
        terms = np.arange(1, np.size(values) + 1) * 0.6180339887498949 % 1 + 1
        numbers = np.where(np.isinf(values), -1.0, np.asarray(values)).ravel()
        terms *= numbers.clip(-_LARGEST, _LARGEST)
        yield part, float(terms.sum()), float(np.abs(terms).sum())
