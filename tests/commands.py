"""Run the `rutloc` command inside the test's own process, which saves loading the kernels anew."""

import json

from click.testing import CliRunner

from rutloc.cli import rutloc


def run(*arguments):
    """The outcome has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(rutloc, list(map(str, arguments)), catch_exceptions=False)


def solved(*arguments):
    """The JSON of a solve that finds a plan."""
    outcome = run("solve", *arguments, "--json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)
