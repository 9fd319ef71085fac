"""Connections to the server, and their failures in plain words."""

from collections.abc import Iterable
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import ClusterError as RedisClusterError
from redis.exceptions import MasterDownError, NoPermissionError, ReadOnlyError
from redis.retry import Retry

from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.errors import ClusterError, OutOfMemoryError, UnreachableError

TIMEOUTS = {"socket_connect_timeout": 2.0, "socket_timeout": 2.5}
ACL_RULES = "~* &* +@all -@dangerous +info"
OUT_OF_MEMORY = (
    "The cluster's Redis is out of memory. Raise its maxmemory, or forget old jobs; "
    "then resume or submit the job."
)
CLUSTER_MODE = (
    "The server is in Redis's cluster mode, which spreads keys over shards. "
    "Use a server with cluster-enabled no."
)
_SLOWEST_BYTES_A_SECOND = 32_000
_NOT_READY = ("BUSY ", "NOREPLICAS", "UNBLOCKED", "READONLY", "read only replica")


class _Connection(redis.Connection):
    def send_packed_command(self, command: Iterable[bytes], check_health: bool = True) -> None:
        """Allow for the command's size, since no reply can come before all of it has arrived."""
        pieces = [command] if isinstance(command, (str, bytes)) else list(command)
        if not self._sock:
            self.connect()
        seconds = TIMEOUTS["socket_timeout"] + sum(map(len, pieces)) / _SLOWEST_BYTES_A_SECOND
        socket: Any = self._sock
        socket.settimeout(seconds)
        super().send_packed_command(pieces, check_health)


class _TlsConnection(_Connection, redis.SSLConnection):
    pass


def connect(address: Address) -> redis.Redis:
    """A client that connects when it is first used, and never repeats a command."""
    options: dict[str, Any] = {**TIMEOUTS, **(address.tls or {})}
    pool = redis.ConnectionPool(
        connection_class=_TlsConnection if address.tls else _Connection,
        host=address.host,
        port=address.port,
        db=address.database,
        username=address.username,
        password=address.password,
        protocol=2,
        retry=Retry(NoBackoff(), 0),
        **options,
    )
    return redis.Redis.from_pool(pool)


def explained(error: Exception, address: Address) -> ClusterError:
    """What an error of the client means for the cluster's user."""
    text = str(error).rstrip(".")[:200]
    text = text.replace(address.password, "***") if address.password else text
    text = "".join(each for each in text if each.isprintable())
    if isinstance(error, redis.AuthenticationError):
        return ClusterError(
            f"The cluster at {address} refused the password, or needs one. "
            "Give it in the URL, as in redis://:PASSWORD@HOST:PORT/0, or in RUTLOC_PASSWORD."
        )
    if "max number of clients" in text:
        return UnreachableError(
            f"The server at {address} is full: it takes no more connections. Each worker process "
            "needs three. Raise its maxclients and its limit on open files, or run fewer workers."
        )
    if isinstance(error, redis.OutOfMemoryError):
        return OutOfMemoryError(OUT_OF_MEMORY)
    if isinstance(error, NoPermissionError) or "ACL failure" in text or "executing the" in text:
        return ClusterError(
            f"The cluster at {address} denies its user a right ({text}). On the server, run: "
            f"ACL SETUSER {address.username or 'default'} {ACL_RULES}"
        )
    if isinstance(error, (ReadOnlyError, MasterDownError)) or any(w in text for w in _NOT_READY):
        return UnreachableError(
            f"The server at {address} takes no writes now ({text}). Unless it is failing over, "
            "check that the URL names the primary."
        )
    if "DB index is out of range" in text:
        return ClusterError(
            f"The server at {address} has no database {address.database}. Give a lower number. "
            "In cluster mode a server has only one, but rutloc does not support that mode."
        )
    moved = isinstance(error, (RedisClusterError, redis.exceptions.AskError))
    if moved or "in cluster mode" in text or "cluster slot" in text:
        return ClusterError(CLUSTER_MODE)
    if isinstance(
        error, (redis.ConnectionError, redis.TimeoutError, redis.InvalidResponse, OSError)
    ):
        return UnreachableError(
            f"No cluster answers at {address} ({text}). "
            "Check the URL, or start one with `rutloc cluster`."
        )
    return ClusterError(f"The cluster at {address} refused a command: {text}.")
