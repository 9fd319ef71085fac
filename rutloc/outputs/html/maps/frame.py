"""From the user's coordinates to those of the drawing."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rutloc.analysis.trips import round_step
from rutloc_core.arrays import Floats
from rutloc_core.formatting import exact

WIDTH = 10_000
"""Fine enough for whole numbers to serve at the closest zoom."""
_MARGIN, _TALLEST = 400, 11_000
_KM_A_DEGREE = 111.2


@dataclass(frozen=True, eq=False)
class Frame:
    """North is up. NaN is nowhere."""

    meridian: float | None
    """Longitudes are measured from it, so that a region across 180° stays in one piece."""
    middle: Floats
    stretch: Floats
    """The drawing's units in one of x, and in one of y."""
    height: int
    km: float | None = None
    """In one of y, if that is known."""

    @classmethod
    def around(cls, points: Floats, geographic: bool, km: float | None = None) -> Self | None:
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return None
        meridian = points[0, 0] if geographic else None
        points = _unwrapped(points, meridian)
        low, high = points.min(axis=0), points.max(axis=0)
        middle = (low + high) / 2
        shape = np.array([math.cos(math.radians(middle[1])) if geographic else 1, 1])
        extent = (high - low) * shape
        scale = 1 / ((extent / (np.array([WIDTH, _TALLEST]) - 2 * _MARGIN)).max() or 1 / WIDTH)
        height = round(max(scale * extent[1] + 2 * _MARGIN, WIDTH / 2))
        return cls(
            meridian, middle, scale * shape * [1, -1], height, _KM_A_DEGREE if geographic else km
        )

    def drawn(self, points: Floats) -> Floats:
        points = np.where(np.isfinite(points).all(axis=1, keepdims=True), points, np.nan)
        offsets = _unwrapped(points, self.meridian) - self.middle
        return offsets * self.stretch + [WIDTH / 2, self.height / 2]

    @property
    def unit(self) -> str:
        return "coordinate units" if self.km is None else "km"

    @property
    def span(self) -> float:
        """The width of the map, in that unit."""
        return WIDTH / -self.stretch[1] * (self.km or 1)

    @property
    def ruler(self) -> tuple[float, str]:
        """A round length as a percentage of the width, and what it measures."""
        length = round_step(self.span / 10)
        return round(100 * length / self.span, 2), f"{exact(length)} {self.unit}"


def _unwrapped(points: Floats, meridian: float | None) -> Floats:
    if meridian is None:
        return points
    return np.column_stack([(points[:, 0] - meridian + 180) % 360 - 180, points[:, 1]])
