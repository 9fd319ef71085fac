import os
import re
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

SLOW = [
    *(f"cluster/test_{name}.py" for name in ["faults", "districts", "hosts", "operations"]),
    *(f"cluster/test_{name}.py" for name in ["sequences", "large_jobs", "compose", "refusals"]),
    "scheduler/test_embedded.py",
    "core/test_simplex.py",
]
"""These kill and restart real processes, or solve large problems. CI runs them with --slow."""
NO_CASES = "no folder of reference cases: name one in RUTLOC_CASES"
CAP_NET_ADMIN, CAP_SYS_ADMIN = 1 << 12, 1 << 21


def pytest_addoption(parser):
    parser.addoption(
        "--fail-on-skip",
        action="store_true",
        help="Fail a skipped test, unless it needs cases or rights that this machine lacks.",
    )
    parser.addoption("--slow", action="store_true", help="Also run the files listed in SLOW.")


def pytest_collection_modifyitems(config, items):
    """A file that is asked for by name always runs."""
    if config.args_source == pytest.Config.ArgsSource.TESTPATHS and not config.getoption("--slow"):
        slow = {Path(__file__).parent / name for name in SLOW}
        config.hook.pytest_deselected(items=[each for each in items if each.path in slow])
        items[:] = [each for each in items if each.path not in slow]


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    whole_suite = session.config.args_source == pytest.Config.ArgsSource.TESTPATHS
    if whole_suite and not hasattr(session.config, "workerinput"):
        compile_kernels()


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _judged((yield), collector.config)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _judged((yield), item.config)


def _judged(report, config):
    """Whatever an install can supply is no reason to skip."""
    if report.skipped and config.getoption("--fail-on-skip") and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        lacks_rights = "no network namespaces" in reason and not _may_make_namespaces()
        if NO_CASES not in reason and not lacks_rights:
            report.outcome, report.longrepr = "failed", f"--fail-on-skip: {reason}"
    return report


def _may_make_namespaces():
    """Root in a container often lacks these rights, so the user's id does not tell."""
    status = Path("/proc/self/status")
    held = status.exists() and re.search(r"CapEff:\s*(\w+)", status.read_text())
    needed = CAP_NET_ADMIN | CAP_SYS_ADMIN
    return bool(held) and int(held[1], 16) & needed == needed


@pytest.fixture(scope="session")
def cases():
    """A folder of cases with known answers. Most belong to others, so it is kept outside."""
    named = os.environ.get("RUTLOC_CASES")
    folder = Path(named or Path(__file__).parents[2] / "shared" / "cases").resolve()
    if folder.is_dir():
        return folder
    if named:
        pytest.fail(f"RUTLOC_CASES names {folder}, which is not a folder", pytrace=False)
    pytest.skip(NO_CASES)
