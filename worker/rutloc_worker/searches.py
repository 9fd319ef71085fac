"""The searches that a worker process keeps ready, so that a problem is fetched once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from rutloc_core.capabilities import CORE_MODELS
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger import Ledger
from rutloc_worker.stored import fetch_problem, sites_from_json

_MOST_JOBS = 8
_MOST_COSTS = 10_000_000


@dataclass
class Prepared:
    search: Search
    costs: int
    """Zones times sites, to which its memory is proportional."""
    _remembered: set[bytes] = field(default_factory=set)

    def price(self, sites: bytes) -> Plan | None:
        """A plan from the ledger, with the value that this process finds for it."""
        search = self.search
        return search.plan_of(sites_from_json(sites, search.model.sites)) if sites else None

    def remember(self, maxima: Iterable[bytes]) -> None:
        for sites in set(maxima) - self._remembered:
            self.search.remember(sites_from_json(sites, self.search.model.sites))
            self._remembered.add(sites)


class SearchCache:
    """Holds the jobs last worked on, within a bound on their number and on their size."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._jobs: dict[str, Prepared] = {}

    def get(self, job: str) -> Prepared:
        kept = self._jobs
        kept[job] = kept.pop(job) if job in kept else self._prepare(job)
        # Two always stay, or two large jobs taking turns would be fetched for every task.
        while len(kept) > 2 and (
            len(kept) > _MOST_JOBS or sum(each.costs for each in kept.values()) > _MOST_COSTS
        ):
            del kept[next(iter(kept))]
        return kept[job]

    def keep_only(self, jobs: Iterable[str]) -> None:
        for job in set(self._jobs) - set(jobs):
            del self._jobs[job]

    def __len__(self) -> int:
        return len(self._jobs)

    def _prepare(self, job: str) -> Prepared:
        instance, settings = fetch_problem(self._ledger, job)
        if instance.model not in CORE_MODELS:
            raise UnreadableError(f"unknown model {str(instance.model)[:40]!r}")
        return Prepared(Search.prepare(instance, settings), instance.costs.size)
