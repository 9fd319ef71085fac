"""Seed a solve with the paper's heuristics."""

from collections.abc import Iterable, Sequence

from rutloc_core.models.protocol import Stop
from rutloc_core.paper.heuristics import best_single_site, heuristic_1, heuristic_2
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent


def starts_for(search: Search, shared: bool = False) -> int:
    """How many starts of Heuristic 2 precede the tree, if one process runs them or workers do.

    A search that rounds its relaxations soon finds better plans than further starts would.
    """
    if search.settings.method == "intloc" or search.bound_finds_plans:  # the root finds plans
        return 0
    return 2 if search.bound and not shared else 8


def seed(
    search: Search, incumbent: Incumbent, stop: Stop, guesses: Iterable[Sequence[int]] = ()
) -> None:
    """Offer the incumbent what the method's heuristics find, also from the guessed plans."""
    model, constraints, method = search.model, search.constraints, search.settings.method
    if method != "intloc":  # an early plan lets a time limit cut the longer starts short
        found = heuristic_1(model, constraints, best_single_site(model, constraints), stop)
        incumbent.offer(search.plan_of(found.nonzero()[0]))
    if method == "heuristic1":
        return
    for guess in guesses:
        start = constraints.required.copy()
        start[list(guess)] = True
        incumbent.offer(search.plan_of(heuristic_2(model, constraints, start, stop).nonzero()[0]))
    for plan in search.seed(range(starts_for(search)), stop):
        incumbent.offer(plan)
