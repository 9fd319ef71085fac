import json
from dataclasses import replace

import numpy as np
import pytest

import rutloc
from rutloc.api.solve import SolveRequest
from rutloc.options import SolveOptions
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.saving import write_outputs
from rutloc.problem.context import Context
from tests.written import Page, contents, rows

MODELS = {
    "logit": {"alpha": 0.3},
    "utility": {"alpha": 0.3, "cost_unit": "utility", "outside_cost": 9},
    "nested": {"model": "nested", "alpha": 0.3, "dissimilarity": 0.4},
    "nearest": {"model": "nearest", "outside_cost": 6},
    "probit": {"model": "probit", "sigma": 2, "draws": 20, "outside_cost": 12},
}
AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "007",
    "'q",
    '"a", b',
    "-2",
    "@x",
    "Città",
    "{{ 7*7 }}",
]


def town(**options):
    """Twelve zones, of which the first has no demand, and five sites."""
    random = np.random.default_rng(1)
    zones = {"demand": np.arange(12) * 7, "x": random.random(12) * 20, "y": random.random(12) * 20}
    sites = {
        "site": list("ABCDE"),
        "nest": list("ppqqr"),
        "x": zones["x"][:5],
        "y": zones["y"][5:10],
    }
    zones["zone"] = [f"z{k}" for k in range(12)]
    return rutloc.Problem(zones=zones, sites=sites, **{"fixed_cost": 100} | options)


def column(table, name):
    return np.array([float(row[name] or "nan") for row in table])


@pytest.mark.parametrize("model", MODELS)
def test_the_tables_add_up_to_the_result(model, tmp_path):
    """Zones give the total, flows give the loads, and each margin is what a solve says it is."""
    problem = town(**MODELS[model], max_count=3)
    result = rutloc.solve(problem, workers=0)
    rutloc.save(tmp_path, problem, result)
    sites, zones, flows = (rows(tmp_path / f"{name}.csv") for name in ("sites", "zones", "flows"))
    assert json.loads((tmp_path / "result.json").read_text()) == result.to_dict()

    weight = 0.3 if model == "utility" else 1
    assert column(zones, "demand").tolist() == list(range(0, 84, 7))
    travel = weight * column(zones, "demand") @ column(zones, "expected_cost")
    assert travel + 100 * column(sites, "open").sum() == pytest.approx(result.total_cost)
    assert column(flows, "demand").sum() + (result.outside_demand or 0) == pytest.approx(462)
    for zone in zones[1:]:
        if own := [row for row in flows if row["zone"] == zone["zone"]]:
            mean = np.average(column(own, "travel_cost"), weights=column(own, "demand"))
            assert float(zone["mean_trip"]) == pytest.approx(mean, rel=1e-4)
            assert zone["main_site"] == own[column(own, "share").argmax()]["site"]
    for row in sites:
        site = row["site"]
        drawn = sum(float(flow["demand"]) for flow in flows if flow["site"] == site)
        assert float(row["demand_drawn"]) == pytest.approx(drawn, rel=1e-4)
        other = sorted(set(result.open_sites) ^ {site})
        forced = rutloc.solve(problem.replace(require=other, count=len(other), max_count=None))
        margin = row["cost_to_close" if site in result.open_sites else "cost_to_add"]
        assert float(margin) == pytest.approx(forced.total_cost - result.total_cost)


def test_closing_a_zones_only_site_has_no_price(tmp_path):
    """The table counts the demand cut off, and names the constraints in each change's way."""
    costs = np.array([[1, np.inf, np.inf, np.inf], [9, 1, 1, 2]])
    sites = {"site": list("ABCD"), "build_cost": [1, 1, 1, 5]}
    problem = rutloc.Problem(
        costs=costs,
        zones=np.array([30, 10]),
        sites=sites,
        model="nearest",
        fixed_cost=7,
        require="B",
        forbid="C",
        budget=3,
    )
    rutloc.save(tmp_path, problem, rutloc.solve(problem))
    names = ("cost_to_close", "cost_to_add", "unserved_if_changed", "change_barred_by")
    assert [[row[name] for name in names] for row in rows(tmp_path / "sites.csv")] == [
        ["", "", "30", ""],
        ["73", "", "0", "required"],
        ["", "7", "0", "forbidden"],
        ["", "7", "0", "budget"],
    ]
    assert "leaves 30 unserved" in Page(tmp_path).text


