"""Turn a solve, new or under way, into a job in the ledger."""

import json
import math
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict

from rutloc_core.districts.items import Tally, Work
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import HEURISTICS
from rutloc_core.status import Status
from rutloc_core.tree.subtree import Subtree
from rutloc_scheduler.in_process import LocalSolve
from rutloc_scheduler.report import JobInfo
from rutloc_worker import stored
from rutloc_worker.errors import ClusterError, RequestError
from rutloc_worker.jobs import RULE
from rutloc_worker.ledger import READABLE, Ledger, key
from rutloc_worker.pace import Workload, bytes_of_node, pace
from rutloc_worker.seeding import starts_for

LARGE_COSTS = 200_000
"""From this many zones times sites, a start of Heuristic 2 is worth a task of its own."""
_STAGING_SECONDS = 3600
_WORKING_BYTES = 4 << 20


def seed_or_share(
    solve: LocalSolve, instance: Instance, guesses: Sequence[Sequence[int]] = ()
) -> range:
    """Seed a small solve here. For a large one, return the starts that workers should run."""
    method = solve.search.settings.method
    if instance.costs.size >= LARGE_COSTS and method in ("auto", "submodular") and not guesses:
        return range(starts_for(solve.search, shared=True))
    solve.seed(guesses)
    return range(0)


def admit(
    ledger: Ledger,
    instance: Instance,
    solve: LocalSolve,
    info: JobInfo,
    starts: Sequence[int] = (),
    clock_runs: bool = False,
) -> str:
    """Store the solve with all that it has found so far, and return the job's id.

    The job's clock stands until its first lease, unless `clock_runs`.
    """
    ledger.check()
    job, problem = secrets.token_hex(5), instance.to_bytes()
    dealt = list(_split_work(solve))
    named = {
        ("t" if isinstance(work, Tally) else "") + str(k): work for k, work in enumerate(dealt)
    }
    items = {name: work.to_bytes() for name, work in named.items()}
    queued = {name: ("ZADD", repr(float(work.bound)), name) for name, work in named.items()}
    items |= {f"s{number}": str(number).encode() for number in starts}
    _check_room(ledger, len(problem), len(info.labels) + sum(map(len, items.values())))
    search = solve.search
    parts: dict[str, list[tuple]] = {
        "problem": [("RPUSH", chunk) for chunk in stored.chunks(problem)],
        "labels": [("RPUSH", chunk) for chunk in stored.chunks(info.labels)],
        "items": [("HSET", *item) for item in items.items()],
        "open": [command for name, command in queued.items() if name.isdigit()],
        "tally": [command for name, command in queued.items() if not name.isdigit()],
        "findings": [("RPUSH", finding) for finding in solve.findings],
        # A start holds no plan of the tree, so it adds nothing to the job's bound.
        "starts": [("ZADD", "-inf", f"s{number}") for number in starts],
        "maxima": [("SADD", json.dumps(plan.sites)) for plan, _ in search.maxima],
    }
    value, sites = stored.plan_to_fields(solve.incumbent.plan)
    fields = {
        "name": info.name.encode(errors="replace").decode(),
        "clash": info.infeasibility.encode(errors="replace").decode(),
        "digest": stored.digest(problem),
        "settings": stored.settings_to_json(search.settings),
        "scale": json.dumps(asdict(search.model.scale), default=lambda number: number.item()),
        "time_limit": float(solve.limits.seconds),
        "node_limit": float(solve.limits.nodes),
        "value": value,
        "sites": sites,
        "pruned_bound": float(solve.pruned_bound),
        "pending": len(items),
        "last_item": len(dealt),
        "findings": len(solve.findings),
        "nodes": solve.counts.nodes,
        **{RULE + rule: int(count) for rule, count in solve.counts.pruned_by.items()},
        "history": json.dumps(solve.history),
        **({"unseeded": 1} if starts else {}),
        **({"halt": Status.HEURISTIC} if search.settings.method in HEURISTICS else {}),
    }
    try:
        staged = _stage(ledger, job, parts)
        fields["banked"] = time.perf_counter() - solve.began
        flat = [str(each) for pair in fields.items() for each in pair]
        if ledger.run("admit", job, READABLE, json.dumps(staged), int(clock_runs), *flat) != b"ok":
            raise ClusterError("The server lost part of the job as it was stored. Submit it again.")
    except BaseException:
        _unstage(ledger, job, list(parts))
        raise
    return job


def _split_work(solve: LocalSolve) -> Iterator[Work]:
    breadth = pace(Workload(1, 0, 0, 0.0), bytes_of_node(solve.search.model.sites)).breadth
    for work in solve.open:
        if isinstance(work, Subtree):
            yield from work.split(max(8, math.ceil(len(work.nodes) / breadth)))
        else:
            yield work


def _check_room(ledger: Ledger, problem: int, rest: int) -> None:
    if max(problem, rest) > stored.LARGEST_BYTES:
        raise RequestError(
            f"The job takes {max(problem, rest) >> 20:,} MiB, and a cluster holds at most "
            f"{stored.LARGEST_BYTES >> 20:,} MiB a job. Solve it with --workers 0, or shrink it."
        )
    with ledger.redis() as client:
        memory = client.info("memory")
    free = max(0, memory.get("maxmemory", 0) - memory["used_memory"])
    needed = int(1.25 * (problem + rest)) + _WORKING_BYTES
    if memory.get("maxmemory") and needed > free:
        raise ClusterError(
            f"The cluster's Redis is short of memory: the job needs {needed >> 20:,} MiB, and "
            f"{free >> 20:,} MiB are free. Raise its maxmemory, or forget old jobs."
        )


def _stage(ledger: Ledger, job: str, parts: dict[str, list[tuple]]) -> list[str]:
    """Upload the parts, due to expire in case this process dies. Return those not empty."""
    with ledger.redis() as client:
        for part, commands in parts.items():
            for command, *arguments in commands:
                both = client.pipeline()
                both.execute_command(command, key(job, part), *arguments)
                both.expire(key(job, part), _STAGING_SECONDS).execute()
    return [part for part, commands in parts.items() if commands]


def _unstage(ledger: Ledger, job: str, parts: list[str]) -> None:
    with suppress(ClusterError), ledger.redis() as client:
        if not client.exists(key(job)):
            client.unlink(*(key(job, part) for part in parts))
