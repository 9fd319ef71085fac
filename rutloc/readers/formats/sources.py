"""Open a table from any source. A file is known by its content, whatever it is called."""

import os
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from rutloc.errors import InputError
from rutloc.readers.data.tables import Columns
from rutloc.readers.formats.encoding import to_utf8
from rutloc.readers.formats.file import File
from rutloc.readers.formats.frames import read_frame
from rutloc.readers.formats.known import FORMATS, UNREAD, Format
from rutloc.readers.formats.unpack import read_bytes
from rutloc.readers.sheets.layout import tidy
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import printable


def open_sheet(source: Any, role: str, columns: Columns) -> Sheet:
    """The role is "costs", "zones" or "sites"."""
    if not isinstance(source, str | os.PathLike):
        return tidy(read_frame(source, role))
    file = File(printable(str(Path(source))), read_bytes(Path(source)), role, columns)
    if (found := _format_of(file, text=False)) is None:
        data, encoding = to_utf8(file.data, file.name)
        file = replace(file, data=data, encoding=encoding)
        found = _format_of(file, text=True)
    assert found is not None
    return tidy(import_module(f"{__package__}.{found.module}").read(file))


def _format_of(file: File, *, text: bool) -> Format | None:
    for start, what in UNREAD.items():
        if re.match(start, file.data, re.DOTALL):
            raise InputError(f"{file.name}: this is {what}.")
    kind = (each for each in FORMATS if each.text == text)
    return next((each for each in kind if re.match(each.start, file.data, re.DOTALL)), None)
