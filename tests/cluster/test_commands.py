"""`rutloc cluster` and the commands on jobs, as a user runs them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import rutloc
from benchmarks.rig.waiting import until
from tests import commands
from tests.cluster.jobs import is_running, page, write_town
from tests.cluster.jobs import rutloc as command

TURIN = ("--example", "turin")


@contextmanager
def cluster(*options, **environment):
    """Yield its first two lines. On leaving, Ctrl-C must end it with every process it started."""
    ports = ["--port", "0", "--flower-port", "0"]
    words = [sys.executable, "-m", "rutloc", "cluster", *ports, *map(str, options)]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as top:
        try:
            yield top.stdout.readline().strip(), top.stdout.readline()
            children = psutil.Process(top.pid).children(recursive=True)
        finally:
            top.send_signal(signal.SIGINT)
    assert top.returncode == 0
    assert not [child for child in children if is_running(child.pid)]


def test_job_outlasts_its_cluster_and_shows_in_flower(tmp_path):
    """A queued job is solved after a restart. Flower wants its login, and describes tasks."""
    data = tmp_path / "my jobs"
    with cluster("--workers", 0, "--data", data) as (url, _):
        job = rutloc.Cluster(url).submit(rutloc.Problem.example("turin"), name="first")
        assert job.status().status == "queued"
        with pytest.raises(TimeoutError, match="queued"):
            job.wait(0.1)
        second = subprocess.run(
            [sys.executable, "-m", "rutloc", "cluster", "--data", data],
            capture_output=True,
            text=True,
        )
        assert (second.returncode, "Another cluster" in second.stderr) == (2, True)
    secret = "a,b:c d@/"
    with cluster("--workers", 1, "--data", data, RUTLOC_PASSWORD=secret) as (url, line):
        assert "@" not in url + line
        flower, handle = (
            line.split()[1],
            rutloc.Cluster(url.replace("//", "//:a%2Cb%3Ac%20d%40%2F@")),
        )
        assert until(lambda: page(flower)) == 401
        assert page(flower, "wrong") == 401
        assert handle.job(job.id).wait(300).status == "optimal"

        def told():
            watched = handle.submit(rutloc.Problem.example("turin"))
            watched.wait(60)
            tasks = json.loads(page(f"{flower}/api/tasks", secret)).values()
            return [task for task in tasks if "nodes" in (task["result"] or "")]

        task = until(told)[0]
        assert task["name"] == "rutloc.explore"
        assert task["args"].removeprefix("job ") in [each.id for each in handle.jobs()]
        assert "bound" in task["result"]


def test_submit_and_wait_print_what_solve_prints(one_rig):
    """With no worker both say so, and `wait` still waits."""
    rig = one_rig
    submitted = command(rig, "submit", *TURIN, "--name", "\x1b[2Jplan")
    job = submitted.stdout.strip()
    assert (submitted.returncode, "No worker" in submitted.stderr) == (0, True)
    waiting = rig.spawn("rutloc", "wait", job)
    until(lambda: "No worker" in rig.log.read_text())
    rig.add_pool(1)
    assert waiting.wait(90) == 0
    here = command(rig, "solve", *TURIN, "--workers", 0).stdout
    assert here.rsplit("\n\n", 1)[0] in rig.log.read_text()
    there = json.loads(command(rig, "status", job, "--json").stdout)
    direct = json.loads(command(rig, "solve", *TURIN, "--json").stdout)
    assert direct["tasks"] >= 1
    for name in ("status", "total_cost", "open_sites", "demand_drawn"):
        assert there[name] == direct[name]
    assert "\\x1b[2Jplan" in command(rig, "jobs").stdout
    assert rutloc.Cluster(rig.url).jobs()[1].status().open_sites == tuple(direct["open_sites"])


def test_cancel_resume_and_forget(one_rig, tmp_path):
    """Each says what is wrong, with exit status 2, when the job's state does not allow it."""
    rig = one_rig
    rig.add_pool(1)

    def run(*words):
        return commands.run(*map(str, words), "--cluster", rig.url, "--json")

    job = json.loads(run("submit", *write_town(tmp_path)).stdout)["job"]
    until(lambda: rig.state(job).nodes)
    running = json.loads(run("status", job).stdout)
    assert (running["status"], running["nodes_per_second"] > 0) == ("running", True)
    assert running["lower_bound"] < running["total_cost"]
    assert [run(word, job).exit_code for word in ("forget", "resume")] == [2, 2]
    cancelled = json.loads(run("cancel", job).stdout)
    assert (cancelled["status"], cancelled["workers"]) == ("cancelled", 0)
    assert run("resume", job, "--node-limit", "many").exit_code == 2
    assert run("resume", job, "--node-limit", 50).exit_code == 0
    resumed = json.loads(run("wait", job).stdout)
    assert (resumed["status"], resumed["nodes"]) == ("node_limit", cancelled["nodes"] + 50)
    assert run("forget", job).exit_code == 0
    assert json.loads(run("jobs").stdout)["jobs"] == []
    assert "no job" in run("status", job).stderr


def test_jobs_that_need_no_worker(one_rig):
    """A heuristic's job and a plainly infeasible one end by themselves."""
    handle, turin = rutloc.Cluster(one_rig.url), rutloc.Problem.example("turin")
    heuristic = handle.submit(turin, method="heuristic2")
    assert heuristic.wait(30).status == "heuristic"
    with pytest.raises(rutloc.InputError, match="complete"):
        heuristic.resume()
    clashing = turin.replace(require=["1", "2"], max_count=1)
    result = handle.submit(clashing).wait(30)
    assert (result.status, result.message) == ("infeasible", rutloc.solve(clashing).message)
