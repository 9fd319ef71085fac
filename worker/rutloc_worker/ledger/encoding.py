"""How a job's problem, settings and plans are kept: as JSON and plain arrays, never as code."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.problem.scale import Scale
from rutloc_core.search.settings import METHODS, Settings
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger.client import Ledger, key

LARGEST_BYTES = 4 << 30
"""Enough for the most pairs, at 12 bytes each, and the most zones, at 32."""
CHUNK_BYTES = (1 << 20) - 256
"""Large values travel in pieces, so that none holds up the server. With the server's own header
one still fits in 1 MiB, whose next size class is a quarter larger."""


def chunks(*pieces: bytes | memoryview) -> Iterator[bytes]:
    """The pieces one after another, cut anew."""
    chunk = bytearray()
    for rest in (memoryview(piece) for piece in pieces):
        while rest:
            room = CHUNK_BYTES - len(chunk)
            chunk += rest[:room]
            rest = rest[room:]
            if len(chunk) == CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
    if chunk:
        yield bytes(chunk)


def digest(*pieces: bytes | memoryview) -> str:
    whole = hashlib.sha256()
    for piece in pieces:
        whole.update(piece)
    return whole.hexdigest()


def scale_to_json(scale: Scale) -> str:
    return json.dumps(asdict(scale), default=lambda number: number.item())


def settings_to_json(settings: Settings) -> str:
    return json.dumps(asdict(settings))


def plan_to_fields(plan: Plan | None) -> tuple[str, str]:
    """The value with all of its digits, and the sites."""
    return (repr(float(plan.value)), json.dumps(plan.sites)) if plan else ("-inf", "")


def sites_from_json(text: bytes | str, sites: int) -> tuple[int, ...]:
    return _sites(_parse(text, "plan"), sites)


def guesses_from_json(text: bytes, sites: int) -> list[tuple[int, ...]]:
    found = _parse(text, "start")
    return [_sites(each, sites) for each in (found if isinstance(found, list) else [None])]


def _sites(found: Any, sites: int) -> tuple[int, ...]:
    if not isinstance(found, list) or not all(type(j) is int and 0 <= j < sites for j in found):
        raise UnreadableError("unreadable plan: its sites are not of this problem")
    return tuple(found)


def fetch_settings(ledger: Ledger, job: str) -> Settings:
    with ledger.redis() as client:
        return _settings(_parse(client.hget(key(job), "settings") or "", "settings"))


def fetch_labels(ledger: Ledger, job: str) -> bytes:
    """What the submitter stored for its own use, such as the ids of the sites."""
    return b"".join(fetch_chunks(ledger, job, "labels"))


def fetch_chunks(ledger: Ledger, job: str, part: str) -> Iterator[bytes]:
    with ledger.redis() as client:
        count, size = client.llen(key(job, part)), 0
    for number in range(count):
        with ledger.redis() as client:
            chunk = client.lindex(key(job, part), number) or b""
        size += len(chunk)
        if max(size, (count - 1) * CHUNK_BYTES) > LARGEST_BYTES:
            raise UnreadableError(f"oversized {part}: the limit is {LARGEST_BYTES >> 20} MiB")
        yield chunk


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
