"""A file as it is handed to the reader of its format."""

from dataclasses import dataclass

from rutloc.readers.data.tables import Columns


@dataclass(frozen=True)
class File:
    name: str
    """For messages."""
    data: bytes
    """Unpacked; and in a format of text, UTF-8 with plain line ends."""
    role: str
    """Which table is wanted: "costs", "zones" or "sites"."""
    columns: Columns
    encoding: str = ""
    """What the text was in."""
