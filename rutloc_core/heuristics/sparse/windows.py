"""Plans under bounds on loads, for a large map: round a relaxed plan, and anneal it by windows.

A window is a group of neighbouring sites, with the trips that end at them. That is a small problem
with a full table. No other trip changes, so what the windows gain adds up and stays feasible.
"""

import math
from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.heuristics.protocol import Budget, Hint
from rutloc_core.heuristics.rounding import rounded
from rutloc_core.heuristics.sparse.likeness import Likeness
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.protocol import Stop, feasible_value
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance
from rutloc_core.tree.incumbent import Plan
from rutloc_core.tree.node import FREE, OPEN

_CANDIDATES, _WINDOW_SITES, _WINDOW_ZONES = 4, 16, 2000
"""Candidates for each open site. The open sites of a usual window, and the zones of the largest."""
_TRIALS, _MOST_TRIALS = 40, 2500
"""For each open site of a window, and for all windows in a call."""
_SINGLE, _NEIGHBOURS = 0.1, 3.0
"""The share of moves that only add or drop. A swap goes about this far down the most alike."""
_TEMPERATURE, _WARM_SHARE = 0.004, 2 / 3
"""At first, in what a usual open site and its trips cost. It is 0 after this share of trials."""
_SETTLED = 0.1
"""Annealing waits until the bound moves by less than this share of the gap between calls."""
_LEAST_REPAIRS, _LEAST_X, _JITTER = 20, 0.05, 1e-7


