"""Every column and every value is accounted for, and the question is held against the data."""

import numpy as np
import pytest

import rutloc
from tests.villages import COSTS, LONG, POINTS, SITE_IDS, WIDE, ZONES, long, table

PLACED = table("zone,demand,lon,lat", [1, 2, 3, 4], [1] * 4, *zip(*POINTS, strict=True))


@pytest.fixture
def stated(tmp_path):
    """A problem from the texts of its files."""

    def stated(costs=WIDE, zones=ZONES, **options):
        options = {"costs": costs, "zones": zones, "alpha": 0.15, "count": 1} | options
        for name, text in options.items():
            if isinstance(text, str) and "\n" in text:
                options[name] = tmp_path / f"{name}.csv"
                options[name].write_text(text)
        return rutloc.Problem(**options)

    return stated


def sites(header, *cells):
    return table(f"site,{header}", SITE_IDS, cells)


def cut(most):
    return long([[each if each <= most else None for each in row] for row in COSTS])


@pytest.mark.parametrize(
    ("options", "cause", "cure"),
    [
        (
            {"sites": sites("Weight", 1, 2, 3)},
            "the attractiveness",
            {"column": "attractiveness=Weight"},
        ),
        ({"sites": sites("atractiveness", 1, 2, 3)}, "the attractiveness", {"model": "nearest"}),
        ({"sites": sites("Annual rent", 1, 2, 3)}, "the fixed_cost", {"fixed_cost": 1}),
        ({"sites": sites("must_keep", 1, 0, 0)}, "the required", {"ignore_columns": "must_keep"}),
        (
            {"sites": sites("Role", "existing", "new", "new")},
            "the status",
            {"column": {"status": "Role"}},
        ),
        (
            {"zones": ZONES.replace("\n", ",9\n").replace("demand,9", "demand,outside")},
            "the outside_cost",
            {"outside_cost": 9},
        ),
        (
            {"costs": LONG.replace("\n", ",9\n").replace("time,9", "time,fixed_cost")},
            "--sites",
            {"fixed_cost": 9},
        ),
        (
            {"sites": sites("status", "Active", '"Open, closing"', "new")},
            '"Active", "Open, closing"',
            {"status_values": {"existing": ["active", "Open, closing"]}},
        ),
        (
            {"sites": sites("FacilityType", 1, 3, 3)},
            "ArcGIS",
            {"status_values": ["required=1", "candidate=3"]},
        ),
        (
            {"sites": sites("capacity", 900, "-", 900), "capacitated": True},
            '"-" is taken as 0',
            {"capacitated": False},
        ),
        (
            {"sites": sites("capacity", 900, "#N/A", 9), "capacitated": True},
            "as a blank",
            {"capacity": 900},
        ),
        ({"costs": WIDE.replace("22", "-")}, "no route", {"no_route": "-"}),
        (
            {"costs": LONG.replace("time", "time_sec"), "unit": "min"},
            "--cost-factor 1/60",
            {"cost_factor": "1/60", "alpha": 9},
        ),
        ({"objective": "coverage", "within": 0.2}, "below every cost", {"within": 4}),
        ({"objective": "coverage", "within": 900}, "covers everybody", {"within": 21}),
        (
            {"objective": "coverage", "within": 25, "costs": cut(17)},
            "largest cost, 17",
            {"within": 17},
        ),
        (
            {"objective": "coverage", "within": 12, "max_cost": 9},
            "--max-cost 9 is below",
            {"max_cost": 12},
        ),
        ({"objective": "capture", "outside_cost": 9, "decay": "power"}, "exponent", {"alpha": 2}),
        (
            {"objective": "capture", "competitors": "site\nFar\n", "costs": LONG},
            "No zone reaches any",
            {"as_is": True},
        ),
        (
            {"objective": "coverage", "within": 5, "costs": cut(5)},
            '"Alder", "Dale"',
            {"as_is": True},
        ),
        (
            {"costs": None, "zones": PLACED, "sites": "id,Ost_Koord\n1,5\n2,6\n"},
            "is not read",
            {"as_is": True},
        ),
        (
            {
                "costs": None,
                "zones": PLACED,
                "sites": "name,lon,lat\nA,18.3,67\nA,18.3001,67\nA,18.6,67\n",
            },
            "listed twice",
            {"ignore_sites": "2"},
        ),
    ],
)
def test_each_doubt_draws_one_warning_that_an_option_settles(stated, options, cause, cure):
    (warning,) = stated(**options).warnings
    assert cause in warning
    with pytest.raises(rutloc.InputError, match="With --strict"):
        stated(**options, strict=True)
    assert stated(**options | cure, strict=True).warnings == ()


