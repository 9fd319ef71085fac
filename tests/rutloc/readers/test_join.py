"""Tables join by id, and the mistakes that other tools let through are caught."""

import math

import numpy as np
import pytest

ZONES = "zone,demand\nn,10\ns,20\n"
LONG = "from_id,to_id,travel_time\nn,a,1\nn,b,2\ns,a,3\ns,b,4\n"
WIDE = "zone,a,b\nn,1,2\ns,3,4\n"
INF = math.inf


@pytest.mark.parametrize(
    "header",
    [
        "from_id,to_id,travel_time",
        "fromId,toId,travel_time_p50",
        "OriginID,DestinationID,Total_Minutes",
        "InputID,TargetID,Distance",
        "Origin,Destination,Time (min)",
        "zone,site,cost",
        "zone,site,anything",
        "DestinationName,name,distance",
        "i,j,c",
    ],
)
def test_usual_headers_are_recognised(read, header):
    """r5py, r5r, ArcGIS, QGIS, spopt and people."""
    tables = read(header + LONG[LONG.index("\n") :], ZONES)
    assert tables.costs.tolist() == [[1, 2], [3, 4]]


def test_qneat3s_cost_is_the_total(read):
    """Its three parts are no rivals, and NULL is unreachable."""
    header = "origin_id,destination_id,entry_cost,network_cost,exit_cost,total_cost\n"
    tables = read(header + "n,a,1,2,3,6\ns,a,NULL,NULL,NULL,NULL\n", ZONES)
    assert tables.costs.tolist() == [[6], [INF]]
    assert 'cost from "total_cost"' in tables.notes[0]


@pytest.mark.parametrize("rivals", ["distance,duration", "walk_t,car_t", "time,time_by_bus"])
def test_two_possible_costs_are_asked_about(read, refusal, rivals):
    """The error lists them, and the option that it names settles it."""
    costs = f"from,to,{rivals}\nn,a,1,5\ns,a,2,6\n"
    first, second = rivals.split(",")
    assert f'"{first}", "{second}". Choose with --cost-column' in refusal(costs, ZONES)
    assert read(costs, ZONES, cost_column=second).costs.tolist() == [[5], [6]]


def test_unknown_headers_are_asked_about(read, refusal):
    """Naming them works, and a wrong name lists the right ones."""
    costs = LONG.replace("from_id,to_id,travel_time", "da,verso,minuti")
    assert "--zone-column and --site-column" in refusal(costs, ZONES)
    assert read(costs, ZONES, zone_column="da", site_column="verso").costs.tolist() == [
        [1, 2],
        [3, 4],
    ]
    assert 'no column "di". costs.csv has "da", "verso"' in refusal(costs, ZONES, zone_column="di")


@pytest.mark.parametrize("corner", ["", "zone", "from/to", "site", "Bezirk"])
@pytest.mark.parametrize("sites", [("C", "D"), ("School", "Clinic"), ("x", "y"), ("1", "2")])
def test_a_wide_table_may_have_any_corner_and_any_sites(read, corner, sites):
    """A site whose id reads like a header is still a site."""
    tables = read(f"{corner},{','.join(sites)}\nn,1,2\ns,3,4\n", ZONES)
    assert (tables.site_ids, tables.costs.tolist()) == (sites, [[1, 2], [3, 4]])


def test_ids_stay_as_typed_and_join_in_any_order(read):
    """Each of these pairs would be one id, or none, if read as numbers."""
    ids = ["007", "7", "617700169958293503", "617700169958293504", "1.10", "1.1", "NA", "nan"]
    zones = "id,demand\n" + "".join(f"{each},1\n" for each in ids)
    rows = [f"{a},{b},{10 * i + j}\n" for i, a in enumerate(ids) for j, b in enumerate(ids)]
    tables = read("from,to,cost\n" + "".join(reversed(rows)), zones, zones)
    assert tables.zone_ids == tables.site_ids == tuple(ids)
    assert tables.costs.tolist() == [[10 * i + j for j in range(8)] for i in range(8)]


def test_a_matrix_is_neither_symmetric_nor_zero_on_its_diagonal(read):
    """One direction is never filled in from the other."""
    tables = read("from,to,cost\nn,n,5\nn,s,7\ns,s,6\n", ZONES)
    assert tables.costs.tolist() == [[5, 7], [INF, 6]]


