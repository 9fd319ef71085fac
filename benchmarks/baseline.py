"""The two copies of rutloc that a run can time: this checkout, and the export of any commit."""

import io
import os
import shutil
import subprocess
import tarfile
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

PROJECT = Path(__file__).resolve().parents[1]


class BaselineError(Exception):
    """The commit cannot be exported."""


@dataclass(frozen=True)
class Checkout:
    root: Path = PROJECT
    commit: str = ""
    """Is set for an export."""

    @classmethod
    def export(cls, ref: str) -> Self:
        """Export a commit's packages to the user's cache, unless an earlier run did."""
        named = _git("rev-parse", "--verify", "--end-of-options", f"{ref}^{{commit}}")
        commit = named.decode().strip()
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        root = cache / "rutloc" / "baselines" / commit
        if not root.exists():
            _unpack(commit, root)
        return cls(root, commit[:7])

    @property
    def variables(self) -> dict[str, str]:
        """What makes a process, and any workers that it starts, import this copy.

        An export holds no benchmarks, so those always come from this checkout. It keeps its own
        kernels, which are then compiled once.
        """
        packages = _packages((self.root / "pyproject.toml").read_text("utf-8"))
        folders = dict.fromkeys([*((self.root / each).parent for each in packages), PROJECT])
        path = [*map(str, folders), *filter(None, [os.environ.get("PYTHONPATH")])]
        kernels = {"NUMBA_CACHE_DIR": str(self.root / "kernels")} if self.commit else {}
        return {"PYTHONPATH": os.pathsep.join(path), "PYTHONSAFEPATH": "1", **kernels}


def _unpack(commit: str, root: Path) -> None:
    """The folder appears whole or not at all."""
    packages = _packages(_git("show", f"{commit}:pyproject.toml").decode())
    if not packages:
        raise BaselineError("its pyproject.toml lists no packages")
    archive = _git("archive", commit, "pyproject.toml", *packages)
    root.parent.mkdir(parents=True, exist_ok=True)
    partial = Path(tempfile.mkdtemp(dir=root.parent))
    try:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            for member in filter(tarfile.TarInfo.isfile, files):
                (partial / member.name).parent.mkdir(parents=True, exist_ok=True)
                if content := files.extractfile(member):
                    (partial / member.name).write_bytes(content.read())
        partial.rename(root)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _packages(pyproject: str) -> list[str]:
    table = tomllib.loads(pyproject)
    for key in ("tool", "hatch", "build", "targets", "wheel"):
        table = table.get(key, {})
    return table.get("packages", [])


def _git(*arguments: str) -> bytes:
    try:
        run = subprocess.run(["git", *arguments], cwd=PROJECT, capture_output=True)
    except OSError as error:
        raise BaselineError(f"git cannot be run ({error.strerror})") from error
    if run.returncode:
        raise BaselineError(f"git says {run.stderr.decode(errors='replace').strip()!r}")
    return run.stdout
