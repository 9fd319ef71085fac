"""`rutloc table1` against the paper's figures and the enumerated optima."""

import json

import pytest

from rutloc.api import table1
from tests.commands import run

ENUMERATED = [
    *(25885.6745, 37385.6745, 48671.4765, 58986.4290, 68082.8553),
    *(76384.4350, 82647.5118, 87921.3561, 92730.6805, 96730.6805),
]


def test_table_1_is_reproduced():
    """The exact methods agree, within 0.1% of the paper, and Heuristic 1 fails at 2500 alone."""
    rows = json.loads(run("table1", "--json", "--no-cities", "--starts", 20).stdout)["turin"]
    assert [row["fixed_cost"] for row in rows] == list(range(500, 5001, 500))
    for row, best in zip(rows, ENUMERATED, strict=True):
        for method in ("auto", "submodular", "intloc", "heuristic2"):
            assert row[method]["total_cost"] == pytest.approx(best, abs=1e-4)
        first = 68311.316 if row["fixed_cost"] == 2500 else best
        assert row["heuristic1"]["total_cost"] == pytest.approx(first, abs=1e-3)
        assert row["first_stage"]["total_cost"] >= best - 1e-4
        assert row["paper"]["exact"] == pytest.approx(best, rel=1e-3)
        assert (row["trial"]["hits"] < 20) == (row["trial"]["worst_excess"] > 0)
    assert any(row["trial"]["hits"] < 20 for row in rows)


def test_the_tables_mark_what_is_not_optimal(monkeypatch):
    """The text has both sets of figures, the caveat on the first stage, and the cities."""
    monkeypatch.setattr(table1, "PRINTED", {2500: table1.PRINTED[2500]})
    monkeypatch.setattr(table1, "CITIES", ((12, 20_000),))
    text = run("table1", "--starts", 4).stdout
    for words in (" 68082.9 ", "*68311.3", " 68097 ", "*68324", "first stage", "Cities of 12 at"):
        assert words in text
