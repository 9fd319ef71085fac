"""Simulated workers do all of a job's work, and wait where real ones would."""

from benchmarks.rig.district_work import DistrictWork
from benchmarks.rig.recording import Grafted, record
from benchmarks.rig.replay import RecordedTree, Replay
from benchmarks.rig.rig import Rig
from benchmarks.rig.trees import UNPRUNED, town
from rutloc_core.search.search import Search
from tests.cluster.test_districts import BY_WINDOWS, LAKE


def test_a_tree_and_a_solve_by_districts_are_replayed_to_their_ends(tmp_path):
    with Rig("embedded", tmp_path) as rig:
        recording = record(Search.prepare(town(0, 6), UNPRUNED), 100)
        tree = RecordedTree(rig, Grafted(recording, 20.0))
        tree.check(run := Replay(rig, tree, 4, 1e-5).run())
        assert run.tasks > 4 and run.efficiency < 1

        lake = DistrictWork(rig, LAKE, 99, BY_WINDOWS)
        run = Replay(rig, lake, 8, 1e-5).run()
    assert run.gap < 1e-9 and "Solving districts" in [row[0] for row in lake.rows()]
    assert lake.seconds_of(lake.ROOT, lake.COMBINING) < run.seconds
