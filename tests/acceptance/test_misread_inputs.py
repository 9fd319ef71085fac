"""Inputs that were once misread. Each gives its known answer, or a message that names the cause."""

import json
import re
import shlex

import pytest

from tests.commands import run

NAMED = {
    "arcgis-weight-is-ignored": ("could be the attractiveness", "--column attractiveness=Weight"),
    "calibrate-on-chosen-pairs-only": ("nobody chose", None),
    "cardiff_chargers": ("--within 2 is below every cost", None),
    "competitors-have-no-costs": ("No zone reaches any of the competitors", None),
    "duplicate-site-doubles-its-pull": ("listed twice", None),
    "facility-levels-taken-as-arcgis-codes": ("ArcGIS's codes", "--ignore-columns FacilityType"),
    "facility-list-without-ids": ("numbered from 1", None),
    "geojson-one-page-of-many": ("only one page", None),
    "mercator-warning-only-at-median": ("1.25 times", None),
    "omx-without-lookup-and-zones-out-of-order": ("do not rise", None),
    "parquet-interval-cost-dropped": ("could be any of", "--cost-column travel_time"),
    "power-decay-keeps-exponential-alpha": ("is the exponent", None),
    "road-layer-given-as-costs": ("layer of lines", None),
    "router-seconds-called-minutes": ("--cost-factor 1/60", None),
    "site-id-written-as-3e3": ("saved as a number", "--match-ids loose"),
    "sparse-table-refused-as-dense": ("10,001 rows", None),
    "status-phrase-taken-as-candidate": (
        "Open, but",
        "--status-values 'existing=Open, but proposed to close'",
    ),
    "transposed-cut-off-table-is-not-named": ("looks transposed", None),
    "within-is-beyond-the-cut-off": ("--within 25 is above the largest cost, 15", None),
    "within-is-in-another-unit": ("--within 5 is below every cost", None),
    "wkt-curved-polygons": ("has curves", None),
    "xlsx-formula-never-calculated": ("never calculated", None),
    "xlsx-formula-saved-as-zero": ("never calculated", None),
}
"""What the message says, and any options with which the answer is then the known one."""


def test_each_is_read_rightly_or_its_cause_is_named(cases, monkeypatch):
    commands = [*cases.glob("faults/input/*/command"), *cases.glob("public/as_used/*/command")]
    assert set(NAMED) < {each.parent.name for each in commands}
    for command in sorted(commands):
        monkeypatch.chdir(folder := command.parent)
        arguments = shlex.split(command.read_text())
        cause, cure = NAMED.get(folder.name, (None, ""))
        if cause:
            said = run("check" if arguments[0] == "solve" else arguments[0], *arguments[1:])
            assert cause in said.stdout + said.stderr, folder.name
        if cure is not None:
            outcome = run(*arguments, *shlex.split(cure), "--json")
            assert outcome.exit_code == 0, outcome.stderr
            text = (folder / "expected").read_text()
            key, value = re.findall(r"(?m)^(total_cost|alpha): (.*)", text)[0]
            found = json.loads(outcome.stdout)[key]
            assert found == pytest.approx(float(value), abs=1e-6), folder.name
