"""Write to a terminal, so that ids and file names stay text."""

import re
import sys
from typing import TextIO

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out the characters that would move the cursor, set colours or turn the text round."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def show(text: str) -> None:
    """Print a command's answer, on standard output."""
    _write(text, sys.stdout)


def say(text: str) -> None:
    """Print a note, a warning or an error, on standard error."""
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    stream.write(printable(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()
