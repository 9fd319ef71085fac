"""`rutloc cluster`: a server, workers and Flower that last until they are told to stop."""

import logging
import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from rutloc_core.models.protocol import Stop
from rutloc_scheduler import flower
from rutloc_scheduler.embedded import repair
from rutloc_scheduler.embedded.cluster import Embedded, Service, free_port, python
from rutloc_scheduler.embedded.machine import server_binary
from rutloc_worker.ledger.address import PASSWORD_VARIABLE, Address
from rutloc_worker.ledger.errors import ClusterError, RequestError

_PORT, _FLOWER_PORT = 6390, 5555
log = logging.getLogger("rutloc.cluster")


@dataclass(frozen=True)
class Running:
    cluster: Embedded
    url: str
    """Fit to print: it holds a password only if this command made that password up."""
    flower_url: str
    flower_login: str


@contextmanager
def running(
    workers: int, port: int | None, data: Path | None, flower_port: int | None, stop: Stop
) -> Iterator[Running]:
    """Start everything but the scheduler. A port of None is the usual one, or else a free one."""
    server_binary()
    with ExitStack() as stack:
        if data is not None:
            data = data.expanduser().resolve()
            stack.enter_context(_alone_in(data))
        chosen = os.environ.get(PASSWORD_VARIABLE)
        password = chosen or _own_password(data)
        address = Address("127.0.0.1", _port(port, _PORT, "--port"), password)
        with socket.create_server((address.host, address.port)):  # so that the two ports differ
            flower_port = _port(flower_port, _FLOWER_PORT, "--flower-port")
        login = os.environ.get(flower.PASSWORD_VARIABLE)
        settings = {flower.PASSWORD_VARIABLE: login or password, "FLOWER_PORT": str(flower_port)}
        services = [Service("Flower", python("rutloc_scheduler.flower"), environment=settings)]
        if workers:
            services.append(Service("pool of workers", python("rutloc_worker", workers)))
        try:
            cluster = stack.enter_context(_started(address, services, data, stop))
        except ClusterError:
            if data is None or stop() or not repair.is_damaged(data):
                raise
            log.warning("%s", repair.repair(data))
            cluster = stack.enter_context(_started(address, services, data, stop))
        source = flower.PASSWORD_VARIABLE if login else PASSWORD_VARIABLE if chosen else "the URL"
        yield Running(
            cluster,
            url=str(address) if chosen else address.with_password(),
            flower_url=f"http://127.0.0.1:{flower_port}",
            flower_login=f"{flower.USER}, with the password in {source}",
        )


@contextmanager
def _started(
    address: Address, services: list[Service], data: Path | None, stop: Stop
) -> Iterator[Embedded]:
    with Embedded(address, services, data, persistent=True) as cluster:
        cluster.wait_for_server(stop)
        yield cluster


@contextmanager
def _alone_in(data: Path) -> Iterator[None]:
    """Two servers in one folder would ruin each other's files."""
    import fcntl

    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RequestError(
                f"Another cluster keeps its jobs in {data}. Stop it, or give another --data."
            ) from None
        yield


def _own_password(data: Path | None) -> str:
    """It is kept with the jobs, so that their URL outlasts a restart."""
    password = secrets.token_hex(16)
    if data is None:
        return password
    file = data / "password"
    file.touch(mode=0o600)
    if not file.read_text().strip():
        file.write_text(password + "\n")
    return file.read_text().strip()


def _port(asked: int | None, usual: int, flag: str) -> int:
    port = free_port(usual if asked is None else asked)
    if asked and port != asked:
        raise RequestError(f"Port {asked} is in use, or not allowed. Give another {flag}.")
    return port
