"""An objective's figures as people read them: demand won is never shown as a negative cost."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from rutloc.api.sweep import Sweep
from rutloc.problem.objectives import OBJECTIVES, Objective


class Priced(Protocol):
    @property
    def total_cost(self) -> float | None: ...
    @property
    def fixed_cost(self) -> float | None: ...
    @property
    def travel_cost(self) -> float | None: ...
    @property
    def demand_won(self) -> float | None: ...


def shown(objective: Objective, cost: float | None) -> float | None:
    """A total, a bound or a change in the total, with the sign that people expect."""
    return 0.0 - cost if objective.wins and cost is not None else cost


def total_title(objective: Objective, charged: bool = False, unit: str = "travel") -> str:
    """What `shown` gives. `charged` says whether any fixed cost is paid."""
    if objective.wins and charged:
        return f"{objective.title}, less fixed costs"
    return f"{objective.title} (utility)" if unit == "utility" else objective.title


def sweep_title(sweep: Sweep) -> str:
    results = [point.result for point in sweep.points]
    objective = OBJECTIVES[results[0].objective if results else "cost"]
    return total_title(objective, any(each.fixed_cost for each in results))


def total_rows(
    objective: Objective, plans: Sequence[Priced], unit: str = "travel"
) -> dict[str, list[float | None]]:
    """The total and its parts, for each of these plans."""
    totals = [shown(objective, each.total_cost) for each in plans]
    fixed = [each.fixed_cost for each in plans]
    if objective.wins and any(fixed):
        won = [each.demand_won for each in plans]
        return {objective.title: won, "  fixed costs": fixed, "  net of those": totals}
    rows = {total_title(objective, unit=unit): totals}
    if objective.wins or objective.largest:
        return rows
    return rows | {"  fixed": fixed, "  travel": [each.travel_cost for each in plans]}


def titled(site: str, names: Mapping[str, str]) -> str:
    return f"{site} ({names[site]})" if names.get(site) else site
