"""Ids that match by chance, or only in part."""

import pytest

from tests.villages import (
    DEMAND,
    LONG,
    SITES,
    ZONE_IDS,
    ZONES,
    assert_clean,
    long,
    table,
    warning,
    wide,
)

SIZES = ["small"]
ARCGIS = "OriginID,DestinationID,Total_Minutes"
NUMBERS, SHUFFLED = [1, 2, 3, 4], [3, 4, 2, 1]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [(ARCGIS, "OBJECTID", "ID"), (ARCGIS, "FID", "zone"), ("from,to,time", "code", "id")],
)
def test_two_columns_that_both_match_are_asked_about(read, refusal, header, first, second):
    """Unless they agree."""
    costs = long(zones=NUMBERS, header=header)
    zones = table(f"{first},{second},demand", NUMBERS, SHUFFLED, DEMAND)
    assert "--zone-id-column" in refusal(costs, zones)
    assert_clean(read(costs, zones, zone_id_column=first))
    assert_clean(read(costs, table(f"{first},{second},demand", NUMBERS, NUMBERS, DEMAND)))


def test_row_numbers_beside_a_plain_id(read):
    """The id is likelier; and a few sites' row numbers are always among many destinations."""
    zones = table("fid,id,demand", NUMBERS, SHUFFLED, DEMAND)
    tables = read(long(zones=SHUFFLED), zones)
    assert (tables.zone_ids[0], "--zone-id-column" in warning(tables)) == ("3", True)
    tables = read(long(sites=[1, 2, 3]), ZONES, "fid,id\n1,3\n2,1\n")
    assert (tables.site_ids, tables.warnings) == (("3", "1"), ())
    assert "by chance" in warning(read(long(sites=[1, 2, 3]), ZONES, "fid,name\n1,Quay\n2,Hall\n"))


def test_numbering_that_is_shifted_by_one(read, refusal):
    """Of sites, or of zones whose last has no demand: nothing else would show it."""
    costs, sites = long(sites=[0, 1, 2]), "site\n1\n2\n3\n"
    assert "shifted by one" in refusal(costs, ZONES, sites)
    assert_clean(read(costs, ZONES, sites, match_ids="position"))
    assert "there is a site 3" in warning(read(costs, ZONES, "site\n2\n3\n"))
    assert "shifted by one" in refusal(
        wide(zones=range(4)), table("id,demand", NUMBERS, [5, 5, 5, 0])
    )
    assert_clean(read(long(zones=range(4), sites=range(3)), ZONES, SITES, match_ids="position"))


@pytest.mark.parametrize(
    ("row", "slip"),
    [("Birch,Mill", "Birch,MILL"), ("Birch,Mill", "birch,Mill"), ("Alder,Hall", "Alder,Hall.")],
)
@pytest.mark.parametrize("sites", [None, SITES])
def test_a_slip_in_one_row(read, refusal, row, slip, sites):
    """It would drop the pair, or make a site of its own."""
    costs = LONG.replace(row, slip)
    assert "--match-ids loose" in refusal(costs, ZONES, sites)
    tables = read(costs, ZONES, sites, match_ids="loose")
    assert_clean(tables)
    assert tables.site_ids == ("Hall", "Mill", "Quay")


def test_a_typing_error_is_likely_and_not_certain(read):
    """In one row, or in the sites table."""
    costs = LONG.replace("Birch,Mill", "Birch,Mlil")
    assert '"Mlil" looks like a slip for "Mill"' in read(costs, ZONES).warnings[0]
    assert_clean(read(costs, ZONES, match_ids="loose"))
    assert "slip" in read(LONG.replace("Birch,Mill", "Birch,the old one"), ZONES, SITES).warnings[0]
    assert '"Quay", which is no site, for "Qauy"' in warning(
        read(LONG, ZONES, "site\nHall\nQauy\n")
    )


def test_loose_matching_forgives_spreadsheets(read):
    """Zeros that were dropped, and decimals that were added."""
    zones = table("id,demand", ["001", "002", "003", "010"], DEMAND)
    assert_clean(read(wide(zones=["1", "2.0", "3", "10"]), zones, match_ids="loose"))


@pytest.mark.parametrize("form", ["1400000US0{}", "tract {}", "{} (2020)"])
def test_a_constant_prefix_or_suffix(read, form):
    """On either side."""
    bare = [6075010100, 6075010200, 6075020100, 6081030100]
    marked = [form.format(each) for each in bare]
    assert_clean(read(long(zones=bare), table("GEO_ID,demand", marked, DEMAND)))
    assert_clean(read(wide(zones=marked), table("GEO_ID,demand", bare, DEMAND)))


def test_small_numbers_match_a_prefix_too_easily(read):
    """They may count the rows."""
    zones = table("id,demand", [f"Z{each}" for each in SHUFFLED], DEMAND)
    assert "--match-ids position" in warning(read(long(zones=NUMBERS), zones))


def test_a_number_and_a_name_for_each_origin(read):
    """ArcGIS Pro gives both."""
    lines = [f"{ZONE_IDS.index(each.split(',')[0]) + 1},{each}" for each in LONG.split()[1:]]
    assert_clean(
        read("\n".join(["OriginOID,OriginName,DestinationName,Total_Time", *lines]), ZONES)
    )


def test_zones_without_costs_may_be_left_out(read, refusal):
    """Once the user says so."""
    assert "--ignore-zones unmatched" in refusal(LONG, ZONES + "Elm,5\n")
    assert_clean(read(LONG, ZONES + "Elm,5\n", ignore_zones=("unmatched",)))
    assert_clean(read(wide(), ZONES, SITES + "Barn\n", ignore_sites=("unmatched",)))
    assert 'no zone "Oak"' in refusal(LONG, ZONES, ignore_zones=("Oak",))
