"""Sentinels for no route, durations, and matrices that are filled in part."""

import datetime
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.rutloc.readers.reading import read_tables
from tests.villages import (
    COSTS,
    DEMAND,
    ZONE_IDS,
    ZONES,
    assert_clean,
    changed,
    long,
    warning,
    wide,
)

SIZES = ["small", "large", "sparse"]
INF = math.inf
PAIRS = [(0, 2), (1, 0), (2, 1)]
SQUARE = [[0, 7, 12, 9], [7, 0, 8, 14], [12, 8, 0, 10], [9, 14, 10, 0]]


def square(keep, fill=None):
    return [
        [each if keep(i, j) else fill for j, each in enumerate(row)] for i, row in enumerate(SQUARE)
    ]


@pytest.mark.parametrize(
    "value",
    [
        999,
        9999,
        99999.99,
        65535,
        2**31 - 1,
        214748364.7,
        2**32 - 1,
        2**63 - 1,
        3.4028235e38,
        1.7976931348623157e308,
    ],
)
def test_usual_sentinels_are_unreachable(read, value):
    """With a warning, which naming the value ends."""
    costs = long(changed(value, *PAIRS))
    tables = read(costs, ZONES)
    assert tables.costs.tolist() == changed(INF, *PAIRS)
    named = warning(tables).split("--no-route ")[1].split(", ")[0]
    tables = read(costs, ZONES, no_route=(named,))
    assert (tables.costs.tolist(), tables.warnings) == (changed(INF, *PAIRS), ())
    assert read(costs, ZONES, as_is=True).costs[0, 2] == float(value)


@pytest.mark.parametrize("value", [255, 1000, 86400, 1e6, 1e20, 1e308])
def test_other_huge_costs_are_kept_with_a_warning(read, value):
    """They may be meant as penalties."""
    tables = read(wide(changed(value, *PAIRS)), ZONES)
    assert (tables.costs[0, 2], "--no-route" in warning(tables)) == (value, True)


def test_nines_among_real_costs():
    """One is a distance like any other, and many of them are not."""
    costs = np.random.default_rng(0).integers(500, 20_000, (30, 10))
    costs[0, 0] = 9999
    assert read_tables(costs, np.ones(30)).warnings == ()
    costs[:8, 3] = 9999
    assert "--no-route 9999" in warning(read_tables(costs, np.ones(30)))


def test_nines_between_other_costs_are_costs(read):
    assert read(wide([[9000, 9999, 8000]] * 2, "ab"), unit_demand=True).warnings == ()


def test_words_and_negative_codes(read, refusal):
    """The usual words need no option, even where they fill a column."""
    for word in ("No route", "ZERO_RESULTS", "not reachable"):
        column = [(row, 1) for row in range(4)]
        assert read(wide(changed(word, *column)), ZONES).costs.tolist() == changed(INF, *column)
    for word in ("ferry", "-9999"):
        costs = long(changed(word, (0, 0)))
        assert "--no-route" in refusal(costs, ZONES)
        assert read(costs, ZONES, no_route=(word,)).costs.tolist() == changed(INF, (0, 0))


def test_zeros_between_places_that_are_far_apart(read):
    """But a site may well stand in a zone, and the diagonal stays."""
    costs = long(changed(0, *PAIRS))
    assert "--no-route 0" in warning(read(costs, ZONES))
    assert read(costs, ZONES, no_route=("0",)).costs.tolist() == changed(INF, *PAIRS)
    assert read(wide([row[:3] for row in SQUARE]), ZONES).warnings == ()
    costs = wide(square(lambda i, j: (i, j) != (0, 2), 0), sites=ZONE_IDS)
    assert '"Alder" and "Cedar"' in warning(read(costs, ZONES))
    assert read(costs, ZONES, no_route=("0",)).costs[0].tolist() == [0, 7, INF, 9]


@pytest.mark.parametrize("seed", range(5))
def test_true_distances_draw_no_warning(seed):
    """In any unit, rounded, with sites in zones and with remote places."""
    random = np.random.default_rng(seed)
    points = random.lognormal(0, 1, (40, 2)) * 10**seed
    costs = np.round(np.linalg.norm(points[:, None] - points[:12], axis=2), 1)
    assert read_tables(costs, np.ones(40)).warnings == ()
    weighted = costs[::-1] * random.integers(1, 100, (40, 1))
    assert not any("is 0" in each for each in read_tables(weighted, np.ones(40)).warnings)


