"""A fix to a kernel always takes effect, and a missing cache costs only time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rutloc_core

CALLEE = """from rutloc_core.kernels.compiled import inner
from rutloc_core.constant import STEP


@inner
def following(x):
    return x + STEP
"""
CALLER = """from rutloc_core import callee
from rutloc_core.kernels.compiled import kernel


@kernel
def answer(x: int):
    return callee.following(x)
"""
# Importing Numba takes longer than all the rest, so one process loads the package again and again.
LOADER = """import importlib, sys
for _ in sys.stdin:
    for name in [name for name in sys.modules if name.startswith("rutloc_core")]:
        del sys.modules[name]
    answer = importlib.import_module("rutloc_core.caller").answer
    print(answer(10), "loaded" if answer.stats.cache_hits else "compiled", flush=True)
"""


@pytest.fixture
def package(tmp_path):
    """A copy of what builds kernels, with one tiny kernel."""
    copy, home = tmp_path / "rutloc_core", Path(rutloc_core.__file__).parent
    shutil.copytree(home / "kernels", copy / "kernels", ignore=shutil.ignore_patterns("__pyc*"))
    files = {"__init__": "", "constant": "STEP = 1\n", "callee": CALLEE, "caller": CALLER}
    for name, source in files.items():
        (copy / f"{name}.py").write_text(source)
    return copy


@pytest.fixture
def run(package):
    """Load the kernel afresh. Give its answer, and whether it was "compiled" or "loaded"."""
    home = package.parent
    names = {"HOME": str(home / "user"), "XDG_CACHE_HOME": str(home / "user")}
    given = {"env": os.environ | names | {"NUMBA_CACHE_DIR": ""}, "cwd": home, "text": True}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-B", "-c", LOADER], **given, **pipes) as process:

        def again():
            print(file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield again


def test_edits_and_damage(package, run):
    """The edits are to files that the kernel only draws on, and keep their sizes."""
    assert [run(), run()] == ["11 compiled", "11 loaded"]
    (package / "constant.py").write_text("STEP = 2\n")
    assert run() == "12 compiled"
    (package / "callee.py").write_text(CALLEE.replace("+", "*"))
    assert run() == "20 compiled"
    for pattern in ("*.nbc", "*.nbi"):
        for damage in (b"", b"\x80\x04cno_such_module\nname\n.", b"\x80\x04K\x01."):
            for file in package.rglob(pattern):
                file.write_bytes(damage)
            assert [run(), run()] == ["20 compiled", "20 loaded"]


def test_folders_that_cannot_be_written(package, run):
    """A file in a folder's place stops root too, as permissions would not."""
    (package / "__pycache__").touch()
    assert [run(), run()] == ["11 compiled", "11 loaded"]
    (package / "constant.py").write_text("STEP = 2\n")
    assert [run(), run()] == ["12 compiled", "12 loaded"]
    shutil.rmtree(package.parent / "user")
    (package.parent / "user").touch()
    assert [run(), run()] == ["12 compiled", "12 compiled"]
