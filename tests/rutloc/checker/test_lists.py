"""Proofs without a full table of costs, and the checker's lists against its tables."""

import json
import math
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import rutloc
from rutloc.checker.capture import Capture
from rutloc.checker.lists import ListedCapture, ListedTravel
from rutloc.checker.reading import failing_closed
from rutloc.checker.travel import Travel
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from tests.acceptance.test_sparse_questions import KINDS
from tests.instances import seeds
from tests.questions import best_plans, plans, question, total_cost

a_few = settings(max_examples=settings().max_examples // 8)


@contextmanager
def without_tables(seed):
    """The seed says whether the solver and the checker make a table of what is left."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rutloc.readers.data.limits.MOST_DENSE", 0)
        patch.setattr("rutloc.problem.holding._is_modest", lambda _: seed % 4 == 0)
        patch.setattr("rutloc.checker.models._MOST_CELLS", 99 * (seed % 5 == 0))
        patch.setattr("rutloc.checker.shrinking._RUN_PAIRS", 5 if seed % 2 else 999)
        patch.setattr("rutloc_core.problem.costs._CHUNK_PAIRS", 9 if seed % 3 else 999)
        yield


def drawn(seed, kind, form):
    """A question on a table, and the changes that state it without one.

    Some costs are a stored 0, some equal the cut-off, and some zones reach nothing.
    """
    problem, random = question(seed, *kind), np.random.default_rng(seed)
    table, longest = problem.costs, [None, 3, 4][random.integers(3)]
    if form == "pairs":
        listed = np.isfinite(table)
        changes = {"costs": sparse.coo_array((table[listed], listed.nonzero()), listed.shape)}
    else:
        zones, sites = (random.integers(0, 5, (count, 2)) * 1.0 for count in table.shape)
        zones[0] = sites[0]
        table = np.hypot(*(zones[:, None] - sites).transpose(2, 0, 1))
        changes = {
            "costs": None,
            "zones": {"x": zones[:, 0], "y": zones[:, 1], "demand": problem.zones},
            "sites": problem.sites | {"x": sites[:, 0], "y": sites[:, 1]},
        }
    table = np.where(table <= (longest or math.inf), table, np.inf)
    return problem.replace(costs=table), changes | {"max_cost": longest}


@pytest.mark.parametrize("form", ["pairs", "points"])
@pytest.mark.parametrize("kind", KINDS, ids=str)
@a_few
@given(seed=seeds)
def test_the_optimum_is_proved_and_no_other_plan(kind, form, seed, tmp_path_factory):
    tabled, changes = drawn(seed, kind, form)
    (optimal, best), path = best_plans(tabled), tmp_path_factory.mktemp("proofs") / "proof"
    worse = [p for p in plans(tabled) if p not in optimal and total_cost(tabled, p) < math.inf]
    with without_tables(seed):
        problem = tabled.replace(**changes)
        assert problem.arrays.sparse
        rutloc.solve(problem, workers=0, proof=path)
        found = rutloc.verify(problem, path)
        assert found.claim == ("optimal" if optimal else "infeasible"), found.message
        if not optimal:
            return
        assert found.open_sites in optimal
        assert found.lower_bound == pytest.approx(best, rel=1e-8, abs=1e-8)
        first, header, steps = path.read_bytes().split(b"\n", 2)
        for plan in [(), *worse[:: 1 + len(worse) // 2]]:
            cost = float(total_cost(tabled, plan)) if plan else None
            claim = {"open_sites": plan, "total_cost": cost, "lower_bound": cost}
            claim["claim"] = "optimal" if plan else "infeasible"
            forged = json.dumps(json.loads(header) | claim).encode()
            path.write_bytes(b"\n".join([first, forged, steps]))
            close = plan and not problem.target and cost < best + 1e-8 * (1 + abs(best))
            assert close or not rutloc.verify(problem, path).valid


@pytest.mark.parametrize("options", [{"count": 12}, {"fixed_cost": 2}], ids=str)
def test_near_sites_are_listed_as_the_steps_need_them(options, tmp_path):
    """The checker has room for a fifth of the pairs, and then for too few."""
    x, y = np.random.default_rng(1).random((2, 300))

    def town(x):
        return rutloc.Problem(zones={"x": x, "y": y, "demand": 1 + y}, model="nearest", **options)

    best, path = rutloc.solve(town(x), workers=0).total_cost, tmp_path / "proof"
    with without_tables(1), pytest.MonkeyPatch.context() as patch:
        patch.setattr("rutloc_core.problem.costs._CHUNK_PAIRS", 5000)
        problem = town(x)
        rutloc.solve(problem, workers=0, proof=path)
        assert rutloc.verify(town(x + 1e-6 * y), path).message.endswith("in: travel costs")
        patch.setattr("rutloc_core.problem.distances.MOST_PAIRS", 300 * 60)
        assert rutloc.verify(problem, path).lower_bound == pytest.approx(best, rel=1e-8)
        patch.setattr("rutloc_core.problem.distances.MOST_PAIRS", 600)
        assert "room for" in rutloc.verify(problem, path).message


@pytest.mark.parametrize("model", ["nearest", "logit", "capture"])
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds)
def test_lists_give_what_the_table_gives(model, seed):
    """For any multipliers and any node, whatever the lists have grown to."""
    random = np.random.default_rng(seed)
    points = (random.integers(0, 9, (count, 2)) * 1.0 for count in (9, 7))
    limit, outside = random.choice([3, 5, np.inf]), random.choice([2.0, 6, np.inf], 9)
    costs = Distances(*points, floored=bool(seed % 2), limit=limit)
    instance = Instance.of(
        model,
        np.append(random.integers(0, 3, 8), 1),
        costs if seed % 3 else costs.pairs(),
        random.integers(0, 4, 7),
        alpha=random.choice([0.1, 1, 300]),
        outside_costs=outside,
        attractiveness=random.integers(0, 3, 7),
    )
    kinds = (Capture, ListedCapture) if model == "capture" else (Travel, ListedTravel)

    def same(name, *arguments):
        for one, other in zip(*(getattr(m, name)(*arguments) for m in (table, lists)), strict=True):
            assert other == pytest.approx(one, rel=1e-9, abs=1e-9), name

    with failing_closed():
        table, lists = (kind(instance) for kind in kinds)
        assert lists.whole <= table.whole and lists.worst() <= table.worst() + 1e-9
        for _ in range(3):
            state, size = random.integers(0, 3, 7), random.choice([0.1, 3, 50])
            opened, free, most = state == 0, np.flatnonzero(state == 1), state < 2
            numbers = size * random.normal(-0.5, 1, len(table.weights))
            same("levels", opened)
            same("capped_t", opened, free, numbers)
            if model == "nearest":
                above = [m.above(numbers).block() for m in (table, lists)]
                assert (above[0] == above[1]).all()
            else:
                same("capped_y", opened, free, numbers)
            if table.value(most)[0] > -math.inf:
                same("losses", most)
                same("gains", most, np.flatnonzero(~most))
