"""The Newton steps of `bounds/logit`, with each zone's power γ filled in."""

from rutloc_core.bounds.logit import terms
from rutloc_core.bounds.logit.bound import CappedBound
from rutloc_core.models.fair import Fair
from rutloc_core.paper.heuristics import best_single_site, heuristic_1
from rutloc_core.problem.constraints import Constraints

_MOST_MOVES, _WIDEST = 30, 1e6


class FairBound(CappedBound):
    divisible = False

    def __init__(self, model: Fair, constraints: Constraints) -> None:
        """A zone's weight in a step depends on the plan, so the steps' unit is a rough plan's."""
        super().__init__(model, constraints)
        self._space.zones[terms.POWER] = 1.0
        self._space.zones[terms.POWER, : len(model.order)] = model.powers[model.order]
        moves = iter(range(_MOST_MOVES))
        start = best_single_site(model, constraints)
        plan = heuristic_1(model, constraints, start, lambda: next(moves, None) is None)
        least = model.scale.magnitude
        size = min(max(-model.value(plan), least), _WIDEST * least)
        self._space = self._space._replace(unit=size * float(model.powers.mean()) or 1.0)


BOUND = FairBound
