"""The stages of a round: partition, measure, share costs, solve the districts, and add up."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.districts import loads, policy, results, schedule, tasks, windows
from rutloc_core.districts.cost_sharing import FINEST
from rutloc_core.districts.district import instance_of
from rutloc_core.districts.earlier import upgraded_shares
from rutloc_core.districts.items import (
    MEASURING,
    RELAXING,
    SHARING,
    Aggregation,
    CostSharing,
    DistrictTree,
    Item,
    Measuring,
    TreeTrial,
    Work,
)
from rutloc_core.districts.measuring import first_shares, rescaled
from rutloc_core.districts.partition import Trips
from rutloc_core.districts.plans import merge
from rutloc_core.districts.records import Record, caps_of
from rutloc_core.districts.thresholds import first_trees, trees_of
from rutloc_core.districts.tree import root_key
from rutloc_core.models.protocol import is_capacitated
from rutloc_core.search.exploration import Exploration
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from rutloc_core.tree.subtree import Subtree

_MEASURED_TOGETHER = 20
_ENOUGH, _STILL = 0.05, 2e-4
"""Shares of the root's gap, for `_may_sweep`."""
_COUNT_CHANCE = 0.4
"""How far chance moves the number of districts, so that rounds differ."""
_LATE_MARGIN = 0.05
"""Of the gap: the margin of thresholds that are set after the bound is proved."""


def work_on(
    search: Search, item: Item, incumbent: Incumbent, allowance: Slice, found: Sequence[bytes]
) -> Exploration:
    visitor = Visitor(search, incumbent, allowance.stop)
    if not isinstance(item, Aggregation):
        # A better plan may end the round. With this margin, its aggregation is sure to agree.
        if item.bound < visitor.target - 2 * search.model.scale.tolerance(incumbent.value):
            return visitor.report([])
        return tasks.work_on(loads.at_prices(search, item.prices), item, incumbent, allowance)
    if item.bound <= visitor.target and not visitor.tighten(replace(item.node, bound=item.bound)):
        return visitor.report([])
    return visitor.report(Round(visitor, allowance).follow(item, results.read(found)))


def would_pay(trial: TreeTrial, visitor: Visitor) -> bool:
    """Whether the incumbent draws little enough demand out of its own district."""
    search, best = visitor.search, visitor.incumbent.plan
    if search.settings.district_size or not best:
        return bool(search.settings.district_size)
    plan = best.mask(len(trial.node.state))
    trips = Trips(search, np.where(plan, FREE, CLOSED), plan)
    crossing = trips.crossing(max(2, round(plan.sum() / trial.size)))
    return policy.districts_pay(trial, visitor.target, crossing)


