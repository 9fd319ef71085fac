"""The work of a round: better plans, shares, each district's tree, and the aggregation."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc_core.districts import policy, results
from rutloc_core.districts.cost_sharing import CostSharer
from rutloc_core.districts.items import (
    Aggregation,
    Annealing,
    CostSharing,
    DistrictTree,
    Item,
    LongWork,
    TreeTrial,
    Work,
)
from rutloc_core.districts.plans import Improver
from rutloc_core.districts.results import CostShares
from rutloc_core.districts.terms import Terms
from rutloc_core.districts.thresholds import first_trees, trees_of
from rutloc_core.districts.tree import DistrictSearch, DistrictVisitor, root_key
from rutloc_core.models.protocol import never
from rutloc_core.search.exploration import Counts, Exploration
from rutloc_core.search.explore import Slice, explore_nodes
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from rutloc_core.tree.subtree import Subtree

_KEPT_DISTRICTS = 4
_CHANGES = (0, 1, -1)


def restart(trial: TreeTrial, visitor: Visitor) -> list[Work]:
    """Put one node in the place of all that are open, and begin a round there."""
    states = np.array([node.state for node in trial.tree.nodes])
    node = Node.root(visitor.search.constraints)
    for fixed in (OPEN, CLOSED):
        node.state[(states == fixed).all(axis=0)] = fixed
    if visitor.trace:
        visitor.trace.restart(node)
    return _begin(replace(trial, tree=Subtree((node,), trial.bound)), visitor)


def _begin(last: Item, visitor: Visitor) -> list[Work]:
    """Bound the item's one node in the ordinary way, and fork the next round's work."""
    search, (node,) = visitor.search, last.tree.nodes
    node = replace(node, state=node.state.copy(), bound=math.inf)
    if not (visitor.tighten(node) and search.bound):
        return []
    found = search.bound.multipliers()
    kind, zones, first = found.kind, found.zones, found.inequalities
    root_bound, node.warm = node.bound, node.warm[:0]
    common = last.common(tree=Subtree((node,), last.bound), round=last.round + 1)
    sharing = CostSharing(
        **common,
        kind_of_multipliers=kind,
        multipliers=zones.copy(),
        first_row_multipliers=first,
        root_bound=root_bound,
    )
    return [Aggregation(**common), sharing, *policy.annealing(search, sharing)]


def work_on(
    search: Search, item: Item, incumbent: Incumbent, allowance: Slice, found: Sequence[bytes]
) -> Exploration:
    if search.memo.get("round") != item.round:
        search.memo = {"round": item.round}
    if isinstance(item, DistrictTree):
        return _solve(search, item, incumbent, allowance)
    visitor = Visitor(search, incumbent, never)
    if isinstance(item, Annealing):
        return visitor.report(_anneal(search, item, incumbent, allowance))
    if isinstance(item, CostSharing):
        return _share_costs(item, visitor, allowance)
    visitor.stop = allowance.stop
    return _aggregate(item, visitor, allowance, found)


def _finishes(item: LongWork, steps: Iterator[None], allowance: Slice) -> bool:
    """Take steps for as long as work that is costly to hand on is allowed. Say if that was all."""
    seconds = max(allowance.seconds, allowance.long_seconds * 2 ** min(item.pauses, 20))
    deadline = time.perf_counter() + seconds
    return all(time.perf_counter() < deadline and not allowance.stop() for _ in steps)


def _paused(search: Search, item: Item) -> Any:
    """What this very item was doing, if it has not left this process since."""
    paused, doing = search.memo.pop("paused", (None, None))
    return doing if paused is item else None


def _anneal(search: Search, item: Annealing, incumbent: Incumbent, allowance: Slice) -> list[Work]:
    def steps(number: int) -> Iterator[None]:
        if incumbent.plan and incumbent.plan.sites:
            state, seed = item.node.state, (search.settings.seed + number) % 2**62
            if "neighbours" not in search.memo:
                plan = incumbent.plan.mask(len(state)) & (state != CLOSED)
                terms = Terms(search.tables, state, plan if plan.any() else state != CLOSED)
                search.memo["neighbours"] = terms.neighbours()
            improver = Improver(search, state, search.memo["neighbours"], incumbent, seed)
            lot, turn = divmod(number, len(_CHANGES))
            yield from improver.anneal(_CHANGES[turn], in_parts=lot % 2 == 1)

    number = int(item.runs[0])
    run = _paused(search, item) or steps(number)
    if not _finishes(item, run, allowance):
        rest = replace(item, pauses=item.pauses + 1)
        search.memo["paused"] = rest, run
        return [rest]
    return [replace(item, runs=item.runs[1:], pauses=0)] if len(item.runs) > 1 else []


def _share_costs(item: CostSharing, visitor: Visitor, allowance: Slice) -> Exploration:
    search, incumbent, began = visitor.search, visitor.incumbent, time.perf_counter()
    state, coarse = item.node.state, policy.is_coarse(search, item)

    def larger(sharer: CostSharer, fraction: float) -> CostSharing | None:
        """`fraction` of the present gap is taken to stay."""
        return policy.enlarged(
            search, item, incumbent, fraction * (sharer.estimate() - visitor.target)
        )

    def steps(sharer: CostSharer) -> Iterator[None]:
        for _ in sharer.run(coarse):
            if sharer.steps == policy.TELLING_STEPS and larger(sharer, 0.75):
                return
            yield
        plans = np.zeros((len(sharer.oracles), len(state)), bool)
        for plan, oracle in zip(plans, sharer.oracles, strict=True):
            plan[oracle.district.sites] = oracle.plan(oracle.ranked()[0][0])
        improver = Improver(search, state, sharer.neighbours, incumbent, item.round)
        yield from improver.recombine(sharer.spread(sharer.fractions).argmax(axis=0), list(plans))

    def start() -> tuple[CostSharer, Iterator[None]]:
        plan = incumbent.plan.mask(len(state)) if incumbent.plan else state != CLOSED
        sharer = CostSharer(search, item, plan, lambda: visitor.target)
        return sharer, steps(sharer)

    sharer, run = _paused(search, item) or start()
    finished = _finishes(item, run, allowance)
    seconds = item.seconds + time.perf_counter() - began
    if not finished:
        rest = replace(sharer.saved(), seconds=seconds, pauses=item.pauses + 1)
        search.memo["paused"] = rest, (sharer, run)
        return visitor.report([rest])
    if again := larger(sharer, 1.0):
        return visitor.report(
            [replace(again, seconds=seconds), *policy.annealing(search, item, hard=True)]
        )
    shares, trees = first_trees(sharer, coarse)
    now = replace(allowance, time_left=allowance.time_left - (seconds - item.seconds))
    return _fork(visitor, [], shares, policy.in_time(trees, now), seconds)


def _fork(
    visitor: Visitor,
    before: list[Work],
    shares: CostShares,
    trees: list[DistrictTree],
    seconds: float,
) -> Exploration:
    if visitor.trace:
        for tree in trees:
            members = shares.assignment == tree.number
            visitor.trace.district(tree.node.key, root_key(tree), members, tree.shares)
    return replace(visitor.report([*before, *trees]), result=results.of_shares(shares, seconds))


def _solve(
    search: Search, item: DistrictTree, incumbent: Incumbent, allowance: Slice
) -> Exploration:
    began, kept = time.perf_counter(), search.memo.setdefault("districts", {})
    kept[item.number] = kept.pop(item.number, None) or DistrictSearch(search, item)
    for number in list(kept)[:-_KEPT_DISTRICTS]:
        del kept[number]
    visitor = DistrictVisitor(kept[item.number], item, allowance.stop)
    nodes = min(allowance.nodes, max(item.allowance, 1))
    left = explore_nodes(visitor, visitor.start, replace(allowance, nodes=nodes))
    spare, spent = item.allowance - visitor.nodes, time.perf_counter() - began
    late = spent > min(item.seconds, allowance.time_left - item.reserve)
    gave_up = bool(left.nodes) and (spare <= 0 or (late and allowance.time_left < math.inf))
    if gave_up:
        visitor.give_up(left.nodes)
    parts = [] if gave_up else left.split(min(allowance.parts, item.portion))
    portions = [(item.portion + k) // len(parts) for k in range(len(parts))]
    rest = [
        visitor.rest(part, portion, spare / len(parts), (item.seconds - spent) / len(parts))
        for part, portion in zip(parts, portions, strict=True)
    ]
    result = results.of_tree(
        item.number,
        0 if rest else item.portion,
        visitor.pruned_bound,
        visitor.proved(),
        nodes=visitor.nodes,
        gave_up=gave_up,
        seconds=spent,
    )
    proof = visitor.trace.to_bytes() if visitor.trace else b""
    return Exploration(incumbent.plan, rest, Counts(visitor.nodes), -math.inf, proof, result)


def _aggregate(
    item: Item, visitor: Visitor, allowance: Slice, found: Sequence[bytes]
) -> Exploration:
    search, node = visitor.search, replace(item.node, state=item.node.state.copy())
    totals = results.totals_of(search, node, found)
    shares = totals.shares
    if not visitor.apply_districts(
        node, totals.bound, totals.opening, shares.row_multipliers, item.bound
    ):
        return visitor.report([])
    item = replace(item, tree=Subtree((node,), min(item.bound, totals.bound)))
    if shares.thresholds_due:
        free, room = node.state >= FREE, totals.bound - visitor.target
        again = replace(item, round=item.round + 1)
        table, known = shares.table * free, np.where(free, shares.known, np.inf)
        shares = shares._replace(table=table, known=known, thresholds_due=False)
        trees = trees_of(again, shares, totals.tops, room, room / 20)
        targeted = np.count_nonzero(np.min([tree.thresholds for tree in trees], axis=0) < np.inf)
        if policy.are_worth_proving(int(targeted), item, totals):
            return _fork(visitor, [again], shares, policy.in_time(trees, allowance), totals.seconds)
    following = policy.after_round(search, item, visitor, totals)
    return visitor.report(
        _begin(following, visitor) if isinstance(following, Aggregation) else [following]
    )