@pytest.mark.parametrize("form", [long, wide])
def test_a_missing_diagonal(read, form):
    """It is 0 unless the user says otherwise."""
    costs = form(square(lambda i, j: i != j), sites=ZONE_IDS)
    tables = read(costs, ZONES)
    assert "--diagonal-cost" in warning(tables)
    assert read(costs, ZONES, ZONES).costs.tolist() == SQUARE
    tables = read(costs, ZONES, ZONES, diagonal_cost=2)
    assert (tables.costs.diagonal().tolist(), tables.warnings) == ([2] * 4, ())
    assert read(costs, ZONES, ZONES, as_is=True).costs[0, 0] == INF


@pytest.mark.parametrize(
    "costs",
    [
        long(square(lambda i, j: i < j), sites=ZONE_IDS),
        long(square(lambda i, j: i >= j), sites=ZONE_IDS),
        wide(square(lambda i, j: i <= j), sites=ZONE_IDS),
        wide(square(lambda i, j: i > j, 0), sites=ZONE_IDS),
        "\n".join(
            line.rstrip(",") for line in wide(square(lambda i, j: i >= j), sites=ZONE_IDS).split()
        ),
    ],
)
def test_a_triangle_is_mirrored(read, costs):
    """Upper or lower, blank, zero or ragged."""
    tables = read(costs, ZONES, ZONES)
    assert (tables.costs.tolist(), "--symmetric" in tables.warnings[0]) == (SQUARE, True)
    tables = read(costs, ZONES, ZONES, symmetric=True, diagonal_cost=0)
    assert (tables.costs.tolist(), tables.warnings) == (SQUARE, ())


@pytest.mark.parametrize(
    ("absent", "cause"),
    [
        ([(0, 2), (1, 2), (2, 0), (3, 1)], "exactly 2 of the 3 sites"),
        ([(3, 1), (3, 2)], "cut short"),
        ([(2, 1), (2, 2), (3, 1), (3, 2)], "a batch"),
        ([(0, 2), (1, 2), (2, 0), (2, 1), (3, 0), (3, 1)], "falls into 2 parts"),
    ],
)
def test_regular_gaps_are_named(read, absent, cause):
    """While a few scattered ones are only counted."""
    assert cause in warning(read(long(changed(None, *absent)), ZONES))
    assert read(long(changed(None, *PAIRS)), ZONES).warnings == ()


@pytest.mark.parametrize(
    "form",
    ["0:{:02}:00", "00:{:02}:00.000", "0 days 00:{:02}:00", "PT{}M", "{} mins", "0h {}m 0s"],
)
def test_durations_are_minutes(read, form):
    """As Excel, pandas, Java and Google write them."""
    assert_clean(read(long(spell=form.format), ZONES))
    assert_clean(read(wide(spell=form.format), ZONES))


def test_durations_and_lengths_that_need_more(read, refusal):
    """12:30 is asked about, and units are never mixed unawares."""
    costs = long(spell="0:{:02}".format)
    assert "--clock" in refusal(costs, ZONES)
    assert_clean(read(costs, ZONES, clock="h:mm"))
    assert read(
        wide([["12:30"], ["1:02:30"], ["90s"]], "abc", "s"), unit_demand=True
    ).costs.tolist() == [[12.5], [62.5], [1.5]]
    assert read(wide([["850 m"], ["1.5 km"]], "ab", "s"), unit_demand=True).costs.tolist() == [
        [0.85],
        [1.5],
    ]
    assert "Remove the unit" in refusal(wide(changed("1 h", (2, 1))), ZONES)


def test_stored_durations(tmp_path):
    """In a data frame, in Parquet and in Excel's cells."""
    zones = dict(zip(ZONE_IDS, DEMAND, strict=True))
    frame = pd.DataFrame(np.array(COSTS, "timedelta64[m]"), ZONE_IDS, list("abc"))
    frame.to_parquet(tmp_path / "costs.parquet")
    book = openpyxl.Workbook()
    book.active.append(["zone", *"abc"])
    for zone, row in zip(ZONE_IDS, COSTS, strict=True):
        book.active.append(
            [zone, *(datetime.time(0, k) for k in row[:2]), datetime.timedelta(minutes=row[2])]
        )
    book.save(tmp_path / "costs.xlsx")
    for costs in (frame, tmp_path / "costs.parquet", tmp_path / "costs.xlsx"):
        assert_clean(read_tables(costs, zones))
