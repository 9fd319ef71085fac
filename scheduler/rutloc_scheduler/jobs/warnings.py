"""What to tell someone whose cluster lacks a process, or a file to keep its jobs in."""

from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import SCHEDULERS, WORKERS, Ledger

NO_WORKERS = "No worker is running yet, so the job waits. `rutloc worker` starts one."
NO_SCHEDULER = (
    "No scheduler is running, so the job can end only while `rutloc wait` follows it. "
    "Start one with `rutloc scheduler`."
)
NO_LEADER = (
    "No scheduler is running, and a sequence of solves waits for one. "
    "Start one with `rutloc scheduler`."
)
NO_PERSISTENCE = (
    "The cluster's Redis has no append-only file, so a restart of it loses jobs. "
    "Set appendonly yes."
)


def missing_processes(ledger: Ledger, job: str = "") -> list[str]:
    sequence = job and jobs.read(ledger, job).sequence
    registries = {WORKERS: NO_WORKERS, SCHEDULERS: NO_LEADER if sequence else NO_SCHEDULER}
    missing = [text for registry, text in registries.items() if not ledger.present(registry)]
    return missing if ledger.is_persistent() else [*missing, NO_PERSISTENCE]
