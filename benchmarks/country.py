"""The report of a whole country: its size, and the time to write it and to open it.

    python -m benchmarks.country [--zones 1000000] [--sites 10000] [--open 2000] [--out DIR]

Zones and candidates are spread evenly over a square of 1,000 km. The plan is not solved: it opens
the first sites, so its report claims no bound. Writing includes the order of building. Opening
lasts until headless Chromium has drawn the page, and needs the packages of the browser tests.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import rutloc
from rutloc.analysis.figures import PlanFigures
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan

MODELS: dict[str, dict[str, Any]] = {
    "nearest": {"model": "nearest"},
    "logit": {"alpha": 0.194, "max_cost": 45, "outside_cost": 45},
}
_DRAWN = "requestAnimationFrame(() => requestAnimationFrame(() => arguments[0](performance.now())))"


def planned(
    model: str, zones: int, sites: int, opened: int, existing: int
) -> tuple[rutloc.Problem, rutloc.Result]:
    random = np.random.default_rng(0)
    homes, places = (
        dict(zip("xy", 1000 * random.random((2, n)), strict=True)) for n in (zones, sites)
    )
    problem = rutloc.Problem(
        zones=homes | {"demand": random.integers(5, 100, zones)},
        sites=places | {"existing": np.arange(sites) < existing},
        add=opened - existing,
        unit="km",
        **MODELS[model],
    )
    total = PlanFigures.of(problem.arrays, problem.context, problem.site_ids[:opened]).total_cost
    report = Report(Status.HEURISTIC, Plan(-(total or 0.0), tuple(range(opened))))
    return problem, rutloc.Result.of(report, problem.context, problem.instance)


def seconds_to_open(page: Path) -> float:
    from tests.browser.chromium import chromium

    browser = chromium()
    browser.get(page.resolve().as_uri())
    return float(browser.execute_async_script(_DRAWN)) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--zones", type=int, default=1_000_000)
    parser.add_argument("--sites", type=int, default=10_000)
    parser.add_argument("--open", type=int, default=2_000)
    parser.add_argument("--out", type=Path, help="keep the reports in this folder")
    given = parser.parse_args()
    print("| Model | New sites | Writing (s) | Its CPU (s) | Size (MB) | Opening (s) |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := given.out or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for model in MODELS:
            for new in (given.open // 10, given.open):
                both = planned(model, given.zones, given.sites, given.open, given.open - new)
                began, used = time.perf_counter(), time.process_time()
                (page := folder / f"{model}-{new}.html").write_text(
                    rutloc.report(*both).html, "utf-8"
                )
                times = time.perf_counter() - began, time.process_time() - used
                figures = (*times, page.stat().st_size / 1e6, seconds_to_open(page))
                cells = " | ".join(f"{each:.1f}" for each in figures)
                print(f"| {model} | {new:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
