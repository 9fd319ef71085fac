"""Turn a solve, new or under way, into a job in the ledger."""

import json
import math
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rutloc_core.districts.items import Aggregation, Work, stage_of
from rutloc_core.problem.costs import TooLargeError
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale
from rutloc_core.search.settings import HEURISTICS, Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import JobInfo, Limits, Report
from rutloc_core.solve.seeding import SHARED_STARTS, shares_starts
from rutloc_core.status import Status
from rutloc_core.tree.subtree import Subtree
from rutloc_scheduler.jobs.conclusion import standing_of
from rutloc_worker.ledger import encoding, problems
from rutloc_worker.ledger.client import READABLE, RETRY_SECONDS, Ledger, key
from rutloc_worker.ledger.errors import ClusterError, RequestError
from rutloc_worker.ledger.jobs import RULE
from rutloc_worker.pace import Workload, bytes_of_node, pace

LARGE_COSTS = 200_000
"""From this many costs, the submitter builds no model and leaves all to workers."""
_STAGING_SECONDS = 3600
_WORKING_BYTES, _STORAGE_OVERHEAD = 4 << 20, 1.05
_LEAST_PARTS = 8
_CURE = "Give a lower --max-cost, or solve it with --workers 0."


@dataclass
class Contents:
    """What a job begins with, beside its problem."""

    settings: Settings
    limits: Limits
    items: dict[str, tuple[float, bytes]] = field(default_factory=dict)
    """The bound and the bytes of each item, by its name."""
    findings: Sequence[bytes] = ()
    maxima: Sequence[Sequence[int]] = ()
    fields: dict[str, Any] = field(default_factory=dict)
    seconds: Callable[[], float] = lambda: 0.0
    """Reads the solve's clock, once the job is uploaded."""


def is_for_workers(instance: Instance, settings: Settings) -> bool:
    """Whether even the seeding is left to workers."""
    return instance.costs.size >= LARGE_COSTS and settings.method not in HEURISTICS


def unstarted(settings: Settings, limits: Limits, guesses: Sequence[Sequence[int]]) -> Contents:
    """A job whose first item seeds it, and then hands back the root."""
    items = {"seed": (math.inf, json.dumps([list(map(int, each)) for each in guesses]).encode())}
    if shares_starts(settings.method):  # a start holds no plan of the tree, so it has no bound
        items |= {f"s{k}": (-math.inf, str(k).encode()) for k in range(SHARED_STARTS)}
    return Contents(settings, limits, items)


def sequence(settings: Settings, limits: Limits, guesses: Sequence[Sequence[int]]) -> Contents:
    """A job whose one item is for the process that leads its solves."""
    items = {"0": unstarted(settings, limits, guesses).items["seed"]}
    standing = json.dumps(standing_of(Report(Status.QUEUED)))
    return Contents(settings, limits, items, fields={"sequence": standing})


def under_way(solve: LocalSolve) -> Contents:
    """A job with all that the solve has found so far."""
    search, work = solve.search, list(_split_work(solve))
    value, sites = encoding.plan_to_fields(solve.incumbent.plan)
    phase, total = stage_of(work[0]) if work else ("", 0)
    return Contents(
        search.settings,
        solve.limits,
        items={
            "t" * isinstance(each, Aggregation) + f"{k:012}": (each.bound, each.to_bytes())
            for k, each in enumerate(work)
        },
        findings=solve.results,
        maxima=[plan.sites for plan, _ in search.maxima],
        fields={
            "scale": encoding.scale_to_json(search.model.scale),
            "value": value,
            "sites": sites,
            "pruned_bound": float(solve.pruned_bound),
            "nodes": solve.counts.nodes,
            **{RULE + rule: int(count) for rule, count in solve.counts.pruned_by.items()},
            "phase": phase,
            "total": total,
            "done": float(solve.districts_done),
            "history": json.dumps(solve.history),
            **({"halt": Status.HEURISTIC} if search.settings.method in HEURISTICS else {}),
        },
        seconds=lambda: time.perf_counter() - solve.began,
    )


