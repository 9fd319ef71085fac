"""Each model and method through the command line, the constraints and the workers."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rutloc
from rutloc_core.models.sampled import Sample, probit
from tests import enumeration
from tests.commands import solved
from tests.instances import city, limited

SITES = 9
NESTS, ALPHAS = np.arange(SITES) % 3, np.linspace(0.05, 0.5, SITES)
RULES = limited(
    SITES,
    forbidden=np.arange(SITES) == 4,
    min_count=3,
    build_costs=np.arange(1.0, SITES + 1),
    budget=13,
)
TOWN = city(2, SITES, 30000, alpha=ALPHAS, nests=NESTS, outside_costs=25, constraints=RULES)
CASES = {
    "--model logit": TOWN,
    "--method intloc": TOWN,
    "--model nested --dissimilarity 0.3": replace(TOWN, model="nested", dissimilarity=0.3),
    "--model probit --sigma 5 --correlation 0.6 --draws 30 --seed 4": Sample(
        TOWN, probit(5, 0.6, NESTS), 30, 4
    ).expand(),
}


@pytest.fixture
def folder(tmp_path):
    """The town as three tables, with an α for each zone."""
    pairs = [f"z{i},s{j},{cost}" for (i, j), cost in np.ndenumerate(TOWN.costs.block())]
    zones = [f"z{i},{TOWN.demand[i]},{ALPHAS[i]}" for i in range(SITES)]
    sites = [f"s{j},30000,{j + 1},{'abc'[NESTS[j]]}" for j in range(SITES)]
    (tmp_path / "costs.csv").write_text("\n".join(["zone,site,cost", *pairs]))
    (tmp_path / "zones.csv").write_text("\n".join(["zone,demand,alpha", *zones]))
    (tmp_path / "sites.csv").write_text("\n".join(["site,fixed_cost,build_cost,nest", *sites]))
    return tmp_path


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.parametrize("flags", CASES)
def test_the_command_agrees_with_enumeration(folder, flags, workers):
    """Under a count, a budget and a forbidden site. Everyone goes somewhere, or stays at home."""
    rules = ["--min-count", 3, "--budget", 13, "--forbid", "s4", "--outside-cost", 25]
    result = solved(folder, *flags.split(), *rules, "--workers", workers)
    assert result["status"] == "optimal"
    assert result["total_cost"] == pytest.approx(-enumeration.optimum(CASES[flags]), rel=1e-9)
    assert (result["tasks"] > 0) == (workers > 0)
    drawn = sum(result["demand_drawn"].values()) + result["outside_demand"]
    assert drawn == pytest.approx(TOWN.demand.sum())
    assert (result["sample"] is not None) == ("probit" in flags)


def test_a_sampler_stays_here_while_workers_solve(folder):
    """A lambda could not be sent. Its plan's cost on fresh Gumbel draws is logit's, by (55)."""
    logit = rutloc.Problem.read(folder, alpha=0.2)
    gumbel = logit.replace(
        sampler=lambda random, *shape: 5 * (random.gumbel(size=shape) - np.euler_gamma), draws=500
    )
    result = rutloc.solve(gumbel, workers=1)
    plan = np.isin(logit.site_ids, result.open_sites)
    exact = -enumeration.value(city(2, SITES, 30000, alpha=0.2), plan)
    assert (result.status, result.tasks > 0) == ("optimal", True)
    assert result.sample.fresh_cost == pytest.approx(exact, abs=4 * result.sample.standard_error)


def test_the_examples_of_the_manual_run():
    """The blocks of docs/models.md run in order, and each result in them is optimal."""
    page = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    session = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, session)
        assert session.pop("result").status == "optimal"
    assert session