def test_ids_stay_text(tmp_path):
    """They are exact in JSON and GeoJSON, inert in CSV, and plain text in every report."""
    places = {"id": AWKWARD, "lon": np.arange(9) / 10, "lat": np.full(9, 45.5)}
    problem = rutloc.Problem(
        zones=places | {"demand": np.ones(9)}, sites=places, alpha=0.1, count=9
    )
    outcomes = [
        rutloc.sweep(problem, "count", [8, 9]),
        rutloc.evaluate(problem, AWKWARD[:4]),
        rutloc.solve(problem),
    ]
    for outcome in outcomes:
        rutloc.save(tmp_path, problem, outcome)
        page = Page(tmp_path)
        assert all(name in page.text for name in AWKWARD)
        assert [tag for tag, _ in page.elements].count("script") == 1  # the page's own
        cells = [row["site"] for row in rows(tmp_path / "sites.csv")]
        assert [cell.removeprefix("'") for cell in cells] == AWKWARD
        for table in tmp_path.glob("*.csv"):
            texts = [
                row[k] for row in rows(table) for k in ("site", "zone", "main_site") if k in row
            ]
            assert not any(text.startswith(tuple("=+-@")) for text in texts)
    assert (tmp_path / "sites.csv").read_bytes().startswith(b"\xef\xbb\xbfsite,")
    assert json.loads((tmp_path / "result.json").read_bytes())["open_sites"] == AWKWARD
    features = json.loads((tmp_path / "zones.geojson").read_bytes())["features"]
    assert [each["properties"]["zone"] for each in features] == AWKWARD
    assert features[2]["geometry"] == {"type": "Point", "coordinates": [0.2, 45.5]}
    line = json.loads((tmp_path / "flows.geojson").read_bytes())["features"][1]
    assert line["geometry"]["coordinates"] == [[0.1, 45.5], [0.1, 45.5]]


@pytest.mark.parametrize("model", ["utility", "probit"])
def test_what_a_job_stores_gives_the_same_files(model, tmp_path):
    problem = town(**MODELS[model])
    result = rutloc.solve(problem)
    rutloc.save(tmp_path / "here", problem, result)
    data = ProblemData.of_job(problem.instance, Context.from_bytes(problem.context.to_bytes()))
    write_outputs(tmp_path / "there", data, result)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


@pytest.mark.parametrize(
    ("crs", "name"),
    [("EPSG:3067", "urn:ogc:def:crs:EPSG::3067"), ("EPSG:4326", "urn:ogc:def:crs:OGC:1.3:CRS84")],
)
def test_layers_name_their_reference_system(crs, name, tmp_path):
    problem = town(alpha=0.3)
    stored = replace(problem.context, places=problem.context.places._replace(crs=crs)).to_bytes()
    data = ProblemData.of_job(problem.instance, Context.from_bytes(stored))
    write_outputs(tmp_path, data, rutloc.solve(problem))
    for layer in ("sites", "zones", "flows"):
        found = json.loads((tmp_path / f"{layer}.geojson").read_bytes())
        assert found["crs"] == {"type": "name", "properties": {"name": name}}


def test_a_jobs_report_has_the_warnings_on_its_input(tmp_path):
    problem = town(alpha=1e-6)
    context = Context.from_bytes(SolveRequest.of(problem, SolveOptions()).info.labels)
    write_outputs(tmp_path, ProblemData.of_job(problem.instance, context), rutloc.solve(problem))
    assert "all but uniform" in (tmp_path / "report.html").read_text("utf-8")


def test_a_job_without_its_sampler_says_so():
    problem = town(sampler=lambda random, *shape: random.normal(size=shape), draws=5)
    with pytest.raises(rutloc.InputError, match=r"sampler.*rutloc\.save"):
        ProblemData.of_job(problem.instance, Context.from_bytes(problem.context.to_bytes()))


def test_a_result_of_another_problem_is_refused(tmp_path):
    problem = town(alpha=0.3)
    with pytest.raises(rutloc.InputError, match="another problem"):
        rutloc.save(tmp_path, problem.replace(alpha=0.31), rutloc.solve(problem))
    assert not contents(tmp_path)
