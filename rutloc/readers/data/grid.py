"""Where the zones of a raster lie in it."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices


class Grid(NamedTuple):
    """Its cells are the zones' blocks."""

    shape: tuple[int, int]
    transform: tuple[float, ...]
    """a to f: a corner is at x = a·column + b·row + c and y = d·column + e·row + f."""
    crs: str | None
    cells: Indices
    """For each zone, row × the number of columns + column."""

    def centres(self) -> Floats:
        rows, columns = (each + 0.5 for each in np.divmod(self.cells, self.shape[1]))
        a, b, c, d, e, f = self.transform
        return np.column_stack([a * columns + b * rows + c, d * columns + e * rows + f])
