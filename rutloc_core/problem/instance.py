"""A problem as plain arrays: what the core solves and what a job stores."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import COUNT, Constraints, Row
from rutloc_core.problem.costs import Costs, DenseCosts
from rutloc_core.problem.distances import stored_costs
from rutloc_core.problem.packing import UnreadableError, pack, unpack

FORMAT_VERSION = 3
"""Version 3 added the forms of costs that are no full table."""
_BY_SITE = ("fixed_costs", "attractiveness", "capacities", "min_loads")


@dataclass(frozen=True, eq=False)
class Instance:
    """G(plan) = -Σ fixed_costs[plan] - Σ demand · (the model's expected cost of a trip).

    The caller folds the cost unit into `demand`: in utility units it is α times the head count.
    An infinite cost is an unreachable site, or no outside option. A model ignores the fields
    that are not its own.
    """

    model: str
    demand: Floats
    costs: Costs
    fixed_costs: Floats
    alpha: Floats
    """One for each zone."""
    outside_costs: Floats
    """One for each zone."""
    attractiveness: Floats
    nests: Indices
    """The nest of each site, numbered from 0."""
    dissimilarity: float
    constraints: Constraints
    capacities: Floats | None = None
    """The most demand that each open site may take; inf for no bound."""
    min_loads: Floats | None = None
    """The least demand that each open site must take."""

    def __post_init__(self) -> None:
        """Refuse what the kernels, which check no index, could not survive."""
        zones, sites = self.costs.shape
        rules, rows = self.constraints, self.constraints.rows
        by_zone = [self.demand, self.alpha, self.outside_costs]
        by_site = [self.fixed_costs, self.attractiveness, *(row.coefficients for row in rows)]
        loads = [each for each in (self.capacities, self.min_loads) if each is not None]
        signed = [self.demand, self.attractiveness, *loads]
        checks = {
            "shapes": sites > 0
            and all(each.shape == (zones,) for each in by_zone)
            and all(
                each.shape == (sites,)
                for each in [*by_site, self.nests, rules.required, rules.forbidden]
            ),
            "types": all(
                each.dtype == np.float64 for each in [self.costs.values(), *by_zone, *by_site]
            )
            and self.nests.dtype == np.int64
            and rules.required.dtype == rules.forbidden.dtype == np.bool_,
            "numbers": all(np.isfinite(each).all() for each in [self.demand, self.alpha, *by_site])
            and all((each > -np.inf).all() for each in [self.costs.values(), self.outside_costs]),
            "rows": len(rows) > 0
            and rows[0].name == COUNT
            and (rows[0].coefficients == 1).all()
            and all(abs(end) < 2**31 and end % 1 == 0 for end in (rows[0].low, rows[0].high))
            and all(row.low < np.inf and row.high > -np.inf for row in rows),
            "signs": all((each >= 0).all() for each in signed) and (self.alpha > 0).all(),
            "loads": all(each.shape == (sites,) and each.dtype == np.float64 for each in loads)
            and (self.min_loads is None or np.isfinite(self.min_loads).all()),
            "nests": 0 < self.dissimilarity <= 1
            and ((self.nests >= 0) & (self.nests < sites)).all(),
        }
        if wrong := [name for name, holds in checks.items() if not holds]:
            raise ValueError(f"the instance has invalid {' and '.join(wrong)}")

    @classmethod
    def of(cls, model: str, demand: Any, costs: Any, fixed_costs: Any, **others: Any) -> Self:
        """Build one from arrays or single numbers, with neutral values for the fields left out."""
        table = Costs.of(costs)
        zones, sites = table.shape
        for name in ("capacities", "min_loads"):
            if others.get(name) is not None:
                others[name] = np.full(sites, others[name], np.float64)
        return cls(
            model=model,
            demand=np.full(zones, demand, np.float64),
            costs=table,
            fixed_costs=np.full(sites, fixed_costs, np.float64),
            alpha=np.full(zones, others.pop("alpha", 1.0), np.float64),
            outside_costs=np.full(zones, others.pop("outside_costs", np.inf), np.float64),
            attractiveness=np.full(sites, others.pop("attractiveness", 1.0), np.float64),
            nests=np.full(sites, others.pop("nests", 0), np.int64),
            dissimilarity=float(others.pop("dissimilarity", 1.0)),
            constraints=others.pop("constraints", None) or Constraints.of(sites),
            **others,
        )

    @property
    def load_bounds(self) -> tuple[Floats, Floats]:
        """Each site's least and greatest load."""
        sites = len(self.fixed_costs)
        least = np.zeros(sites) if self.min_loads is None else self.min_loads
        return least, np.full(sites, np.inf) if self.capacities is None else self.capacities

    @property
    def sparse(self) -> bool:
        """Whether the costs are no full table, so that the dense kernels cannot read them."""
        return not isinstance(self.costs, DenseCosts)

    @property
    def capacitated(self) -> bool:
        """Whether some plan could break a bound on a load."""
        if self.capacities is None and self.min_loads is None:
            return False
        least, most = self.load_bounds
        total = self.demand[self.demand > 0].sum()  # to the last bit, with or without idle zones
        return bool(least.any() or (most < total).any())

    def with_zones(self, zones: Any) -> Self:
        """Keep the zones that a mask or a list of indices picks."""
        return replace(
            self,
            demand=self.demand[zones],
            costs=self.costs.part(zones),
            alpha=self.alpha[zones],
            outside_costs=self.outside_costs[zones],
        )

    def with_sites(self, sites: Mask | Indices) -> Self:
        """Keep these sites and no constraint but which are required or forbidden."""
        rules = self.constraints
        required, forbidden = rules.required[sites], rules.forbidden[sites]
        return replace(
            self,
            costs=self.costs.part(sites=sites),
            nests=np.unique(self.nests[sites], return_inverse=True)[1],
            constraints=Constraints.of(len(required), required=required, forbidden=forbidden),
            **{name: each[sites] for name in _BY_SITE if (each := vars(self)[name]) is not None},
        )

    def without_idle_zones(self) -> Self:
        """Drop the zones without demand: they cost nothing, even where they reach no site."""
        return self if self.demand.all() else self.with_zones(self.demand > 0)

    def parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The plain values and the arrays that are stored. No large array is copied."""
        parts = {**vars(self), "required": self.constraints.required}
        parts |= parts.pop("costs").arrays()
        rows = parts.pop("constraints").rows
        parts["forbidden"] = self.constraints.forbidden
        parts["coefficients"] = np.array([row.coefficients for row in rows])
        arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
        values = {name: np.asarray(parts[name]).item() for name in parts if name not in arrays}
        values["rows"] = [[row.name, float(row.low), float(row.high)] for row in rows]
        return values, arrays

    def to_bytes(self) -> bytes:
        return pack(FORMAT_VERSION, *self.parts())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        values, arrays = unpack(FORMAT_VERSION, data)
        return cls.of_parts(values, {name: array.copy() for name, array in arrays.items()})

    @classmethod
    def of_parts(cls, values: dict[str, Any], arrays: dict[str, Any]) -> Self:
        """Undo `parts`, of this version or an earlier one."""
        parts = values | arrays
        try:
            parts["costs"] = stored_costs(parts, len(parts["fixed_costs"]))
            rows = _rows(parts) if "rows" in parts else _rows_of_version_1(parts)
            constraints = Constraints(parts.pop("required"), parts.pop("forbidden"), rows)
            return cls(**parts, constraints=constraints)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise UnreadableError(f"unreadable problem: {error}") from error


def _rows(parts: dict[str, Any]) -> tuple[Row, ...]:
    stored = zip(parts.pop("rows"), parts.pop("coefficients"), strict=True)
    return tuple(Row(str(name), terms, low, high) for (name, low, high), terms in stored)


def _rows_of_version_1(parts: dict[str, Any]) -> tuple[Row, ...]:
    budget = Row("budget", parts.pop("build_costs"), high=parts.pop("budget"))
    count = Row.count(len(budget.coefficients), parts.pop("min_count"), parts.pop("max_count"))
    return (count,) if budget.high == np.inf else (count, budget)
