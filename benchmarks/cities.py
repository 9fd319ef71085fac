"""Generate cities: uniform points in a square."""

import csv
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class City:
    zones: int
    side: float
    sites: int = 0
    """Sites apart from the zones. With none, every zone is a site."""
    towns: int = 0
    """With any, half of the demand lives in them. Their sizes are very unequal."""

    def write(self, path: Path, seed: str) -> None:
        """Write the zones to `path`, and any sites beside it."""
        draw = random.Random(seed)

        def point() -> list[float]:
            return [round(self.side * draw.random(), 3) for _ in "xy"]

        zones = np.array([[*point(), draw.randint(500, 2500)] for _ in range(self.zones)])
        if self.towns:
            towns = (_town(zones[:, :2], point(), draw) for _ in range(self.towns))
            crowding = sum(towns, np.zeros(self.zones))
            zones[:, 2] = (zones[:, 2] + zones[:, 2].mean() * crowding / crowding.mean()) / 2
        rows = ([f"z{i + 1}", x, y, round(p)] for i, (x, y, p) in enumerate(zones.tolist()))
        _write(path, ["zone", "x", "y", "demand"], rows)
        if self.sites:
            sites = ([f"s{j + 1}", *point()] for j in range(self.sites))
            _write(sites_file(path), ["site", "x", "y"], sites)

    def write_quadrants(self, zones: Path, path: Path) -> None:
        """Write a site for each zone, nested by its quarter of the square."""

        def nest(x: str, y: str) -> str:
            return "SN"[float(y) > self.side / 2] + "WE"[float(x) > self.side / 2]

        with zones.open(newline="", encoding="utf-8-sig") as file:
            points = [(row["zone"], row["x"], row["y"]) for row in csv.DictReader(file)]
        _write(path, ["site", "x", "y", "nest"], ([z, x, y, nest(x, y)] for z, x, y in points))


def _town(places: np.ndarray, centre: list[float], draw: random.Random) -> np.ndarray:
    """A bell, whose height and area are each the root of the town's size."""
    height = draw.lognormvariate(0, 0.5)
    return height * np.exp(-np.square(places - centre).sum(axis=1) / (72 * height))


def sites_file(zones: Path) -> Path:
    return zones.with_name(f"{zones.stem}-sites.csv")


def total_demand(zones: Path) -> float:
    with zones.open(newline="", encoding="utf-8-sig") as file:
        return sum(float(row["demand"]) for row in csv.DictReader(file))


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
