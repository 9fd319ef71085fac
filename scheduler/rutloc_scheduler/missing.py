"""What to tell someone whose job waits for a process that is not running."""

from rutloc_worker.ledger import SCHEDULERS, WORKERS, Ledger

NO_WORKERS = "No worker is running yet, so the job waits. `rutloc worker` starts one."
NO_SCHEDULER = (
    "No scheduler is running, so the job can end only while `rutloc wait` follows it. "
    "Start one with `rutloc scheduler`."
)


def missing_processes(ledger: Ledger) -> list[str]:
    registries = {WORKERS: NO_WORKERS, SCHEDULERS: NO_SCHEDULER}
    return [sentence for registry, sentence in registries.items() if not ledger.present(registry)]
