"""How a job's problem, settings and plans are kept: as JSON and plain arrays, never as code."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from rutloc_core.problem.instance import Instance
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.settings import METHODS, Settings
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger import Ledger, key

LARGEST_BYTES = 1 << 30
CHUNK_BYTES = 1 << 20
"""Large values travel in pieces, so that none holds up the server or outlasts a timeout."""


def chunks(data: bytes) -> Iterator[bytes]:
    return (data[at : at + CHUNK_BYTES] for at in range(0, len(data), CHUNK_BYTES))


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def settings_to_json(settings: Settings) -> str:
    return json.dumps(asdict(settings))


def plan_to_fields(plan: Plan | None) -> tuple[str, str]:
    """The value with all of its digits, and the sites."""
    return (repr(float(plan.value)), json.dumps(plan.sites)) if plan else ("-inf", "")


def sites_from_json(text: bytes | str, sites: int) -> tuple[int, ...]:
    found = _parse(text, "plan")
    if not isinstance(found, list) or not all(type(j) is int and 0 <= j < sites for j in found):
        raise UnreadableError("unreadable plan: its sites are not of this problem")
    return tuple(found)


def fetch_problem(ledger: Ledger, job: str) -> tuple[Instance, Settings]:
    with ledger.redis() as client:
        expected, settings = client.hmget(key(job), "digest", "settings")
    data = _fetch(ledger, job, "problem")
    if digest(data).encode() != expected:
        raise UnreadableError("unreadable problem: it is not the one that was submitted")
    return Instance.from_bytes(data), _settings(_parse(settings or "", "settings"))


def fetch_labels(ledger: Ledger, job: str) -> bytes:
    """What the submitter stored for its own use, such as the ids of the sites."""
    return _fetch(ledger, job, "labels")


def fetch_proof(ledger: Ledger, job: str) -> Iterator[bytes]:
    """The proof's segments, in the order in which they were committed."""
    with ledger.redis() as client:
        count = int(client.hget(key(job), "segments") or 0)
        if client.llen(key(job, "proof")) < count:
            raise UnreadableError("unreadable proof: the server has lost part of it")
    for number in range(count):
        with ledger.redis() as client:
            segment = client.lindex(key(job, "proof"), number)
        yield segment


def _fetch(ledger: Ledger, job: str, part: str) -> bytes:
    with ledger.redis() as client:
        count = client.llen(key(job, part))
        pieces, size = [], 0
        for number in range(count):
            pieces.append(client.lindex(key(job, part), number) or b"")
            size += len(pieces[-1])
            if max(size, count * CHUNK_BYTES) > LARGEST_BYTES:
                raise UnreadableError(f"oversized {part}: the limit is {LARGEST_BYTES >> 20} MiB")
    return b"".join(pieces)


def _parse(text: bytes | str, what: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"unreadable {what}: not JSON") from error


def _settings(values: Any) -> Settings:
    try:
        settings = Settings(**{**values, "without": tuple(map(str, values["without"]))})
        for each in fields(Settings):
            kind = type(each.default)
            if not isinstance(
                getattr(settings, each.name), (int, float) if kind is float else kind
            ):
                raise TypeError(f"{each.name} is no {kind.__name__}")
        if settings.method not in METHODS or not settings.gap >= 0:
            raise TypeError("an unknown method, or a negative gap")
    except (TypeError, KeyError) as error:
        raise UnreadableError(f"unreadable settings: {error}") from error
    return settings
