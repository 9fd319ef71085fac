"""Measure each role's peak memory on one large job.

    python -m benchmarks.memory [--zones 10000] [--sites 1000] [--model logit]

A client submits the job, two workers explore its root, and a scheduler checks the plan. Mapped
files count as resident, though the system can drop them and a pool's processes share them.
"""

import multiprocessing
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import click
import numpy as np

import rutloc
from benchmarks.rig.rig import Rig

_PEAK, _OWN = "VmHWM", "RssAnon"


def _megabytes(pid: int | str, field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def _submit(url: str, zones: int, sites: int, model: str) -> tuple[str, float]:
    random = np.random.default_rng(0)
    homes, places = 40 * random.random((zones, 2)), 40 * random.random((sites, 2))
    costs = np.empty((zones, sites))
    for row, home in zip(costs, homes, strict=True):
        row[:] = np.hypot(*(places - home).T)
    options: dict[str, Any] = {"model": model, "count": 20}
    options |= {"alpha": 0.4} if model == "logit" else {}
    problem = rutloc.Problem(costs=costs, zones={"demand": np.ones(zones)}, **options)
    job = rutloc.Cluster(url).submit(problem, node_limit=3, time_limit=15)
    return job.id, _megabytes("self", _PEAK)


@click.command(help=__doc__)
@click.option("--zones", default=10_000)
@click.option("--sites", default=1_000)
@click.option("--model", type=click.Choice(["logit", "nearest"]), default="logit")
def main(zones: int, sites: int, model: str) -> None:
    with tempfile.TemporaryDirectory() as folder, Rig("embedded", Path(folder)) as rig:
        rig.lease, rig.url = "60", rig.server.address.with_password()
        scheduler, pool = rig.add_scheduler(), rig.add_pool(wait=False)
        with multiprocessing.get_context("spawn").Pool(1) as client:
            job, submitter = client.apply(_submit, (rig.url, zones, sites, model))
        own: dict[int, float] = {}
        while not rig.state(job).conclusion:
            for pid in [*rig.workers_of(pool), scheduler.pid]:
                own[pid] = max(own.get(pid, 0.0), _megabytes(pid, _OWN))
            time.sleep(0.05)
        report = rig.final_report(job)
        builder, other = sorted(rig.workers_of(pool), key=lambda pid: -own[pid])
        roles = {"Worker that built the tables": builder, "Other worker": other}
        print("| Role | Peak resident MB | Of that, not from a file |\n| --- | ---: | ---: |")
        print(f"| Submitting client | {submitter:,.0f} | |")
        for role, pid in (roles | {"Scheduler": scheduler.pid}).items():
            print(f"| {role} | {_megabytes(pid, _PEAK):,.0f} | {own[pid]:,.0f} |")
    table = 8 * zones * sites / 1e6
    print(f"\nThe table has {table:,.0f} MB. The job ended {report.status}, gap {report.gap:.2%}.")


if __name__ == "__main__":
    main()
