"""Measure the cluster: two workers beside one process, its idle cost, and its ledger at scale.

    python -m benchmarks.cluster [--only PART]... [-- SOLVE OPTIONS]

The speed-up is taken on the problem that the solve options state; it should take 30 s or more
in-process. By default it is a generated county of 1,500 zones and 300 sites. The part `districts`
takes about 8 s of one core for each county.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import numpy as np
import psutil

from benchmarks.cities import City, sites_file
from benchmarks.rig.district_work import DistrictWork, country
from benchmarks.rig.recording import Grafted, record
from benchmarks.rig.replay import RecordedTree, Replay
from benchmarks.rig.rig import Rig
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import QUEUE, WORKERS, Ledger
from rutloc_worker.ledger.leases import Outcome

_RUTLOC = [sys.executable, "-m", "rutloc"]
_IDLE_SECONDS, _RECORDED_NODES = 15, 20_000
_PARTS = ("speed", "idle", "ledger", "simulation", "districts")
_DAY, _WORKERS = 86_400, (16, 128, 1024)


def speed_up(options: Sequence[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = options or _city_options(Path(folder))
        alone, pair = (_solve(*options, "--workers", workers) for workers in "02")
    rows = [
        (name, run["status"], f"{run['nodes']:,}", f"{run['seconds']:.1f}", f"{_rate(run):,.0f}")
        for name, run in [("In-process", alone), ("Two workers", pair)]
    ]
    _table(("Where", "Status", "Nodes", "Seconds", "Nodes a second"), rows)
    print(
        f"Two workers: {alone['seconds'] / pair['seconds']:.2f} times as fast, with "
        f"{_rate(pair) / _rate(alone):.2f} times the nodes a second, and "
        f"{pair['nodes'] / alone['nodes'] - 1:+.1%} nodes, in {pair['tasks']} tasks.\n"
    )
    if alone["status"] == "optimal" and not np.isclose(
        alone["total_cost"], pair["total_cost"], 1e-9
    ):
        sys.exit("The two solves disagree.")


def idle_cost() -> None:
    command = [*_RUTLOC, "cluster", "--workers", "2", "--port", "0", "--flower-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as cluster:
        try:
            assert cluster.stdout
            ledger = Ledger(Address.parse(cluster.stdout.readline().decode()))
            until(lambda: len(ledger.present(WORKERS)) == 2, 300)
            time.sleep(5)
            top = psutil.Process(cluster.pid)
            processes = [top, *top.children(recursive=True)]
            before = sum(map(_cpu_seconds, processes))
            time.sleep(_IDLE_SECONDS)
            share = (sum(map(_cpu_seconds, processes)) - before) / _IDLE_SECONDS
        finally:
            cluster.terminate()
    _table(
        ("Idle cluster", "Share of one core"),
        [("Server, scheduler, two workers and Flower", f"{share:.1%}")],
    )


def ledger_cost() -> None:
    with _rig() as rig:
        rows = [(f"{size:,}", *_task_cost(rig, size)) for size in (1_000, 16_000, 256_000)]
    _table(("Bytes a subtree", "Ledger calls of a task: ms", "Of that, server CPU: ms"), rows)


def simulation() -> None:
    recording = record(Search.prepare(town(0, 400, 80_000), Settings()), _RECORDED_NODES)
    rows = []
    with _rig() as rig:
        beat = _beat_cost(rig)
        for workers in _WORKERS:
            tree = Grafted(recording, _DAY * workers / _WORKERS[-1])
            job = RecordedTree(rig, tree)
            job.check(run := Replay(rig, job, workers, beat).run())
            figures = [
                f"{tree.worth(tree.root) / 3600:.1f}",
                f"{run.seconds:.0f}",
                f"{run.tasks:,}",
            ]
            rows.append(
                (f"{workers:,}", *figures, f"{run.efficiency:.0%}", f"{run.peak_bytes / 2**20:.0f}")
            )
    head = ("Core-hours in the tree", "Seconds", "Leases", "Efficiency", "Peak Redis MiB")
    _table(("Simulated workers", *head), rows)
    print(f"Simulated, on copies of a recorded tree of {len(recording.seconds):,} nodes.\n")


def districts(counties: int, workers: int, rounds: int) -> None:
    with _rig() as rig:
        beat, job = _beat_cost(rig), DistrictWork(rig, country(counties), rounds)
        run = Replay(rig, job, workers, beat).run()
    head = ("Phase", "Tasks", "Core-seconds", "Longest", "Elapsed", "MB in", "MB out")
    _table(head, job.rows())
    root, serial = job.seconds_of(job.ROOT), job.seconds_of(job.ROOT, job.COMBINING)
    later = (run.worked - root) / (workers * (run.seconds - root))
    print(
        f"{workers:,} simulated workers on {counties} counties reach a gap of {run.gap:.2%} in "
        f"{run.seconds:.1f} s. They are {run.efficiency:.1%} efficient, and {later:.1%} after the "
        f"root. {serial / run.worked:.1%} of the work is serial. The server works for "
        f"{run.server_seconds:.1f} s, and needs {run.peak_bytes >> 20} MiB beside the problem.\n"
    )


def _city_options(folder: Path) -> list[str]:
    City(1500, 100, 300).write(zones := folder / "zones.csv", seed="0")
    options = "--alpha 0.194 --fixed-cost 600000 --time-limit 300"
    return ["--zones", str(zones), "--sites", str(sites_file(zones)), *options.split()]


def _solve(*options: str) -> Any:
    done = subprocess.run([*_RUTLOC, "solve", *options, "--json"], capture_output=True, text=True)
    return json.loads(done.stdout) if done.returncode == 0 else sys.exit(done.stderr)


def _rate(run: Any) -> float:
    return run["nodes"] / run["seconds"]


def _cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


@contextmanager
def _rig() -> Iterator[Rig]:
    """Its server rewrites its append-only file as usual, or a replay would fill the disk."""
    rewriting = ("--auto-aof-rewrite-percentage", "100")
    with tempfile.TemporaryDirectory() as folder, Rig("embedded", Path(folder), *rewriting) as rig:
        yield rig


def _task_cost(rig: Rig, size: int, tasks: int = 1000) -> tuple[str, str]:
    """What every task asks of the ledger: a lease, a commit, a view and the next turns."""
    job, ledger = rig.submit(town(0, 3), UNPRUNED), rig.ledger
    outcome = Outcome(None, 1.0, [(0.0, bytes(size))], counts={"tasks": 1, "nodes": 1})
    server = psutil.Process(rig.server.process.pid)
    began, before = time.perf_counter(), _cpu_seconds(server)
    for _ in range(tasks):
        lease = leases.take(ledger, job, "worker", 60)
        assert lease
        leases.commit(ledger, lease, outcome)
        jobs.read(ledger, job)
        ledger.run("turns", QUEUE, "worker", 60)
    wall, cpu = time.perf_counter() - began, _cpu_seconds(server) - before
    jobs.halt(ledger, job, "cancelled")
    jobs.forget(ledger, job)
    return f"{1000 * wall / tasks:.2f}", f"{1000 * cpu / tasks:.2f}"


def _beat_cost(rig: Rig, beats: int = 5000) -> float:
    """The server's CPU seconds for one beat."""
    job, server = rig.submit(town(0, 3), UNPRUNED), psutil.Process(rig.server.process.pid)
    lease = leases.take(rig.ledger, job, "worker", 60)
    assert lease
    before = _cpu_seconds(server)
    for _ in range(beats):
        leases.renew(rig.ledger, lease, None)
    cost = (_cpu_seconds(server) - before) / beats
    leases.commit(rig.ledger, lease, Outcome(None, 0.0))
    jobs.forget(rig.ledger, job)
    return cost


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in [head, ["---"] * len(head), *rows]:
        print(f"| {' | '.join(row)} |")
    print(flush=True)


@click.command(help=__doc__)
@click.option("--only", multiple=True, type=click.Choice(_PARTS))
@click.option("--counties", default=10, help="The size of the map for `districts`.")
@click.option("--workers", default=256, help="How many it simulates.")
@click.option("--rounds", default=1, help="How many rounds they do.")
@click.argument("options", nargs=-1, type=click.UNPROCESSED)
def main(only: tuple[str, ...], options: tuple[str, ...], **sizes: int) -> None:
    parts: dict[str, Callable[[], None]] = {
        "speed": lambda: speed_up(options),
        "idle": idle_cost,
        "ledger": ledger_cost,
        "simulation": simulation,
        "districts": lambda: districts(**sizes),
    }
    for name in only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
