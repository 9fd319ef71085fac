"""Multipliers with a price for each site, and those that show a node to hold no feasible plan."""

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.bounds.protocol import Multipliers
from rutloc_core.models.capacitated.model import Capacitated
from rutloc_core.models.protocol import Iterated
from rutloc_core.tree.node import FREE, OPEN, Node

_NO_ROWS = np.empty(0)
_AT_BASE = -(2.0**1000)
"""A t that a checker raises to what the zone gets from the open sites."""


def with_prices(multipliers: Multipliers, prices: Floats) -> Multipliers:
    """A proof keeps four bytes of a number, so each of these goes as three that add up to it."""
    numbers, parts = np.concatenate([multipliers.zones, prices]), []
    for _ in range(3):
        parts.append((numbers.view(np.int64) >> 32 << 32).view(np.float64))
        numbers = numbers - parts[-1]
    return multipliers._replace(zones=np.concatenate(parts))


def of_plan(model: Iterated, plan: Mask) -> tuple[Multipliers, float]:
    """For a node that holds this plan alone, and how far above its G a checker's bound may be.

    If the plan is infeasible, that bound is below any G.
    """
    assert isinstance(model, Capacitated)
    prices, t = np.zeros(model.sites), np.full(len(model.instance.demand), _AT_BASE)
    value, prices[plan] = model.priced(plan)
    if _margin(model, prices) > model.scale.tolerance(value) and (found := model.allocation(plan)):
        prices[plan] = found.prices  # those from another plan's may be needlessly large
    margin = _margin(model, prices)
    if value == -np.inf and (short := model.allocator.shortfall(plan)):
        routes = model.allocator.routes.among(plan)
        stranded = np.isinf(routes.least(routes.costs)[: len(t)])
        if stranded.any():
            extreme = _depth(model) / model.instance.demand[stranded].sum()
            t[stranded] = -extreme * model.alpha[stranded]
        else:
            prices[short.sites] = _depth(model) / (short.places or -short.users)
    return with_prices(Multipliers("t", t, 0.0, _NO_ROWS), prices), margin


def _depth(model: Capacitated) -> float:
    """A fall that takes a bound below any G, and past a checker's margin on what G leaves out."""
    return 100 * (model.range + abs(model.scale.constant))


def _margin(model: Capacitated, prices: Floats) -> float:
    """For the rounding of each price times its load."""
    loads = np.where(prices > 0, model.allocator.most[:-1], model.allocator.least[:-1])
    return model.scale.rounding * float(np.abs(prices) @ loads)


def of_infeasible(model: Capacitated, node: Node) -> Multipliers | None:
    """Those of a node whose largest sites cannot hold the demand, or whose least cannot be filled.

    One extreme price on every site shows it. An ascent would take long to get there.
    """
    allocator, opened, free = model.allocator, node.state == OPEN, node.state >= FREE
    count, rounding = int(opened.sum()), model.sites * allocator.slack
    most, least = allocator.most[:-1], allocator.least[:-1]
    largest = np.append(np.sort(most[free])[::-1], 0.0)[: node.max_count - count + 1]
    if (lack := allocator.captive - most @ opened - largest[:-1].sum()) > rounding:
        price, marginal = model.sites * _depth(model) / lack, largest[-1]
        t = np.where(np.isinf(model.instance.outside_costs), -price * model.alpha, _AT_BASE)
    elif model.submodular:
        return None
    else:
        smallest = np.append(0.0, np.sort(least[free]))[: max(node.min_count - count, 0) + 1]
        if (lack := least @ opened + smallest.sum() - allocator.total) <= rounding:
            return None
        price, marginal = -model.sites * _depth(model) / lack, smallest[-1]
        t = -price * model.alpha
    multipliers = Multipliers("t", t, price * marginal, _NO_ROWS)
    return with_prices(multipliers, np.full(model.sites, price))
