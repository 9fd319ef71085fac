"""Ordinary layouts are read as they are."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rutloc.errors import InputError
from tests.rutloc.readers.reading import read_tables
from tests.villages import (
    COSTS,
    DEMAND,
    LONG,
    SITE_IDS,
    SITES,
    WIDE,
    ZONE_IDS,
    ZONES,
    assert_clean,
    long,
    table,
    warning,
    wide,
)


def with_second_line(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


@pytest.mark.parametrize(
    ("costs", "zones"),
    [
        (LONG, with_second_line(ZONES, ",persons")),
        (LONG, with_second_line(ZONES, ",2024")),
        (LONG, with_second_line(ZONES, ",-")),
        (LONG, with_second_line(ZONES, "#adm2+name,#population")),
        (LONG, with_second_line(ZONES, "Geography,Estimate!!Total")),
        (LONG, with_second_line(ZONES, "Name of the village,Number of residents")),
        (with_second_line(LONG, ",,(min)"), ZONES),
        (with_second_line(WIDE, ",min,min,min"), ZONES),
        (with_second_line(WIDE, "Village,Town hall,Old mill,The quay"), ZONES),
        (LONG.replace("Cedar,Hall", "from_id,to_id,time\nCedar,Hall"), ZONES),
    ],
)
def test_further_headers_are_skipped(read, costs, zones):
    """Units, labels, tags, and the header of a file that was appended."""
    assert_clean(read(costs, zones))


def test_a_column_may_be_named_by_either_header(read):
    """The census has a code and a label."""
    zones = with_second_line(table("GEO_ID,B01003_001E", ZONE_IDS, DEMAND), "id,Estimate!!Total")
    for name in ("B01003_001E", "Estimate!!Total"):
        assert_clean(read(LONG, zones, demand_column=name))


@pytest.mark.parametrize("sites", [SITE_IDS, (1, 2, 3)])
def test_a_pandas_pivot(read, sites):
    """It has three rows of headers."""
    frame = pd.read_csv(io.StringIO(long(sites=sites)))
    tables = read(frame.pivot(index="from_id", columns="to_id").to_csv(), ZONES)
    assert_clean(tables)
    assert tables.site_ids == tuple(map(str, sites))


@pytest.mark.parametrize(
    "header", [",,Total,male", "Table 3\n,,2024,2024\n,,Total,male", ",,Total,"]
)
def test_blank_header_cells(read, header):
    """The first zone is not taken for the header."""
    zones = table(header, ["01", "02", "03", "04"], ZONE_IDS, DEMAND, [60, 170, 45, 105])
    assert_clean(read(LONG, zones, demand_column="Total"))


@pytest.mark.parametrize(
    "notes",
    [
        "Source: ONS, 2021",
        "\nSource,Census\n",
        "\nFigures are rounded to the nearest ten, and may not sum, as is usual",
        "Figures are rounded to the nearest ten.",
        '__________\n"two\nlines"\n© Statistics Office, 2020\nStand: 21.03.2020',
        "* provisional\n1) see the annex",
        "(4 rows)",
        "\nOffice for National Statistics",
        "Total,760\n\nNote: provisional",
    ],
)
def test_notes_below_the_table(read, notes):
    """In each of the tables."""
    assert_clean(read(LONG, ZONES + notes))
    if not notes.startswith("Total"):
        assert_clean(read(LONG + notes, ZONES))
        assert_clean(read(WIDE + notes, ZONES))


def test_a_row_with_a_fault_is_no_note_and_no_header(read, refusal):
    """It is asked about, and a last site with a long name stays."""
    assert "--blank-demand" in refusal(LONG, ZONES + "\nUpper Elm,\n")
    assert '"lots" is not a number' in refusal(LONG, ZONES.replace("120", "lots"))
    name = "The Old Quay and Harbour Community Health Centre"
    sites = f"site,existing\nHall,yes\nMill,yes\n{name},\n"
    assert_clean(read(LONG.replace("Quay", name), ZONES, sites))


def test_demand_that_is_not_given(read, refusal):
    """A dash is 0, and the rest takes an option."""
    assert read(LONG, ZONES.replace("90", "-")).demand[2] == 0
    assert_clean(read(LONG, ZONES.replace("90", ".."), blank_demand=90))
    assert "--unit-demand" in refusal(WIDE)
    assert read(WIDE, unit_demand=True).demand.tolist() == [1] * 4


@pytest.mark.parametrize(
    "header",
    [
        "OriginOID,DestinationOID,Total_Time",
        "row,column,value",
        "from_index,to_index,duration",
        "OTAZ,DTAZ,SOV_TIME",
        "IN_FID,NEAR_FID,NEAR_DIST",
        "start_vid,end_vid,agg_cost",
        "Z_FROM,Z_TO,TIME",
        "origen,destino,tiempo",
        "Von,Nach,Fahrzeit (min)",
        "origine,destination,durée",
        "id_origem,id_destino,tempo",
    ],
)
def test_other_tools_and_languages(read, header):
    """Their usual headers."""
    assert_clean(read(long(header=header), ZONES))


def test_matrices_without_labels(read, refusal):
    """As NumPy, pandas and people save them. They go by position, and the note says so."""
    saved = io.StringIO()
    np.savetxt(saved, COSTS)
    frame = pd.DataFrame(COSTS)
    forms = [saved.getvalue(), frame.to_csv(index=False), frame.to_csv(index=False, header=False)]
    headed = pd.DataFrame(COSTS, columns=SITE_IDS).to_csv(index=False)
    assert '"Hall" is taken as a site' in warning(read(headed, ZONES))
    for costs in [*forms, headed]:
        assert read(costs, ZONES).costs.tolist() == COSTS
        tables = read(costs, ZONES, SITES)
        assert_clean(tables)
        assert "rows matched to the zones by position" in tables.notes[0]
    assert "Transpose it" in refusal(frame.T.to_csv(index=False, header=False), ZONES, SITES)
    assert read("0,7,9\n7,0,4\n9,4,0\n", unit_demand=True).costs.shape == (3, 3)


def test_numbers_for_ids_are_not_taken_for_costs(read):
    """With a 0 in the corner; or in a long table without a header."""
    zones = table("zone,demand", [1, 2, 3, 4], DEMAND)
    assert_clean(read(wide(zones=[1, 2, 3, 4], sites=[7, 8, 9]).replace("zone", "0"), zones))
    for costs, places in [(long(zones=[1, 2, 3, 4], sites=[7, 8, 9]), zones), (LONG, ZONES)]:
        tables = read(costs.split("\n", 1)[1], places)
        assert (tables.costs.tolist(), "there is no header" in warning(tables)) == (COSTS, True)


def test_a_sheet_is_chosen_by_its_name_or_by_its_columns(tmp_path):
    """The workbook need not be edited."""
    book = openpyxl.Workbook()
    for title, text in [
        ("Bus", long(header="Ort,Markt,Weg")),
        ("Car", long(header="Ort,Markt,Auto")),
    ]:
        page = book.create_sheet(title)
        for line in text.split():
            page.append(line.split(","))
    book.save(path := tmp_path / "costs.xlsx")
    zones, names = (
        dict(zip(ZONE_IDS, DEMAND, strict=True)),
        {"zone_column": "Ort", "site_column": "Markt"},
    )
    with pytest.raises(InputError, match=r'"Bus", "Car"\. Choose with --costs-sheet'):
        read_tables(path, zones, **names)
    for more in ({"cost_column": "Auto"}, {"costs_sheet": "car"}):
        tables = read_tables(path, zones, **names, **more)
        assert_clean(tables)
        assert 'sheet "Car"' in tables.notes[0]


def test_lists_without_a_header(read):
    """Zones with their demand; and sites beside a matrix that goes by position."""
    tables = read(LONG, ZONES.split("\n", 1)[1])
    assert (tables.demand.tolist(), "there is no header" in warning(tables)) == (DEMAND, True)
    tables = read(",22,14\n15,5,17\n21,12,4\n9,18,11\n", ZONES, "\n".join(SITE_IDS))
    assert (tables.site_ids, tables.costs[0].tolist()) == (SITE_IDS, [np.inf, 22, 14])


def test_options_settle_a_decimal_mark_and_a_code_page(read, refusal):
    """Neither file need be edited."""
    zones = "zone;demand;x;y\na;1.402;0;0\nb;950;1;1\n"
    assert "--decimal" in refusal(None, zones)
    assert [read(zones=zones, decimal=each).demand[0] for each in ("point", "comma")] == [
        1.402,
        1402,
    ]
    zones = "zone,demand,x,y\n梗福寄抉梗,1,0,0\n".encode("gbk")
    assert "--encoding" in warning(read(zones=zones))
    tables = read(zones=zones, encoding="gbk")
    assert (tables.zone_ids, tables.warnings) == (("梗福寄抉梗",), ())
    assert "Give --encoding a code page" in refusal(None, zones, encoding="klingon")