def test_a_named_column_takes_its_role(stated):
    """One column may serve twice, and the roles that have an option of their own can be named."""
    named = {"capacity": "Beds", "attractiveness": "Beds", "demand": "Kids", "name": "Title"}
    columns = sites("Beds,capacity,Title", "5,1,a", "6,1,b", "7,1,c")
    tables = stated(zones=ZONES.replace("demand", "Kids"), sites=columns, column=named).tables
    assert tables.capacities.tolist() == tables.attractiveness.tolist() == [5, 6, 7]
    assert tables.site_names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"column": "beds"}, "NAME=VALUE"),
        ({"column": "capacity=Beds"}, 'no column "Beds"'),
        (
            {"status_values": "existing=Activ", "sites": sites("status", "Active", "", "")},
            "no status column",
        ),
        ({"cost_factor": "1/0"}, "a number or a fraction"),
        ({"costs": cut(5)}, "Every zone must reach a site"),
        ({"costs": cut(5), "objective": "worst"}, "Every zone must reach a site"),
        ({"existing": "site\nHall\n", "competitors": "site\nHall\n"}, "List it once"),
    ],
)
def test_what_is_refused(stated, options, cause):
    with pytest.raises(rutloc.InputError, match=cause):
        stated(**options)


@pytest.mark.parametrize("options", [{"outside_cost": 30}, {"unreachable_cost": 30}])
def test_a_zone_beyond_the_cut_off_stays_in_the_demand(stated, options):
    problem = stated(cut(5), model="nearest", count=2, **options)
    assert rutloc.solve(problem, workers=0).total_cost == 120 * 30 + 340 * 5 + 90 * 4 + 210 * 30


def test_further_tables_of_sites_beside_a_cost_table(stated):
    """Without --sites the other destinations are the candidates, and a bare list marks sites."""
    for own in (None, sites("fixed_cost", 1, 2, 3)):
        tables = stated(sites=own, existing="Mill\nQuay\n", competitors=None).tables
        assert [tables.site_ids[k] for k in np.flatnonzero(tables.existing)] == ["Mill", "Quay"]
        assert tables.costs.block().tolist() == COSTS
    problem = stated(sites="site,attraction\nQuay,2\n", competitors="code,status\nHall,Open\n")
    assert (problem.site_ids, problem.tables.competitor.tolist()) == (("Quay", "Hall"), [0, 1])
    assert "competitors.csv: there is no attractiveness" in problem.warnings[0]


def test_further_tables_of_sites_by_their_coordinates(stated):
    """Each may lack ids, and have its own headers and reference system."""
    tables = stated(
        None,
        PLACED,
        sites="lon,lat\n18.9,67\n",
        existing="wkt,floors\nSRID=4326;POINT (18 67),5\n",
        competitors="id,site_lon,site_lat\n1,18.45,67.3\n",
    ).tables
    assert tables.site_ids == ("1", "existing-1", "competitor-1")
    assert tables.costs.block().argmin(axis=0).tolist() == [1, 0, 2]
    assert (tables.existing.tolist(), tables.competitor.tolist()) == ([0, 1, 0], [0, 0, 1])


def test_a_cut_off_table_by_position_and_transposed(stated):
    numbered = long([row[:2] for row in COSTS], [1, 2, 3, 4], [1, 2])
    problem = stated(numbered, sites=table("site", SITE_IDS), match_ids="position")
    assert problem.tables.costs.block().tolist() == [[*row[:2], np.inf] for row in COSTS]
    with pytest.raises(rutloc.InputError, match="transposed"):
        stated(cut(6).replace("from_id,to_id", "to_id,from_id"))


def test_sites_without_coordinates_can_be_left_out(stated):
    problem = stated(
        None, PLACED, sites="lon,lat,kind\n18,67,a\n,,b\n18.9,67,a\n", ignore_sites="unplaced"
    )
    assert problem.site_ids == ("1", "3")


def test_a_wide_table_may_be_cut_off_too(stated):
    problem = stated("zone,Mill,Quay\nBirch,5,\nCedar,,4\n", objective="coverage", within=5)
    assert problem.tables.demand.sum() == 760
    assert "stay in the demand" in problem.warnings[0]
