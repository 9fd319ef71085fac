"""Flower's Jobs page in a real browser, and the metrics."""

import json
import time
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.rig.rig import Rig
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_scheduler import flower
from rutloc_scheduler.embedded.cluster import free_port
from rutloc_scheduler.jobs.loop import Scheduler
from rutloc_scheduler.monitoring.metrics import ClusterMetrics
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.client import WORKERS, Ledger, key
from rutloc_worker.ledger.errors import ClusterError, RequestError
from rutloc_worker.ledger.leases import Outcome
from tests import enumeration
from tests.browser.chromium import chromium, console_errors
from tests.cluster.jobs import ENDLESS, page

PASSWORD, NAME = "città", "<img src=x onerror=alert(1)> Zürich & co"
SMALL = town(1, 5)


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """A rig with Flower, and a worker that sends it events."""
    with Rig("embedded", tmp_path_factory.mktemp("rig")) as rig:
        rig.lease, port = "", free_port()
        login = {flower.PASSWORD_VARIABLE: PASSWORD, "FLOWER_PORT": str(port)}
        rig.spawn("rutloc_scheduler.flower", **login)
        rig.add_scheduler()
        rig.add_pool(1, "tests.cluster.watched_worker")
        url = f"http://127.0.0.1:{port}"
        until(lambda: page(f"{url}/healthcheck"))
        yield rig, url


def named(rig, job):
    rig.server.command("HSET", key(job), "name", NAME)
    return job


def test_page_follows_a_job_without_a_reload(watched):
    rig, url = watched
    solved = rig.submit(SMALL, Settings())
    rig.final_report(solved)
    browser = chromium()
    browser.get(url.replace("//", "//rutloc:citt%C3%A0@"))
    browser.find_element("link text", "Jobs").click()
    until(lambda: browser.title.startswith("Jobs"))
    console_errors(browser)  # those of Flower's own first page
    browser.execute_script("window.loadedOnce = true")

    def row(job):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText.trim())"
        heads, cells = (browser.execute_script(script, s) for s in ("#jobs th", f"#job-{job} td"))
        return dict(zip(heads, cells, strict=False))

    cost = f"{-enumeration.optimum(SMALL):,.2f}"
    shown = until(lambda: row(solved))
    assert [shown[h] for h in ("State", "Plan cost", "Bound", "Gap")] == [
        "optimal",
        cost,
        cost,
        "0%",
    ]

    solve = LocalSolve(Search.prepare(ENDLESS, Settings("submodular")), Limits())
    solve.seed()
    job = named(rig, rig.admit(ENDLESS, solve))
    until(lambda: browser.find_elements("css selector", f"#job-{job} polyline"))
    shown = until(lambda: (cells := row(job))["Workers"] == "1" and cells)
    assert (shown["State"], shown["Phase"]) == ("running", "searching")
    assert shown["Job"].splitlines()[0] == NAME
    assert shown["Gap"].endswith("%") and shown["Nodes a second"][0].isdigit()
    jobs.halt(rig.ledger, job, "cancelled")
    until(lambda: row(job)["State"] == "cancelled")
    assert browser.execute_script("return window.loadedOnce")
    assert console_errors(browser) == []
    browser.get("about:blank")


def test_only_the_login_shows_a_name(watched):
    rig, url = watched
    job = named(rig, rig.submit(ENDLESS, UNPRUNED))
    until(lambda: rig.state(job).tasks)
    assert [page(f"{url}/jobs", word) for word in (None, "wrong", "città!")] == [401] * 3
    assert "Zürich" in page(f"{url}/jobs", PASSWORD)
    metrics = page(f"{url}/metrics")
    jobs.halt(rig.ledger, job, "cancelled")
    assert "rich" not in metrics
    families = {each.name: each for each in text_string_to_metric_families(metrics)}
    assert {"id": job} in [each.labels for each in families["rutloc_job_nodes"].samples]


