"""Numbers mean what their writer meant, or the reader asks."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rutloc.errors import InputError


def zones(*demand, separator=";", x="0"):
    rows = [("zone", "demand", "x", "y")]
    rows += [(f"z{k}", f'"{each}"', x, "0") for k, each in enumerate(demand)]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (zones("1.234,5", "2.000"), [1234.5, 2000]),
        (zones("1,234.5", "2,000"), [1234.5, 2000]),
        (zones("1\xa0234,5", "1'000"), [1234.5, 1000]),
        (zones("1.234.567", "1.234"), [1234567, 1234]),
        (zones("0,125", "1,234"), [0.125, 1.234]),
        (zones("1.402", "950", x="7,5"), [1402, 950]),
        (zones("1,402", "950", x="7.5"), [1402, 950]),
        (zones("1.402", "2.500", separator=","), [1.402, 2.5]),
        (zones("1,402", "13,320", "950", separator=","), [1402, 13320, 950]),
        (zones("$22,000", "12,34,567"), [22000, 1234567]),
        (zones("1.5E+03", "+.5", "7.", "12 €"), [1500, 0.5, 7, 12]),
    ],
)
def test_marks_are_settled_by_what_the_table_proves(read, table, expected):
    """The column speaks first, then its neighbours, then the separator."""
    assert read(zones=table).demand.tolist() == expected


def test_coordinates_with_three_decimals(read, refusal):
    """A table that writes 1402 plainly has not put separators in its x."""
    assert read(zones=zones("1402", x="20.473")).zone_points[0, 0] == 20.473
    assert "could mean 20473" in refusal(None, zones("950", x="20.473"))


@pytest.mark.parametrize(
    "table",
    [
        zones("1.402", "950"),
        zones("1,402", "950", separator="\t"),
        zones("1,402", "2,500", separator=","),
        zones("1.402", "950", x="7.5"),
    ],
)
def test_a_doubtful_mark_is_asked_about_and_the_cure_works(read, refusal, table):
    """The message gives the line, and a spelling that is then accepted."""
    message = refusal(None, table)
    assert "line 2" in message
    assert "could mean 1402" in message
    assert read(zones=table.replace("402", "4020")).demand[0] == 1.402


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("12,5 min", "Remove the unit, or name another column with --demand-column"),
        ("#DIV/0!", "Mend the formula"),
        ("1_000", "is not a number"),
        ("12,5", "different decimal marks"),
        ("NaN", "is not a finite number"),
        ("1e999", "is not a finite number"),
        ("", "blank or missing"),
        ("−3", "negative demand"),
    ],
)
def test_bad_demand_names_the_file_the_place_and_the_cure(refusal, cell, words):
    """Nothing that is not plainly a number becomes one."""
    message = refusal(None, zones("1.5", cell, "2.5"))
    assert message.startswith('zones.csv, line 3, column "demand": ')
    assert words in message


@settings(max_examples=settings().max_examples // 2)
@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
)
def test_no_locale_is_misread(read, units, places, marks):
    """With semicolons, any locale's numbers are read exactly or asked about."""
    values = [each / 10**places for each in units]
    swap = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [f"{each:,.{places}f}".translate(swap) for each in values]
    try:
        assert read(zones=zones(*cells)).demand.tolist() == values
    except InputError as error:
        assert "could mean" in str(error)
        assert places in (0, 3)
