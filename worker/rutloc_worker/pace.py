"""How long a task explores, and in what shape it hands back the rest."""

from dataclasses import dataclass

LONG_SECONDS = 10.0
"""The slice for work that cannot be split, and that is costly to hand on: see `Slice`."""
_POOL_BYTES = 32 << 20
_LARGE_POOL = 64
_TASKS_A_SECOND = 300
"""The most that full slices should ask of the server. Subtrees that close early ask for more."""


@dataclass(frozen=True)
class Workload:
    """The cluster and one job, as a subtree is leased."""

    workers: int
    idle: int
    waiting: int
    """The job's open subtrees, without this one."""
    age: float
    """The seconds on the job's clock."""


@dataclass(frozen=True)
class Pace:
    seconds: float
    parts: int
    breadth: int


def pace(workload: Workload, node_bytes: int) -> Pace:
    """Short slices in many parts while workers want for work; long ones once the pool is ample.

    No slice is long beside the job's age, so that waiting for the last one costs little. An ample
    pool stops growing and each subtree has a greatest breadth, which bounds the server's memory.
    """
    shortest = max(0.02, (workload.workers - workload.idle) / _TASKS_A_SECOND)
    longest = max(min(workload.age / 10, 1.0), 1.5 * shortest)
    # Many subtrees let the best bounds go first, but each costs a task, which a short job feels.
    ample = max(min(workload.age, _LARGE_POOL), workload.workers + 6)
    share = _POOL_BYTES // max(_LARGE_POOL, 4 * workload.workers)
    if workload.waiting <= workload.idle:
        seconds, parts = shortest, 4
    elif workload.waiting < workload.workers:
        seconds, parts = max(shortest, longest / 2), 2
    else:
        seconds, parts = longest, 2 if workload.waiting < ample else 1
    return Pace(seconds, parts, max(32, share // node_bytes))


def goes_on(workload: Workload, seconds: float, parts: int, large: bool) -> bool:
    """Whether a task that has worked that long, and left that many parts, leases another item.

    Small subtrees then share one message. A large job also stays with a worker that has it ready,
    as long as others are idle: each new worker would first have to fetch it.
    """
    if large and workload.idle:
        return True
    return parts == 0 and seconds < pace(workload, 1).seconds


def district_pace(workload: Workload, usual: Pace) -> Pace:
    """A district's tree is split only to feed workers: each part must build the district anew."""
    parts = 2 if workload.waiting < workload.workers else 1
    return Pace(max(usual.seconds, 0.25), parts, max(usual.breadth, 512))


def beat_seconds(workers: int) -> float:
    """A large cluster beats less often, so that beats stay a small part of the server's work."""
    return max(0.2, workers / 1000)


def bytes_of_node(sites: int) -> int:
    """About what a node takes, before compression: a state and a warm start for each site."""
    return 6 * sites + 40