def test_task_that_fails_its_job_shows_as_a_failure(watched):
    rig, url = watched

    def failed_tasks():
        job = rig.submit(SMALL, replace(UNPRUNED, gap=-1.0))
        assert rig.final_report(job).status == "failed"
        tasks = json.loads(page(f"{url}/api/tasks", PASSWORD)).values()
        return [task for task in tasks if "refused the job" in json.dumps(task)]

    assert {task["state"] for task in until(failed_tasks)} == {"FAILURE"}


def test_a_worker_that_cannot_answer_has_a_page_all_the_same(watched):
    rig, url = watched
    (answering,) = rig.ledger.present(WORKERS)
    assert "Broker" in until(lambda: page(f"{url}/worker/{answering}", PASSWORD))
    rig.ledger.register("<b>@busy", 60, WORKERS)
    shown = page(f"{url}/worker/%3Cb%3E@busy", PASSWORD)
    rig.ledger.register("<b>@busy", 0, WORKERS)
    assert "is busy" in shown and "<b>@busy" not in shown
    assert page(f"{url}/worker/%3Cb%3E@busy") == 401


def test_a_worker_holds_three_connections_and_a_full_server_says_so(one_rig):
    """With events on, and after work. The pool and this test have one each."""
    rig = one_rig
    rig.add_pool(2, "tests.cluster.watched_worker")
    job = rig.submit(ENDLESS, UNPRUNED)
    until(lambda: rig.state(job).leased == 2 and rig.state(job).tasks > 20)
    until(lambda: rig.server.info()["connected_clients"] <= 2 * 3 + 2, 10)
    rig.server.command("CONFIG", "SET", "maxclients", 2)
    with pytest.raises(ClusterError, match="is full"):
        Ledger(rig.server.address).check()


def test_metrics_count_work_workers_and_expired_leases(one_rig):
    """With the test as the workers. In an outage they claim nothing."""
    rig = one_rig

    def read(ledger=rig.ledger):
        samples = [each for family in ClusterMetrics(ledger).collect() for each in family.samples]
        return {" ".join([each.name, *each.labels.values()]): each.value for each in samples}

    for name in "abc":
        rig.ledger.register(name, 600, WORKERS)
    job, _ = (rig.submit(SMALL, UNPRUNED) for _ in "ab")
    plan = Search.prepare(SMALL, UNPRUNED).plan_of([0])
    parts = [(0.9 * plan.value, b"part")] * 5
    leases.commit(rig.ledger, leases.take(rig.ledger, job, "a", 600), Outcome(plan, 0.1, parts))
    leases.take(rig.ledger, job, "a", 600)
    leases.take(rig.ledger, job, "b", 0.01)
    time.sleep(0.02)
    Scheduler(rig.ledger).update(job)
    expected = {
        "rutloc_up": 1,
        "rutloc_workers busy": 1,
        "rutloc_workers idle": 2,
        "rutloc_workers_wanted": 6,
        "rutloc_expired_leases_total": 1,
        "rutloc_jobs queued": 1,
        "rutloc_jobs running": 1,
        f"rutloc_job_gap {job}": pytest.approx(0.1),
        f"rutloc_job_open_items {job}": 4,
        f"rutloc_job_workers_wanted {job}": 5,
    }
    assert {name: read()[name] for name in expected} == expected
    jobs.halt(rig.ledger, job, "cancelled")
    assert read()["rutloc_workers_wanted"] == 2
    assert read(Ledger(replace(rig.server.address, port=free_port()))) == {"rutloc_up": 0}


def test_flowers_port_may_be_set_by_kubernetes(monkeypatch):
    """A value that is plainly wrong is refused by its name."""
    from tornado.options import options

    monkeypatch.setenv("FLOWER_PORT", "tcp://127.0.0.1:80")
    flower._apply_variables()
    assert options.port == 5555
    monkeypatch.setenv("FLOWER_PORT", "many")
    with pytest.raises(RequestError, match="FLOWER_PORT"):
        flower._apply_variables()
