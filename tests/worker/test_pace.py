"""The rule that shapes a task's slice."""

from hypothesis import given, strategies

from rutloc_worker.pace import Workload, pace

workers, ages = strategies.integers(1, 4096), strategies.floats(0, 1e7)


@given(workers, ages)
def test_pool_stops_growing(workers, age):
    """Past about one subtree a worker, or 64, a task hands back no more than it took."""
    assert pace(Workload(workers, 0, max(64, workers + 6), age), 1000).parts == 1


@given(workers, ages)
def test_idle_workers_are_fed_sooner(workers, age):
    """With none to spare, the slice is shorter and its rest is split."""
    hungry, fed = (
        pace(Workload(workers, 1, 0, age), 1000),
        pace(Workload(workers, 0, 10**6, age), 1000),
    )
    assert hungry.seconds < fed.seconds
    assert hungry.parts > 1
