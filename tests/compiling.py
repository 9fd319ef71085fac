"""Compile every kernel once, on two cores. Left alone, each test process would compile them all."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


def compile_kernels():
    """A folder's kernels draw on each other, so each folder goes to one process."""
    folders = {}
    for file in sorted(ROOT.glob("rutloc_core/**/*.py")):
        if "@kernel\n" in file.read_text("utf-8"):
            name = ".".join(file.relative_to(ROOT).with_suffix("").parts)
            folders.setdefault(file.parent, []).append(name)
    # Bounds import the other folders, and take longest.
    lots = [names for folder, names in folders.items() if "bounds" in folder.parts]
    shared = [
        name for folder, names in folders.items() if "bounds" not in folder.parts for name in names
    ]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_load, [shared[: len(shared) // 2], shared[len(shared) // 2 :]]))
        list(pool.map(_load, lots))


def _load(modules):
    subprocess.run([sys.executable, "-c", f"import {', '.join(modules)}"], cwd=ROOT, check=True)
