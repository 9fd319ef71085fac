"""Read users' tables, and benchmark files, into arrays joined by id."""

from rutloc.options import TableOptions
from rutloc.readers.data.tables import COLUMNS, Tables
from rutloc.readers.folder import find_tables
from rutloc.readers.formats.library import read_library_file
from rutloc.readers.join import read_tables

__all__ = ["COLUMNS", "TableOptions", "Tables", "find_tables", "read_library_file", "read_tables"]
