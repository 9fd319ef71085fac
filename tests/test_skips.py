"""With `--fail-on-skip`, as in CI, a missing tool fails and absent cases do not."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import pytest

def test_tool(): pytest.importorskip("no_such_package")

@pytest.mark.skipif(True, reason="no server")
def test_marked(): pass

def test_cases(cases): pass
"""


@pytest.mark.parametrize(
    ("flags", "named", "failures"),
    [
        (["--fail-on-skip"], "", {"test_tool", "test_marked", "test_module.py"}),
        ([], "misspelt", {"test_cases"}),
    ],
)
def test_only_an_expected_skip_passes(tmp_path, flags, named, failures):
    """The copy of conftest.py has no cases beside it."""
    tests, folder = Path(__file__).parent, tmp_path / "clone" / "checks"
    folder.mkdir(parents=True)
    shutil.copy(tests / "conftest.py", folder)
    (folder / "test_some.py").write_text(TESTS)
    (folder / "test_module.py").write_text("import pytest; pytest.importorskip('no_such_package')")
    command = [sys.executable, "-m", "pytest", "-rfE", "--continue-on-collection-errors", *flags]
    settings = os.environ | {"RUTLOC_CASES": named, "PYTHONPATH": str(tests.parent)}
    done = subprocess.run([*command, "."], cwd=folder, env=settings, capture_output=True, text=True)
    failed = re.findall(r"^(?:FAILED|ERROR) (?:\S+::)?(\S+)", done.stdout, re.MULTILINE)
    assert set(failed) == failures
    assert done.returncode == 1
