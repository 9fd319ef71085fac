"""A long column of text, held and worked on by Arrow. Import this only for large tables."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rutloc.readers.sheets.cells import NOT_OF_A_NUMBER, PADDING, TextCells, check_distinct
from rutloc_core.arrays import Floats, Indices, Mask

_RUN = 1 << 16


class ArrowCells:
    def __init__(self, strings: Any) -> None:
        self._strings = strings
        self._trimmed = False

    @classmethod
    def joined(cls, columns: list[Any]) -> "ArrowCells":
        chunks = [
            chunk
            for each in columns
            for chunk in (each._strings.chunks if isinstance(each, cls) else [each.texts()])
        ]
        return cls(pa.chunked_array(chunks, pa.string()))

    @property
    def _values(self) -> Any:
        if not self._trimmed:
            strings = self._strings.fill_null("") if self._strings.null_count else self._strings
            self._strings, self._trimmed = pc.utf8_trim(strings, PADDING), True
        return self._strings

    def __len__(self) -> int:
        return len(self._strings)

    def take(self, rows: Indices) -> "ArrowCells":
        # A slice copies nothing, and spares Arrow joining the chunks for the sake of a few cells.
        if len(rows) and (np.diff(rows) == 1).all():
            whole = len(rows) == len(self)
            part = self if whole else ArrowCells(self._strings.slice(rows[0], len(rows)))
        else:
            part = ArrowCells(self._strings.take(rows))
        part._trimmed = self._trimmed
        return part

    def below(self, text: str) -> "ArrowCells":
        strings = self._strings
        return ArrowCells(pa.chunked_array([pa.array([text], strings.type), *strings.chunks]))

    def texts(self) -> list[str]:
        return self._values.to_pylist()

    def coded(self) -> tuple[Indices, list[str]]:
        encoded = self._values.dictionary_encode().combine_chunks()
        check_distinct(len(encoded.dictionary))
        texts = encoded.dictionary.to_pylist()
        if all(map(str.isascii, texts)):
            return encoded.indices.to_numpy().astype(np.int64), texts
        merged, distinct = TextCells(texts).coded()
        return merged[encoded.indices.to_numpy()], distinct

    def hashes(self) -> np.ndarray:
        """A run at a time: Arrow's own table of distinct texts is several times their size."""
        runs = (self._values[k : k + _RUN] for k in range(0, len(self), _RUN))
        return np.concatenate([np.fromiter(map(hash, run.to_numpy()), np.int64) for run in runs])

    def matches(self, pattern: str) -> Mask:
        if not pattern:
            return pc.binary_length(self._values).to_numpy() == 0
        return pc.match_substring_regex(self._values, f"^(?:{pattern})$").to_numpy()

    def stored_numbers(self) -> None:
        return None

    def parse(self, decimal: str) -> Floats:
        values = self._values
        if decimal == ",":
            values = pc.replace_substring(pc.replace_substring(values, ".", ""), ",", ".")
        try:
            return values.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            values = pc.replace_substring(values, "−", "-")
            values = pc.replace_substring_regex(values, NOT_OF_A_NUMBER["."], "")
            return values.cast(pa.float64()).to_numpy()