class Windows:
    def __init__(self, model: Capacitated, constraints: Constraints) -> None:
        self._model, self._constraints = model, constraints
        self._random, self._budget = np.random.default_rng(), Budget()
        self._bound, self._failures = math.inf, 0

    def improve(self, hint: Hint, stop: Stop) -> Plan | None:
        """After each failure in a row, it waits twice as long."""
        if not self._budget.earn(1) or not self._model.instance.demand.any():
            return None
        model, x = self._model, np.where(hint.state >= FREE, hint.x, hint.state == OPEN)
        self._random = np.random.default_rng([self._failures, *np.array([hint.bound]).view("u4")])
        plan = hint.best.mask(model.sites) if hint.best else self._constraints.required
        likeliest = np.argsort(-x, kind="stable")[: int(_CANDIDATES * (x.sum() + 2))]
        sites = np.union1d(likeliest[~self._constraints.forbidden[likeliest]], plan.nonzero()[0])
        likeness = Likeness(model.instance.costs.part(sites=sites).pairs())
        gathered = np.zeros(model.sites)
        gathered[sites] = likeness.gathered((x[sites] * x.sum() / (x[sites].sum() or 1)).clip(0, 1))
        value, trial = self._rounded(hint, gathered, stop)
        value, plan = (value, trial) if value > hint.floor else (hint.floor, plan)
        settled = abs(self._bound - hint.bound) <= _SETTLED * (hint.bound - value)
        if settled and value > -math.inf and not stop():
            trial = self._annealed(plan, sites, likeness, stop)
            if (found := feasible_value(model, self._constraints, trial)) > value:
                value, plan = found, trial
        self._bound, better = hint.bound, value > model.scale.target(hint.floor, 0)
        self._failures = 0 if better else self._failures + settled
        self._budget.spend(2 ** max(self._failures - 2, 0))
        return Plan.of(value, plan) if value > hint.floor else None

    def _rounded(self, hint: Hint, x: Floats, stop: Stop) -> tuple[float, Mask]:
        """Add a site near the zones that lack places, or drop one that lacks users."""
        allocator, x = self._model.allocator, x * (1 - 1e-6) + 1e-6 * hint.x
        free, routes = hint.state >= FREE, allocator.routes
        for repairs in range(len(x) + 1):
            plan = rounded(self._constraints, hint.state, x)
            if not (short := allocator.shortfall(plan)):
                break
            lacking = routes.of_zones(np.resize(short.zones, routes.width) * allocator.zones[0])
            liking = hint.x + _LEAST_X
            reach = np.minimum(routes.by_site(lacking), allocator.most)[:-1] * liking
            merits = free * (reach * ~plan if short.places else short.sites / liking)
            if not merits.any() or (repairs > _LEAST_REPAIRS and stop()):
                return -math.inf, plan
            x[merits.argmax()], free[merits.argmax()] = bool(short.places), False
        allowed = self._constraints.allows(plan)
        return self._model.priced(plan, hint.floor)[0] if allowed else -math.inf, plan

    def _annealed(self, plan: Mask, sites: Indices, likeness: Likeness, stop: Stop) -> Mask:
        model, opened = self._model, np.flatnonzero(plan)
        model.guess[plan] = model.priced(plan)[1]
        found = model.allocator.allocate(plan, model.guess)
        assert found is not None
        count = min(len(opened) // _WINDOW_SITES + 1, len(sites))
        groups = likeness.groups(np.argsort(self._random.random(len(sites)) - plan[sites])[:count])
        flows = found.shares * found.routes.of_zones(model.allocator.zones[0])
        places, zones, flows = found.routes.listed(flows)
        outside, group_of = places == len(opened), np.full(model.sites + 1, -1)
        group_of[sites] = groups
        ends = np.append(opened, -1)[places]
        ends[outside] = np.append(sites, -1)[likeness.favourites[zones[outside]]]
        usual = (model.scale.size(model.value(plan)) + model.scale.magnitude) / max(len(opened), 1)
        plan, trials, owners = plan.copy(), 0, group_of[ends]
        for group in self._random.permutation(np.unique(groups[groups >= 0])):
            if trials > _MOST_TRIALS or stop():
                break
            members, own = np.flatnonzero(groups == group), owners == group
            if not own.any():
                continue
            window = self._window(sites[members], zones[own], flows[own], outside[own])
            window.guess[:] = model.guess[sites[members]]
            alike = [likeness.alike(j) for j in members.tolist()]
            alike = [members.searchsorted(each[groups[each] == group]) for each in alike]
            trials += self._anneal(window, plan, sites[members], alike, _TEMPERATURE * usual, stop)
        return plan

    def _window(self, sites: Indices, zones: Indices, flows: Floats, outside: Mask) -> Capacitated:
        """The problem of these trips. Small ones are sampled, and every site is within reach."""
        given, (least, most) = self._model.instance, self._model.instance.load_bounds
        stays, (zones, at) = zones[outside], np.unique(zones, return_inverse=True)
        demand = np.bincount(at, flows)
        if len(zones) > _WINDOW_ZONES:
            unit = demand.sum() / _WINDOW_ZONES
            drawn = np.diff(np.floor((demand * (demand < unit)).cumsum() / unit), prepend=0)
            demand = np.where(demand < unit, unit * drawn, demand)
            zones, demand = zones[demand > 0], demand[demand > 0] * flows.sum() / demand.sum()
        costs = given.costs.block(zones, sites)
        far = 2 * np.abs(costs).max(where=costs < np.inf, initial=0.0)
        # With ties, the transport's paths could send a split zone's tiny flow to and fro.
        costs = np.minimum(costs, far) + _JITTER * far * np.random.default_rng(0).random(
            costs.shape
        )
        return Capacitated(
            Instance.of(
                *(given.model, demand, costs, given.fixed_costs[sites]),
                alpha=given.alpha[zones],
                outside_costs=np.where(np.isin(zones, stays), given.outside_costs[zones], np.inf),
                attractiveness=given.attractiveness[sites],
                min_loads=least[sites] * (1 - 1e-9),
                capacities=most[sites] * (1 + 1e-9),
            )
        )

    def _anneal(
        self,
        window: Capacitated,
        whole: Mask,
        sites: Indices,
        alike: list[Indices],
        temperature: float,
        stop: Stop,
    ) -> int:
        """Change these sites of the whole plan to the best that it meets. Return the trials."""
        random, plan, (table, limits) = self._random, whole[sites], self._constraints.inequalities
        terms, fixed = table[:, sites], self._constraints.required[sites]
        left, trials = limits - table @ whole + terms @ plan, _TRIALS * (1 + int(plan.sum()))
        best = value = window.value(plan)
        warm = _WARM_SHARE * trials
        for trial in range(trials if value > -math.inf else 0):
            moved, opened = plan.copy(), plan.nonzero()[0]
            j = opened[random.integers(len(opened))] if len(opened) else -1
            move: Any = [j if j >= 0 and random.random() < 0.5 else random.integers(len(plan))]
            if j >= 0 and random.random() > _SINGLE and len(closed := alike[j][~plan[alike[j]]]):
                move = [j, closed[int(random.exponential(_NEIGHBOURS)) % len(closed)]]
                window.guess[move[1]] = window.guess[j]
            moved[move] = ~plan[move]
            if stop() or fixed[move].any() or (terms @ moved > left).any():
                continue
            floor = value - temperature * max(1 - trial / warm, 0.0) * random.exponential()
            if (found := window.priced(moved, floor)[0]) > floor:
                plan, value = moved, found
                if value > best:
                    best, whole[sites] = value, plan
        return trials
