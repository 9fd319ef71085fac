"""Open a table from any source. A file is known by its content, whatever it is called."""

import os
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.options.tables import NotedPath, has_own_candidates
from rutloc.readers.data.limits import COLUMNS, MAX_PLACES, MAX_ROWS, MAX_ZONES, PLACES, check_count
from rutloc.readers.formats.encoding import to_utf8
from rutloc.readers.formats.file import PAIR_ROLES, File
from rutloc.readers.formats.frames import is_array, is_sparse, read_frame
from rutloc.readers.formats.known import FORMATS, UNREAD, Format
from rutloc.readers.formats.matrix import read_array
from rutloc.readers.formats.parts import add_partition_columns, find_parts, stacked
from rutloc.readers.formats.unpack import unpacked
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.sheets.tidying import tidy
from rutloc.wording import printable

_PLAIN_TABLE = rb'[\w" ]*[,;\t][^\0]{4}'


def open_sheet(source: Any, role: str, options: TableOptions) -> Sheet:
    """The role is the option that names the table, such as "zones"."""
    if isinstance(source, str | os.PathLike):
        sheet = _read_files(source, role, options)
    elif role in PAIR_ROLES and (is_array(source) or is_sparse(source)):
        sheet = _tidied(read_array(source, role), role, options)
    else:
        sheet = _tidied(read_frame(source, role), role, options)
    if role not in PAIR_ROLES:
        alone = role == "zones" and options.costs is None and has_own_candidates(options)
        check_count(len(sheet), MAX_ZONES if alone else MAX_PLACES, f"rows of {role}", sheet.name)
    return sheet


def _tidied(sheet: Sheet, role: str, options: TableOptions) -> Sheet:
    sheet.options, sheet.table = options, role
    if sheet.matrix is not None and role not in PAIR_ROLES:
        raise sheet.error(f"this is a matrix ({sheet.form}), not the {role}. Give it with --costs.")
    return tidy(sheet) if sheet.matrix is sheet.grid is None else sheet


def _read_files(source: Any, role: str, options: TableOptions) -> Sheet:
    repeated = source.parts if isinstance(source, NotedPath) else ()
    paths = [k for each in repeated or [source] for k in find_parts(each) or [Path(each)]]
    sheets: list[Sheet] = []
    name, rows = printable(" and ".join(repeated) or str(source)), 0
    for path in paths:
        sheet = _read_file(unpacked(path, role, options))
        check_count(rows := rows + len(sheet), MAX_ROWS, "rows", name)
        if len(sheet) or (path == paths[-1] and not sheets):  # a part may well be empty
            add_partition_columns(sheet, path, path if repeated else Path(source))
            sheets.append(_tidied(sheet, role, options))
    if len(sheets) > 1 and any(each.grid for each in sheets):
        raise InputError(f"{name}: several rasters are not joined. Merge them into one file.")
    sheet = stacked(name, sheets) if len(sheets) > 1 else sheets[0]
    if sheet.stated_rows > rows:
        sheet.warn(
            f"it says that its {rows:,} features are only one page of the layer. Download the whole"
            " layer, or give all its pages as a pattern, such as 'page*.geojson'. If these are all"
            " that you want, --as-is says so."
        )
    return sheet


def _read_file(file: File) -> Sheet:
    if (found := _format_of(file, text=False)) is None:
        data, encoding = to_utf8(file.data, file.name, file.options.encoding)
        file = replace(file, data=data, encoding=encoding)
        found = _format_of(file, text=True)
    assert found is not None
    sheet = import_module(f"{__package__}.{found.module}").read(file)
    sheet.stored, sheet.encoding_guessed = file.stored, file.encoding.guessed
    if file.encoding.guessed and (page := re.search("(probably |^)(\\S+)$", file.encoding.name)):
        sheet.pins["encoding"] = page[2]
    if file.encoding.doubtful:
        sheet.warn(
            f"the text is not Unicode, and is {file.encoding.name}. If its names look wrong, give "
            "its code page with --encoding."
        )
    file.check(len(sheet.header), COLUMNS)
    if sheet.matrix is not None:
        file.check(max(sheet.matrix.values.shape), PLACES)
    elif not file.has_pairs and sheet.grid is None:
        file.check(len(sheet), PLACES)
    return sheet


def _format_of(file: File, *, text: bool) -> Format | None:
    # Compiling all these patterns would add to the start of every solve.
    if not re.match(_PLAIN_TABLE, file.data):
        for start, what in UNREAD.items():
            if re.match(start, file.data, re.DOTALL):
                raise file.error(f"this is {what}.")
    kind = (each for each in FORMATS if each.text == text)
    return next((each for each in kind if re.match(each.start, file.data, re.DOTALL)), None)
