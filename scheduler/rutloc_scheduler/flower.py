"""Flower for a cluster: read-only, behind a login, and on loopback unless told otherwise.

`python -m rutloc_scheduler.flower` reads the cluster's URL and the login's password from the
environment, where they stay out of the list of processes. Flower's own FLOWER_… variables apply.
"""

import hmac
import logging
import os
import signal
import sys
from types import SimpleNamespace

from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.errors import ClusterError, RequestError

USER = "rutloc"
PASSWORD_VARIABLE = "RUTLOC_FLOWER_PASSWORD"


def serve() -> None:
    from flower import views
    from flower.app import Flower
    from flower.command import extract_settings
    from flower.urls import handlers, settings
    from tornado.options import options

    from rutloc_scheduler.monitoring.views import Templates, routes
    from rutloc_worker.app import make_app
    from rutloc_worker.ledger.client import Ledger

    if not (password := os.environ.get(PASSWORD_VARIABLE)):
        raise RequestError(f"Flower needs a login. Set {PASSWORD_VARIABLE} to a password.")
    address = Address.parse(os.environ.get(VARIABLE, ""))
    ledger = Ledger(address)
    ledger.check_format()
    ledger.check_rights()
    ledger.check_channels()
    options.address = "127.0.0.1"
    options.read_only = True
    options.enable_events = False  # workers send them unasked
    options.inspect_timeout = 3000.0  # a worker answers between two tasks
    options.max_tasks = 10_000
    options.purge_offline_workers = 600
    options.tasks_columns = "name,state,args,result,received,runtime,worker"
    _apply_variables()
    options.basic_auth = [f"{USER}:{password}"]
    # Flower compares logins as text, which fails on any character outside ASCII.
    views.hmac = SimpleNamespace(compare_digest=_same_text)
    handlers[:0] = routes(ledger)
    extract_settings()
    settings["template_loader"] = Templates(settings["template_path"])
    logging.getLogger("tornado.access").disabled = True
    app = make_app(address)
    app.set_default()
    flower = Flower(capp=app, options=options, **settings)
    flower.start_http_server()
    # It has nothing to save, and its threads may be waiting on the server.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    flower.start()


def _apply_variables() -> None:
    from flower.command import apply_env_options, is_flower_envvar

    # Kubernetes sets this for a Service named "flower". It says where the Service is.
    if os.environ.get("FLOWER_PORT", "").startswith(("tcp://", "udp://")):
        del os.environ["FLOWER_PORT"]
    given = {name: os.environ.pop(name) for name in list(filter(is_flower_envvar, os.environ))}
    for name, text in given.items():  # one at a time, to tell which is at fault
        os.environ[name] = text
        try:
            apply_env_options()
        except ValueError:
            raise RequestError(f"{name} has a value that Flower cannot use. Correct it.") from None


def _same_text(one: str, other: str) -> bool:
    return hmac.compare_digest(*(text.encode(errors="surrogateescape") for text in (one, other)))


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s Flower: %(message)s", level=logging.ERROR)
    try:
        serve()
    except (ClusterError, OSError) as error:
        sys.exit(f"Flower cannot start: {error}")
