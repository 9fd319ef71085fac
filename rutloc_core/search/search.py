"""A problem made ready for the tree search."""

from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Any, Self

from rutloc_core.arrays import Mask
from rutloc_core.bounds.protocol import Bound
from rutloc_core.capabilities import MODELS
from rutloc_core.heuristics.climbing import Climbing
from rutloc_core.heuristics.covering.companion import Companion
from rutloc_core.heuristics.protocol import PlanFinder
from rutloc_core.models.conditioning import conditioned_model
from rutloc_core.models.protocol import (
    SetFunction,
    Stop,
    feasible_value,
    is_capacitated,
    never,
)
from rutloc_core.paper.heuristics import is_weak_maximum, multi_start
from rutloc_core.paper.propositions import PaperRules
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.bound_choice import bound_class, bound_name, sparse_bound
from rutloc_core.search.settings import AIDS, PAPER_RULES, RULES, Settings
from rutloc_core.tree.incumbent import Plan

_MAXIMA_KEPT = 8


class Search:
    """A model, its constraints, and the rules and bound that prune its tree.

    It holds scratch space, so one thread uses it at a time.
    """

    def __init__(
        self,
        model: SetFunction,
        constraints: Constraints,
        settings: Settings,
        bound: Bound | None = None,
        instance: Instance | None = None,
        make_bound: Callable[..., Bound] | None = None,
    ) -> None:
        self.model, self.constraints, self.settings = model, constraints, settings
        self.bound, self.instance, self.make_bound = bound, instance, make_bound
        """The instance is the model's, if districts may be cut from it."""
        self.memo: dict[Any, Any] = {}
        """What a round of districts has built in this process. Only speed depends on it."""
        self.enabled = frozenset({*RULES, *AIDS} - set(settings.without))
        if instance is None:
            self.enabled -= {"districts"}
        if settings.method == "intloc":  # as in the paper, it makes no use of submodularity
            self.enabled &= {"relaxation_48", "constraints"}
        if is_capacitated(model):  # there each increment takes an iteration, which no proof holds
            usable = model.submodular and not (bound or settings.proof)
            self.enabled -= set(() if usable else PAPER_RULES)
        self.climbs = bound is None or bound.climbs
        if not self.climbs:
            self.enabled -= set(PAPER_RULES)
        self.bound_finds_plans = bool(bound and bound.finds_plans)
        self.maxima: list[tuple[Plan, Mask]] = []
        self.rules = PaperRules(model, constraints, self.enabled, self.maxima)
        self.rules.idle |= not self.climbs
        self.finder: PlanFinder = Climbing(model, constraints)
        self.companion: Companion | None = None

    @classmethod
    def prepare(cls, instance: Instance, settings: Settings) -> Self:
        """Build the instance's model, and the bound that the method calls for."""
        model, constraints = conditioned_model(instance, settings.proof), instance.constraints
        own, bound, make_bound = MODELS[instance.model], None, None
        if settings.method == "intloc":
            bound = import_module("rutloc_core.bounds.intloc").Intloc(model, constraints)
        elif settings.method == "auto" and own.bound and "capped_bound" not in settings.without:
            name = sparse_bound(instance.capacitated)
            name = name if instance.sparse else bound_name(instance.model, model, constraints)
            make_bound = bound_class(name)
            bound = make_bound(model, constraints)
        # The values of districts would be swamped by any constant.
        divisible = bound and bound.divisible and own.districts and not model.scale.constant
        whole = instance.without_idle_zones() if divisible and instance.demand.any() else None
        search = cls(model, constraints, settings, bound, whole, make_bound)
        if search.bound_finds_plans and "annealing" in search.enabled and not instance.capacitated:
            search.companion = Companion(instance, settings.seed)
        if instance.sparse and instance.capacitated:
            windows = import_module("rutloc_core.heuristics.sparse.windows")
            search.finder = windows.Windows(model, constraints)
        return search

    def plan_of(self, sites: Iterable[int]) -> Plan | None:
        """Evaluate a set of sites afresh. Return None if it is infeasible."""
        mask = Plan(0.0, tuple(sites)).mask(self.model.sites)
        value = feasible_value(self.model, self.constraints, mask)
        return Plan.of(value, mask) if value > -float("inf") else None

    def recheck(self, plan: Plan) -> Plan:
        """Evaluate another process's plan, and refuse it if it claims to be better than it is."""
        found = self.plan_of(plan.sites)
        if found is None or plan.value > found.value + self.model.scale.tolerance(found.value):
            raise UnreadableError("the stored plan does not have its stored cost")
        return found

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
        if not self.rules.idle and is_weak_maximum(self.model, mask):
            self.maxima.append((plan, mask))
            self.maxima.sort(key=lambda known: -known[0].value)
            del self.maxima[_MAXIMA_KEPT:]
