"""Heuristics 1 and 2 of the paper, weak local maxima, and a seeded multi-start.

Under constraints an ascent first repairs its start, and then makes only moves that stay feasible.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Mask
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.protocol import SetFunction, Stop, feasible_value, is_capacitated, never
from rutloc_core.problem import moves
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Plan

_MOST_EVALUATED = 8


def is_weak_maximum(model: SetFunction, plan: Mask) -> bool:
    """Definition 1: no single site, added or dropped, raises G."""
    rho = model.increments(plan)
    return math.isfinite(model.value(plan)) and bool((np.where(plan, -rho, rho) <= 0).all())


def best_single_site(model: SetFunction, constraints: Constraints) -> Mask:
    """Start (50): the best site on its own, or the best beside the required sites."""
    plan = constraints.required.copy()
    rho = _increments(model, constraints, plan, None)
    rho = np.where(plan | constraints.forbidden, -np.inf, rho)
    plan[rho.argmax()] |= rho.max() > -np.inf
    return plan


def heuristic_1(
    model: SetFunction, constraints: Constraints, start: Mask, stop: Stop = never
) -> Mask:
    """Add or drop the site that gains most, until none gains: ascent to a weak local maximum."""
    plan = (start | constraints.required) & ~constraints.forbidden
    _ascend(model, constraints, plan, stop)
    return plan


def heuristic_2(
    model: SetFunction, constraints: Constraints, start: Mask, stop: Stop = never
) -> Mask:
    """Drop each site in turn and ascend again: ascent to a strong local maximum (Definition 2).

    It moves only on a strict gain, since the printed step 6 can cycle between equal values.
    """
    plan = heuristic_1(model, constraints, start, stop)
    value = feasible_value(model, constraints, plan)
    untried, last = plan & ~constraints.required, -1
    while untried.any() and not stop():
        candidates = np.flatnonzero(untried)
        last = int(candidates[np.searchsorted(candidates, last, "right") % len(candidates)])
        untried[last] = False
        trial = plan.copy()
        trial[last] = False
        if _ascend(model, constraints, trial, stop, undo=last):
            found = feasible_value(model, constraints, trial)
            if found > value + _least_gain(model):
                plan, value, untried = trial, found, trial & ~constraints.required
    return plan


def multi_start(
    model: SetFunction,
    constraints: Constraints,
    starts: Iterable[int],
    seed: int = 0,
    stop: Stop = never,
) -> Iterator[Plan]:
    """Yield the feasible results of Heuristic 2 from the numbered starts.

    Start 0 is (50). Each other one is a few random sites that depend on the seed and its number
    alone, so that starts can be shared out among workers.
    """
    for number in starts:
        if number == 0:
            start = best_single_site(model, constraints)
        else:
            random = np.random.default_rng([seed, number])
            start = np.zeros(model.sites, bool)
            start[random.integers(model.sites, size=random.integers(1, 9))] = True
        plan = heuristic_2(model, constraints, start, stop)
        if (value := feasible_value(model, constraints, plan)) > -math.inf:
            yield Plan.of(value, plan)
        if stop():
            return


def _least_gain(model: SetFunction) -> float:
    """Gains below this are rounding."""
    return 1e-12 * model.scale.magnitude


def _ascend(
    model: SetFunction, constraints: Constraints, plan: Mask, stop: Stop, undo: int = -1
) -> bool:
    """Run Heuristic 1 in place. Return False if its first move only puts `undo` back.

    Once stopped it still finishes a repair, on the last increments, so that there is a plan.
    """
    frozen = constraints.required | constraints.forbidden
    stopped = False
    for step in range(4 * model.sites + 8):  # clashing constraints could make the repair cycle
        if not stopped:
            rho = _increments(model, constraints, plan, frozen)
        least_gain = math.inf if stopped else _least_gain(model)
        move = _best_move(rho, plan, frozen, *constraints.inequalities, least_gain)
        if move < 0:
            break
        if step == 0 and move == undo:
            return False
        plan[move] = not plan[move]
        stopped = stopped or stop()
    return True


def _increments(
    model: SetFunction, constraints: Constraints, plan: Mask, unwanted: Mask | None
) -> Floats:
    """For a model that is costly to evaluate, they are exact only for the few moves that look best.

    Estimates flatter a move, so one that is still the best once it is exact is truly the best.
    If none is found so soon, the untried moves are made to look worse than the tried.
    """
    if not is_capacitated(model):
        return model.increments(plan, unwanted)
    rho, exact = model.estimates(plan), np.zeros(len(plan), bool)
    frozen = constraints.required | constraints.forbidden
    for _ in range(_MOST_EVALUATED):
        move = _best_move(rho, plan, frozen, *constraints.inequalities, _least_gain(model))
        if move < 0 or exact[move]:
            return np.asarray(rho)
        rho[move], exact[move] = model.increment(plan, move), True
    worse = 1e3 * np.abs(rho[exact]).max()
    return np.where(exact, rho, np.where(plan, worse, -worse))


@kernel
def _best_move(
    rho: Floats, plan: Mask, frozen: Mask, table: Floats2D, limits: Floats, least_gain: float
) -> int:
    """The site to add or drop, or -1. A broken row forces a move that eases it, even at a loss.

    A row that dropping a site eases is mended first, whatever that does to the others.
    """
    slack, broken, drops = limits.copy(), -1, False
    for q in range(len(limits)):
        eased = False
        for j in range(len(plan)):
            slack[q] -= table[q, j] if plan[j] else 0.0
            eased |= plan[j] and table[q, j] > 0 and not frozen[j]
        if slack[q] < 0 and (eased or not drops):
            broken, drops = q, eased
    best, move = least_gain if broken < 0 else -np.inf, -1
    for j in range(len(plan)):
        sign = -1.0 if plan[j] else 1.0
        relief = 1.0 if broken < 0 else -sign * table[broken, j]
        allowed = relief > 0 and sign * rho[j] > best * relief and not frozen[j]
        added, dropped = (len(plan), j) if plan[j] else (j, len(plan))
        if allowed and ((drops and plan[j]) or moves.fits(table, slack, added, dropped)):
            best, move = sign * rho[j] / relief, j
    return move
