"""The jobs that the cluster's tests run."""

import base64
import subprocess
import sys
from functools import cache
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

from benchmarks.rig.trees import UNPRUNED, full_tree, town
from benchmarks.rig.waiting import until
from tests import enumeration

SITES = 13
COUNTED = town(1, SITES)
ENDLESS = town(2, 60)
PATIENT, BRITTLE = "tests.cluster.patient_worker", "tests.cluster.brittle_worker"


@cache
def optimum():
    return enumeration.optimum(COUNTED)


def under_way(rig):
    """Start a search that prunes nothing, and return its job once part of it is committed."""
    rig.add_scheduler()
    rig.add_pool()
    job = rig.submit(COUNTED, UNPRUNED)
    until(lambda: rig.state(job).tasks)
    return job


def assert_exact(report):
    """Every node was explored exactly once, and the best leaf was kept."""
    assert (report.status, report.nodes) == ("optimal", full_tree(SITES)), report.message
    assert report.plan.value == pytest.approx(optimum(), rel=1e-12)


def is_running(pid):
    """An orphan that has exited stays a zombie where nothing reaps it, as in some containers."""
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def rutloc(rig, *arguments):
    """Run a command, with the rig's URL in RUTLOC_CLUSTER."""
    command = [sys.executable, "-m", "rutloc", *map(str, arguments)]
    return subprocess.run(command, env=rig.environment, capture_output=True, text=True, timeout=300)


def page(url, password=None):
    login = base64.b64encode(f"rutloc:{password}".encode()).decode()
    request = Request(url, headers={"Authorization": f"Basic {login}"} if password else {})
    try:
        return build_opener(ProxyHandler({})).open(request, timeout=30).read().decode()
    except HTTPError as error:
        return error.code
    except OSError:
        return None


def write_town(folder, sites=60):
    """The options of a solve that would never end: the paper's search alone, on many sites."""
    rows = [f"z{j},{j * 7 % 41},{j * 13 % 37},{500 + 31 * j}" for j in range(sites)]
    (folder / "zones.csv").write_text("\n".join(["zone,x,y,demand", *rows]))
    options = "--alpha 0.194 --fixed-cost 30000 --method submodular"
    return ["--zones", str(folder / "zones.csv"), *options.split()]


def restore(rig, kept):
    """Fill the server from a stored sample: the commands that make its keys, in base64."""
    for words in kept["commands"]:
        rig.server.command(*map(base64.b64decode, words))
