"""Put users' text into messages, short and harmless to a terminal."""

import re
from collections.abc import Callable, Sequence

_LONGEST = 60
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out the characters that would break the line, set colours or turn the text round."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def quoted(text: str) -> str:
    """Also spells out what cannot be seen, which may be why a cell was not understood."""
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text[:_LONGEST])
    return f'"{shown}{"…" if len(text) > _LONGEST else ""}"'


def listed(texts: Sequence[str], most: int = 5, spell: Callable[[str], str] = quoted) -> str:
    shown = ", ".join(map(spell, texts[:most]))
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def listed_ids(ids: Sequence[str], most: int | None = 12) -> str:
    """Ids as a user would type them."""
    return listed(ids, most or len(ids), printable) or "none"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")
