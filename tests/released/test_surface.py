"""Programs written against a release keep working. The lists beside this file never shrink."""

import importlib.util
import re
from pathlib import Path

import pytest

from rutloc_worker.app import TASK
from tests.commands import run
from tests.released import surface

LISTS = sorted(Path(__file__).parent.glob("*.txt"))
RELEASED = {line for each in LISTS for line in each.read_text("utf-8").splitlines()}


def released(*kinds):
    return {line for line in RELEASED if line.startswith(kinds) and not line.endswith("required")}


@pytest.mark.parametrize(
    ("kinds", "lines"),
    [
        (["python"], surface.python_lines),
        (["flag"], surface.flag_lines),
        (["json", "file"], surface.output_lines),
    ],
    ids=["python", "flags", "outputs"],
)
def test_all_that_was_released_is_still_there(kinds, lines):
    assert len(released(*kinds)) > 50
    assert released(*kinds) - set(lines()) == set()


@pytest.mark.parametrize("release", LISTS, ids=lambda path: path.stem)
def test_no_released_call_needs_a_new_argument(release):
    lines = set(release.read_text("utf-8").splitlines())
    calls = {line.partition("(")[0] for line in lines}
    required = {line for line in surface.python_lines() if line.endswith("required")}
    assert {line for line in required - lines if line.partition("(")[0] in calls} == set()


def test_the_command_reports_the_newest_version_of_the_changelog():
    changelog = (Path(__file__).parents[2] / "CHANGELOG.md").read_text("utf-8")
    newest, *earlier = re.findall(r"^## (\d\S+)", changelog, re.MULTILINE)
    assert run("--version").stdout.split()[-1] == newest
    assert earlier and set(earlier) <= {each.stem for each in LISTS}


@pytest.mark.parametrize("module", ["rutloc_scheduler.flower", "rutloc_scheduler.health"])
def test_the_modules_that_containers_run_keep_their_names(module):
    assert '__name__ == "__main__"' in Path(importlib.util.find_spec(module).origin).read_text()


def test_the_celery_task_keeps_its_name():
    assert TASK == "rutloc.explore"
