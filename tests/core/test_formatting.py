"""Numbers, gaps and durations read the same wherever they are shown."""

import math

import pytest

from rutloc_core.formatting import as_cost, duration, gap_percent, number


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0, "0%"), (1e-9, "0%"), (1e-7, "0.01%"), (0.01231, "1.24%"), (0.07, "7%"), (12, "1,200%")],
)
def test_gap_is_rounded_up(gap, text):
    assert gap_percent(gap) == text


def test_what_is_not_known_yet():
    assert {number(None), gap_percent(None), gap_percent(math.inf), as_cost(-math.inf)} == {"none"}


def test_small_figures_keep_their_digits():
    assert [*map(number, (1234.567, 0.00123456, 1200))] == ["1,234.57", "0.00123456", "1,200"]
    assert (as_cost(-1234.567), as_cost(0.0)) == ("1,234.57", "0.00")
    assert (duration(0.034), duration(1234.56)) == ("0.03 s", "1,234.6 s")
