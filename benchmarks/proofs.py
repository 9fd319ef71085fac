"""What a proof costs to write and to check, on one core.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.proofs [--seconds 2] [--repeats 3]

A problem that is not solved in about `--seconds` stops at the node count reached by then, so that
every run does the same work. Times are CPU seconds, the least of the repeats; they include setting
up, seeding and writing the file, and exclude reading the tables and compiling.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import rutloc


def city(seed: int, size: int, **options: Any) -> rutloc.Problem:
    random = np.random.default_rng(seed)
    x, y = 40 * random.random((2, size))
    zones = {"id": np.arange(size), "x": x, "y": y, "demand": random.integers(500, 2501, size)}
    return rutloc.Problem(zones=zones, **options)


def problems() -> Iterator[tuple[str, rutloc.Problem]]:
    for seed in range(2):
        yield f"logit, 800 sites, city {seed}", city(seed, 800, alpha=0.194, fixed_cost=260_000)
    yield "logit, 1,000 sites", city(0, 1000, alpha=0.194, fixed_cost=400_000)
    yield "logit, 1,000 sites, count 28", city(2, 1000, alpha=0.194, count=28)
    yield "logit, 600 sites, α = 1", city(3, 600, alpha=1.0, fixed_cost=40_000)
    # The recipe of Körkel and Ghosh: uniform costs, which leave the dual bound a wide gap.
    random = np.random.default_rng(0)
    costs, fixed = random.integers(1000, 2001, (250, 250)), random.integers(1000, 2001, 250)
    sites = {"id": np.arange(250) + 1, "fixed_cost": fixed}
    classic = rutloc.Problem(costs=costs, zones=np.ones(250), sites=sites, model="nearest")
    yield "nearest, 250 sites", classic


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def row(problem: rutloc.Problem, file: Path, seconds: float, repeats: int) -> str:
    rutloc.solve(problem, workers=0, node_limit=1)
    nodes = rutloc.solve(problem, workers=0, time_limit=seconds).nodes
    solve = partial(rutloc.solve, problem, workers=0, node_limit=nodes)

    def check() -> None:
        if not (found := rutloc.verify(problem, file)).valid:
            raise SystemExit(f"The proof fails: {found.message}")

    works: list[Callable[[], object]] = [solve, partial(solve, proof=file), check]
    plain, proving, checking = np.min([[*map(cpu_seconds, works)] for _ in range(repeats)], axis=0)
    size = file.stat().st_size / nodes / len(problem.zone_ids)
    return (
        f"{nodes:,} | {plain:.2f} | {proving:.2f} | {proving / plain - 1:+.0%} | {size:.2f}"
        f" | {checking:.2f} | {checking / plain:.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    print(
        "| Problem | Nodes | Solve, s | With a proof, s | Extra | Bytes a zone a node"
        " | Check, s | Check / solve |"
    )
    print("| --- |" + " ---: |" * 7)
    with tempfile.TemporaryDirectory() as folder:
        for name, problem in problems():
            figures = row(problem, Path(folder) / "proof", given.seconds, given.repeats)
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