class Round:
    """Each public method returns the work that is left, the next aggregation first."""

    def __init__(self, visitor: Visitor, allowance: Slice) -> None:
        self.visitor, self.search, self.allowance = visitor, visitor.search, allowance

    def restart(self, trial: TreeTrial) -> list[Work]:
        """Put one node in the place of all that are open, and begin a round there."""
        states = np.array([node.state for node in trial.tree.nodes])
        node = Node.root(self.search.constraints)
        for fixed in (OPEN, CLOSED):
            node.state[(states == fixed).all(axis=0)] = fixed
        if self.visitor.trace:
            self.visitor.trace.restart(node)
        at_root = trial.marks[-1, 0] == 1 or trial.tree.nodes[0].key == 0
        trial = replace(trial, tree=Subtree((node,), trial.bound))
        return self._begin(
            trial, not at_root or trial.round > 0 or self.search.settings.district_size > 0
        )

    def follow(self, item: Aggregation, found: list[results.Result]) -> list[Work]:
        self.search = loads.at_prices(self.visitor.search, item.prices)
        merge(self.search, self.visitor.incumbent, results.changes_of(found))
        item = replace(item, seconds=item.seconds + sum(each["seconds"] for each in found))
        if item.stage == RELAXING:
            warm = tasks.relaxing().joined(self.search, found)
            node = replace(item.node, state=item.node.state.copy(), warm=warm)
            item = replace(item, tree=Subtree((node,), item.bound), passes=item.passes + 1)
            return self._from_root(item) if self.visitor.tighten(node) else []
        if item.stage == MEASURING:
            return self._share_first(replace(item, records=results.records_of(item, found)))
        if item.stage == SHARING:
            return self._after_sweep(item, found)
        if not item.records:  # format 2 kept them among the results
            if not found:
                return self._begin(item, True)
            for each in found:
                item = replace(item, **upgraded_shares(each)) if "table" in each else item
        return self._add_up(item, found)

    def _begin(self, last: Item, relax: bool) -> list[Work]:
        """Unless told to `relax` the node, take the caps that the bound has just found."""
        search, node = self.search, replace(last.node, state=last.node.state.copy(), bound=math.inf)
        if not search.bound or (relax and not self.visitor.tighten(node)):
            return []
        node.bound = node.bound if relax else last.bound
        given = last.common(tree=Subtree((node,), last.bound), round=last.round + 1)
        return self._from_root(Aggregation(**given))

    def _from_root(self, item: Aggregation) -> list[Work]:
        """The bound has just relaxed the item's node."""
        search, node = self.search, item.node
        assert search.bound
        found, node.warm = search.bound.multipliers(), node.warm[:0]
        caps, prices = loads.caps_and_prices(search, found)
        item = replace(item, kind_of_caps=found.kind, row_multipliers=found.inequalities)
        item = replace(item, root_bound=node.bound, prices=prices)
        self.search = loads.at_prices(self.visitor.search, prices)
        if item.passes >= schedule.root_passes(search, item):
            return self._partition(item, caps)
        size = schedule.root_window_size(search, item, self._open(item), self.allowance.workers)
        groups = self._groups(item, max(round(self._open(item) / size), 1))
        item = replace(item, stage=RELAXING, total=len(groups))
        root = self.visitor.relaxation
        return [item, *tasks.relaxing().windows_of(search, item, groups, root, caps)]

    def _open(self, item: Item) -> int:
        return int(self._plan(item)[item.node.state >= FREE].sum())

    def _groups(self, item: Aggregation, count: int) -> list[Indices]:
        trips = Trips(self.search, item.node.state, self._plan(item))
        return trips.groups(count, self._random(item))

    def _plan(self, item: Item) -> Mask:
        return tasks.plan_within(item.node.state, self.visitor.incumbent)

    def _random(self, item: Aggregation) -> np.random.Generator:
        stage = item.passes + len(item.windows)
        return np.random.default_rng([self.search.settings.seed, item.round, stage])

    def _partition(self, item: Aggregation, caps: Floats) -> list[Work]:
        search, plan, fixed = self.search, self._plan(item), instance_of(self.search).fixed_costs
        model = search.model
        increments = model.estimates if is_capacitated(model) else model.increments
        count = self._open(item) / item.size + self._random(item).uniform(-1, 1) * _COUNT_CHANCE
        zones = self._groups(item, max(2, round(count)))
        item = replace(
            item,
            stage=MEASURING,
            records=tuple(Record(d, own, caps[own]) for d, own in enumerate(zones)),
            total=len(zones),
            worth=item.worth or float(np.median((increments(plan) + fixed)[plan])),
            windows=np.zeros((0, len(zones)), np.int64),
            steps=0,
        )
        step = min(_MEASURED_TOGETHER, -(-item.total // self.allowance.workers))
        given = item.common(kind_of_caps=item.kind_of_caps)
        return [
            item,
            *(
                Measuring(**given, records=item.records[d : d + step])
                for d in range(0, item.total, step)
            ),
        ]

    def _share_first(self, item: Aggregation) -> list[Work]:
        totals = windows.site_totals(self.search, item.row_multipliers)
        item = replace(item, cap=schedule.cap(self.search, item))
        whole = schedule.is_whole(self.search, item)
        return self._sweep(
            replace(item, records=first_shares(item.records, item.node.state, totals, whole))
        )

    def _sweep(self, item: Aggregation) -> list[Work]:
        search, random, workers = self.search, self._random(item), self.allowance.workers
        effort = schedule.effort(search, item, self.visitor.incumbent)
        labels = windows.next_windows(item, schedule.window_size(search, item, workers), random)
        plans = (
            []
            if len(item.windows)
            else windows.plan_passes(search, item, effort.runs, workers, random)
        )
        item = replace(item, stage=SHARING, windows=np.vstack([item.windows, labels]))
        sharing = [
            CostSharing(
                **item.common(),
                seed=int(random.integers(2**31)),
                worth=item.worth,
                records=records,
                kind_of_caps=item.kind_of_caps,
                row_multipliers=item.row_multipliers,
                root_gap=self._root_gap(item) * len(records) / item.total,
                steps=max(effort.steps - item.steps, 0),
                whole=schedule.is_whole(search, item),
                coarse=effort.coarse,
                loose=effort.loose,
            )
            for records in sorted(windows.members(labels, item.records), key=len)
        ]
        # The last is done first. Beside other workers, short items fill the time at the end.
        return [item, *plans, *sharing] if workers > 1 else [item, *sharing, *plans]

    def _root_gap(self, item: Aggregation) -> float:
        return max(min(item.root_bound - self.visitor.target, abs(item.root_bound)), 0.0)

    def _gap(self, item: Aggregation) -> float:
        """What would be left, if no district had a better plan than those known."""
        tops = np.array([each.best for each in item.records])
        return results.added_up(self.search, item, tops)[0] - self.visitor.target

    def _may_sweep(self, item: Aggregation, found: list[results.Result], before: float) -> bool:
        """Not if the gap stands still, or the shares pass the target by a good margin."""
        seconds = sum(each["seconds"] for each in found if "steps" in each)
        gap, scale = self._gap(item), self._root_gap(item)
        wide = gap > -_ENOUGH * scale and not abs(gap - before) <= _STILL * scale
        return wide and schedule.has_time_to_sweep(item, seconds, self.allowance)

    def _after_sweep(self, item: Aggregation, found: list[results.Result]) -> list[Work]:
        search, incumbent, before = self.search, self.visitor.incumbent, self._gap(item)
        item = replace(item, records=results.records_of(item, found))
        effort = schedule.effort(search, item, incumbent)
        if whole := schedule.is_whole(search, item):
            (own,) = (each for each in found if "steps" in each)
            multipliers = own["row_multipliers"].copy()
            item = replace(item, row_multipliers=multipliers, steps=item.steps + own["steps"])
            if self._gap(item) > effort.loose:
                return self._partition(schedule.enlarged(item), caps_of(item.records))
            if not own["settled"] and len(item.windows) < effort.sweeps:
                return self._sweep(item)
            for window in windows.plan_windows(
                item, [np.arange(item.total)], 0, self._random(item)
            ):
                tasks.work_on(search, window, incumbent, Slice(stop=self.allowance.stop))
        elif len(item.windows) < effort.sweeps and self._may_sweep(item, found, before):
            multipliers = windows.stepped_multipliers(search, item, windows.mixed_plan(item))
            records = rescaled(item.records, windows.site_totals(search, multipliers))
            return self._sweep(replace(item, records=records, row_multipliers=multipliers))
        finest = FINEST * self._root_gap(item) + 1e-12 * abs(item.root_bound) + 1e-300
        closing = whole and not effort.coarse
        item, trees = first_trees(item, self._gap(item), finest, effort.unproved, closing)
        given = (search, item, effort.runs, self.allowance.workers, self._random(item))
        plans = [] if whole or item.round == 1 else windows.plan_passes(*given)
        plans = schedule.before_trees(plans, item, self.allowance)
        return [item, *self._started(item, trees), *plans]

    def _started(self, item: Aggregation, trees: list[DistrictTree]) -> list[DistrictTree]:
        if trace := self.visitor.trace:
            if len(item.prices):
                trace.prices(item.node.key, item.prices)
            for tree in trees:
                members = np.zeros(len(instance_of(self.search).demand), bool)
                shares = np.zeros(len(item.node.state))
                members[tree.zones], shares[tree.sites] = True, tree.shares
                trace.district(tree.node.key, root_key(tree), members, shares)
        return schedule.in_time(trees, self.allowance)

    def _add_up(self, item: Aggregation, found: list[results.Result]) -> list[Work]:
        search, visitor = self.search, self.visitor
        totals = results.totals_of(search, item, found)
        node = replace(item.node, state=item.node.state.copy())
        if not visitor.apply_districts(
            node, totals.bound, totals.opening, item.row_multipliers, item.bound
        ):
            return []
        item = replace(item, tree=Subtree((node,), min(item.bound, totals.bound)))
        if item.thresholds_due and not totals.gave_up:
            again = replace(item, round=item.round + 1, thresholds_due=False)
            room = totals.bound - visitor.target
            trees = trees_of(again, totals.tops, room, _LATE_MARGIN * room)
            if schedule.are_worth_proving(trees):
                return [again, *self._started(again, trees)]
        following = schedule.after_round(search, item, visitor.incumbent, totals, self.allowance)
        if not isinstance(following, Aggregation):
            return [following]
        if schedule.is_whole(search, item) or not item.kind_of_caps:
            return self._begin(following, True)
        following = replace(following, round=item.round + 1, seconds=0.0)
        if following.size == item.size:
            records = tuple(each.among(node.state >= FREE) for each in item.records)
            return self._sweep(replace(following, records=records, windows=item.windows[-1:]))
        return self._partition(following, caps_of(item.records))
