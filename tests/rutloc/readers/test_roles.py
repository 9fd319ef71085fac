"""No column or row is taken for what it is not."""

import pytest

from tests.villages import (
    COSTS,
    DEMAND,
    LONG,
    SITE_IDS,
    WIDE,
    ZONE_IDS,
    ZONES,
    assert_clean,
    table,
    warning,
)

SIZES = ["small"]
COLUMNS = list(zip(*COSTS, strict=True))
X, Y = [4.31, 4.52, 4.4, 4.38], [51.9, 51.8, 52.1, 52.0]


@pytest.mark.parametrize("shape", ["c(18.5, 67.25)", "list(c(1, 2, 2, 1,\n 5, 5, 6, 5))"])
def test_rs_unquoted_geometry_shifts_no_column(read, shape):
    """write.csv leaves the commas of an sf layer's shapes bare."""
    ids = [f'"{each}"' for each in ZONE_IDS]
    zones = table('"id","population","area","geometry"', ids, DEMAND, [41, 3, 26, 8], [shape] * 4)
    assert_clean(read(WIDE, zones))


def test_a_field_too_many_is_not_quietly_taken_for_row_names(read, refusal):
    """Here every area has a decimal comma, and the demand would come from it."""
    areas = ["41,5", "3,2", "26,1", "8,4"]
    zones = table('"id","population","area"', [f'"{each}"' for each in ZONE_IDS], DEMAND, areas)
    assert "there are 4 fields, but the header has 3" in refusal(WIDE, zones)
    zones = table("Ort,EW,Flaeche", ZONE_IDS, DEMAND, areas)
    assert "one field more than the header" in warning(read(WIDE, zones, demand_column="EW"))


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("fid", [[1, 2, 3, 4]]),
        ("OBJECTID_1", [[7, 8, 9, 12]]),
        ("Unnamed: 0.1", [[0, 1, 2, 3]]),
        ("X,Y", [X, Y]),
        ("latitude,rank", [Y, [2, 1, 4, 3]]),
        ("centroid_lon,centroid_lat", [X, Y]),
        ("POP2020,Households", [DEMAND, [50, 140, 40, 88]]),
        ("Shape_Length,Shape_Area", [X, Y]),
        ("Mean,Nearest", [[14, 12.33, 12.33, 12.67], [6, 5, 4, 9]]),
        ("Grand Total", [[42, 37, 37, 38]]),
    ],
)
def test_facts_about_the_zone_are_no_sites(read, header, others):
    """Before the id, before the sites or after them."""
    sites = ",".join(SITE_IDS)
    layouts = [
        table(f"zone,{header},{sites}", ZONE_IDS, *others, *COLUMNS),
        table(f"zone,{sites},{header}", ZONE_IDS, *COLUMNS, *others),
        table(f"{header},Bezirk,{sites}", *others, ZONE_IDS, *COLUMNS),
    ]
    for costs in layouts:
        assert_clean(read(costs, ZONES))


@pytest.mark.parametrize(
    ("sites", "values", "doubt"),
    [
        (SITE_IDS, [1, 2, 3, 4], "counts the rows"),
        (("hall", "mill", "quay"), [31000, 28000, 45000, 39000], "another size"),
        (SITE_IDS, [8, 3, 12, 9], "lower case"),
        (("S1", "S2", "S3"), [8, 3, 12, 9], "unlike the other"),
    ],
)
def test_an_odd_column_draws_a_warning_that_either_cure_ends(read, sites, values, doubt):
    """Its header says nothing."""
    costs = table(f"zone,{','.join(sites)},lfd", ZONE_IDS, *COLUMNS, values)
    assert doubt in read(costs, ZONES).warnings[0]
    assert_clean(read(costs, ZONES, ignore_columns=("lfd",)))
    assert_clean(read(costs, ZONES, table("site", sites)))


def test_a_wide_table_may_hold_the_demand(read):
    """Under any of its usual names."""
    assert_clean(read(table("zone,Hall,Mill,Quay,Population", ZONE_IDS, *COLUMNS, DEMAND)))


