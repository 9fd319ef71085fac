"""What the sites and zones tables say of today's network, its rivals and its bounds."""

import math

import pytest

from rutloc.errors import InputError

ZONES = "zone,demand\nn,10\ns,20\n"
WIDE = "zone,a,b,c\nn,1,2,3\ns,3,4,5\n"


def marked(tables):
    kinds = ("required", "forbidden", "existing", "competitor")
    masks = {kind: getattr(tables, kind) for kind in kinds if getattr(tables, kind) is not None}
    return {kind: [tables.site_ids[k] for k in mask.nonzero()[0]] for kind, mask in masks.items()}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("existing", ["Y", "N", ""], {"existing": ["a"]}),
        ("existing,competitor", ["1,0", "1,1", "0,0"], {"existing": ["a"], "competitor": ["b"]}),
        ("status", ["Existing", "rival", "new"], {"existing": ["a"], "competitor": ["b"]}),
        ("FacilityType", ["1", "2", "3"], {"required": ["a"], "competitor": ["b"]}),
        ("FacilityTy", ["0", "1.0", "0"], {"required": ["b"]}),
        ("Status,FacilityType", ["0,Chosen", "0,Competitor", "0,"], {"competitor": ["b"]}),
        ("FacilityType", ["1", "2", "7"], {}),
    ],
)
def test_status_in_flags_words_and_codes(read, header, cells, expected):
    """A competitor is not one of ours, and codes that ArcGIS lacks are not its codes."""
    rows = "".join(f"{site},{each}\n" for site, each in zip("abc", cells, strict=True))
    assert marked(read(WIDE, ZONES, f"site,{header}\n{rows}")) == expected


def test_an_existing_column_that_is_no_flag_stops_nothing(read):
    """It may count the beds that are there today."""
    tables = read(WIDE, ZONES, "site,existing\na,40\nb,0\n")
    assert tables.existing is None
    assert '"40" is unclear' in tables.warnings[0]


def test_a_name_is_shown_unless_it_is_the_id(read):
    """And a competitor needs no fixed cost."""
    tables = read(WIDE, ZONES, "site,name,competitor,fixed_cost\na,Hall,no,5\nb,,yes,\n")
    assert (tables.site_names, tables.fixed_costs.tolist()) == (("Hall", ""), [5, 0])
    tables = read(WIDE, ZONES, "name\nb\na\n")
    assert (tables.site_ids, tables.site_names) == (("b", "a"), None)


def test_bounds_may_be_blank_and_their_faults_wait(read):
    """A solve without capacities is not stopped by them."""
    tables = read(WIDE, ZONES, "site,capacity,min_load\na,,5\nb,30,\n")
    assert (tables.capacities.tolist(), tables.min_loads.tolist()) == ([math.inf, 30], [5, 0])
    tables = read(WIDE, ZONES, "site,capacity\na,large\nb,30\n")
    assert tables.capacities is None
    assert 'line 2, column "capacity": "large" is not a number' in tables.faults["capacities"]


def test_other_columns_of_the_zones(read):
    """An outside cost may be blank, and any column can be asked for."""
    tables = read(WIDE, "zone,demand,outside_cost,Income\nn,1,7,low\ns,2,,high\n")
    assert tables.outside_costs.tolist() == [7, math.inf]
    assert tables.zone_column("income") == ("low", "high")
    with pytest.raises(InputError, match='no column "age"'):
        tables.zone_column("age")
