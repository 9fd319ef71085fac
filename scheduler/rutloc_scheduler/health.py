"""A container's health check: `python -m rutloc_scheduler.health worker` (or `scheduler`).

It passes if the ledger has lately heard from such a process on this host.
"""

import os
import socket
import sys

from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.client import SCHEDULERS, WORKERS, Ledger
from rutloc_worker.ledger.errors import ClusterError

if __name__ == "__main__":
    role = sys.argv[1]
    try:
        ledger = Ledger(Address.parse(os.environ.get(VARIABLE, "")))
        names = ledger.present({"worker": WORKERS, "scheduler": SCHEDULERS}[role])
    except ClusterError as error:
        sys.exit(str(error))
    if not any(name.endswith(f"@{socket.gethostname()}") for name in names):
        sys.exit(f"No {role} of this host is on the cluster's registry.")
