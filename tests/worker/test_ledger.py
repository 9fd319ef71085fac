"""The ledger's scripts against a real server, with the test itself as the worker."""

import math
import time
from dataclasses import replace

import pytest

from benchmarks.rig.trees import UNPRUNED, town
from rutloc_core.search.search import Search
from rutloc_core.solve.report import Limits
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.jobs.loop import Scheduler
from rutloc_worker.ledger import jobs, leases, proofs
from rutloc_worker.ledger.client import WORKERS, key
from rutloc_worker.ledger.errors import RequestError
from rutloc_worker.ledger.leases import Activity, Outcome

SMALL = town(1, 5)
PLAN = Search.prepare(SMALL, UNPRUNED).plan_of([0, 2])


def take(rig, job, seconds=60):
    return leases.take(rig.ledger, job, "tester", seconds)


def split(rig, job, *bounds, **others):
    outcome = Outcome(None, 0.1, [(bound, b"part") for bound in bounds], **others)
    assert leases.commit(rig.ledger, take(rig, job), outcome)


def update(rig, job):
    return Scheduler(rig.ledger).update(job)


def everything(rig):
    """The server's job keys, with their contents."""
    names = rig.server.command("KEYS", "rutloc:job:*")
    return {name: rig.server.command("DUMP", name) for name in names}


def test_bound_covers_open_leased_and_pruned_to_the_last_digit(rig):
    """The best bound is leased first, and still counts while it is out."""
    job, high = rig.submit(SMALL, UNPRUNED), -1234567.8901234567
    low = math.nextafter(high, -math.inf)
    split(rig, job, low, -math.inf, high, pruned_bound=-2e6)
    lease = take(rig, job)
    assert rig.state(job).bound == high
    leases.commit(rig.ledger, lease, Outcome(None, 0.1))
    assert rig.state(job).bound == low
    split(rig, job)
    assert rig.state(job).bound == -2e6


def test_repeated_and_late_commits_change_nothing(rig):
    """Not even with a better plan, and not once the same subtree is leased again."""
    job = rig.submit(SMALL, UNPRUNED)
    late = take(rig, job, seconds=0.01)
    time.sleep(0.03)
    update(rig, job)
    current, outcome = take(rig, job), Outcome(None, 0.1, [(0.0, b"part")], counts={"nodes": 5})
    before = everything(rig)
    assert not leases.commit(rig.ledger, late, replace(outcome, best=PLAN))
    assert leases.renew(rig.ledger, late, PLAN) is None
    assert everything(rig) == before
    assert leases.commit(rig.ledger, current, outcome)
    before = everything(rig)
    assert not leases.commit(rig.ledger, current, outcome)
    assert everything(rig) == before


def test_lease_from_before_a_restart_is_not_taken_for_a_new_one(rig):
    """The restart forgets a lease, and the same item goes to the same worker again."""
    job = rig.submit(SMALL, UNPRUNED)
    kept = rig.server.written()
    forgotten = take(rig, job)
    rig.server.kill(keep=kept)
    rig.server.start()
    current = take(rig, job)
    assert current.data == forgotten.data
    assert not leases.commit(rig.ledger, forgotten, Outcome(PLAN, 0.1))
    assert (rig.state(job).pending, rig.state(job).plan) == (1, None)