@pytest.mark.parametrize(
    ("typed", "saved", "cause"),
    [
        ("00731", "731", "dropped the leading zeros"),
        ("060750479.10", "60750479.1", "saved as a number"),
        ("12", "12.0", "saved as a number"),
        ("12", "1.2E+01", "saved as a number"),
        ("617700169958293503", "6.177E+17", "rounded the long ids"),
        ("617700169958293503", "617700169958293000", "rounded the long ids"),
        ("San Paolo", "SAN PAOLO", "differ in case"),
        ("north", "south", 'unmatched origins are "south"'),
    ],
)
def test_ids_that_do_not_match_are_named_with_the_cause(refusal, typed, saved, cause):
    """The zone's line is given too."""
    message = refusal(f"from,to,cost\nn,a,1\n{saved},a,2\n", f"zone,demand\nn,1\n{typed},1\n")
    assert message.startswith("zones.csv, line 3: costs.csv has no row for 1 zone with demand")
    assert f'"{typed}"' in message
    assert cause in message


def test_row_numbers_do_not_sentinels_for_ids_that_lost_their_zeros(refusal):
    """They would match, and join the wrong rows."""
    zones = "fid,id,demand\n1,02,10\n2,01,20\n"
    assert "leading zeros" in refusal("from,to,cost\n1,a,1\n2,a,2\n", zones)


def test_the_id_column_is_the_one_that_the_costs_use(read):
    """A GIS export has several, and the note says which was taken."""
    tables = read(LONG, "OBJECTID,ID,NAME,POP2000\n1,11,s,20\n2,12,n,10\n")
    assert (tables.zone_ids, tables.costs.tolist()) == (("s", "n"), [[3, 4], [1, 2]])
    assert 'id from "NAME", demand from "POP2000"' in tables.notes[1]


def test_tables_never_join_by_position(refusal):
    """Even when their lengths agree."""
    assert "never by position" in refusal(WIDE, "demand\n10\n20\n")


@pytest.mark.parametrize("gap", ["", "NaN", "NA", "-1", "-1.0", "inf", "#N/A"])
def test_gaps_are_unreachable_and_counted(read, gap):
    """Never zero; an absent pair counts with them."""
    for costs in (f"from,to,cost\nn,a,0\nn,b,{gap}\ns,b,4\n", f",a,b\nn,0,{gap}\ns,,4\n"):
        tables = read(costs, ZONES)
        assert tables.costs.tolist() == [[0, INF], [INF, 4]]
        assert "2 of the 4 pairs" in tables.notes[-1]


def test_other_negative_costs_are_refused(refusal):
    """As a cost, a code such as -9999 would draw everyone."""
    assert 'line 5, column "travel_time": "-9999"' in refusal(LONG.replace("4", "-9999"), ZONES)


def test_a_transposed_table_is_caught_and_the_cure_works(read, refusal):
    """Where the ids show it."""
    assert "Transpose it" in refusal("site,n,s\na,1,3\nb,2,4\n", ZONES)
    costs = LONG.replace("from_id,to_id", "to_id,from_id")
    assert '--zone-column "to_id" --site-column "from_id"' in refusal(costs, ZONES)
    assert read(costs, ZONES, zone_column="to_id", site_column="from_id").costs.tolist() == [
        [1, 2],
        [3, 4],
    ]
    assert read(costs, ZONES, zone_column="to_id").costs.tolist() == [[1, 2], [3, 4]]
    assert "transposed" in refusal("from,to,cost\nn,n,0\nn,s,1\n", ZONES, "site\nn\n")


def test_repeats_are_errors_with_both_lines(read, refusal):
    """But a pair that is repeated with the same cost does no harm."""
    assert 'line 4, column "zone": the id "n" is already on line 2' in refusal(LONG, ZONES + "n,5")
    assert 'line 4, column "zone": the id "n" is already' in refusal(WIDE + "n,1,2\n", ZONES)
    assert 'the site "a" 2 times' in refusal(WIDE.replace("b", "a"), ZONES)
    expected = 'line 6: the cost from "n" to "b" is "9" here, but "2" on line 3'
    assert expected in refusal(LONG + "n,b,9\n", ZONES, "site\nb\n")
    assert read(LONG + "n,b,2\n", ZONES).costs.tolist() == [[1, 2], [3, 4]]


def test_demand_may_be_a_column_of_the_long_table(read, refusal):
    """It is the zone's whole demand on every row, and is not summed."""
    costs = "from,to,cost,demand\nn,a,1,10\nn,b,2,10\ns,a,3,20\ns,b,4,20\n"
    assert read(costs).demand.tolist() == [10, 20]
    assert read(costs, "id,x,y\ns,0,0\nn,1,1\n").demand.tolist() == [20, 10]
    assert "demand 11 here, but 10 on line 2" in refusal(costs.replace("2,10", "2,11"))
    assert "--zone-column" in refusal(costs.replace("from,to", "to,from"))
    assert "--zones" in refusal(LONG)


