import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.compiling import compile_kernels

# Seeded and quick by default. `HYPOTHESIS_PROFILE=thorough` tries far more, and at random.
_shared = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
_shared["phases"] = [Phase.explicit, Phase.generate]  # a smaller seed is no simpler a problem
settings.register_profile("quick", max_examples=50, derandomize=True, **_shared)
settings.register_profile("thorough", max_examples=3000, derandomize=False, **_shared)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# Tests start hundreds of processes. Without bytecode, each spends seconds on its imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# A shell's background job ignores Ctrl-C, and so would every process that a test sends it to.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    whole_suite = session.config.args_source == pytest.Config.ArgsSource.TESTPATHS
    if whole_suite and not hasattr(session.config, "workerinput"):
        compile_kernels()


@pytest.fixture(scope="session")
def cases():
    """A folder of cases with known answers. Most belong to others, so it is kept outside."""
    default = Path(__file__).resolve().parents[2] / "shared" / "cases"
    folder = Path(os.environ.get("RUTLOC_CASES", default))
    if not folder.is_dir():
        pytest.skip("no folder of reference cases: name one in RUTLOC_CASES")
    return folder
