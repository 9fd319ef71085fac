"""Time to a proof under nested logit and probit, on one core.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.models [--cities 10] [--zones city.csv]

A city has 100 uniform points in a square of side 40, with a nest for each quadrant. `--zones` adds
one from a file of id, x, y and demand. Seconds are the solve's own: no reading or compiling.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rutloc
from rutloc_core.arrays import Floats


def nested_city(x: Floats, y: Floats, demand: Floats) -> rutloc.Problem:
    places = {"id": np.arange(len(x)), "x": x, "y": y}
    return rutloc.Problem(
        zones=places | {"demand": demand},
        sites=places | {"nest": 2 * (x > 20) + (y > 20)},
        model="nested",
        alpha=0.194,
        dissimilarity=0.5,
        fixed_cost=80_000,
    )


def problems(cities: int, zones: Path | None) -> Iterator[tuple[str, rutloc.Problem]]:
    if zones:
        columns = np.loadtxt(zones, delimiter=",", skiprows=1, usecols=(1, 2, 3), unpack=True)
        yield f"nested, {zones.stem}", nested_city(*columns)
    for seed in range(cities):
        random = np.random.default_rng(seed)
        x, y = 40 * random.random((2, 100))
        yield f"nested, city {seed}", nested_city(x, y, random.uniform(500, 2500, 100).round())
    for sigma in (2, 6.6, 15):
        noise = {"model": "probit", "sigma": sigma, "draws": 1000}
        turin = rutloc.Problem.example("turin", cost_unit="travel", fixed_cost=15_000, **noise)
        yield f"probit, Turin, σ = {sigma}, 1,000 draws", turin


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cities", type=int, default=10)
    parser.add_argument("--zones", type=Path)
    given = parser.parse_args()
    print("| Problem | Status | Open sites | Nodes | Seconds |")
    print("| --- | --- | ---: | ---: | ---: |")
    for name, problem in problems(given.cities, given.zones):
        result = rutloc.solve(problem, workers=0, time_limit=60)
        figures = f"{len(result.open_sites)} | {result.nodes:,} | {result.seconds:.2f}"
        print(f"| {name} | {result.status} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
