"""What a task does with the item that it has leased."""

import time

from rutloc_core.districts.items import (
    Aggregation,
    DistrictTree,
    TreeTrial,
    Window,
    phase_of,
    stage_of,
    work_from_bytes,
)
from rutloc_core.districts.policy import first_work
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.solve.advance import advance
from rutloc_core.solve.seeding import seed, seeding_seconds, shares_starts
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.subtree import Subtree
from rutloc_worker.ledger.encoding import guesses_from_json, scale_to_json, sites_from_json
from rutloc_worker.ledger.jobs import RULE
from rutloc_worker.ledger.leases import Outcome
from rutloc_worker.pace import LONG_SECONDS, TRIAL_SECONDS, bytes_of_node, district_pace, pace
from rutloc_worker.task.heartbeat import Heartbeat
from rutloc_worker.task.search_cache import Prepared


def work(prepared: Prepared, beat: Heartbeat) -> Outcome:
    began = time.perf_counter()
    lease, search = beat.lease, prepared.search
    if lease.is_start:
        return _run_heuristics(search, beat)
    item = work_from_bytes(lease.data, search.model.sites)
    beat.phase = phase_of(item)
    # A district's work prunes nothing by the incumbent, so it need not evaluate the whole map.
    if local := isinstance(item, Window | DistrictTree):
        if lease.incumbent:
            sites = sites_from_json(lease.incumbent, search.model.sites)
            beat.incumbent.offer(Plan(lease.value, sites))
    else:
        prepared.remember(lease.maxima)
        beat.incumbent.offer(prepared.evaluate(lease.incumbent))
    beat.sites = search.model.sites
    node_bytes = bytes_of_node(search.model.sites)
    if isinstance(item, Subtree):
        node_bytes = max(node_bytes, len(lease.data) // len(item.nodes))
    shape = pace(lease.workload, node_bytes)
    if isinstance(item, DistrictTree):
        shape = district_pace(lease.workload, shape)
    allowance = Slice(
        shape.seconds,
        lease.nodes,
        beat.stop.is_set,
        shape.parts,
        shape.breadth,
        TRIAL_SECONDS if isinstance(item, TreeTrial) else LONG_SECONDS,
        time_left=lease.time_limit - beat.age,
        workers=lease.workload.workers,
    )
    found = advance(search, item, beat.incumbent, allowance, lease.findings)
    rest = found.unexplored
    if found.best and beat.received and not local:
        search.recheck(found.best)
    rules = {RULE + rule: count for rule, count in found.counts.pruned_by.items()}
    phase, total = stage_of(rest[0]) if rest else (beat.phase, 0)
    return Outcome(
        best=found.best,
        seconds=time.perf_counter() - began,
        unexplored=[(part.bound, part.to_bytes()) for part in rest],
        pruned_bound=found.pruned_bound,
        counts={"tasks": 1, "nodes": found.counts.nodes, **rules},
        proof=found.proof,
        finding=found.result,
        phase=beat.phase if local else phase,
        done=found.districts_done if local else None,
        total=total,
        tally=bool(rest) and isinstance(rest[0], Aggregation),
    )


def _run_heuristics(search: Search, beat: Heartbeat) -> Outcome:
    """Seed just as an in-process solve does, so that the root is reached no later."""
    lease, method, incumbent = beat.lease, search.settings.method, Incumbent()
    began, enough = time.perf_counter(), seeding_seconds(method, lease.time_limit)

    def stop() -> bool:
        has_plan = beat.job_has_plan or incumbent.plan is not None
        return beat.stop.is_set() or (has_plan and beat.age > enough)

    root = []
    if lease.data.isdigit():
        incumbent.offer(next(search.seed([int(lease.data)], stop), None))
    else:
        guesses = guesses_from_json(lease.data, search.model.sites)
        seed(search, incumbent, stop, guesses, with_starts=not shares_starts(method))
        root.append(first_work(search))
    return Outcome(
        best=incumbent.plan,
        seconds=time.perf_counter() - began,
        unexplored=[(part.bound, part.to_bytes()) for part in root],
        scale=scale_to_json(search.model.scale),
    )
