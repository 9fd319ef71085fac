"""Flower for a cluster: read-only, behind a login, and on loopback unless told otherwise.

`python -m rutloc_scheduler.flower` reads the cluster's URL and the login's password from the
environment, where they stay out of the list of processes. Flower's own FLOWER_… variables apply.
"""

import logging
import os
import signal
import sys

from rutloc_worker.address import VARIABLE, Address
from rutloc_worker.errors import ClusterError, RequestError

USER = "rutloc"
PASSWORD_VARIABLE = "RUTLOC_FLOWER_PASSWORD"


def serve() -> None:
    from flower.app import Flower
    from flower.command import apply_env_options, extract_settings
    from flower.urls import settings
    from tornado.options import options

    from rutloc_worker.app import make_app
    from rutloc_worker.ledger import Ledger

    if not (password := os.environ.get(PASSWORD_VARIABLE)):
        raise RequestError(f"Flower needs a login. Set {PASSWORD_VARIABLE} to a password.")
    address = Address.parse(os.environ.get(VARIABLE, ""))
    Ledger(address).check_format()
    options.address = "127.0.0.1"
    options.read_only = True
    options.enable_events = False  # workers send them unasked
    options.inspect_timeout = 3000.0  # a worker answers between two tasks
    options.max_tasks = 10_000
    options.purge_offline_workers = 600
    options.tasks_columns = "name,state,args,result,received,runtime,worker"
    apply_env_options()
    options.basic_auth = [f"{USER}:{password}"]
    extract_settings()
    logging.getLogger("tornado.access").disabled = True
    app = make_app(address)
    app.set_default()
    flower = Flower(capp=app, options=options, **settings)
    flower.start_http_server()
    # It has nothing to save, and its threads may be waiting on the server.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    flower.start()


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s Flower: %(message)s", level=logging.ERROR)
    try:
        serve()
    except (ClusterError, OSError) as error:
        sys.exit(f"Flower cannot start: {error}")
