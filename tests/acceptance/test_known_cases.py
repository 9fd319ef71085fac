"""`rutloc solve` proves each reference case at its known cost.

Only some go to workers, unless RUTLOC_ALL_CASES is set.
"""

import csv
import os
import shlex

import pytest

from tests.commands import solved

TURIN = ["travel-units", "count", "max-count", "min-count", "require-forbid", "outside", "sites"]
CITIES = ["50", "100", "100-alpha-0.5", "100-alpha-2", "100-alpha-8", "200", "200-dense", "400"]
IN_PROCESS = [
    *(f"turin-{name}" for name in [*range(500, 5001, 500), *TURIN, "budget", "nested"]),
    *(f"san-francisco{name}" for name in ["", "-sharp", "-median"]),
    *(f"belo-horizonte{name}" for name in ["", "-dense", "-hard"]),
    *(f"city-{name}" for name in CITIES),
    *(f"city-{name}" for name in ["400-alpha-0.5", "400-dense", "1000"]),
    "spread-100",
    "metro-1000",
    "metro-1000-dense",
]
SOME = ["turin-budget", "belo-horizonte", "city-200"]
ON_WORKERS = IN_PROCESS if os.environ.get("RUTLOC_ALL_CASES") else SOME


@pytest.mark.parametrize(
    ("name", "workers"), [*((name, 0) for name in IN_PROCESS), *((name, 2) for name in ON_WORKERS)]
)
def test_a_case_ends_optimal_at_its_known_cost(cases, monkeypatch, name, workers):
    """The known costs have four decimals, and come from enumeration or from another solver."""
    monkeypatch.chdir(cases)
    with (cases / "expected.csv").open(encoding="utf-8") as file:
        (case,) = (row for row in csv.DictReader(file) if row["name"] == name)
    result = solved(*shlex.split(case["arguments"]), "--workers", workers, "--time-limit", 120)
    assert result["status"] == "optimal"
    assert result["total_cost"] == pytest.approx(float(case["total_cost"]), rel=1e-9, abs=1e-4)
    assert set(result["open_sites"]) == set(case["open_sites"].split())
    assert (result["tasks"] > 0) == (workers > 0)


def test_the_known_choices(cases, monkeypatch):
    """Quotas, distances, fairness and ranks on a small town, by enumeration."""
    monkeypatch.chdir(cases)
    with (cases / "choices.csv").open(encoding="utf-8") as file:
        for case in csv.DictReader(file):
            result = solved(*shlex.split(case["arguments"]), "--workers", 0)
            assert result["status"] == "optimal"
            assert result["total_cost"] == pytest.approx(float(case["total_cost"]), abs=1e-4)
            assert result["open_sites"] == case["open_sites"].split(), case["name"]
            key, *values = case["also"].split() or [""]
            if key == "aversion":
                assert result[key] == pytest.approx(float(values[0]), abs=1e-6)
            elif key == "alternatives":
                assert [f"{each['total_cost']:.4f}" for each in result[key]] == values
            else:
                assert result.get(key, []) == values
