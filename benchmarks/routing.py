"""Time and peak memory of travel times on roads, beside SciPy's Dijkstra.

    python -m benchmarks.routing [--cases table country] [--seed 1]

`table` is 1,000 × 1,000 times on 250,000 nodes, from lines in memory. rutloc's figure covers making
the network and joining the places to it. SciPy is handed the finished graph, and both must agree.
`country` is the whole of `rutloc costs --max-cost 30`, from an extract of two million nodes, a
raster of 500,000 zones and 5,000 sites, to a Parquet file.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import rasterio
from pyarrow.parquet import read_metadata
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.metering import run_metered
from rutloc.roads.joining import Roadside
from rutloc.roads.modes import Rules
from rutloc.roads.network import Lines, Network
from rutloc.roads.routes import Routes
from rutloc_core.arrays import Floats, Indices

_STEP = 0.0018
"""Degrees between junctions: 200 m."""
_CLASSES = {100: "trunk", 25: "primary", 5: "tertiary", 1: "residential"}
"""Each street has the first class whose number divides its own."""
_BLOCKS, _MISSING, _ONE_WAY = 5, 0.1, 0.1

Street = tuple[Indices, dict[str, str]]


def town(side: int, generator: np.random.Generator) -> tuple[Floats, list[Street]]:
    """A bent grid of streets. A tenth of the smallest are missing, and a tenth are one-way."""
    nodes = np.arange(side * side).reshape(side, side)
    places = np.column_stack(np.divmod(nodes.ravel(), side))
    degrees = (_STEP * (places + generator.uniform(0.2, 0.8, places.shape))).round(7)
    streets: list[Street] = []
    for number, row in [*enumerate(nodes), *enumerate(nodes.T)]:
        highway = next(name for every, name in _CLASSES.items() if not number % every)
        for first in range(0, side - 1, _BLOCKS):
            luck = generator.random() if highway == "residential" else 1
            tags = {"highway": highway} | ({"oneway": "yes"} if luck < _MISSING + _ONE_WAY else {})
            if luck > _MISSING:
                streets.append((row[first : first + _BLOCKS + 1][:: (-1) ** len(streets)], tags))
    return degrees, streets


def table(generator: np.random.Generator, side: int = 535, places: int = 1000) -> Iterator[str]:
    degrees, streets = town(side, generator)
    vertices = np.concatenate([nodes for nodes, _ in streets])
    line = np.arange(len(streets)).repeat([len(nodes) for nodes, _ in streets])
    speeds = np.array([Rules("drive").passage(tags)[:2] for _, tags in streets], float)
    zones, sites = generator.uniform(0, side * _STEP, (2, places, 2))
    import rutloc.roads.search  # noqa: F401 (compiling is not timed)

    def ours() -> tuple[Routes, Floats]:
        roadside = Roadside(network := Network.of(Lines(degrees[vertices], line, speeds)))
        routes = Routes.of(network, roadside.joins(zones), roadside.joins(sites), 4)
        return routes, routes.costs(np.inf).block()

    (routes, costs), row = _timed(ours)
    case = f"| {places:,} × {places:,} on {routes.size:,} nodes"
    yield f"{case} | rutloc | {row} | |"
    graph = csr_array((routes.minutes, (routes.tails, routes.heads)), (routes.size,) * 2)
    runs = np.array_split(routes.zones.nodes, 1 + places // 50)  # or it holds 2 GB of times
    found, row = _timed(lambda: [dijkstra(graph, indices=k)[:, routes.sites.nodes] for k in runs])
    theirs = np.vstack(found) + routes.zones.delays[:, None] + routes.sites.delays
    np.testing.assert_allclose(costs, theirs, rtol=0, atol=1e-6)
    yield f"{case} | SciPy's `dijkstra` | {row} | |"


def _timed(work: Callable[[], Any]) -> tuple[Any, str]:
    wall, cpu = time.perf_counter(), time.process_time()
    return work(), f"{time.perf_counter() - wall:.1f} | {time.process_time() - cpu:.1f}"


def country(
    generator: np.random.Generator, side: int = 1415, cells: int = 708, sites: int = 5000
) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        files = {"roads": "roads.osm.pbf", "zones": "people.tif", "sites": "sites.csv"}
        paths = {k: Path(name, each) for k, each in (files | {"out": "times.parquet"}).items()}
        _write_extract(paths["roads"], *town(side, generator))
        span = side * _STEP
        corner = rasterio.Affine(span / cells, 0, 0, 0, -span / cells, span)
        with rasterio.open(
            paths["zones"], "w", "GTiff", cells, cells, 1, "EPSG:4326", corner, "float32"
        ) as raster:
            raster.write(generator.uniform(1, 100, (1, cells, cells)))
        points = generator.uniform(0, span, (sites, 2))
        np.savetxt(paths["sites"], points, "%.6f", ",", header="lon,lat", comments="")
        flags = [f"--{option}={path}" for option, path in paths.items()]
        before = os.times()
        run = run_metered([sys.executable, "-m", "rutloc", "costs", "--max-cost=30", *flags], 3600)
        if run.failure:
            raise RuntimeError(run.failure)
        cpu = sum(os.times()[2:4]) - sum(before[2:4])
        pairs = read_metadata(paths["out"]).num_rows
    case = f"{cells**2:,} × {sites:,} on {side**2:,} nodes: {pairs:,} pairs"
    yield f"| {case} | `rutloc costs` | {run.seconds:.1f} | {cpu:.1f} | {run.peak_mb:,.0f} |"


def _write_extract(path: Path, degrees: Floats, streets: list[Street]) -> None:
    """By way of osmium's text format, which is far quicker than adding each object."""
    with path.with_suffix(".opl").open("w") as text:
        text.writelines(f"n{k} x{x:.7f} y{y:.7f}\n" for k, (x, y) in enumerate(degrees.tolist(), 1))
        for number, (nodes, tags) in enumerate(streets, 1):
            pairs = ",".join(map("=".join, tags.items()))
            text.write(f"w{number} T{pairs} N{','.join(f'n{k + 1}' for k in nodes.tolist())}\n")
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(text.name, writer)


def main() -> None:
    cases: dict[str, Callable[..., Iterator[str]]] = {"table": table, "country": country}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    print("| Case | Router | Seconds | CPU seconds | Peak memory (MB) |")
    print("| --- | --- | ---: | ---: | ---: |")
    for name in given.cases:
        for row in cases[name](np.random.default_rng(given.seed)):
            print(row, flush=True)


if __name__ == "__main__":
    main()
