"""Read a GIS layer through GDAL.

GDAL is only ever given a private copy, under a name of our own, of bytes whose format is known.
So no path that a user gives can choose one of its other drivers or reach the network.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pyogrio import errors, raw

from rutloc.readers.formats.file import File
from rutloc.readers.sheets.cells import Cells, NumberCells, TextCells, as_text
from rutloc.readers.sheets.sheet import Sheet

_DAMAGE = (errors.DataSourceError, errors.DataLayerError, ValueError, LookupError, OverflowError)


def read_layer(file: File, path: Path, form: str, key: str | None = None, **options: Any) -> Sheet:
    """`key` names the features' own numbers, where the format has such a column."""
    try:
        with warnings.catch_warnings(action="ignore"):
            facts, numbers, shapes, fields = raw.read(
                path,
                read_geometry=not file.has_pairs,
                force_2d=True,
                return_fids=True,
                datetime_as_string=True,
                **options,
            )
    except _DAMAGE as error:
        raise file.damaged("layer", str(error).replace(f"{path.parent}", "")) from None
    header = [as_text(each) for each in facts["fields"]]
    columns = [_cells(each) for each in fields]
    sheet = Sheet(file.name, form, header, columns, np.arange(1, len(numbers) + 1), "feature")
    sheet.shapes, sheet.crs = shapes, facts["crs"]
    if key is not None:
        sheet.relabel([key, *header])
        sheet.columns.insert(0, NumberCells(numbers))
        sheet.counter = 0
    return sheet


def _cells(values: np.ndarray) -> Cells:
    return NumberCells(values) if values.dtype.kind in "iuf" else TextCells.of(values)