def admit(
    ledger: Ledger, instance: Instance, contents: Contents, info: JobInfo, clock_runs: bool = False
) -> str:
    """Store a job, and return its id. Its clock waits for a worker, unless `clock_runs`."""
    seconds = contents.seconds()
    ledger.check()
    job, items = secrets.token_hex(5), contents.items
    try:
        problem = problems.pieces_of(instance)
    except TooLargeError as error:  # costs that are computed and then changed must be listed
        raise RequestError(f"The job is too large to store: {error}. {_CURE}") from error
    rest = len(info.labels) + sum(len(data) for _, data in items.values())
    _check_room(ledger, sum(map(len, problem)), rest)
    parts: dict[str, Iterable[tuple]] = {
        "problem": (("RPUSH", chunk) for chunk in encoding.chunks(*problem)),
        "labels": (("RPUSH", chunk) for chunk in encoding.chunks(info.labels)),
        "items": [("HSET", name, data) for name, (_, data) in items.items()],
        "findings": [("RPUSH", finding) for finding in contents.findings],
        "maxima": [("SADD", json.dumps(sites)) for sites in contents.maxima],
    }
    for pool, initials in {"open": "0123456789", "starts": "s", "tally": "t"}.items():
        names = [name for name in items if name[0] in initials]
        parts[pool] = [("ZADD", repr(float(items[name][0])), name) for name in names]
    fields = {
        "name": info.name.encode(errors="replace").decode(),
        "clash": info.infeasibility.encode(errors="replace").decode(),
        "digest": encoding.digest(*problem),
        "pairs": instance.costs.size,
        "settings": encoding.settings_to_json(contents.settings),
        "scale": encoding.scale_to_json(Scale(0.0, -math.inf)),
        "time_limit": float(contents.limits.seconds),
        "node_limit": float(contents.limits.nodes),
        "value": -math.inf,
        "sites": "",
        "pruned_bound": -math.inf,
        "pending": len(items),
        "last_item": len(items),
        "findings": len(contents.findings),
        "nodes": 0,
        "history": "[]",
    } | contents.fields
    try:
        staged = json.dumps(_stage(ledger, job, parts))
        fields["banked"] = contents.seconds() if clock_runs else seconds
        flat = [str(each) for pair in fields.items() for each in pair]
        while (
            reply := ledger.run("admit", job, READABLE, staged, int(clock_runs), *flat)
        ) == b"wait":
            time.sleep(RETRY_SECONDS)
        if reply != b"ok":
            raise ClusterError("The server lost part of the job as it was stored. Submit it again.")
    except BaseException:
        _unstage(ledger, job, list(parts))
        raise
    return job


def _split_work(solve: LocalSolve) -> Iterator[Work]:
    breadth = pace(Workload(1, 0, 0, 0.0), bytes_of_node(solve.search.model.sites)).breadth
    for work in solve.open:
        if isinstance(work, Subtree):
            yield from work.split(max(_LEAST_PARTS, math.ceil(len(work.nodes) / breadth)))
        else:
            yield work


def _check_room(ledger: Ledger, problem: int, rest: int) -> None:
    if max(problem, rest) > encoding.LARGEST_BYTES:
        raise RequestError(
            f"The job takes {max(problem, rest) >> 20:,} MiB, and a cluster holds at most "
            f"{encoding.LARGEST_BYTES >> 20:,} MiB a job. {_CURE}"
        )
    with ledger.redis() as client:
        memory = client.info("memory")
    most = memory.get("maxmemory") or memory.get("total_system_memory")
    free = max(0, (most or 0) - memory["used_memory"])
    needed = int(_STORAGE_OVERHEAD * (problem + rest)) + _WORKING_BYTES
    if most and needed > free:
        limit = "maxmemory" if memory.get("maxmemory") else "machine's memory"
        raise ClusterError(
            f"The cluster's Redis is short of memory: the job needs {needed >> 20:,} MiB, and "
            f"{free >> 20:,} MiB are free. Raise its {limit}, or forget old jobs."
        )


def _stage(ledger: Ledger, job: str, parts: dict[str, Iterable[tuple]]) -> list[str]:
    """Upload the parts, due to expire in case this process dies. Return those not empty."""
    staged: dict[str, None] = {}
    with ledger.redis() as client:
        for part, commands in parts.items():
            for command, *arguments in commands:
                staged[part] = None
                together = client.pipeline()
                together.execute_command(command, key(job, part), *arguments)
                for each in staged:
                    together.expire(key(job, each), _STAGING_SECONDS)
                together.execute()
    return list(staged)


def _unstage(ledger: Ledger, job: str, parts: list[str]) -> None:
    with suppress(ClusterError), ledger.redis() as client:
        if not client.exists(key(job)):
            client.unlink(*(key(job, part) for part in parts))