def test_a_listed_site_may_be_called_anything(read):
    """Even Area."""
    assert_clean(read(WIDE.replace("Mill", "Area"), ZONES, "site\nHall\nArea\nQuay\n"))


@pytest.mark.parametrize(
    "density",
    ["Population (per km2)", "Population (/km²)", "Population %", "pop_density", "Pop [per sq mi]"],
)
def test_a_density_is_not_the_demand(read, refusal, density):
    """A count is taken if there is one, and otherwise the user is asked."""
    assert_clean(read(WIDE, table(f"zone,{density},Households", ZONE_IDS, X, DEMAND)))
    assert "is a density or a share" in refusal(WIDE, table(f"zone,{density}", ZONE_IDS, X))
    assert_clean(read(WIDE, table("zone,Demand (per year)", ZONE_IDS, DEMAND)))


def test_a_density_shows_in_its_values(read):
    """It is another column over the area."""
    zones = table("zone,pop,area,n", ZONE_IDS, [60, 85, 30, 21], [2, 4, 3, 10], DEMAND)
    assert 'it is "n" over "area"' in warning(read(WIDE, zones))


@pytest.mark.parametrize(
    "label", ["Total", "TOTAL (county)", "All zones", "Insgesamt", "County total"]
)
@pytest.mark.parametrize("place", [1, 3, 5])
def test_a_total_is_skipped_wherever_it_stands(read, label, place):
    """Or it would be a zone, and a site too."""
    lines = table("zone,demand,x,y", ZONE_IDS, DEMAND, [0, 1, 5, 9], [3, 1, 4, 1]).splitlines()
    lines.insert(place, f"{label},760,2,2")
    assert read(zones="\n".join(lines)).zone_ids == ZONE_IDS


@pytest.mark.parametrize(
    "zones",
    [
        "zone,demand\nAlder,120\nBirch,340\nSubtotal,460\nCedar,90\nDale,210\nSubtotal,300\nTotal,760",
        "zone,demand\nNorth total,460\nAlder,120\nBirch,340\nSouth total,300\nCedar,90\nDale,210",
        "zone,demand\nWessex,760\nAlder,120\nBirch,340\nCedar,90\nDale,210",
        ZONES + ",760\n",
        ZONES + "Total,760\nAverage,190\n",
    ],
)
def test_subtotals_and_totals_under_other_names(read, zones):
    """The sums show them."""
    assert_clean(read(WIDE, zones))


def test_a_hierarchy_of_codes_counts_everyone_once(read):
    """A country, its states and their districts; a state without any; a city within a district."""
    ids = ["DG", "01", "0101", "0102", "010201", "02", "0201", "0202", "03", "0301"]
    demand = [100, 30, 10, 20, 7, 45, 40, 5, 25, "."]
    tables = read(zones=table("code,population,x,y", ids, demand, range(10), range(10)))
    assert tables.zone_ids == ("0101", "0102", "0201", "0202", "03")
    assert tables.demand.sum() == 100


def test_numbers_that_are_sorted_as_text_are_no_hierarchy(read):
    """Zones 1 and 2 are the sums of the two below them by chance, as 3 and 4 show."""
    ids = [1, 10, 11, 2, 20, 21, 3, 30, 31, 4, 40, 41]
    demand = [5, 2, 3, 9, 4, 5, 1, 7, 7, 6, 2, 8]
    assert len(read(zones=table("id,demand,x,y", ids, demand, range(12), ids)).zone_ids) == 12


def test_a_zone_that_may_be_a_total_is_named(read):
    """Small round numbers add up by chance, so it stays until the user says."""
    zones = table("zone,demand,x,y", "abcd", [10, 20, 30, 60], range(4), range(4))
    assert "--ignore-zones" in warning(read(zones=zones))
    assert read(zones=zones, ignore_zones=("d",)).site_ids == ("a", "b", "c")
    assert read(zones=zones, as_is=True).warnings == ()


def test_a_rank_is_no_cost(refusal):
    """Though it is the only other column of numbers."""
    assert "plainly the cost" in refusal(LONG.replace("time", "DestinationRank"), ZONES)
