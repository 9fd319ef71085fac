"""The searches that a worker process keeps ready, so that a problem is fetched once."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pickle import PicklingError
from typing import TYPE_CHECKING

from rutloc_core.models.protocol import Stop
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger import problems
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.encoding import fetch_settings, sites_from_json

if TYPE_CHECKING:
    from rutloc_worker.task.shared_tables import TableFiles

_MOST_JOBS, _MOST_UNSHARED = 8, 2
log = logging.getLogger("rutloc.worker")


@dataclass
class Prepared:
    search: Search
    large: bool = False
    shared: bool = False
    """Whether its tables are mapped from the pool's file."""
    _remembered: set[bytes] = field(default_factory=set)

    def evaluate(self, sites: bytes) -> Plan | None:
        """A plan from the ledger, with the value that this process finds for it."""
        search = self.search
        return search.plan_of(sites_from_json(sites, search.model.sites)) if sites else None

    def remember(self, maxima: Iterable[bytes]) -> None:
        for sites in set(maxima) - self._remembered:
            self.search.remember(sites_from_json(sites, self.search.model.sites))
            self._remembered.add(sites)


class SearchCache:
    """Holds the jobs last worked on. A large one that is dropped stays in the pool's files."""

    def __init__(self, ledger: Ledger, files: "TableFiles | None") -> None:
        self._ledger, self._files = ledger, files
        self._jobs: dict[str, Prepared] = {}

    def get(self, job: str, stop: Stop) -> Prepared:
        kept = self._jobs
        kept[job] = kept.pop(job) if job in kept else self._prepare(job, stop)
        unshared = [name for name, each in kept.items() if each.large and not each.shared]
        for name in {*unshared[:-_MOST_UNSHARED], *list(kept)[:-_MOST_JOBS]}:
            del kept[name]
        return kept[job]

    def keep_only(self, jobs: Iterable[str]) -> None:
        for job in set(self._jobs) - set(jobs):
            del self._jobs[job]

    def __contains__(self, job: str) -> bool:
        return job in self._jobs

    def __len__(self) -> int:
        return len(self._jobs)

    def _prepare(self, job: str, stop: Stop) -> Prepared:
        large = problems.is_large(self._ledger, job)
        if large and self._files:
            try:
                return self._share(self._files, job, stop)
            except OSError as error:
                log.warning("Job %s cannot be kept in %s: %s", job, self._files.folder, error)
        return Prepared(self._build(job, problems.in_memory, stop), large)

    def _share(self, files: "TableFiles", job: str, stop: Stop) -> Prepared:
        with files.locked(job):
            if search := files.open(job):
                return Prepared(search, large=True, shared=True)
            built = self._build(job, files.mapped, stop)
            try:
                files.save(job, built)
            except (OSError, PicklingError, TypeError, AttributeError) as error:
                log.warning("The tables of job %s cannot be shared: %s", job, error)
        search = files.open(job)
        return Prepared(search or built, large=True, shared=search is not None)

    def _build(self, job: str, keep: problems.Keeper, stop: Stop) -> Search:
        instance = problems.fetch(self._ledger, job, keep, stop)
        return Search.prepare(instance, fetch_settings(self._ledger, job))
