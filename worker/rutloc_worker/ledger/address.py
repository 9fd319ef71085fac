"""Where a cluster's server is. An address prints without its password."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from rutloc_worker.ledger.errors import RequestError

VARIABLE = "RUTLOC_CLUSTER"
PASSWORD_VARIABLE = "RUTLOC_PASSWORD"
"""Holds the password for a URL that has none."""
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_MALFORMED = (
    "The cluster's URL is not of the form redis://:PASSWORD@HOST:PORT/0 (rediss:// for TLS). "
    "In a password, write any of / ? # @ % as its percent code, such as %2F for /."
)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    password: str | None = field(default=None, repr=False)
    username: str | None = None
    database: int = 0
    tls: dict[str, Any] | None = None
    """The options of a TLS connection, as redis-py names them."""

    @classmethod
    def parse(cls, url: str) -> Self:
        # A malformed URL may have its password anywhere, so no part of one is ever quoted.
        try:
            parts = urlsplit(url.strip())
            port, database = parts.port or 6379, int(parts.path.strip("/") or 0)
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise RequestError(_MALFORMED) from None
        stray = "@" in parts.query or parts.fragment
        if parts.scheme not in ("redis", "rediss") or not parts.hostname or stray:
            raise RequestError(_MALFORMED)
        files = dict(parse_qsl(parts.query))
        if set(files) - set(_TLS_FILES if parts.scheme == "rediss" else ()):
            raise RequestError(
                f"The cluster's URL has an unknown option. rediss:// takes {', '.join(_TLS_FILES)}."
            )
        for option, path in files.items():
            if not (Path(path).is_file() and os.access(path, os.R_OK)):
                raise RequestError(
                    f"The file {path!r}, which the cluster's URL gives as {option}, does not exist "
                    "or cannot be read. Every machine needs its own copy."
                )
        verified = {"ssl_cert_reqs": "required", "ssl_check_hostname": True, **files}
        return cls(
            host=parts.hostname,
            port=port,
            password=unquote(parts.password or "") or os.environ.get(PASSWORD_VARIABLE) or None,
            username=unquote(parts.username) if parts.username else None,
            database=database,
            tls=verified if parts.scheme == "rediss" else None,
        )

    def with_password(self) -> str:
        """The URL with its login, and without its TLS options."""
        user, password = (quote(part or "", safe="") for part in (self.username, self.password))
        return str(self).replace("://", f"://{user}:{password}@" if user or password else "://", 1)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'rediss' if self.tls else 'redis'}://{host}:{self.port}/{self.database}"
