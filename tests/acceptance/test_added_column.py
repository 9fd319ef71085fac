"""A sites column and a constraint over it, added to a copy of rutloc as CONTRIBUTING.md says."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import rutloc

ADDED = {
    "readers/data/tables.py": (
        "    faults: Mapping",
        '    floor_areas: Floats | None = column("sites", "floor_area", ours=True)\n',
    ),
    "options/__init__.py": (
        "    require: SiteIds",
        '    least_area: float | None = option("A", "The least floor area.", sweep="Area", ge=0)\n',
    ),
    "options/arguments.py": ("    require: SiteIds", "    least_area: float | None\n"),
    "problem/constraints.py": (
        "    BUDGET: Kind(",
        """\
    "area": Kind(
        lambda options, sites: None
        if options.least_area is None
        else Row("area", sites.column("floor_area", "least_area"), low=options.least_area),
        title="Floor area",
        phrase="a floor area of {}",
        violation=lambda total, limits: f"Its floor area is {total:g}, and must be {limits}.",
    ),
""",
    ),
}
"""For each file, a line of it and what goes before that line."""

PROGRAM = """
import json, sys
import rutloc

tables, trips, areas = json.load(sys.stdin)
problem = rutloc.Problem(**tables, alpha=0.3, count=2, least_area=areas[-1])
result = rutloc.solve(problem, workers=0)
small = rutloc.evaluate(problem, ["1", "2"], workers=0)
swept = rutloc.sweep(problem, "least_area", areas, workers=0)
rutloc.calibrate(problem, trips=trips).save("fit")
fitted = rutloc.solve(rutloc.Problem.read("fit"), workers=0)
rutloc.save("plan", problem, result)
rutloc.save("sweep", problem, swept)
refusals = []
for call in (
    lambda: rutloc.maximize(len, range(3), least_area=1),
    lambda: problem.replace(sites=None),
):
    try:
        call()
    except rutloc.InputError as error:
        refusals.append(str(error))
found = [result, fitted, *(point.result for point in swept.points)]
print(json.dumps([[each.to_dict() for each in found], small.to_dict(), refusals]))
"""


def test_the_column_and_its_constraint_work_everywhere(tmp_path):
    """Site 6 is a competitor's, whose floor area counts for nothing."""
    source = shutil.copytree(Path(rutloc.__file__).parent, tmp_path / "source" / "rutloc")
    for name, (line, added) in ADDED.items():
        before, found, after = (source / name).read_text().partition(line)
        assert found, name
        (source / name).write_text(before + added + found + after)
    random = np.random.default_rng(1)
    costs, demand = random.uniform(1, 20, (9, 6)), random.integers(10, 90, 9)
    floors, areas = np.array([10, 20, 30, 40, 50, 999]), [0, 70, 90]
    sites = {"Floor area": floors.tolist(), "status": [*5 * ["existing"], "competitor"]}
    tables = {"costs": costs.tolist(), "zones": demand.tolist(), "sites": sites}
    trips = demand[:, None] * softmax(-0.3 * costs, axis=1)
    ran = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps([tables, trips.tolist(), areas]),
        env=os.environ | {"PYTHONPATH": str(source.parent)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    results, small, refusals = json.loads(ran.stdout)

    def total(plan):
        return -demand @ logsumexp(-0.3 * costs[:, [*plan, 5]], axis=1) / 0.3

    def best(area):
        plans = itertools.combinations(range(5), 2)
        return min(total(plan) for plan in plans if floors[list(plan)].sum() >= area)

    assert best(0) < best(90)
    expected = [best(area) for area in (90, 90, *areas)]
    assert [each["total_cost"] for each in results] == pytest.approx(expected)
    assert small["total_cost"] == pytest.approx(total([0, 1]))
    assert "Its floor area is 30, and must be at least 90." in small["violations"]
    assert "Floor area" in (tmp_path / "plan" / "report.html").read_text()
    assert "Area 70" in (tmp_path / "sweep" / "report.html").read_text()
    assert "least_area is for a problem's sites" in refusals[0]
    assert "--least-area needs a floor_area column" in refusals[1]
