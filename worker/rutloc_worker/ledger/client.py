"""The connection to the ledger: its scripts, its registries, and what it needs of its server."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.commands.core import Script

from rutloc_core.problem import instance
from rutloc_core.tree import subtree
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.connection import CLUSTER_MODE, TIMEOUTS, connect, explained
from rutloc_worker.ledger.errors import ClusterError, FormatError, UnreachableError

FORMAT = f"3.{instance.FORMAT_VERSION}.{subtree.LATEST_VERSION}"
"""The versions of the ledger's keys and scripts, of a stored problem, and of stored work."""
READABLE = f"{FORMAT} 2.2.2 1.1.1"
"""The first lease or admission marks an earlier ledger as FORMAT, so that earlier workers stop."""
QUEUE = "rutloc:wake-ups"
WORKERS, IDLE, SCHEDULERS = "rutloc:workers", "rutloc:idle", "rutloc:schedulers"
EXPIRED = "rutloc:expired"
"""Counts the leases that expired, for as long as the ledger has any job."""
RETRY_SECONDS = 0.2
_FLUSH_MILLISECONDS, _PATIENCE_SECONDS = 1500, 0.25


class Ledger:
    """Threads may share one. Every failure to reach it is a ClusterError within a few seconds."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self._client, self._turn = connect(address), threading.RLock()
        self._scripts: dict[str, Script] = {}

    @contextmanager
    def borrowed(self) -> Iterator[Any]:
        """Threads take turns on one connection. One that is kept waiting opens its own, briefly."""
        if not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            with closing(connect(self.address)) as spare:
                yield spare
            return
        try:
            yield self._client
        except (redis.RedisError, OSError) as error:
            if isinstance(explained(error, self.address), UnreachableError):
                # After a failover, only a new connection to the same address reaches the primary.
                self._client.connection_pool.disconnect(inuse_connections=False)
            raise
        finally:
            self._turn.release()

    @contextmanager
    def redis(self) -> Iterator[Any]:
        """The client, with its errors put in plain words."""
        try:
            with self.borrowed() as client:
                yield client
        except (redis.RedisError, OSError) as error:
            raise explained(error, self.address) from None

    def run(self, script: str, *arguments: str | bytes | float) -> Any:
        """Run a script of the `lua` folder, loading it again if the server has restarted."""
        with self.redis() as client:
            if script not in self._scripts:
                self._scripts[script] = client.register_script(_source(script))
            reply = self._scripts[script](args=arguments, client=client)
        if reply == b"format":
            self.check_format()
            raise FormatError("The ledger's format changed just now. Try again.")
        return reply

    def check_format(self) -> None:
        with self.redis() as client:
            found = (client.get("rutloc:format") or FORMAT.encode()).decode(errors="replace")
        if found not in READABLE.split():
            raise FormatError(
                f"The cluster at {self.address} holds jobs in ledger format {found!r}, and this "
                f"release of rutloc uses {FORMAT!r}. Run the same release everywhere, or forget "
                "those jobs with the release that submitted them."
            )

    def server_fault(self) -> str:
        """Why the server cannot be trusted with a ledger, or "" if it can."""
        with self.redis() as client:
            about = client.info()
            if about.get("cluster_enabled"):
                return CLUSTER_MODE
            if about.get("role") == "slave":
                raise redis.ReadOnlyError("it is a replica")
        if int(str(about["redis_version"]).split(".")[0]) < 7:
            return f"The server is Redis {about['redis_version']}. Use Redis 7 or later, or Valkey."
        if (policy := about.get("maxmemory_policy", "noeviction")) != "noeviction":
            return (
                f"The cluster's Redis may evict keys (its maxmemory-policy is {policy}), which "
                "would lose subtrees. Set the policy to noeviction; then resume or submit the job."
            )
        return ""

    def check(self) -> None:
        """Refuse a server that is unfit, or that holds another release's jobs."""
        if reason := self.server_fault():
            raise ClusterError(reason)
        self.check_format()
        self.check_rights()

    def check_rights(self) -> None:
        """Refuse a user who may not use Celery's keys. Those named here never exist."""
        with self.redis() as client:
            client.exists("_kombu.binding.probe", "probe.rutloc.pidbox", "celeryev.probe")

    def check_channels(self) -> None:
        """Refuse a user who may not use the channels of Celery's events and commands."""
        prefix = f"/{self.address.database}."
        with self.redis() as client, client.pubsub() as channels:
            for pattern in ("rutloc.pidbox", "rutloc.events/*"):
                channels.psubscribe(prefix + pattern)
                channels.get_message(timeout=TIMEOUTS["socket_timeout"])

    def is_persistent(self) -> bool:
        with self.redis() as client:
            return bool(client.info("persistence").get("aof_enabled", True))

    def flush(self) -> None:
        """Wait until this connection's writes are on the server's disk, if it can tell."""
        with self.redis() as client, suppress(redis.ResponseError):
            client.execute_command("WAITAOF", 1, 0, _FLUSH_MILLISECONDS)

    def register(self, name: str, seconds: float, *registries: str) -> None:
        """Be on the registries for that long. With 0, leave them."""
        self.run("register", name, seconds, *registries)

    def present(self, registry: str) -> list[str]:
        with self.redis() as client:
            whole, micro = client.time()
            names = client.zrangebyscore(registry, whole + micro / 1e6, "+inf")
        return [name.decode() for name in names]

    def close(self) -> None:
        self._client.close()


def key(job: str, part: str = "") -> str:
    return f"rutloc:job:{job}:{part}" if part else f"rutloc:job:{job}"


@cache
def _source(script: str) -> str:
    """The script with the prelude after its first line, which holds its flags."""
    folder = files("rutloc_worker.ledger") / "lua"
    flags, body = (folder / f"{script}.lua").read_text("utf-8").split("\n", 1)
    return "\n".join([flags, (folder / "prelude.lua").read_text("utf-8"), body])
