"""How many times as fast rutloc is as a peer, or as the baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from benchmarks.records import OWN, Record, best_repeats, by_case


@dataclass(frozen=True)
class Race:
    case: str
    own_seconds: float
    own_proved: bool
    peer_seconds: float
    peer_proved: bool

    @property
    def ratio(self) -> float:
        """It is too low if the peer stopped at its limit, and too high if rutloc did."""
        return self.peer_seconds / self.own_seconds


def races(records: Sequence[Record], peer: str) -> Iterator[Race]:
    """The cases that both rutloc and this other solver ran, at the longest limit."""
    for case, group in by_case(best_repeats(records)).items():
        limit = max(record.limit for record in group)
        outcomes = {record.solver: record.outcome for record in group if record.limit == limit}
        own, other = outcomes.get(OWN), outcomes.get(peer)
        if own and other and own.seconds and other.seconds:
            # A peer earns rutloc nothing by running past its limit.
            seconds = other.seconds if other.proved else min(other.seconds, limit)
            yield Race(case, own.seconds, own.proved, seconds, other.proved)
