"""How large a problem's numbers are, and so what counts as rounding."""

import math
from dataclasses import dataclass

TOLERANCE = 1e-10
"""A subtree is pruned unless it might beat the incumbent by this share. "Optimal" allows 1e-9."""
OPTIMAL_GAP = 1e-9
ROUNDING = 1e-14
"""Every bound is raised by this share of the summed sizes of its terms."""
PROOF_ROUNDING = 3e-13
"""The same while a proof is written. It passes the checker's margin, so no claim is refused."""
_LEAST_SIZE = 1e-3
"""A total counts as at least this share of the size of its terms."""
WHOLE_LIMIT = 2.0**36
"""Beyond this total, the allowance for rounding in a bound would not be far below 1."""


@dataclass(frozen=True)
class Scale:
    magnitude: float
    """Σ demand · (|cost of the best alternative| + 1/α): the size of the terms that make G."""
    worst: float
    """A value below the G of every plan that serves all zones."""
    whole: bool = False
    """Whether every plan's G is a whole number, so that a bound may be rounded down."""
    constant: float = 0.0
    """What was taken out of G to keep it small. Only users are shown G with it."""
    ordinary: float = math.inf
    """What the total would be of the order of, if no zone or cost were far out of line."""
    rounding: float = ROUNDING

    @classmethod
    def of(cls, magnitude: float, best: float, spread: float, whole: bool = False) -> "Scale":
        """For a G that lies at most `spread` below `best`, in any plan that serves all zones."""
        return cls(magnitude, best - spread - 0.01 * (spread + magnitude or 1.0) - 1e-300, whole)

    def size(self, value: float) -> float:
        """The divisor of a gap. Its floor serves totals whose terms cancel to almost nothing."""
        return max(abs(value + self.constant), _LEAST_SIZE * self.magnitude)

    def gap(self, value: float, bound: float) -> float:
        if bound <= value:
            return 0.0
        return (bound - value) / self.size(value) if self.size(value) > 0 else math.inf

    def tolerance(self, value: float) -> float:
        """The gain that counts as none. One huge term must not hide what the others could gain."""
        size = min(max(abs(value), _LEAST_SIZE * self.magnitude), self.size(value))
        return max(TOLERANCE * min(size, 1e3 * self.ordinary), 10 * self.rounding * size)

    def target(self, value: float, gap: float) -> float:
        """The highest bound that may be pruned beside an incumbent of this value."""
        if value == -math.inf:
            return self.worst
        # A hair inside the gap asked for, so that rounding never reports a larger one.
        target = value + max(gap * (1 - 1e-6) * self.size(value), self.tolerance(value))
        return max(target, math.floor(target) + 0.999) if self.whole else target

    def tighten(self, bound: float) -> float:
        """The highest G that a plan under this bound can have."""
        if bound <= self.worst:
            return -math.inf
        return math.floor(bound) if self.whole and bound < math.inf else bound
