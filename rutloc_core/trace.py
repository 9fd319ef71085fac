"""The record of a search's steps, from which a proof is made."""

from rutloc_core.arrays import Indices
from rutloc_core.bounds.protocol import Multipliers
from rutloc_core.node import Branch
from rutloc_core.rules import Verdict


class Trace:
    """Collects the steps of one call of `explore`, node by node."""

    def __init__(self) -> None:
        self.steps: list[object] = []

    def enter(self, key: int) -> None:
        """Begin a node. It is propagated now, and again after each step that fixes sites."""
        self.steps.append(key)

    def paper(self, verdict: Verdict) -> None:
        """One of the paper's rules closed the node, fixed sites or only lowered its bound."""
        self.steps.append(verdict)

    def dual(
        self, multipliers: Multipliers, closes: bool, opened: Indices, closed: Indices
    ) -> None:
        """The dual bound closed the node, or lowered its bound and perhaps fixed sites."""
        self.steps.append((multipliers, closes, opened, closed))

    def close(self, reason: str) -> None:
        """The node ends as "inherited" (its bound prunes it), "empty" or "leaf" (one plan)."""
        self.steps.append(reason)

    def branch(self, branch: Branch, first_key: int, second_key: int) -> None:
        self.steps.append((branch, first_key, second_key))

    def to_bytes(self) -> bytes:
        raise NotImplementedError("proofs are not written yet")