def test_what_is_extra_or_out_of_reach_is_noted(read, refusal):
    """A zone without demand needs no row, and a cut-off table may leave a site out."""
    tables = read(LONG + "w,a,5\n", ZONES + "empty,0\n", "site\nfar\nb\n")
    assert tables.costs.tolist() == [[INF, 2], [INF, 4], [INF, INF]]
    notes = " ".join(tables.notes)
    assert 'no costs to 1 site: "far"' in notes
    assert '1 origin not among the zones: "w"' in notes
    assert '1 destination not among the sites: "a"' in notes
    assert "differ in case" in refusal(LONG, ZONES, "site\nA\nb\n")
    assert "sites.csv, line 2" in refusal(WIDE, ZONES, "site\nfar\nb\n")


def test_a_bare_list_of_sites_keeps_its_first_line(read):
    """It is an id, not a header."""
    assert read(LONG, ZONES, "b\na\n").site_ids == ("b", "a")
    costs = "from,to,cost\nn,School,1\ns,North,2\ns,Hospital,3\n"
    for ids in [("North", "Hospital", "School"), ("School", "North")]:
        assert read(costs, ZONES, "\n".join(ids)).site_ids == ids


def test_the_optional_columns(read):
    """As people type them."""
    sites = (
        "Site,Fixed cost (€),Build Cost,Attractiveness,Nest,Required?,Forbidden\n"
        "b,100,0,1.5,east,YES,\na,200,7,0.5,,no,x\n"
    )
    tables = read(LONG, "zone,demand,alpha\nn,1,0.1\ns,2,0.3\n", sites)
    assert tables.alpha.tolist() == [0.1, 0.3]
    assert tables.fixed_costs.tolist() == [100, 200]
    assert tables.build_costs.tolist() == [0, 7]
    assert tables.attractiveness.tolist() == [1.5, 0.5]
    assert tables.nests == ("east", "(a)")
    assert (tables.required.tolist(), tables.forbidden.tolist()) == ([True, False], [False, True])
    assert read(LONG, ZONES, "id,status\na,Candidate\nb,Required\n").required.tolist() == [0, 1]
    assert "fixed_cost=cost" in read(LONG, ZONES, "id,cost\na,1\nb,2\n").doubts[0].text


@pytest.mark.parametrize(
    ("zones", "sites", "words"),
    [
        ("zone,demand,alpha\nn,1,0.1\ns,1,0\n", None, "is not above 0"),
        ("zone,demand\nn,1\n,1\n", None, "the id is blank"),
        (ZONES, "site,fixed_cost\na,1\nb,\n", "with 0 for none"),
        (ZONES, "site,required\na,1\nb,maybe\n", "Write yes or no"),
        (ZONES, "site,required,forbidden\na,1,0\nb,1,1\n", "both required and forbidden"),
    ],
)
def test_bad_values_give_their_line(refusal, zones, sites, words):
    """Each is on line 3."""
    message = refusal(LONG, zones, sites)
    assert ".csv, line 3" in message
    assert words in message


def test_distances_come_from_coordinates(read, refusal):
    """A 3-4-5 triangle; and a quarter of the Earth's 40,030 km circumference."""
    plane = "zone,demand,x,y\nn,1,0,0\ns,1,3,4\n"
    assert read(zones=plane).costs.tolist() == [[0, 5], [5, 0]]
    assert read(zones=plane, sites="id\ns\n").costs.tolist() == [[5], [0]]
    globe = "id,population,latitude,longitude\nn,1,90,0\ns,1,0,179\n"
    tables = read(zones=globe, sites="site,lon,lat\na,-91,0\n")
    assert tables.geographic
    np.testing.assert_allclose(tables.costs, [[10007.5], [10007.5]], atol=0.1)
    assert "same kind of coordinates" in refusal(None, globe, plane)
    assert "line 3: coordinates are missing" in refusal(None, plane.replace("3,4", ",4"))
    assert 'line 3, column "latitude": 91 is a latitude past 90' in refusal(
        None, globe.replace(",0,179", ",91,45")
    )
    assert 'lacks "q"' in refusal(None, plane, "site\nq\n")


def test_coordinates_are_kept_for_maps_beside_a_cost_table(read):
    """Sites that are zones borrow their points, and a gap costs only the map."""
    zones = 'zone,demand,wkt\nn,1,POINT (7 45)\ns,1,"POLYGON ((0 0, 2 0, 2 4, 0 4, 0 0))"\n'
    tables = read(",s\nn,1\ns,2\n", zones)
    assert tables.zone_points.tolist() == [[7, 45], [1, 2]]
    assert (tables.site_points.tolist(), tables.costs.tolist()) == ([[1, 2]], [[1], [2]])
    assert read(WIDE, "zone,demand,x,y\nn,1,0,0\ns,1,,\n").zone_points is None
