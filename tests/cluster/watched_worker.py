"""Real workers that send Flower their events, with the logit model's kernels only."""

import os
import sys

from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.processes.pool import Pool

if __name__ == "__main__":
    count, model, method = sys.argv[1:]
    Pool(
        Address.parse(os.environ[VARIABLE]), int(count), [(model, method, False)], events=True
    ).run()
