"""The one script of a report. It is the same on every page, and holds none of the user's text."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import NamedTuple

_PARTS = ("view.js", "gestures.js", "zones.js", "ground.js", "marks.js", "map.js", "tables.js")


class Script(NamedTuple):
    text: str
    digest: str
    """For the page's Content-Security-Policy, which lets no other script run."""


def script() -> Script:
    folder = files("rutloc.outputs.html") / "scripts"
    text = '"use strict";\n' + "\n".join((folder / name).read_text("utf-8") for name in _PARTS)
    return Script(text, "sha256-" + b64encode(sha256(text.encode()).digest()).decode())