def test_commit_torn_by_a_power_cut_is_undone_whole(rig):
    """The file ends in the middle of a commit's writes."""
    job = rig.submit(SMALL, UNPRUNED)
    lease, before = take(rig, job), rig.server.written()
    leases.commit(rig.ledger, lease, Outcome(PLAN, 0.1, [(0.0, b"a"), (1.0, b"b")]))
    rig.server.kill(keep=(before + rig.server.written()) // 2)
    rig.server.start()
    state = rig.state(job)
    assert (state.pending, state.leased, state.plan, state.damaged) == (1, 1, None, False)


@pytest.mark.parametrize("part", ["open", "items", "leased", "leases", "expiry"])
def test_evicted_key_is_never_taken_for_a_proof(rig, part):
    """Whichever key vanishes, the job fails and claims no bound."""
    job = rig.submit(SMALL, UNPRUNED)
    split(rig, job, PLAN.value + 1, PLAN.value + 2)
    lease = take(rig, job)
    leases.renew(rig.ledger, lease, PLAN)
    rig.server.command("DEL", key(job, part))
    report = update(rig, job)
    assert (report.status, report.bound, report.plan) == ("failed", math.inf, PLAN)
    with pytest.raises(RequestError, match="lost part"):
        jobs.resume(rig.ledger, job, math.inf, math.inf)


@pytest.mark.parametrize(
    ("plan", "pruned", "status"),
    [
        (PLAN, PLAN.value, "optimal"),
        (PLAN, PLAN.value + 100, "within_gap"),
        (None, PLAN.value, "failed"),
        (None, -math.inf, "infeasible"),
        (Plan(PLAN.value + 100, PLAN.sites), PLAN.value + 100, "failed"),
        (Plan(0.0, (99,)), 0.0, "failed"),
    ],
)
def test_conclusion_rests_on_the_plan_evaluated_again(one_rig, plan, pruned, status):
    """A plan that lies about its cost, or is of another problem, proves nothing."""
    job = one_rig.submit(SMALL, UNPRUNED)
    leases.commit(one_rig.ledger, take(one_rig, job), Outcome(plan, 0.1, pruned_bound=pruned))
    assert update(one_rig, job).status == status


def test_leases_share_out_the_node_limit(rig):
    """Those that are out together never hold more nodes than are left."""
    for name in "abc":
        rig.ledger.register(name, 60, WORKERS)
    job = rig.submit(SMALL, UNPRUNED, Limits(nodes=10))
    split(rig, job, *range(20), counts={"nodes": 3})
    assert sum(lease.nodes for lease in iter(lambda: take(rig, job), None)) == 7


def test_a_round_node_limit_stays_an_integer(rig):
    """Redis 7.2.4 writes a script's 100000000 as 1e+8."""
    job = rig.submit(SMALL, UNPRUNED, Limits(nodes=10**8))
    rig.server.command("HSET", key(job), "banked", 60, "new_nodes", 10**8)
    split(rig, job, 1.0)
    assert take(rig, job).nodes == 10**8 and rig.state(job).leased == 1


def test_a_large_fork_is_leased_last_first_and_counted_as_it_is_done(one_rig):
    """More parts than Lua can unpack at once. The phase is that of what workers hold."""
    rig, job = one_rig, one_rig.submit(SMALL, UNPRUNED)
    parts = [(1.0, b"%d" % k + bytes(3000)) for k in range(5001)]
    fork = Outcome(None, 0.1, parts, tally=True, phase="sharing", total=40)
    leases.commit(rig.ledger, take(rig, job), fork)
    first, second = take(rig, job), take(rig, job)
    assert (first.data, second.data) == (parts[-1][1], parts[-2][1])
    assert rig.state(job).phase == "sharing, 0 of 40"
    for _ in range(2):
        leases.renew(rig.ledger, first, None, Activity(phase="annealing"))
    assert rig.state(job).phase == "annealing"
    leases.renew(rig.ledger, second, None, Activity(phase="sharing"))
    assert rig.state(job).phase == "sharing, 0 of 40"
    leases.commit(rig.ledger, second, Outcome(None, 0.1, [parts[1]], done=2.5))
    leases.release(rig.ledger, job, "tester")
    assert rig.state(job).phase == "sharing, 2 of 40"


def test_a_beat_carries_a_plan_only_to_the_side_that_lacks_it(one_rig):
    job = one_rig.submit(SMALL, UNPRUNED)
    lease = take(one_rig, job)
    assert leases.renew(one_rig.ledger, lease, PLAN).incumbent == b""
    assert leases.renew(one_rig.ledger, lease, None).incumbent == b"[0, 2]"


def test_halt_does_not_wait_for_a_silent_worker(one_rig):
    """At the time limit its subtree is open again, long before its lease would expire."""
    job = one_rig.submit(SMALL, UNPRUNED, Limits(seconds=0.3))
    assert take(one_rig, job)
    while (report := update(one_rig, job)).status == "running":
        time.sleep(0.05)
    assert (report.status, one_rig.state(job).pending) == ("time_limit", 1)
    assert report.seconds < 30


def test_proof_is_kept_in_the_order_of_commits(rig):
    """A refused commit adds no segment."""
    job = rig.submit(SMALL, UNPRUNED)
    split(rig, job, 1.0, 2.0, proof=b"root")
    first, second = take(rig, job), take(rig, job)
    for lease, segment in [(second, b"second"), (second, b"again"), (first, b"first")]:
        leases.commit(rig.ledger, lease, Outcome(None, 0.1, proof=segment))
    assert list(proofs.fetch_proof(rig.ledger, job)) == [b"root", b"second", b"first"]


def test_finished_job_frees_its_subtrees_and_a_forgotten_one_all(rig):
    """A running job cannot be forgotten."""
    job = rig.submit(SMALL, UNPRUNED)
    split(rig, job, 1.0)
    with pytest.raises(RequestError, match="has not ended"):
        jobs.forget(rig.ledger, job)
    leases.commit(rig.ledger, take(rig, job), Outcome(PLAN, 0.1))
    update(rig, job)
    assert set(everything(rig)) == {key(job, part).encode() for part in ("", "problem", "labels")}
    jobs.forget(rig.ledger, job)
    assert rig.server.command("KEYS", "rutloc:*") == []
