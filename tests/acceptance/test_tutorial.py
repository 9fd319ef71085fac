"""Each example in the tutorial, the recipes and their companions runs as shown."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.commands import run
from tests.written import rows

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "tutorial", tmp_path / "copy"))


@pytest.mark.parametrize(
    "block",
    blocks("tutorial.md", "console") + blocks("parameters.md", "console"),
    ids=lambda block: block[9:50],
)
def test_commands_print_what_is_shown(block):
    check(block)


@pytest.mark.parametrize("block", blocks("recipes.md", "console"), ids=lambda block: block[9:60])
def test_recipes_print_what_is_shown(block, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "recipes", tmp_path / "recipes"))
    check(block)


def test_each_question_of_the_readme_is_a_recipe():
    readme = (DOCS.parent / "README.md").read_text("utf-8")
    commands = re.findall(r"\| `(rutloc .*?)` \|", readme)
    recipes = (DOCS / "recipes.md").read_text("utf-8")
    assert commands and [each for each in commands if f"$ {each}" not in recipes] == []


def check(block):
    command, _, shown = block.partition("\n")
    outcome = run(*shlex.split(command.removeprefix("$ rutloc")))
    assert outcome.exit_code == 0
    for passage in shown.split("…\n"):
        assert passage in outcome.stderr + outcome.stdout


def test_the_problem_file_is_as_shown_and_the_budget_bars_forge():
    assert blocks("tutorial.md", "toml") == [Path("problem.toml").read_text()]
    run("solve", "problem.toml", "--out", "plan")
    (forge,) = (row for row in rows(Path("plan/sites.csv")) if row["site"] == "Forge")
    assert float(forge["cost_to_add"]) < 0 and forge["change_barred_by"] == "budget"
    assert rows(Path("plan/zones.csv"))[0]["zone"] == "0101"


def test_the_examples_of_outputs_write_their_reports():
    for line in blocks("outputs.md", "sh")[0].splitlines():
        assert run(*shlex.split(line)[1:]).exit_code == 0
    reports = {each.parent.name for each in Path().glob("*/report.html")}
    assert reports == {"plan", "today", "charges"}
