"""The API as a user's type checker sees it."""

import subprocess
import sys
from pathlib import Path

import pytest

import rutloc
from rutloc import options
from rutloc.options import arguments

PACKAGE = Path(rutloc.__file__).parent
PROGRAM = """\
import rutloc

problem = rutloc.Problem(zones="zones.csv", alpha=0.2, require=["A"], forbid=(7,))
result = rutloc.solve(problem.replace(count=3, require=None), time_limit=5, start=["A"])
done: bool = result.status == "optimal"
rutloc.evaluate(problem, ["A"], workers=0)
rutloc.sweep(rutloc.Problem.example("turin", budget=9), "count", range(3), gap=0.1)
rutloc.Cluster().submit(problem, node_limit=9)
rutloc.solve(problem, timelimit=5)  # wrong
rutloc.solv(problem)  # wrong
problem.replace(model="logti")  # wrong
rutloc.evaluate(problem, ["A"], workers="two")  # wrong
rutloc.sweep(problem, "count", [1], proof="file")  # wrong
rutloc.Cluster().submit(problem, workers=2)  # wrong
"""


@pytest.mark.parametrize(
    ("typed", "groups"),
    [
        (arguments.ProblemArguments, options.PROBLEM_GROUPS),
        (arguments.CalibrationArguments, [*options.PROBLEM_GROUPS, options.CalibrationOptions]),
        (arguments.SolveArguments, options.SOLVE_GROUPS),
        (arguments.SearchArguments, [options.SearchOptions]),
    ],
)
def test_every_option_is_an_argument_of_its_type(typed, groups):
    declared = {name: each.type | None for name, each in options.declared(*groups).items()}
    assert {name: kind | None for name, kind in typed.__annotations__.items()} == declared


def test_mypy_rejects_the_wrong_lines_and_no_others(tmp_path):
    """It reads only the modules that hold the signatures, which keeps it quick."""
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    read = [PACKAGE / each for each in ("__init__.py", "api", "options", "problem/problem.py")]
    read.append(PACKAGE.parent / "rutloc_core" / "status.py")
    flags = ["--strict", "--follow-imports=skip", "--no-site-packages", "--no-incremental"]
    command = [sys.executable, "-m", "mypy", *flags, "program.py", *read]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = [line.split(":") for line in printed.splitlines() if ": error:" in line]
    wrong = {at for at, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert {int(line) for file, line, *_ in errors if file == "program.py"} == wrong
