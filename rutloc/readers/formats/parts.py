"""One table in several files: a folder, a pattern or a repeated option."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from rutloc.readers.data.limits import check_count, check_shape
from rutloc.readers.sheets.cells import Cells, NumberCells, TextCells
from rutloc.readers.sheets.sheet import PART, Sheet
from rutloc.wording import counted, listed

_MOST_PARTS = 100_000
_NO_PART = r"(?i)[._~].*|(read_?me|licen[cs]e).*|.*\.(crc|md|shx|prj|cpg|qix|sb[nx]|xml|gpkg-.*)"
"""What programs leave beside the parts, and a shapefile's companions."""


def find_parts(source: str | os.PathLike[str]) -> list[Path]:
    """Empty if it names a single file, or nothing."""
    path = Path(source)
    if os.path.isdir(path) and not any(path.glob("*.gdbtable")):  # noqa: PTH112 (long names)
        root, pattern = path, "**/*"
    elif glob.has_magic(str(path)) and not os.path.exists(path):  # noqa: PTH110
        root = next(each for each in path.parents if each.is_dir())
        pattern = str(path.relative_to(root))
    else:
        return []
    found: list[Path] = []
    for name in glob.iglob(pattern, root_dir=root, recursive=True):  # noqa: PTH207
        if (root / name).is_file() and not any(re.fullmatch(_NO_PART, k) for k in Path(name).parts):
            found.append(root / name)
            check_count(len(found), _MOST_PARTS, "files", str(source))
    found = [k for k in found if k.suffix != ".dbf" or not k.with_suffix(".shp").exists()]
    return sorted(found, key=lambda each: re.sub("[0-9]+", lambda k: k[0].zfill(20), str(each)))


def add_partition_columns(sheet: Sheet, part: Path, source: Path) -> None:
    """Spark and Arrow keep a column's value in the name of a folder, as in `from_id=12/`."""
    for folder in part.parent.parts:
        name, sign, value = map(unquote, folder.partition("="))
        if sign and folder not in source.parts and name not in sheet.header:
            text = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
            sheet.columns.append(TextCells([text] * len(sheet)))
            sheet.other_headers = [[*row, ""] for row in sheet.other_headers]
            sheet.relabel([*sheet.header, name])


def stacked(name: str, sheets: Sequence[Sheet]) -> Sheet:
    """The rows of each in turn. They must have the same columns, in any order."""
    first = sheets[0]
    for sheet in sheets:
        if sheet.matrix is not None:
            raise sheet.error(f"a matrix cannot be a part of {name}. Name one file.")
        if sorted(sheet.header) != sorted(first.header) or sheet.crs != first.crs:
            odd = sorted(set(sheet.header) ^ set(first.header))
            raise sheet.error(
                f"it is taken as a part of {name}, but differs from {first.name} in"
                f" {listed(odd) or 'its columns or reference system'}. Name a file in it, or give"
                " a pattern that fits only the parts."
            )
    check_shape(sum(map(len, sheets)), len(first.header), name)
    columns = [
        _joined(
            [
                each.columns[k if each.header == first.header else each.header.index(header)]
                for each in sheets
            ]
        )
        for k, header in enumerate(first.header)
    ]
    starts = [PART * k for k in range(len(sheets))]
    placed = list(zip(starts, sheets, strict=True))
    return replace(
        first,
        name=name,
        form=f"{counted(len(sheets), 'part')}; {first.form}",
        columns=columns,
        lines=np.concatenate([start + each.lines for start, each in placed]),
        parts=[each.name for each in sheets],
        stored=sum(each.stored or 0 for each in sheets),
        short_lines=[start + line for start, each in placed for line in each.short_lines],
        merged={
            header: [start + k for start, each in placed for k in each.merged.get(header, [])]
            for header in {header for each in sheets for header in each.merged}
        },
        shapes=None
        if first.shapes is None
        else np.concatenate(
            [np.full(len(k), None) if k.shapes is None else k.shapes for k in sheets]
        ),
        counter=None,
        remarks=list(dict.fromkeys(text for each in sheets for text in each.remarks))[:5],
        warnings=[text for each in sheets for text in each.warnings][:5],
        stated_rows=min(each.stated_rows for each in sheets),
    )


def _joined(columns: list[Cells]) -> Cells:
    if all(isinstance(each, NumberCells) for each in columns):
        held = [each.values for each in columns if isinstance(each, NumberCells)]
        alike = len({each.dtype for each in held}) == 1
        return NumberCells(np.concatenate(held if alike else [each.parse(".") for each in columns]))
    stored = [each.stored_numbers() for each in columns]
    if any(each is not None for each in stored):
        pairs = zip(stored, columns, strict=True)
        numbers = [np.full(len(cells), np.nan) if each is None else each for each, cells in pairs]
        return TextCells([k for each in columns for k in each.texts()], np.concatenate(numbers))
    from rutloc.readers.sheets.arrow_cells import ArrowCells

    return ArrowCells.joined(columns)
