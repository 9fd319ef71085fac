"""Seed a solve with the paper's heuristics, in-process or as a large job's first items.

An item for the heuristics holds either the number of a start of Heuristic 2, or a JSON list of
guessed plans. The second kind is the job's first item, and it hands back the root.
"""

from collections.abc import Iterable, Sequence

from rutloc_core.models.protocol import Stop
from rutloc_core.paper.heuristics import best_single_site, heuristic_1, heuristic_2
from rutloc_core.search.search import Search
from rutloc_core.search.settings import HEURISTICS
from rutloc_core.tree.incumbent import Incumbent

SHARED_STARTS = 8
_STARTS_WITH_A_BOUND = 2
_SEEDING_SECONDS, _SEEDING_SHARE = 1.0, 0.5


def seeding_seconds(method: str, time_limit: float) -> float:
    """When seeding ends, once it has a plan: at half of a time limit, to leave time for a bound.

    The default method ends it sooner, since rounding in the tree then finds better plans.
    """
    seconds = time_limit * (1.0 if method in HEURISTICS else _SEEDING_SHARE)
    return min(seconds, _SEEDING_SECONDS) if method == "auto" else seconds


def shares_starts(method: str) -> bool:
    """Whether a large job's starts are items of their own. The paper's search depends on them."""
    return method == "submodular"


def starts_for(search: Search) -> int:
    """How many starts of Heuristic 2 precede the tree.

    A search that rounds its relaxations soon finds better plans than further starts would.
    """
    if search.settings.method == "intloc" or search.bound_finds_plans:  # the root finds plans
        return 0
    return _STARTS_WITH_A_BOUND if search.bound else SHARED_STARTS


def seed(
    search: Search,
    incumbent: Incumbent,
    stop: Stop,
    guesses: Iterable[Sequence[int]] = (),
    with_starts: bool = True,
) -> None:
    """Offer the incumbent what the method's heuristics find, also from the guessed plans."""
    model, constraints, method = search.model, search.constraints, search.settings.method
    if not search.climbs:
        for guess in guesses:
            incumbent.offer(search.plan_of({*guess, *constraints.required.nonzero()[0]}))
        return
    if method != "intloc":  # an early plan lets a time limit cut the longer starts short
        found = heuristic_1(model, constraints, best_single_site(model, constraints), stop)
        incumbent.offer(search.plan_of(found.nonzero()[0]))
    if method == "heuristic1":
        return
    for guess in guesses:
        start = constraints.required.copy()
        start[list(guess)] = True
        incumbent.offer(search.plan_of(heuristic_2(model, constraints, start, stop).nonzero()[0]))
    for plan in search.seed(range(starts_for(search) if with_starts else 0), stop):
        incumbent.offer(plan)
