"""How a solve stands. The values are what results print and what jobs store."""

from enum import StrEnum


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    OPTIMAL = "optimal"
    WITHIN_GAP = "within_gap"
    INFEASIBLE = "infeasible"
    HEURISTIC = "heuristic"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def finished(self) -> bool:
        return self not in (Status.QUEUED, Status.RUNNING)

    def __repr__(self) -> str:
        """To a user it is text, and so it prints as text."""
        return repr(self.value)
