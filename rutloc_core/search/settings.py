"""What a search may use, and how close to the optimum it must come."""

from dataclasses import dataclass

HEURISTICS = ("heuristic1", "heuristic2")
METHODS = ("auto", "submodular", "intloc", *HEURISTICS)

PAPER_RULES = (
    "proposition_8",
    "proposition_9",
    "proposition_10",
    "proposition_11",
    "bound_40",
    "bound_41",
)
RULES = (
    *PAPER_RULES,
    *("capped_bound", "capped_fixing", "relaxation_48", "constraints"),
    *("district_bound", "district_closing"),
)
"""Everything that closes a node or fixes a site, under the name that it is counted by."""
AIDS = ("regions", "rounding", "districts", "annealing")


@dataclass(frozen=True)
class Settings:
    """Plain values only, so that a job can store them as JSON."""

    method: str = "auto"
    gap: float = 0.0
    """Prune what cannot beat the incumbent by more than this share of its cost."""
    seed: int = 0
    proof: bool = False
    """Record every step for a checker."""
    without: tuple[str, ...] = ()
    """For tests and ablations: rules to leave out, and also any of `AIDS`."""
    district_size: float = 0.0
    """For tests: turn to districts at once, with this many open sites in each."""
    window_size: float = 0.0
    """For tests: put this many districts in each window."""
