"""A commit is exported and timed in the same run, through the public API alone."""

import json
import os
import subprocess
import sys
from pathlib import Path

import rutloc
from tests.enumeration import optimum

PYPROJECT = '[tool.hatch.build.targets.wheel]\npackages = ["source/rutloc"]\n'
# A release that has nothing but public names, and claims whatever cost COSTS gives for a count.
RELEASE = """
import os
from types import SimpleNamespace

class InputError(ValueError): ...
class Result(SimpleNamespace): ...

class Problem:
    def __init__(self, *, zones, alpha, count):
        self.count = count

def solve(problem, *, time_limit, workers):
    cost = COSTS.get(problem.count) or os._exit(9)
    return Result(status="optimal", seconds=2.0, total_cost=cost, lower_bound=cost, nodes=1,
                  open_sites=(), history=(), message="")
"""


def benchmark(*arguments, **variables):
    return subprocess.run(
        [sys.executable, "-m", "benchmarks", *arguments],
        cwd=Path(__file__).parents[2],
        env=os.environ | {name: str(value) for name, value in variables.items()},
        capture_output=True,
        text=True,
    )


def commit(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "A release"]):
        subprocess.run([*git, *step], check=True, capture_output=True)


def test_a_batch_beside_a_baseline(tmp_path):
    """The baseline is right, dies, is wrong and lacks an option. Only the middle two are faults."""
    zones = tmp_path / "town.csv"
    zones.write_text("zone,x,y,demand\na,0,0,10\nb,9,0,20\nc,0,7,30\n")
    costs = {
        n: -optimum(rutloc.Problem(zones=zones, alpha=0.3, count=n).instance) for n in (1, 2, 3)
    }
    rows = [f"turin-{n},--zones town.csv --alpha 0.3 --count {n},{costs[n]:.4f}" for n in costs]
    rows.append(f"turin-4,--zones town.csv --alpha 0.3 --max-count 1,{costs[1]:.4f}")
    (tmp_path / "expected.csv").write_text("\n".join(["name,arguments,total_cost", *rows]))
    claims = {"1": float(costs[1]), "3": float(costs[3]) - 1}
    source = f"COSTS = {claims}\n{RELEASE}"
    commit(tmp_path / "old", {"pyproject.toml": PYPROJECT, "source/rutloc/__init__.py": source})

    run = benchmark(
        *["expected", "--only", "turin-?", "--cases", tmp_path, "--out", tmp_path],
        *["--baseline", "HEAD"],
        GIT_DIR=tmp_path / "old" / ".git",
        XDG_CACHE_HOME=tmp_path / "cache",
    )
    assert run.returncode == 1, run.stderr
    failed, wrong = (line for line in run.stderr.splitlines() if line.startswith("Fault"))
    assert "turin-2: baseline failed: exit status 9" in failed
    assert "turin-3" in wrong
    assert "by baseline one costs" in wrong
    (saved,) = tmp_path.glob("expected.*.jsonl")
    records = [json.loads(line) for line in saved.read_text().splitlines()]
    assert [(each["solver"], each["outcome"]["status"]) for each in records] == [
        *[("rutloc", "optimal")] * 4,
        *[("baseline", each) for each in ("optimal", "failed", "optimal", "unsupported")],
    ]
    assert "times the baseline's time" in (tmp_path / "report.md").read_text()
    assert len(list(tmp_path.glob("cache/rutloc/baselines/*/source/rutloc/__init__.py"))) == 1


def test_an_unknown_commit_is_refused(tmp_path):
    run = benchmark("logit", "--baseline", "no-such-commit", "--out", tmp_path)
    assert run.returncode == 2
    assert "'no-such-commit' is no commit of rutloc" in run.stderr
