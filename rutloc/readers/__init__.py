"""Read users' tables, and benchmark files, into arrays joined by id."""

from typing import Any, TypeAlias

from rutloc.readers.data.columns import Columns
from rutloc.readers.data.limits import MAX_PAIRS, check_pairs
from rutloc.readers.data.tables import Tables
from rutloc.readers.folder import find_tables
from rutloc.readers.formats.library import read_library_file
from rutloc.readers.join import read_tables

Source: TypeAlias = Any
"""A path, a data frame, a mapping of column names to columns, or an array."""

__all__ = [
    "MAX_PAIRS",
    "Columns",
    "Source",
    "Tables",
    "check_pairs",
    "find_tables",
    "read_library_file",
    "read_tables",
]
