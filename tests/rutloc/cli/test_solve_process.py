"""What only a process of its own can show: imports, the terminal, and Ctrl-C."""

import json
import os
import re
import select
import signal
import subprocess
import sys

import numpy as np
import pytest

import rutloc
from rutloc.cli import COMMANDS

pty = pytest.importorskip("pty")
RUTLOC = [sys.executable, "-m", "rutloc"]


def imported_by(code):
    listing = f"{code}\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", listing], text=True).split())


def test_help_imports_nothing_heavy():
    """Every command's help is printed without the libraries that take time to load."""
    helps = [["--help"], *([name, "--help"] for name in COMMANDS)]
    modules = imported_by(
        f"from rutloc.cli import rutloc\nfor words in {helps}: rutloc(words, standalone_mode=False)"
    )
    assert "rutloc.cli.solve" in modules
    assert not modules & {"numpy", "pydantic", "numba", "celery", "redis"}


def test_a_problem_needs_no_compiler():
    """A proof's checker relies on this."""
    modules = imported_by("import rutloc; rutloc.Problem.example('turin').instance")
    assert "rutloc_core.problem.instance" in modules and "numba" not in modules


@pytest.fixture
def on_a_terminal():
    """Start a solve whose standard error is a terminal, and read that until a pattern shows."""
    ours, theirs = pty.openpty()
    started = []

    def start(arguments, pattern, **environment):
        process = subprocess.Popen(
            [*RUTLOC, "solve", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=theirs,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "100"} | environment,
            # A shell that runs the tests in the background has set Ctrl-C to be ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        screen = ""
        while not re.search(pattern, screen):
            if select.select([ours], [], [], 1)[0]:
                screen += os.read(ours, 4096).decode(errors="replace")
            else:
                assert process.poll() is None, screen
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()
    os.close(ours)
    os.close(theirs)


def test_ctrl_c_prints_the_best_plan_and_a_true_bound(tmp_path, on_a_terminal):
    """The paper's search cannot finish 80 sites. The default search gives the optimum."""
    points = 40 * np.random.default_rng(1).random((80, 2))
    zones = tmp_path / "zones.csv"
    rows = [f"z{zone},{x},{y},1000\n" for zone, (x, y) in enumerate(points)]
    zones.write_text("zone,x,y,demand\n" + "".join(rows))
    arguments = ["--zones", zones, "--alpha", 0.2, "--fixed-cost", 4e4, "--workers", 0, "--json"]
    live_line = r"[\d.]+ s  best [\d,.]+  bound -?[\d,.]+  gap [\d.]+%  nodes [1-9]"
    process = on_a_terminal([*arguments, "--method", "submodular", "--time-limit", 30], live_line)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=30)[0])
    best = rutloc.solve(rutloc.Problem(zones=zones, alpha=0.2, fixed_cost=4e4), workers=0)
    assert (process.returncode, result["status"]) == (0, "cancelled")
    assert result["lower_bound"] < best.total_cost <= result["total_cost"] * (1 + 1e-9)
    assert list(result["demand_drawn"]) == result["open_sites"] != []


def test_the_first_run_says_that_it_compiles(tmp_path, on_a_terminal):
    """Ctrl-C ends it there, with no plan."""
    arguments = ["--example", "turin", "--workers", 0]
    process = on_a_terminal(arguments, "Compiling", NUMBA_CACHE_DIR=str(tmp_path))
    process.send_signal(signal.SIGINT)
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 1 and b"Total cost" not in output
