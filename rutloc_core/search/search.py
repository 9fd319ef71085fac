"""A problem made ready for the tree search."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Self

from rutloc_core.arrays import Mask
from rutloc_core.bounds.protocol import Bound
from rutloc_core.models import module_of
from rutloc_core.models.protocol import Objective, Stop, never
from rutloc_core.paper.heuristics import feasible_value, is_weak_maximum, multi_start
from rutloc_core.paper.propositions import PaperRules
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance
from rutloc_core.search.rounding import Rounding
from rutloc_core.search.settings import RULES, Settings
from rutloc_core.tree.incumbent import Plan

_MAXIMA_KEPT = 8


class Search:
    """A model, its constraints, and the rules and bound that prune its tree.

    It holds scratch space, so one thread uses it at a time.
    """

    def __init__(
        self,
        model: Objective,
        constraints: Constraints,
        settings: Settings,
        bound: Bound | None = None,
    ) -> None:
        self.model, self.constraints, self.settings = model, constraints, settings
        self.bound = bound
        self.enabled = frozenset({*RULES, "regions", "rounding"} - set(settings.without))
        if settings.method == "intloc":  # as in the paper, it makes no use of submodularity
            self.enabled &= {"relaxation_48", "constraints"}
        self.bound_finds_plans: bool = getattr(bound, "finds_plans", False)
        """Whether `Relaxation.plan` takes the place of rounding and of most of the seeding."""
        self.maxima: list[tuple[Plan, Mask]] = []
        self.rules = PaperRules(model, constraints, self.enabled, self.maxima)
        self.rounding = Rounding(model, constraints)

    @classmethod
    def prepare(cls, instance: Instance, settings: Settings) -> Self:
        """Build the instance's model, and the bound that the method calls for."""
        module = module_of(instance.model)
        model = module.build(instance.without_idle_zones())
        bound = None
        if settings.method == "intloc":
            bound = import_module("rutloc_core.paper.intloc").bound(model, instance.constraints)
        elif settings.method == "auto" and "capped_bound" not in settings.without:
            bound = module.bound(model, instance.constraints)
        return cls(model, instance.constraints, settings, bound)

    def plan_of(self, sites: Iterable[int]) -> Plan | None:
        """Price a set of sites afresh. Return None if it is infeasible."""
        mask = Plan(0.0, tuple(sites)).mask(self.model.sites)
        value = feasible_value(self.model, self.constraints, mask)
        return Plan.of(value, mask) if value > -float("inf") else None

    def seed(self, starts: Iterable[int], stop: Stop = never) -> Iterator[Plan]:
        """Yield the plans of Heuristic 2 from the numbered starts, and remember them."""
        for plan in multi_start(self.model, self.constraints, starts, self.settings.seed, stop):
            self.remember(plan.sites)
            yield plan

    def remember(self, sites: Iterable[int]) -> None:
        """Let Propositions 8 and 9 use these sites, if they are a feasible weak local maximum."""
        plan = self.plan_of(sites)
        if plan is None or any(plan.sites == known.sites for known, _ in self.maxima):
            return
        mask = plan.mask(self.model.sites)
        if is_weak_maximum(self.model, mask):
            self.maxima.append((plan, mask))
            self.maxima.sort(key=lambda known: -known[0].value)
            del self.maxima[_MAXIMA_KEPT:]


def load_kernels(model: str, method: str = "auto") -> None:
    """Compile, or load from the cache, the kernels that every such search calls."""
    import_module("rutloc_core.search.explore")
    module_of(model)
    if method == "intloc":
        import_module("rutloc_core.paper.intloc")
