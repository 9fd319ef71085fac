"""What a plan means for people. Values are worked out by hand, or from the definitions."""

import html
import math

import numpy as np
import pytest

import rutloc
from tests.commands import run
from tests.written import rows

ZONES = {"zone": list("abcd"), "x": [0, 14, 20, 9], "y": [0] * 4, "demand": [10, 20, 40, 80]}
ZONES["income"] = ["10", "9", "9", "=<b>"]
SITES = {"site": ["Old", "West", "Rival", "<i>East"], "x": [3, 0, 10, 18], "y": [0] * 4}
SITES["status"] = ["existing", "candidate", "competitor", "candidate"]


def town(**options):
    return rutloc.Problem(zones=ZONES, sites=SITES, **{"model": "nearest", "add": 1, **options})


def test_travel_is_split_into_trips_staying_home_and_the_value_of_choice():
    problem = rutloc.Problem(costs=[[2.0, 4.0]], zones=[100], alpha=0.5, outside_cost=6, count=2)
    pulls = np.exp(-0.5 * np.array([2, 4, 6]))
    spent = 100 * pulls / pulls.sum() * [2, 4, 6]
    found = rutloc.solve(problem).overview
    assert (found.travelling, found.staying_home) == pytest.approx((spent[:2].sum(), spent[2]))
    assert found.choice_value == pytest.approx(spent.sum() + 200 * math.log(pulls.sum()))


def test_before_and_after_count_the_trips_to_competitors():
    result = rutloc.solve(town())
    assert (result.today.mean_trip, result.overview.mean_trip) == (590 / 150, 270 / 150)
    shares = [
        [(e.cost, e.share * 150) for e in of.within] for of in (result.today, result.overview)
    ]
    assert np.allclose(shares, [[(1, 80), (2, 80), (3, 90)], [(1, 80), (2, 120), (3, 130)]])


def test_groups(tmp_path):
    problem = town(group_by="income", unit="<km>")
    result = rutloc.solve(problem)
    changes = {each.group: each.mean_trip_change for each in result.groups}
    assert list(changes) == ["9", "10", "=<b>"]
    assert list(changes.values()) == pytest.approx([-40 * 8 / 60, 0, 0])
    page = rutloc.save(tmp_path, problem, result).read_text("utf-8")
    assert "Who gains" in page and not any(text in page for text in ("=<b>", "<km>", "<i>East"))
    table = rows(tmp_path / "groups.csv")
    assert [(row["group"], row["demand"]) for row in table][::2] == [("9", "60"), ("'=<b>", "80")]


def test_a_group_needs_its_column():
    with pytest.raises(rutloc.InputError, match="income"):
        town(group_by="incom")
    with pytest.raises(rutloc.InputError, match="--group-by"):
        rutloc.Problem(
            costs={"zone": ["a"], "site": ["b"], "cost": [1], "demand": [1]}, alpha=1, group_by="x"
        )


def test_where_a_new_sites_demand_comes_from():
    """West takes a from Old. East takes c from staying home, and half of b from Rival."""
    sources = rutloc.solve(town(objective="capture", add=2, outside_cost=5)).demand_sources
    assert [tuple(vars(each).values()) for each in sources.values()] == [(10, 0, 0), (0, 10, 40)]


@pytest.mark.parametrize("today", [0, 60])
@pytest.mark.parametrize("command", [["solve"], ["evaluate", "--open", "s1,s70"]])
def test_the_summary_fits_one_screen(command, today, tmp_path):
    lines = (f"s{at},{at % 10},{at // 10},{1 + at % 7},{int(at < today)}" for at in range(100))
    (tmp_path / "town.csv").write_text("\n".join(["id,x,y,demand,existing", *lines]))
    tables = ["--zones", tmp_path / "town.csv", "--sites", tmp_path / "town.csv"]
    printed = run(*command, *tables, "--alpha", 1, "--count", 99, "--workers", 0).stdout
    assert "more: see --out" in printed and len(printed.splitlines()) <= 36


def test_todays_network_is_a_baseline(tmp_path):
    problem = town()
    page = rutloc.save(tmp_path, problem, rutloc.evaluate(problem)).read_text("utf-8")
    assert 'class="verdict plain"' in page and "breaks a constraint" not in page


def test_a_notebook_shows_each_outcome_and_its_report():
    problem = town()
    solved = rutloc.solve(problem)
    for outcome in (solved, rutloc.evaluate(problem), rutloc.sweep(problem, "add", [1, 2])):
        assert "1.80" in outcome._repr_html_() and "<i>" not in outcome._repr_html_()
        page = rutloc.report(problem, outcome)
        assert html.escape(page.html) in page._repr_html_() and "1.80" in page.html
    assert "infeasible" in rutloc.solve(town(add=9))._repr_html_()


def test_frames_have_the_columns_of_the_files(tmp_path):
    pytest.importorskip("pandas")
    problem = town(group_by="income")
    result = rutloc.solve(problem)
    rutloc.save(tmp_path, problem, result)
    frames = rutloc.frames(problem, result)
    for name in ("sites", "zones", "flows", "groups"):
        written, frame = rows(tmp_path / f"{name}.csv"), getattr(frames, name)
        assert [each for each in frame if each != "geometry"] == list(written[0])
        assert len(frame) == len(written)
    assert frames.sites.set_index("site").demand_drawn["<i>East"] == 50
    assert list(rutloc.frames(problem, rutloc.sweep(problem, "add", [1])).points.total_cost) == [
        270
    ]


def test_frames_have_geometry_where_geopandas_is_present():
    pytest.importorskip("geopandas")
    problem = town(crs="EPSG:3067")
    frames = rutloc.frames(problem, rutloc.solve(problem))
    assert frames.sites.crs.to_epsg() == 3067 and list(frames.sites.geometry.x) == SITES["x"]
    assert list(frames.flows.length) == list(frames.flows.travel_cost)
