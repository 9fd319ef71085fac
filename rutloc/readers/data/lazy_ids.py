"""Ids that stay in their column until they are asked for."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from rutloc_core.arrays import Indices

_RUN = 1 << 16


class LazyIds(Sequence[str]):
    """As Python's strings, 15 million ids would take 1 GB."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, key: Any) -> Any:
        rows = range(len(self))[key]
        if isinstance(rows, int):
            return self[rows : rows + 1][0]
        return self.cells.take(np.arange(rows.start, rows.stop, rows.step)).texts()

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(self[k : k + _RUN] for k in range(0, len(self), _RUN))


Ids: TypeAlias = list[str] | tuple[str, ...] | LazyIds


def some(ids: Ids, rows: Indices) -> Ids:
    return LazyIds(ids.cells.take(rows)) if isinstance(ids, LazyIds) else [ids[k] for k in rows]
