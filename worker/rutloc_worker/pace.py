"""How long a task explores, and in what shape it hands back the rest.

`python -m benchmarks.cluster` measures the effect of these constants, on up to 1,024 workers.
"""

from dataclasses import dataclass

LONG_SECONDS = 10.0
"""The slice for work that cannot be split, and that is costly to hand on: see `Slice`."""
TRIAL_SECONDS = 3.0
"""The same for the first tree of a large problem. Its bound shows only once it is committed."""
_SHORTEST_SECONDS, _LONGEST_SECONDS, _DISTRICT_SECONDS = 0.02, 1.0, 0.25
_SHARE_OF_AGE, _LONG_TO_SHORT = 0.1, 1.5
_POOL_BYTES, _LARGE_POOL, _SPARE_SUBTREES, _SUBTREES_A_WORKER = 32 << 20, 64, 6, 4
_MOST_PARTS, _LEAST_BREADTH, _DISTRICT_BREADTH = 4, 32, 512
_SHORTEST_BEAT, _BEATS_A_SECOND = 0.2, 1000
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
    """Short slices in many parts while workers lack work; long ones once enough subtrees wait.

    No slice is long compared with the job's age, so waiting for the last one costs little. A full
    pool stops growing and each subtree has a greatest breadth, which bounds the server's memory.
    """
    shortest = max(_SHORTEST_SECONDS, (workload.workers - workload.idle) / _TASKS_A_SECOND)
    longest = max(min(_SHARE_OF_AGE * workload.age, _LONGEST_SECONDS), _LONG_TO_SHORT * shortest)
    # Many subtrees let the best bounds go first, but each costs a task, which a short job feels.
    enough = max(min(workload.age, _LARGE_POOL), workload.workers + _SPARE_SUBTREES)
    share = _POOL_BYTES // max(_LARGE_POOL, _SUBTREES_A_WORKER * workload.workers)
    if workload.waiting <= workload.idle:
        seconds, parts = shortest, _MOST_PARTS
    elif workload.waiting < workload.workers:
        seconds, parts = max(shortest, longest / 2), 2
    else:
        seconds, parts = longest, 2 if workload.waiting < enough else 1
    return Pace(seconds, parts, max(_LEAST_BREADTH, share // node_bytes))


def leases_another(workload: Workload, seconds: float, parts: int, large: bool) -> bool:
    """Whether a task that has worked that long, and left that many parts, leases another item.

    Small subtrees then share one message. A large job also stays with a worker that has it ready,
    as long as others are idle: each new worker would first have to fetch it. So does a job's only
    open item, since part of its progress may lie in this process.
    """
    if (large and workload.idle) or (parts == 1 and not workload.waiting):
        return True
    return parts == 0 and seconds < pace(workload, 1).seconds


def district_pace(workload: Workload, usual: Pace) -> Pace:
    """A district's tree is split only to feed workers: each part must build the district anew."""
    parts = 2 if workload.waiting < workload.workers else 1
    return Pace(max(usual.seconds, _DISTRICT_SECONDS), parts, max(usual.breadth, _DISTRICT_BREADTH))


def beat_seconds(workers: int) -> float:
    """A large cluster beats less often, so that beats stay a small part of the server's work."""
    return max(_SHORTEST_BEAT, workers / _BEATS_A_SECOND)


def bytes_of_node(sites: int) -> int:
    """About what a node takes, before compression: a state and a warm start for each site."""
    return 6 * sites + 40
