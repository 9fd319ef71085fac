"""The connection to the ledger: its scripts, its registries, and what it needs of its server."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from rutloc_core.problem import instance
from rutloc_core.tree import subtree
from rutloc_worker.address import Address
from rutloc_worker.errors import ClusterError, FormatError, OutOfMemoryError, UnreachableError

FORMAT = f"2.{instance.FORMAT_VERSION}.{subtree.FORMAT_VERSION}"
"""The versions of the ledger's keys and scripts, of a stored problem, and of a stored subtree."""
READABLE = f"{FORMAT} 1.1.1"
"""The first lease or admission marks an earlier ledger as FORMAT, so that earlier workers stop."""
QUEUE = "rutloc:wake-ups"
WORKERS, IDLE, SCHEDULERS = "rutloc:workers", "rutloc:idle", "rutloc:schedulers"
TIMEOUTS = {"socket_connect_timeout": 2.0, "socket_timeout": 2.5}
OUT_OF_MEMORY = (
    "The cluster's Redis is out of memory. Raise its maxmemory, or forget old jobs; "
    "then resume or submit the job."
)


class Ledger:
    """Threads may share one. Every failure to reach it is a ClusterError within a few seconds."""

    def __init__(self, address: Address) -> None:
        self.address = address
        options: dict[str, Any] = {**TIMEOUTS, **(address.tls or {})}
        self._client = redis.Redis(
            address.host,
            address.port,
            address.database,
            username=address.username,
            password=address.password,
            ssl=address.tls is not None,
            protocol=2,
            retry=Retry(NoBackoff(), 0),
            **options,
        )
        self._scripts: dict[str, Script] = {}

    @contextmanager
    def redis(self) -> Iterator[Any]:
        """The client, with its errors put in plain words."""
        try:
            yield self._client
        except redis.AuthenticationError:
            raise ClusterError(
                f"The cluster at {self.address} refused the password, or needs one. "
                "Give it in the URL, as in redis://:PASSWORD@HOST:PORT/0, or in RUTLOC_PASSWORD."
            ) from None
        except redis.OutOfMemoryError:
            raise OutOfMemoryError(OUT_OF_MEMORY) from None
        except (redis.ConnectionError, redis.TimeoutError, redis.InvalidResponse, OSError) as error:
            raise UnreachableError(
                f"No cluster answers at {self.address} ({self._quote(error)}). "
                "Check the URL, or start one with `rutloc cluster`."
            ) from None
        except redis.RedisError as error:
            raise ClusterError(
                f"The cluster at {self.address} refused a command: {self._quote(error)}."
            ) from None

    def run(self, script: str, *arguments: str | bytes | float) -> Any:
        """Run a script of the `lua` folder, loading it again if the server has restarted."""
        with self.redis() as client:
            if script not in self._scripts:
                self._scripts[script] = client.register_script(_source(script))
            reply = self._scripts[script](args=arguments)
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
            about = client.info("server") | client.info("memory")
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

    def flush(self) -> None:
        """Wait until this connection's writes are on the server's disk, if it can tell."""
        with self.redis() as client, suppress(redis.ResponseError):
            client.execute_command("WAITAOF", 1, 0, 1500)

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

    def _quote(self, error: Exception) -> str:
        text = str(error).rstrip(".")[:200]
        text = text.replace(self.address.password, "***") if self.address.password else text
        return "".join(each for each in text if each.isprintable())


def key(job: str, part: str = "") -> str:
    return f"rutloc:job:{job}:{part}" if part else f"rutloc:job:{job}"


@cache
def _source(script: str) -> str:
    """The script with the prelude after its first line, which holds its flags."""
    folder = files("rutloc_worker") / "lua"
    flags, body = (folder / f"{script}.lua").read_text("utf-8").split("\n", 1)
    return "\n".join([flags, (folder / "prelude.lua").read_text("utf-8"), body])
