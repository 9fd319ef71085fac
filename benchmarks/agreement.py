"""Check the solvers against each other, and against known costs.

Every plan's cost is at least the optimum, and every lower bound at most. So no bound may pass any
cost, whoever found them. That also tests solves that stopped at their limit.
"""

from collections.abc import Iterator, Sequence

from benchmarks.records import Record, by_case

_RELATIVE = 1e-8
_ABSOLUTE = 1e-4
"""Known costs may be rounded to four decimals."""


def faults(records: Sequence[Record]) -> Iterator[str]:
    """Say which solves failed, and which contradict another."""
    for case, group in by_case(records).items():
        for record in group:
            if record.outcome.status in ("failed", "infeasible"):
                yield f"{case}: {record.solver} {record.outcome.status}: {record.outcome.message}"
        costs, bounds = _claims(group)
        if costs and bounds:
            (cost, finder), (bound, prover) = min(costs), max(bounds)
            if bound - cost > _ABSOLUTE + _RELATIVE * abs(cost):
                yield (
                    f"{case}: by {prover} no plan costs less than {bound:.4f},"
                    f" but by {finder} one costs {cost:.4f}"
                )


def _claims(group: Sequence[Record]) -> tuple[list[tuple[float, str]], list[tuple[float, str]]]:
    costs, bounds = [], []
    for record in group:
        outcome = record.outcome
        if outcome.total_cost is not None:
            costs.append((outcome.total_cost, record.solver))
            if outcome.proved:
                bounds.append((outcome.total_cost, record.solver))
        if outcome.lower_bound is not None:
            bounds.append((outcome.lower_bound, record.solver))
        if record.known_cost is not None:
            costs.append((record.known_cost, "the known value"))
            if record.known_optimal:
                bounds.append((record.known_cost, "the known value"))
    return costs, bounds
