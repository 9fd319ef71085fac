"""A job's context of version 2: two zones and three sites, of which B exists and C is a rival's."""

from pathlib import Path

import rutloc
from rutloc.problem.context import Context
from rutloc.problem.restating import restated
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


def test_the_context_gives_the_result_of_a_coverage_job():
    context = Context.from_bytes((Path(__file__).with_name("2") / "labels.bin").read_bytes())
    report = Report(Status.OPTIMAL, Plan(30.0, (0,)), bound=30)
    result = rutloc.Result.of(report, context, restated(context.arrays, context.question))
    assert (result.added_sites, result.closed_sites) == (("A",), ("B",))
    assert (result.demand_won, result.competitor_demand, result.today.total_cost) == (30, 20, -20)
    assert result.site_names == {"A": "Abbey", "B": "Bridge"}


def test_the_context_of_version_3_takes_its_costs_from_the_instance():
    """A town under `nearest`. Only the rival's costs are in the context."""
    folder = Path(__file__).with_name("3")
    instance = Instance.from_bytes((folder / "labels_instance.bin").read_bytes())
    context = Context.from_bytes((folder / "labels.bin").read_bytes(), instance)
    assert context.stated(instance).costs.block().tolist() == [[1, 4, 9], [8, 5, 2]]
    result = rutloc.Result.of(Report(Status.OPTIMAL, Plan(-50.0, (0,)), -50), context, instance)
    assert (result.competitor_demand, result.today.total_cost) == (20, 80)


def test_the_zones_of_version_3_follow_the_first_line():
    """So that a status call need not read them. Two zones, which are also the sites."""
    data = (Path(__file__).with_name("3") / "context_with_places.bin").read_bytes()
    whole, brief = Context.from_bytes(data), Context.from_bytes(data.partition(b"\n")[0])
    assert (whole.places.zone_ids, whole.zone_groups) == (["a", "b"], ["west", "east"])
    assert whole.places.zone_points.tolist() == [[0, 0], [3, 4]]
    assert (brief.site_ids, brief.places) == (("a", "b"), None)
