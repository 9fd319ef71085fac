"""The workers of an embedded cluster: `python -m rutloc_worker COUNT [MODEL METHOD [sparse]]`.

With a model they serve one solve, so they load only its kernels and send no events.
"""

import logging
import os
import sys

from rutloc_worker.kernels import ALL_KERNELS
from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.errors import ClusterError
from rutloc_worker.processes.pool import Pool

if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.ERROR)
    count, *solve = sys.argv[1:]
    logging.getLogger("rutloc").setLevel(logging.WARNING if solve else logging.INFO)
    kernels = [(solve[0], solve[1], "sparse" in solve[2:])] if solve else ALL_KERNELS
    try:
        Pool(Address.parse(os.environ[VARIABLE]), int(count), kernels, events=not solve).run()
    except ClusterError as error:
        sys.exit(str(error))
    os._exit(0)  # unloading the kernels would only keep the caller waiting
