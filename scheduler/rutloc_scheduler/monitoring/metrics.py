"""The cluster's metrics. They need no login, so a job appears by its id and never by its name."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.status import Status
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import EXPIRED, SCHEDULERS, WORKERS, Ledger
from rutloc_worker.ledger.errors import ClusterError, RequestError
from rutloc_worker.ledger.jobs import JobState


class ClusterMetrics(Collector):
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def describe(self) -> list[Metric]:
        """Without this, registering would already ask the server."""
        return []

    def collect(self) -> Iterator[Metric]:
        """An outage gives no other figure, since a zero would make an autoscaler stop workers."""
        metrics: list[Metric] = []
        with suppress(ClusterError):
            self._ledger.check_format()
            states = list(_states(self._ledger))
            metrics = [*self._of_cluster(states), *_of_jobs(states)]
        yield GaugeMetricFamily("rutloc_up", "Whether the ledger answers", int(bool(metrics)))
        yield from metrics

    def _of_cluster(self, states: list[JobState]) -> Iterator[Metric]:
        ledger, busy = self._ledger, sum(state.leased for state in states if not state.sequence)
        workers = GaugeMetricFamily("rutloc_workers", "Worker processes", labels=["state"])
        workers.add_metric(["busy"], busy)
        workers.add_metric(["idle"], max(0, len(ledger.present(WORKERS)) - busy))
        yield workers
        yield GaugeMetricFamily(
            "rutloc_workers_wanted",
            "How many worker processes the jobs could use now",
            busy + sum(state.available for state in states),
        )
        yield GaugeMetricFamily("rutloc_schedulers", "Schedulers", len(ledger.present(SCHEDULERS)))
        with ledger.redis() as client:
            expired = int(client.get(EXPIRED) or 0)
        yield CounterMetricFamily(
            "rutloc_expired_leases", "Leases taken back from silent workers", expired
        )
        counts = Counter(report_of(state).status for state in states)
        by_status = GaugeMetricFamily("rutloc_jobs", "Unfinished jobs", labels=["status"])
        for status in (Status.QUEUED, Status.RUNNING):
            by_status.add_metric([str(status)], counts[status])
        yield by_status


def _states(ledger: Ledger) -> Iterator[JobState]:
    for job in jobs.unfinished(ledger):
        with suppress(RequestError, UnreadableError):  # forgotten meanwhile, or malformed
            yield jobs.read(ledger, job)


def _of_jobs(states: list[JobState]) -> Iterator[Metric]:
    gauges = {
        "gap": ("The gap between plan and bound, as a share", lambda job: report_of(job).gap),
        "open_items": ("Items of work that no worker holds", lambda job: job.pending - job.leased),
        "workers": ("Workers that hold a part of the job", lambda job: job.leased),
        "workers_wanted": ("Workers that it could use now", lambda job: job.leased + job.available),
    }
    counters = {
        "nodes": ("Nodes explored", lambda job: job.nodes),
        "expired_leases": ("Leases taken back from silent workers", lambda job: job.expired),
    }
    for kind, table in ((GaugeMetricFamily, gauges), (CounterMetricFamily, counters)):
        for name, (meaning, read) in table.items():
            family = kind(f"rutloc_job_{name}", meaning, labels=["id"])
            for state in states:
                if math.isfinite(value := read(state)):
                    family.add_metric([state.job], value)
            yield family
