"""Put users' text into messages, short and harmless to a terminal."""

from collections.abc import Sequence

_LONGEST = 60


def printable(text: str) -> str:
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def quoted(text: str) -> str:
    return f'"{printable(text[:_LONGEST])}{"…" if len(text) > _LONGEST else ""}"'


def listed(texts: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(map(quoted, texts[:most]))
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
