"""How many times as fast rutloc is as a peer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from benchmarks.records import Record, by_case
from benchmarks.suites import Suite

PEER_NAMES = {"scip": "SCIP", "highs": "HiGHS", "baseline": "the baseline"}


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


def races(suite: Suite, records: Sequence[Record]) -> Iterator[Race]:
    """The cases that both rutloc and the suite's peer ran."""
    if suite.counts_from is None:
        return
    for case, group in by_case(records).items():
        outcomes = {record.solver: record.outcome for record in group}
        own, peer = (outcomes.get(solver) for solver in suite.solvers)
        if own and peer and own.seconds and peer.seconds:
            # A peer earns rutloc nothing by running past its limit.
            peer_seconds = peer.seconds if peer.proved else min(peer.seconds, group[0].limit)
            yield Race(case, own.seconds, own.proved, peer_seconds, peer.proved)
